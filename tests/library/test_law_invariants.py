"""Whatever the data, a law is a true density, and everything it reports describes that density."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from simulate import linear_pairs, ou_trajectory

from dpdd import DPDD, RBF, Hermite, Monomials

pytestmark = pytest.mark.filterwarnings("ignore::dpdd.DataWarning")

quick = settings(derandomize=True, deadline=None, max_examples=25, database=None)
seeds = st.integers(0, 10_000)
shapes = st.sampled_from(
    [lambda x: x, np.tanh, np.abs, np.sinh, lambda x: np.round(x, 1), lambda x: x + 2 * np.sign(x)]
)
methods = st.builds(
    DPDD,
    st.builds(Monomials, st.integers(1, 7))
    | st.builds(Hermite, st.integers(1, 5))
    | st.builds(RBF, st.integers(2, 15)),
    reversible=st.booleans(),
    ridge=st.sampled_from([0, 0.01]),
    stationary=st.sampled_from(["fixed", "variable"]),
    literal=st.booleans(),
)


@quick
@given(seeds, shapes, methods, st.floats(0, 5), st.floats(-2, 2))
def test_everything_describes_the_pdf(seed, shape, method, time, state):
    law = method.fit(shape(ou_trajectory(600, 0.3, seed)), dt=0.3).forecast(shape(state), time)
    grid = np.linspace(*law.quantile([1e-10, 1 - 1e-10])[0], 12_001)
    (density,) = law.pdf(grid)
    assert density.min() >= 0
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=1e-5)
    for order in 1, 2, 3, 4:
        moment = pytest.approx(law.moment(order).item(), rel=1e-4, abs=1e-4)
        assert np.trapezoid(grid**order * density, grid) == moment
        assert law.expectation(lambda x, order=order: x**order).item() == moment
    variance = np.trapezoid((grid - law.moment(1).item()) ** 2 * density, grid)
    assert law.moment(2, central=True).item() == pytest.approx(variance, rel=1e-4)
    np.testing.assert_allclose(
        law.cdf(grid[::400])[0], cumulative_trapezoid(density, grid, initial=0)[::400], atol=2e-3
    )
    np.testing.assert_allclose(law.cdf(law.quantile([0.1, 0.7])[0]), [[0.1, 0.7]], atol=1e-8)
    assert stats.kstest(law.sample(500, seed=seed)[0, :, 0], lambda x: law.cdf(x)[0]).pvalue > 1e-5


@quick
@given(seeds, st.floats(-1e4, 1e4), st.floats(-3, 6), st.sampled_from([Monomials(6), RBF(8)]))
def test_units_do_not_matter(seed, offset, log_scale, dictionary):
    path, scale = ou_trajectory(600, 0.3, seed), 10**log_scale
    plain, other = (DPDD(dictionary).fit(data, dt=0.3) for data in (path, offset + scale * path))
    np.testing.assert_allclose(other.eigenvalues[:3], plain.eigenvalues[:3], atol=1e-5)
    points = np.linspace(-2, 2, 9)
    density = other.forecast(offset + scale, 0.7).pdf(offset + scale * points)
    np.testing.assert_allclose(scale * density, plain.forecast(1.0, 0.7).pdf(points), atol=1e-4)


@quick
@given(seeds, shapes, st.integers(1, 8))
def test_a_reversible_spectrum_is_real_and_falls_from_zero(seed, shape, degree):
    values = (
        DPDD(Monomials(degree), reversible=True).fit(shape(ou_trajectory(300, 0.3, seed)), dt=0.3).eigenvalues
    )
    assert values.dtype == float
    assert values[0] == 0
    assert (np.diff(values) <= 0).all()


@quick
@given(seeds, st.floats(0, 2), st.floats(0, 2))
def test_coefficients_form_a_semigroup(seed, first, second):
    model = DPDD(Monomials(2), reversible=True).fit(ou_trajectory(1000, 0.2, seed), dt=0.2)
    early, late = model.forecast(0.5, [first, first + second]).coefficients
    np.testing.assert_allclose(late, early * np.exp(model.eigenvalues * second), atol=1e-7)


@pytest.mark.parametrize("dictionary", [Monomials(3), RBF(20)])
def test_marginals_and_moments_in_two_dimensions_describe_the_pdf(dictionary):
    x, y = linear_pairs(np.array([[-1, 2], [-0.5, -1]]), 2000, 0.2)
    law = DPDD(dictionary).fit(x, y, dt=0.2).forecast([1, 0.5], 0.5)
    axis = np.linspace(-6, 6, 201)
    points = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    masses = law.pdf(points)[0] * 0.06**2
    assert masses.sum() == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(law.moment(3)[0], masses @ points**3, atol=1e-3)
    np.testing.assert_allclose(law.covariance()[0], np.cov(points.T, aweights=masses, ddof=0), atol=1e-4)
    np.testing.assert_allclose(
        law.marginal(1).pdf(axis)[0], masses.reshape(201, 201).sum(axis=0) / 0.06, atol=1e-3
    )
    np.testing.assert_allclose(
        law.marginal([1, 0]).pdf(points[::97, ::-1]), law.pdf(points[::97]), atol=1e-12
    )
    assert law.expectation(lambda x: np.cos(x.prod(axis=1))).item() == pytest.approx(
        masses @ np.cos(points.prod(axis=1)), abs=1e-4
    )
    np.testing.assert_allclose(np.cov(law.sample(50_000, seed=0)[0].T), law.covariance()[0], atol=0.02)
