import numpy as np
import pytest
from scipy import sparse, stats
from simulate import linear_law, linear_pairs, ou_trajectory

from dpdd import DiffusionForecast
from dpdd.library.density.diffusion_maps import DiffusionBasis, lowest_eigenpairs


@pytest.mark.parametrize("count", [3, 100, 400])
def test_the_eigensolver_finds_a_torus_spectrum_with_its_multiplicities(count):
    ring = sparse.csr_array(2 * np.eye(36) - np.roll(np.eye(36), 1, 0) - np.roll(np.eye(36), -1, 0))
    torus, waves = sparse.kronsum(ring, ring).tocsc(), 2 - 2 * np.cos(2 * np.pi * np.arange(36) / 36)
    values, vectors = lowest_eigenpairs(torus, count)
    np.testing.assert_allclose(values, np.sort(np.add.outer(waves, waves), axis=None)[:count], atol=1e-5)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(count), atol=1e-8)
    np.testing.assert_allclose(torus @ vectors, vectors * values, atol=1e-3)


def test_a_fixed_bandwidth_finds_the_laplacian_of_an_interval():
    states = np.linspace(0, 1, 1500)[:, None]
    basis = DiffusionBasis.compute(states, 3, variable=False, neighbours=64)
    np.testing.assert_allclose(
        basis.eigenvalues / states.var(), -((np.pi * np.arange(3)) ** 2), atol=1e-6, rtol=0.05
    )


def test_a_variable_bandwidth_finds_the_generator_of_ou():
    states = stats.norm.ppf((np.arange(1500)[:, None] + 0.5) / 1500)
    basis = DiffusionBasis.compute(states, 3, variable=True, neighbours=200)
    np.testing.assert_allclose(basis.eigenvalues, [0, -1, -2], atol=1e-8, rtol=0.15)
    points = np.linspace(-2, 2, 50)
    assert abs(np.corrcoef(basis(points[:, None])[:, 1], points)[0, 1]) > 0.999


@pytest.mark.parametrize("bandwidth", ["fixed", "variable"])
def test_the_forecast_follows_ou(bandwidth):
    model = DiffusionForecast(12, bandwidth=bandwidth).fit(ou_trajectory(4000, 0.25), dt=0.25)
    law = model.forecast(stats.norm(1, 0.5), [0, 0.5, 1])
    np.testing.assert_allclose(law.moment(1)[:, 0], np.exp(-law.times), atol=0.07)
    np.testing.assert_allclose(law.moment(2, central=True)[:, 0], 1 - 0.75 * np.exp(-2 * law.times), atol=0.1)


def test_the_forecast_follows_a_rotation_from_pairs():
    drift, centre = np.array([[-0.5, 2], [-2, -0.5]]), np.array([1.0, 0])
    model = DiffusionForecast(60).fit(*linear_pairs(drift, 2000, 0.5), dt=0.5)
    law = model.forecast(stats.multivariate_normal(centre, 0.2), [0.5, 1])
    np.testing.assert_allclose(law.moment(1), [linear_law(drift, centre, t)[0] for t in law.times], atol=0.12)


def test_the_literal_forecast_is_the_printed_one():
    path, p0 = 2 * ou_trajectory(2000, 0.25), stats.norm(1, 1.5)
    model = DiffusionForecast(3, neighbours=200, stationary=stats.norm(0, 2), literal=True).fit(path, dt=0.25)
    basis = DiffusionBasis.compute(path[:-1, None], 3, variable=True, neighbours=200)
    values = np.column_stack([np.ones(2000), basis(path[:, None])[:, 1:]])
    values = np.linalg.solve(np.linalg.cholesky(values[:-1].T @ values[:-1] / 1999), values.T).T
    shift = values[1:].T @ values[:-1] / 1999
    initial = p0.pdf(path[:-1]) / stats.norm.pdf(path[:-1], 0, 2) @ values[:-1] / 1999
    exact = values[:9] @ shift @ shift @ initial * stats.norm.pdf(path[:9], 0, 2)
    np.testing.assert_allclose(model.forecast(p0, 0.5).series(path[:9])[0], exact, rtol=1e-3)
    np.testing.assert_allclose(model.diffusion_eigenvalues, [0, -1 / 4, -2 / 4], rtol=0.3, atol=1e-8)
