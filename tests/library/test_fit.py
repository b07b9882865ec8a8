"""Fits recover known operators, and agree with an independent EDMD."""

import dataclasses

import numpy as np
import pytest
from deeptime.basis import Monomials as TheirMonomials
from deeptime.decomposition import EDMD
from numpy.polynomial.hermite_e import hermevander
from scipy import stats
from simulate import linear_pairs, ou_trajectory

from dpdd import DPDD, RBF, DataWarning, Functions, Hermite, Monomials
from dpdd.benchmarks.references import ornstein_uhlenbeck_pairs

pytestmark = pytest.mark.filterwarnings("error")

SPIRAL = np.array([[-0.5, 2.0], [-2.0, -0.5]])


def test_a_polynomial_map_is_recovered_exactly():
    x = np.random.default_rng(0).normal(size=(200, 2))
    y = np.column_stack([0.9 * x[:, 0], 0.5 * x[:, 1] + 0.3 * x[:, 0] ** 2])
    with pytest.warns(DataWarning, match="far from stationary"):
        model = DPDD(Functions(lambda x: x, lambda x: x[:, 0] ** 2)).fit(x, y, dt=2)
    np.testing.assert_allclose(model.eigenvalues, np.log([1, 0.9, 0.81, 0.5]) / 2, atol=1e-9)
    np.testing.assert_allclose(
        model.eigenfunctions(y), model.eigenfunctions(x) * [1, 0.9, 0.81, 0.5], atol=1e-8
    )


@pytest.mark.parametrize("dictionary", [Monomials(3), Hermite(3)])
def test_eigenvalues_match_deeptime(dictionary):
    x, y = linear_pairs(SPIRAL, 3000, 0.1)
    theirs = EDMD(TheirMonomials(p=3, d=2)).fit((x, y)).fetch_model().eigenvalues
    ours = np.exp(0.1 * DPDD(dictionary).fit(x, y, dt=0.1).eigenvalues)
    assert len(ours) == len(theirs) == 10
    assert np.abs(ours[:, None] - theirs).min(axis=0).max() < 1e-8


def test_a_rotation_has_complex_eigenvalues_in_order():
    model = DPDD(Monomials(1)).fit(*linear_pairs(SPIRAL, 50_000, 0.2), dt=0.2)
    np.testing.assert_allclose(model.eigenvalues, [0, -0.5 + 2j, -0.5 - 2j], atol=0.04)
    np.testing.assert_allclose(model.timescales, 2, rtol=0.08)


def test_ou_has_hermite_eigenfunctions():
    model = DPDD(Monomials(2), reversible=True).fit(
        *ornstein_uhlenbeck_pairs(100_000, 0.1, np.random.default_rng(0)), dt=0.1
    )
    points = np.linspace(-2, 2, 9)
    assert model.eigenvalues.dtype == float
    np.testing.assert_allclose(model.eigenvalues, [0, -1, -2], atol=0.04)
    np.testing.assert_allclose(
        model.eigenfunctions(points), hermevander(points, 2) / np.sqrt([1, 1, 2]), atol=0.05
    )


def test_reversible_fits_meet_the_eigenvalue_targets_and_plain_ones_do_not():
    samples = [ornstein_uhlenbeck_pairs(10_000, 0.01, np.random.default_rng(seed)) for seed in range(21)]
    reversible, plain = (
        np.median(
            [np.abs(method.fit(*pairs, dt=0.01).eigenvalues[1:] + np.array([1, 2])) for pairs in samples],
            axis=0,
        )
        for method in (DPDD(Monomials(2), reversible=True), DPDD(Monomials(2)))
    )
    assert (reversible < [0.03, 0.08]).all()
    assert (plain > [0.03, 0.08]).all()


def test_trajectories_are_paired_at_the_lag_and_never_with_each_other():
    first, second, method = ou_trajectory(900, 0.2, 1), ou_trajectory(700, 0.2, 2), DPDD(Monomials(3))
    x, y = np.concatenate([first[:-3], second[:-3]]), np.concatenate([first[3:], second[3:]])
    from_list = method.fit([first, np.zeros(2), second], dt=0.2, lag=3)
    np.testing.assert_allclose(from_list.eigenvalues, method.fit(x, y, dt=0.6).eigenvalues, atol=1e-8)


def test_a_ridge_damps_every_mode_but_the_constant():
    path = ou_trajectory(2000, 0.2)
    free, damped = (DPDD(Monomials(2), ridge=ridge).fit(path, dt=0.2).eigenvalues for ridge in (0, 0.1))
    np.testing.assert_allclose(damped - free, np.array([0, 1, 1]) * -np.log(1.1) / 0.2, atol=1e-8)


def test_redundant_functions_are_dropped():
    path = ou_trajectory(2000, 0.2)
    redundant = Functions([np.sin, np.cos, lambda x: 2 * np.sin(x) + 1, lambda x: 1.0, np.zeros_like])
    expected = DPDD(Functions(np.sin, np.cos)).fit(path, dt=0.2).eigenvalues
    np.testing.assert_allclose(DPDD(redundant).fit(path, dt=0.2).eigenvalues, expected, atol=1e-8)


def test_a_negative_eigenvalue_is_a_decay():
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000)
    model = DPDD(Monomials(2)).fit(x, -0.8 * x + 0.6 * rng.normal(size=len(x)), dt=1)
    np.testing.assert_allclose(model.eigenvalues, np.log([1, 0.8, 0.64]), atol=0.03)
    np.testing.assert_allclose(
        model.forecast(1.0, [1, 1.5, 2]).moment(1)[:, 0], [-0.8, -0.08, 0.64], atol=0.02
    )


def test_a_model_is_immutable_and_owns_its_data():
    path, method = ou_trajectory(2000, 0.2), DPDD(Monomials(2))
    model = method.fit(path, dt=0.2)
    expected = method.fit(path, dt=0.2).forecast(stats.norm(), 1, method="importance").moment(2)
    path *= 5
    method.fit(path, dt=0.2)
    model.eigenvalues[1] = 7
    assert model.eigenvalues[1] < 0
    assert model.forecast(stats.norm(), 1, method="importance").moment(2) == expected
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.eigenvalues = None


def test_the_score_is_the_gain_in_crps_and_falls_for_a_dictionary_too_large():
    path = ou_trajectory(1500, 0.3)
    right, large = (DPDD(d).score(path) for d in (Monomials(1), RBF(60)))
    assert right > large
    assert right == pytest.approx((1 - np.exp(-0.6)) ** -0.5, abs=0.08)


def test_implied_timescales_of_a_markov_process_are_level():
    scales = DPDD(Monomials(2), reversible=True).implied_timescales(
        ou_trajectory(60_000, 0.1), dt=0.1, lags=[1, 3, 6], count=2
    )
    np.testing.assert_allclose(scales, [[1, 0.5]] * 3, rtol=0.1)


def test_koopman_modes_rebuild_an_observable_and_its_expectation():
    model = DPDD(Monomials(2)).fit(*linear_pairs(SPIRAL, 20_000, 0.2), dt=0.2)
    points = np.random.default_rng(0).normal(size=(5, 2))
    np.testing.assert_allclose(model.eigenfunctions(points) @ model.koopman_modes(), points, atol=1e-8)
    modes, law = model.koopman_modes(lambda x: (x**2).sum(axis=1)), model.forecast([1, 0.5], [0, 1])
    np.testing.assert_allclose(law.coefficients @ modes, 2 - 0.75 * np.exp(-law.times), atol=0.06)
