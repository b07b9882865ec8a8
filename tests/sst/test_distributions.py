import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dpdd.core.stationary_map import StationaryMap
from dpdd.earth.ice import FREEZING
from dpdd.formats import ANOMALY_BINS, BIN_WIDTH, QUANTILE_LEVELS
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.freezing import uncensor

LEVELS = (np.arange(400_000)[:, None] + 0.5) / 400_000


def law_of(centre, scale, bend=0.0, mean=0.0, spread=1.0, tail=0.0):
    return Distribution(
        np.float32([centre]), np.float32([scale]), FREEZING, StationaryMap(0.0, 1.0, bend), mean, spread, tail
    )


laws = st.builds(
    law_of,
    st.floats(-2, 30),
    st.floats(0.1, 3),
    st.floats(-0.5, 0.5),
    st.floats(-0.5, 3),
    st.floats(0.5, 2),
    st.sampled_from([0, 0.4]),
)


def test_a_gaussian_law_matches_scipy():
    law, exact = law_of(20, 0.5, mean=1, spread=0.8), stats.norm(20.5, 0.4)
    np.testing.assert_allclose(law.moments()[:, 0], [20.5, 0.4, 0, 0], atol=1e-4)
    np.testing.assert_allclose(
        law.quantile(QUANTILE_LEVELS[:, None])[:, 0], exact.ppf(QUANTILE_LEVELS), atol=1e-5
    )
    mass = exact.cdf(19 + ANOMALY_BINS + 0.05) - exact.cdf(19 + ANOMALY_BINS - 0.05)
    np.testing.assert_allclose(law.binned_density(np.float32([19]))[:, 0] * BIN_WIDTH, mass, atol=1e-5)


def test_the_density_is_mehlers_sum_of_the_hermite_series():
    start, correlation, scores = 1.3, 0.6, np.linspace(-2, 3, 11)
    law = law_of(10, 1, bend=0.3, mean=correlation * start, spread=np.sqrt(1 - correlation**2))
    stationary = law_of(10, 1, bend=0.3)
    sst = 10 + StationaryMap(0, 1, 0.3).value(scores)

    def pdf(of):
        return of.cdf(sst + 1e-4) - of.cdf(sst - 1e-4)

    hermite = np.polynomial.hermite_e.hermevander
    coefficients = correlation ** np.arange(40) * hermite(start, 39)[0] / np.cumprod([1.0, *range(1, 40)])
    np.testing.assert_allclose(pdf(law) / pdf(stationary), hermite(scores, 39) @ coefficients, rtol=1e-3)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(laws)
def test_moments_are_those_of_the_quantiles(law):
    sample = law.quantile(LEVELS)[:, 0].astype(float)
    mean, std, skewness, kurtosis = law.moments()[:, 0]
    assert (mean, std) == pytest.approx((sample.mean(), sample.std()), abs=1e-3)
    if law.probability_at_floor() < 0.9:
        assert (skewness, kurtosis) == pytest.approx((stats.skew(sample), stats.kurtosis(sample)), 0.01, 0.01)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(laws, st.floats(-1.8, 30))
def test_bins_hold_all_the_probability_wherever_it_lies(law, normal):
    mass = law.binned_density(np.float32([normal]))[:, 0] * BIN_WIDTH
    edges = normal + ANOMALY_BINS[:-1] + BIN_WIDTH / 2
    clear_of_ice = np.abs(edges - FREEZING) > 1e-4
    assert (mass >= 0).all()
    assert mass.sum() == pytest.approx(1, abs=1e-5)
    np.testing.assert_allclose(mass.cumsum()[:-1][clear_of_ice], law.cdf(edges)[clear_of_ice], atol=1e-4)


@pytest.mark.parametrize("value", [FREEZING, 12.5])
def test_a_point_mass(value):
    law = law_of(value, 0)
    assert law.moments()[:, 0].tolist() == [pytest.approx(value), 0, 0, 0]
    assert (law.quantile(QUANTILE_LEVELS[:, None]) == np.float32(value)).all()
    assert law.probability_at_floor() == (value == FREEZING)
    assert law.binned_density(np.float32([value]))[100] == pytest.approx(1 / BIN_WIDTH)


@pytest.mark.parametrize("latent_mean", [-1.5, 0, 1, 9])
def test_uncensoring_recovers_the_gaussian_behind_the_ice(latent_mean):
    seen = np.maximum(stats.norm.ppf(LEVELS, latent_mean, 1.2), 0)
    assert uncensor(seen.mean(), seen.std(), 0.0) == pytest.approx((latent_mean, 1.2), abs=0.01)
