import numpy as np
import pytest
from scipy import stats
from simulate import ou_trajectory

from dpdd.benchmarks.references import relative_l2
from dpdd.library.density.stationary import estimate_density, tabulate_density

GRID = np.linspace(-8, 8, 1601)


@pytest.mark.parametrize("variable", [False, True])
@pytest.mark.parametrize("truth", [stats.norm(), stats.t(3), stats.cauchy(), stats.gamma(3)])
def test_estimates_are_close(truth, variable):
    estimate = estimate_density(truth.rvs((20_000, 1), random_state=0), variable=variable)
    assert relative_l2(estimate.pdf(GRID[:, None]), truth.pdf(GRID)) < 0.07


def test_a_variable_bandwidth_leaks_less_past_a_bound():
    states = stats.expon.rvs(size=(10_000, 1), random_state=0)
    fixed, variable = (estimate_density(states, variable=v).cdf(np.zeros(1))[0] for v in (False, True))
    assert variable < min(0.01, fixed / 4)


def test_states_that_linger_count_for_less():
    path = ou_trajectory(20_000, 0.01)[:, None]
    shuffled = np.random.default_rng(0).permutation(path)
    in_order, loose = (estimate_density(states, variable=False).widths[0] for states in (path, shuffled))
    assert in_order / loose == pytest.approx(14**0.2, rel=0.15)


def test_a_given_density_is_reproduced_and_normalised():
    states = stats.norm.rvs(size=(20, 1), random_state=0)
    lattice, integral = tabulate_density(lambda x: np.exp(-x * x / 2), states)
    assert integral == pytest.approx(np.sqrt(2 * np.pi), rel=1e-4)
    np.testing.assert_allclose(lattice.pdf(GRID[:, None]), stats.norm.pdf(GRID), atol=1e-4)
