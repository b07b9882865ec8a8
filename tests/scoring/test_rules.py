"""The scores against exact answers and independent libraries."""

import numpy as np
import pytest
import scoringrules
from scipy.special import ndtri

from dpdd.earth.ice import FREEZING
from dpdd.scoring import rules
from dpdd.scoring.bootstrap import skill_interval
from dpdd.scoring.rules.rule import LEVELS, Truth
from dpdd.sst.distributions import Distribution

CASES = 200_000


def scores(rule, forecast, *truth, **more):
    forecast = forecast.quantile(LEVELS[:, None]) if isinstance(forecast, Distribution) else forecast
    return rule.scores(rule.terms(forecast, Truth(*truth, **more)).mean(axis=1, dtype=float))


def calibrated(seed, centre, floor=-np.inf):
    """Forecasts, and observations that are drawn from them."""
    random = np.random.default_rng(seed)
    law = Distribution(*np.float32([random.normal(centre, 0.5, CASES), random.uniform(0.2, 1, CASES)]), floor)
    return law, np.float32(np.maximum(random.normal(law.centre, law.scale), floor))


def test_crps_is_the_quantile_crps_of_scoringrules():
    law, observed = calibrated(0, 15)
    quantiles, observed = law[:500].quantile(LEVELS[:, None]), observed[:500]
    # scoringrules averages over the 19 levels, where we integrate in steps of 1/20.
    expected = scoringrules.crps_quantile(observed, quantiles.T, LEVELS) * 19 / 20
    np.testing.assert_allclose(rules.CRPS.terms(quantiles, Truth(observed))[0], expected, atol=2e-6)


def test_crps_is_within_a_percent_of_the_exact_one():
    law, observed = calibrated(1, 15)
    exact = scoringrules.crps_normal(observed, law.centre, law.scale).mean()
    assert scores(rules.CRPS, law, observed)["crps"] == pytest.approx(exact, rel=0.01)


def test_true_intervals_cover_what_they_claim():
    law, observed = calibrated(2, 15)
    found = scores(rules.COVERAGE, law, observed)
    expected = {"coverage_50": 0.5, "coverage_90": 0.9, "below_q05": 0.05, "above_q95": 0.05}
    assert {name: float(value) for name, value in found.items()} == pytest.approx(expected, abs=0.004)


def test_a_cold_forecast_fills_the_upper_tail():
    law, observed = calibrated(3, 15)
    observed += law.scale * np.float32(ndtri(0.95))
    assert scores(rules.COVERAGE, law, observed)["above_q95"] == pytest.approx(0.5, abs=0.005)
    histogram = scores(rules.PIT, law, observed, FREEZING)["pit"]
    assert histogram[-1] == pytest.approx(0.5, abs=0.005)


def test_a_true_forecast_has_a_flat_pit_though_half_its_mass_is_at_freezing():
    law, observed = calibrated(4, FREEZING, FREEZING)
    assert (observed == np.float32(FREEZING)).mean() > 0.45
    histogram = scores(rules.PIT, law, observed, FREEZING)["pit"]
    np.testing.assert_allclose(histogram, 0.05, atol=0.003)


def test_permanent_ice_does_not_flatten_the_pit():
    quantiles, observed = np.full((19, 3), FREEZING, np.float32), np.full(3, FREEZING, np.float32)
    quantiles[:, 0], observed[0] = np.arange(19), 30
    histogram = scores(rules.PIT, quantiles, observed, FREEZING)["pit"]
    np.testing.assert_array_equal(histogram, [0] * 19 + [1])


def test_a_forecast_that_never_leaves_the_normal_has_no_correlation():
    _, observed = calibrated(5, 15)
    normal = np.full(CASES, 15, np.float32)
    found = scores(rules.ERRORS, normal, observed, origins={"normal": normal, "trend": normal + 0.3})
    assert np.isnan([found["anomaly_correlation"], found["detrended_correlation"]]).all()


def test_reliability_recovers_how_often_events_come():
    random = np.random.default_rng(6)
    probability = np.float32(np.append(random.uniform(size=CASES), [0, 1]))
    happened = np.float32(random.uniform(size=CASES + 2) < probability / 2)
    found = scores(rules.RELIABILITY, probability[None], happened[None])
    centres = np.arange(0.05, 1, 0.1)
    np.testing.assert_allclose(found["bin_share"], 0.1, atol=0.003)
    np.testing.assert_allclose(found["bin_probability"], centres, atol=0.002)
    np.testing.assert_allclose(found["bin_frequency"], centres / 2, atol=0.012)


def test_bootstrap_intervals_allow_for_persistence():
    """Gains that persist for months: an interval from single inits would hold the truth half the time."""
    random = np.random.default_rng(7)
    noise = random.normal(size=(352, 400))
    for month in range(1, len(noise)):
        noise[month] += 0.8 * noise[month - 1]
    low, high = skill_interval(0.9 + 0.05 * noise[100:], np.ones((252, 1)))
    assert 0.85 < np.mean((low < 0.1) & (high > 0.1)) < 0.98


def test_a_few_inits_get_no_interval():
    assert np.isnan(skill_interval(np.ones((23, 1)), np.ones((23, 2)))).all()
