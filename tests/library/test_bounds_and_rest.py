"""Forecasts keep to natural bounds, and come to rest at the stationary density."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from simulate import ou_trajectory

from dpdd import DPDD, InputError, Monomials

pytestmark = pytest.mark.filterwarnings("ignore::dpdd.DataWarning")

PATH = ou_trajectory(1500, 0.3)
LEVELS = np.arange(1, 20) / 20


@pytest.mark.parametrize("method", [DPDD(), DPDD(Monomials(1)), DPDD(Monomials(3))])
def test_an_amount_is_never_negative(method):
    law = method.fit((PATH + 1) ** 2).forecast(0.05, [0, 1, 5, 1000])
    assert not law.cdf(-1e-9).any() and not law.pdf(-0.01).any()
    assert law.sample(2000, seed=0).min() >= 0
    grid = np.geomspace(1e-7, 60, 4000)
    np.testing.assert_allclose(np.trapezoid(law.pdf(grid), grid)[1:], 1, atol=0.01)
    np.testing.assert_allclose(np.trapezoid(grid * law.pdf(grid), grid)[1:], law.moment(1)[1:, 0], rtol=0.01)


def test_dry_days_rest_on_zero():
    rain = PATH.clip(0) ** 2
    law = DPDD().fit(rain).forecast(0.0, [1, 1000])
    followed = rain[1:][rain[:-1] == 0]
    np.testing.assert_allclose(law.cdf(0)[:, 0], [np.mean(followed == 0), np.mean(rain == 0)], atol=0.12)
    assert not law.quantile(0.2).any()


def test_a_percentage_keeps_below_a_hundred():
    law = DPDD().fit(100 * special.expit(2 + 2 * PATH)).forecast(99.0, [1, 3])
    assert law.quantile(0.9999).max() <= 100 and (law.cdf(100) == 1).all()


@pytest.mark.parametrize("swing", [0, 6])
def test_temperatures_that_happen_to_be_positive_have_no_bound(swing):
    values = PATH + swing * np.sin(np.arange(1500) / 10)
    values += 0.2 - values.min()
    model = DPDD(delays=0).fit(values)
    assert "bounds=None" in repr(model)
    assert model.forecast(0.0, 1).cdf(0) > 0.005


def test_an_option_overrides_the_bounds():
    assert DPDD(bounds=None).fit(abs(PATH)).forecast(0.0, 0).moment(1).item() == pytest.approx(0, abs=1e-9)
    assert DPDD(Monomials(1), bounds=None).fit(abs(PATH)).forecast(0.0, 1).cdf(0) > 0.05
    table = pd.DataFrame({"a": PATH.clip(-1), "b": PATH[::-1]})
    model = DPDD(Monomials(1), bounds={"a": (-1, None)}).fit(table)
    lowest = model.simulate([-1, -1], 1).min(axis=0)[0]
    assert lowest[0] == -1 > lowest[1]
    with pytest.raises(InputError, match="outside the model's bounds"):
        model.forecast([-2, 0], 1)
    with pytest.raises(InputError, match="outside the bounds"):
        DPDD(bounds=(0, None)).fit(PATH)
    with pytest.raises(InputError, match="rising pair"):
        DPDD(bounds=(1, 0))


def test_two_states_seen_through_noise_are_both_there_at_rest():
    rng = np.random.default_rng(0)
    values = np.cumsum(rng.random(800) < 0.05) % 2 + rng.normal(0, 0.2, 800)
    model = DPDD().fit(values)
    law, points = model.forecast(1.0, 1e4), [0, 0.5, 1]
    np.testing.assert_allclose(law.pdf(points)[0], model.stationary_pdf(points))
    assert law.pdf(0.5) < law.pdf([0, 1]).min() / 2
    many = model.forecast_many([1.0], 1e4).quantiles.values.ravel()
    for quantiles in law.quantile(LEVELS)[0], many:
        np.testing.assert_allclose((values[:, None] <= quantiles).mean(axis=0), LEVELS, atol=0.05)


def test_the_default_comes_to_rest_at_a_given_density():
    given, points = stats.t(8, scale=0.9), np.linspace(-3, 3, 13)
    law = DPDD(stationary=given).fit(PATH + 0.3).forecast(0.0, [500, 2])
    assert law.moment(1)[1, 0] == pytest.approx(0, abs=0.01)
    np.testing.assert_allclose(law.pdf(points)[0], given.pdf(points), rtol=0.01)


def test_the_log_density_is_finite_where_the_density_is_rounded_to_zero():
    law = DPDD(Monomials(1)).fit(PATH).forecast(1.0, 1)
    exact = stats.norm(law.moment(1).item(), np.sqrt(law.covariance().item()))
    np.testing.assert_allclose(law.logpdf([0, 100])[0], exact.logpdf([0, 100]))
