import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpdd.core.edmd import apply_koopman, covariances, koopman_matrix, reversible_covariances


def test_recovers_each_operator_of_a_batch():
    rng = np.random.default_rng(0)
    operators, states = rng.normal(size=(2, 5, 4, 3)), rng.normal(size=(2, 5, 3, 40))
    np.testing.assert_allclose(koopman_matrix(covariances(states, operators @ states)), operators, atol=1e-10)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 6), st.integers(1, 4))
def test_eliminating_the_shared_block_equals_plain_weighted_ridge_regression(seed, own, shared, targets):
    rng = np.random.default_rng(seed)
    psi, phi, g = (
        rng.normal(size=(3, own, 30)),
        rng.normal(size=(shared, 30)),
        rng.normal(size=(3, targets, 30)),
    )
    weights, ridge = rng.random(30), rng.random(own + shared)

    matrix = koopman_matrix(covariances(psi, g, weights, shared=phi), ridge)

    for member in range(3):
        whole = np.vstack([psi[member], phi])
        design = np.vstack([(whole * np.sqrt(weights)).T, np.diag(np.sqrt(ridge))])
        wanted = np.vstack([(g[member] * np.sqrt(weights)).T, np.zeros((own + shared, targets))])
        expected = np.linalg.lstsq(design, wanted)[0].T
        np.testing.assert_allclose(matrix[member], expected, atol=1e-9)
        np.testing.assert_allclose(apply_koopman(matrix, psi, phi)[member], expected @ whole, atol=1e-9)


def test_taking_snapshots_away_equals_never_having_had_them():
    rng = np.random.default_rng(0)
    psi, phi, g, weights = (
        rng.normal(size=(2, 50)),
        rng.normal(size=(3, 50)),
        rng.normal(size=(1, 50)),
        np.ones(50),
    )

    def sums(part):
        return covariances(psi[:, part], g[:, part], weights[part], shared=phi[:, part])

    left = sums(slice(None)) - sums(slice(20))
    np.testing.assert_allclose(koopman_matrix(left), koopman_matrix(sums(slice(20, None))))


def test_a_reversible_fit_neither_grows_nor_rotates():
    before = np.random.default_rng(0).normal(size=(2, 200))
    after = np.array([[1.2, -0.9], [0.9, 1.2]]) @ before
    assert np.abs(np.linalg.eigvals(koopman_matrix(covariances(before, after)))) == pytest.approx([1.5, 1.5])
    eigenvalues = np.linalg.eigvals(koopman_matrix(reversible_covariances(before, after)))
    assert np.isreal(eigenvalues).all()
    assert (np.abs(eigenvalues) <= 1).all()
