"""A target's spread, on synthetic errors whose true variance is known."""

import numpy as np
import pytest

from dpdd.earth.ice import FREEZING
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.targets.spread import PastErrors, with_moments

MONTHS, SEAS = 720, 200
PLAN = Plan(np.datetime64("1950-01"), MONTHS, np.arange(MONTHS - 1, MONTHS + 11), np.array([1]))


def stated_over_true(heights, deviations, icy):
    """Of the spread of a year's forecasts, for seas whose forecast heights and errors are as given."""
    errors = np.random.default_rng(0).standard_normal((SEAS, len(heights))) * deviations
    past = PastErrors(
        errors[:, None, 1 : PLAN.starts + 1], FREEZING + heights + errors, np.full((SEAS, 12), 0.1), PLAN
    )
    mean = np.repeat(FREEZING + heights[PLAN.valid, None], SEAS, axis=-1)
    return np.sqrt(past.variance(mean, np.full(SEAS, icy)).mean(axis=-1)) / deviations[PLAN.valid]


@pytest.mark.parametrize("icy", [0, 0.5, 1])
def test_steady_errors_give_their_own_spread(icy):
    heights, deviations = np.full(MONTHS + 12, 3.0), np.full(MONTHS + 12, 0.2)
    np.testing.assert_allclose(stated_over_true(heights, deviations, icy), 1, atol=0.06)


def test_the_spread_keeps_up_with_a_sea_that_loses_its_ice():
    heights = 0.5 + 4 * (np.arange(MONTHS + 12) / MONTHS) ** 6
    deviations = 0.1 * np.sqrt(heights)
    assert stated_over_true(heights, deviations, 0).max() < 0.85
    np.testing.assert_allclose(stated_over_true(heights, deviations, 1), 1, atol=0.05)


def test_a_frozen_month_does_not_borrow_the_summers_spread():
    heights = np.resize([0.01] * 7 + [0.3, 2, 2, 0.3, 0.01], MONTHS + 12)
    np.testing.assert_allclose(stated_over_true(heights, heights / 10, 1), 1, atol=0.08)


def test_the_mean_is_kept_whatever_the_tail():
    mean = np.float32([[-1.8], [-1.799], [-1.7], [0], [25]]).repeat(3, axis=1)
    distribution = with_moments(mean, np.full_like(mean, 0.04), np.float32([0, 0.5, 1]))
    found, deviation = distribution.moments()[:2]
    np.testing.assert_allclose(found, mean, atol=1e-4)
    np.testing.assert_allclose(deviation[2:, 0], 0.2, rtol=0.01)
    assert (np.diff(distribution.quantile(0.99)[2:]) > 0).all()
