"""The baselines on series whose best forecast is known."""

import numpy as np
import pytest

from dpdd.constants import FREEZING
from dpdd.months import MONTH
from dpdd.scoring.baselines import Baselines

FIRST = np.datetime64("1955-04")


def row(month):
    return int((np.datetime64(month) - FIRST).astype(int))


def warming(rows):
    return 20 + 2 * np.cos(np.pi * rows / 6) + 0.002 * rows


@pytest.fixture(scope="module")
def red_noise():
    """A seasonal cycle, a trend, and noise of unit variance whose monthly autocorrelation is 0.8."""
    noise = 0.6 * np.random.default_rng(0).normal(size=(800, 300))
    for month in range(1, len(noise)):
        noise[month] += 0.8 * noise[month - 1]
    return np.float32(noise + warming(np.arange(800))[:, None])


def test_the_normal_is_the_newest_complete_thirty_years(red_noise):
    baselines = Baselines(red_noise, FIRST)
    for init, first_year in ("2010-11", 1971), ("2010-12", 1981):
        month = (np.datetime64(init) + 3 * MONTH).item().month
        values = red_noise[row(f"{first_year}-{month:02}") :: 12][:30]
        normal = baselines.simple(row(init), 3)["normal"]
        np.testing.assert_allclose(normal.centre, values.mean(axis=0), atol=1e-4)
        np.testing.assert_allclose(normal.spread, values.std(axis=0, ddof=1), atol=1e-4)


def test_the_trend_is_a_line_through_the_fifty_years_before_january(red_noise):
    rows = np.arange(row("1965-02"), row("2015-01"), 12)
    (slope, level), squares, *_ = np.polyfit(rows, red_noise[rows].astype(float), 1, full=True)
    trend = Baselines(red_noise, FIRST).simple(row("2015-09"), 5)["trend"]
    np.testing.assert_allclose(trend.centre, level + slope * row("2016-02"), atol=1e-4)
    np.testing.assert_allclose(trend.spread, np.sqrt(squares / 48), atol=1e-4)


@pytest.mark.parametrize("lead", [1, 4])
def test_damped_persistence_finds_the_autocorrelation(red_noise, lead):
    init, nudged = row("2015-09"), red_noise.copy()
    nudged[init] += 1
    before, after = (Baselines(series, FIRST).simple(init, lead)["damped"] for series in (red_noise, nudged))
    assert (after.centre - before.centre).mean() == pytest.approx(0.8**lead, abs=0.02)
    assert before.spread.mean() == pytest.approx(np.sqrt(1 - 0.8 ** (2 * lead)), rel=0.04)


def test_a_season_is_the_mean_of_three_months_of_which_the_init_may_be_one(red_noise):
    init, nudged = row("2015-09"), red_noise.copy()
    nudged[init] += 1
    before, after = (Baselines(series, FIRST).simple(init, 1, season=True) for series in (red_noise, nudged))
    damping = (after["damped"].centre - before["damped"].centre).mean()
    assert damping == pytest.approx((1 + 0.8 + 0.8**2) / 3, abs=0.01)
    for name, years_ago in ("trend", 0), ("normal", 20):
        expected = warming(init - 12 * years_ago + np.arange(3)).mean()
        assert before[name].centre.mean() == pytest.approx(expected, abs=0.06)
        assert before[name].spread.mean() == pytest.approx(np.sqrt(3 + 4 * 0.8 + 2 * 0.8**2) / 3, rel=0.05)


def test_the_inverse_model_follows_a_travelling_wave_that_persistence_cannot():
    rows, cells = np.arange(800)[:, None], np.arange(60)
    noise = np.random.default_rng(1).normal(0, 0.02, (800, 60))
    series = np.float32(warming(rows) + np.sin(2 * np.pi * (rows / 29 - cells / 60)) + noise)
    baselines, init = Baselines(series, FIRST), row("2015-09")
    lim = baselines.lim(init, 7, np.ones(60, np.float32))
    assert np.std(lim.centre - series[init + 7]) < 0.15
    assert lim.spread.max() < 0.15
    assert np.std(baselines.simple(init, 7)["damped"].centre - series[init + 7]) > 0.6


def every_baseline(series, init):
    baselines = Baselines(series, FIRST, FREEZING)
    months, seasons = (baselines.simple(init, 6, season=season).values() for season in (False, True))
    return [*months, *seasons, baselines.lim(init, 6, np.ones(series.shape[1], np.float32))]


@pytest.mark.parametrize("init", ["1990-01", "2010-11", "2010-12"])
def test_nothing_after_the_init_is_used(red_noise, init):
    whole, cut = (every_baseline(series, row(init)) for series in (red_noise, red_noise[: row(init) + 1]))
    for one, other in zip(whole, cut, strict=True):
        np.testing.assert_array_equal(one.quantiles, other.quantiles)


def test_permanent_ice_is_forecast_exactly():
    for forecast in every_baseline(np.full((800, 3), FREEZING, np.float32), row("2015-09")):
        np.testing.assert_array_equal(forecast.quantiles, np.float32(FREEZING))
