import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dpdd.core.stationary_map import StationaryMap


@settings(derandomize=True, deadline=None)
@given(st.floats(-3, 3), st.floats(0.3, 3), st.floats(-0.5, 0.5))
def test_score_inverts_value(offset, slope, bend):
    shape, scores = StationaryMap(offset, slope, bend * slope), np.linspace(-8, 8, 33)
    np.testing.assert_allclose(shape.deviate(shape.value(scores)), scores, atol=1e-9)


def test_fit_leaves_a_gaussian_alone_and_takes_most_of_the_skew_out():
    levels = (np.arange(20_000) + 0.5) / 20_000
    samples = np.stack([stats.norm.ppf(levels), stats.zscore(stats.skewnorm.ppf(levels, 3))])
    scores = StationaryMap.fit(samples).deviate(samples)
    np.testing.assert_allclose(scores[0], samples[0], atol=0.01)
    assert abs(stats.skew(scores[1])) < 0.4 * stats.skew(samples[1])


def test_a_constant_series_still_gives_a_rising_map():
    values = StationaryMap.fit(np.zeros((1, 100))).value(np.linspace(-5, 5, 11))
    assert (np.diff(values) > 0).all()
