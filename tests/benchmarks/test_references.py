"""The references are checked against each other and against exact answers."""

import numpy as np
from scipy import stats

from dpdd.benchmarks import references
from dpdd.benchmarks.systems import DOUBLE_WELL, LORENZ, TURBULENCE


def test_the_solver_reproduces_ou():
    solver, times = (
        references.FokkerPlanck.solve(lambda x: x * x / 2, np.linspace(-7, 7, 701)),
        np.array([0.1, 1]),
    )
    exact = [law.pdf(solver.grid) for law in references.ornstein_uhlenbeck(1, 0.25, times)]
    np.testing.assert_allclose(solver.eigenvalues[:4], [0, -1, -2, -3], atol=1e-3)
    np.testing.assert_allclose(solver.evolve(stats.norm(1, 0.5), times), exact, atol=3e-4)


def test_the_double_well_solver_agrees_with_its_simulation():
    solver, rng, times = references.double_well(), np.random.default_rng(0), np.array([0.5])
    (members,) = DOUBLE_WELL.ensemble(rng.normal(size=(40_000, 1)), times, rng)
    (density,) = solver.evolve(stats.norm(), times)
    for order in 1, 2:
        assert abs(np.trapezoid(density * solver.grid**order, solver.grid) - (members**order).mean()) < 0.025


def test_turbulence_exchanges_energy_only_through_its_damping():
    state = np.random.default_rng(0).normal(size=(2, 20))
    damping = TURBULENCE.noise @ TURBULENCE.noise.T
    np.testing.assert_allclose(damping, [[1, 0.25], [0.25, 1]])
    np.testing.assert_allclose(
        (state * (TURBULENCE.drift(state) + damping @ state / 2)).sum(axis=0), 0, atol=1e-12
    )


def test_lorenz_settles_on_its_attractor():
    states = LORENZ.trajectories(50, 200, np.random.default_rng(0), every=5).reshape(-1, 3)
    np.testing.assert_allclose(
        [states[:, 2].mean(), *states.std(axis=0)], [23.55, 7.92, 9.01, 8.62], rtol=0.03
    )
