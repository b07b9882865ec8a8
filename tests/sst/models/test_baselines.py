"""The baselines on series whose best forecast is known."""

import numpy as np
import pytest

from dpdd.earth.ice import FREEZING
from dpdd.earth.months import MONTH
from dpdd.sst.models import BASELINES, METHODS
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.indices import Indices
from dpdd.sst.prepare.ocean import Ocean, survey
from dpdd.sst.prepare.plan import Plan

FIRST = np.datetime64("1955-04")


def row(month):
    return int((np.datetime64(month) - FIRST).astype(int))


def baseline(name, series, init, lead, *, season=False):
    """The forecast of (months, cells) on the equator."""
    count = series.shape[1]
    cells = Cells((1, count), series.T.copy(), None, np.zeros(count), np.arange(count), np.arange(count))
    plan = Plan(FIRST, init + 1, np.array([init]), np.array([lead]), seasons=season)
    prediction = BASELINES[name](Ocean(plan, None, cells, Indices([], None))).predict(cells)
    return (prediction.season if season else prediction.month)[0, 0]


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
    for init, first_year in ("2010-11", 1971), ("2010-12", 1981):
        month = (np.datetime64(init) + 3 * MONTH).item().month
        values = red_noise[row(f"{first_year}-{month:02}") :: 12][:30]
        normal = baseline("normal", red_noise, row(init), 3)
        np.testing.assert_allclose(normal.centre, values.mean(axis=0), atol=1e-4)
        np.testing.assert_allclose(normal.scale, values.std(axis=0, ddof=1), atol=1e-4)


def test_the_trend_is_a_line_through_the_fifty_years_before_january(red_noise):
    rows = np.arange(row("1965-02"), row("2015-01"), 12)
    (slope, level), squares, *_ = np.polyfit(rows, red_noise[rows].astype(float), 1, full=True)
    trend = baseline("trend", red_noise, row("2015-09"), 5)
    np.testing.assert_allclose(trend.centre, level + slope * row("2016-02"), atol=1e-4)
    np.testing.assert_allclose(trend.scale, np.sqrt(squares / 48), atol=1e-4)


@pytest.mark.parametrize("lead", [1, 4])
def test_damped_persistence_finds_the_autocorrelation(red_noise, lead):
    init, nudged = row("2015-09"), red_noise.copy()
    nudged[init] += 1
    before, after = (baseline("damped", series, init, lead) for series in (red_noise, nudged))
    assert (after.centre - before.centre).mean() == pytest.approx(0.8**lead, abs=0.02)
    assert before.scale.mean() == pytest.approx(np.sqrt(1 - 0.8 ** (2 * lead)), rel=0.04)


def test_a_season_is_the_mean_of_three_months_of_which_the_init_may_be_one(red_noise):
    init, nudged = row("2015-09"), red_noise.copy()
    nudged[init] += 1
    before, after = (
        {name: baseline(name, series, init, 1, season=True) for name in ("normal", "trend", "damped")}
        for series in (red_noise, nudged)
    )
    damping = (after["damped"].centre - before["damped"].centre).mean()
    assert damping == pytest.approx((1 + 0.8 + 0.8**2) / 3, abs=0.01)
    for name, years_ago in ("trend", 0), ("normal", 20):
        expected = warming(init - 12 * years_ago + np.arange(3)).mean()
        assert before[name].centre.mean() == pytest.approx(expected, abs=0.06)
        assert before[name].scale.mean() == pytest.approx(np.sqrt(3 + 4 * 0.8 + 2 * 0.8**2) / 3, rel=0.05)


def test_the_inverse_model_follows_a_travelling_wave_that_persistence_cannot():
    rows, cells = np.arange(800)[:, None], np.arange(60)
    noise = np.random.default_rng(1).normal(0, 0.02, (800, 60))
    series = np.float32(warming(rows) + np.sin(2 * np.pi * (rows / 29 - cells / 60)) + noise)
    init = row("2015-09")
    lim = baseline("lim", series, init, 7)
    assert np.std(lim.centre - series[init + 7]) < 0.15
    assert lim.scale.max() < 0.15
    assert np.std(baseline("damped", series, init, 7).centre - series[init + 7]) > 0.6


EVERY_MODEL = {*BASELINES.values(), *(method.cells for method in METHODS.values())}


def quantiles_from(model, record, inits):
    """Of months and, where the model has them, of seasons: (1 or 2, levels, inits, leads, cells)."""
    plan = Plan(np.datetime64("1975-01"), inits[0] + 1, np.array(inits), np.array([1, 6]), seasons=True)
    prediction = model(survey(record, plan)).predict(Cells.of(record, plan.trained))
    levels = np.array([0.1, 0.5, 0.9])[:, None, None, None]
    return np.array([each.quantile(levels) for each in (prediction.month, prediction.season) if each])


@pytest.mark.parametrize("model", sorted(EVERY_MODEL, key=str))
class TestEveryModel:
    @pytest.mark.parametrize("init", [420, 430])
    def test_nothing_after_an_init_is_used(self, model, ocean, init):
        changed = ocean.copy()
        changed[init + 1 :] += 3
        true, other = (quantiles_from(model, record, [init, init + 1]) for record in (ocean, changed))
        np.testing.assert_allclose(true[:, :, 0], other[:, :, 0], atol=1e-5)
        assert (np.diff(true, axis=1) >= 0).all() and true.min() == np.float32(FREEZING)

    def test_permanent_ice_is_forecast_exactly(self, model, ocean):
        ice = ocean[:, :3, :3].copy(data=np.full((len(ocean), 3, 3), FREEZING, np.float32))
        np.testing.assert_array_equal(quantiles_from(model, ice, [500]), np.float32(FREEZING))
