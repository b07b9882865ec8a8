"""Forecasts against exact answers, for the paper's systems and for others."""

import pickle

import numpy as np
import pytest
from scipy import stats
from simulate import linear_law, linear_pairs, paths

from dpdd import DPDD, RBF, DataWarning, Monomials
from dpdd.benchmarks import references
from dpdd.benchmarks.systems import DOUBLE_WELL

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.array([0, 0.13, 0.5, 2])
GRID = np.linspace(-6, 6, 801)


@pytest.fixture(scope="module")
def ou_pairs():
    return references.ornstein_uhlenbeck_pairs(50_000, 0.1, np.random.default_rng(0))


@pytest.fixture(scope="module")
def ou_model(ou_pairs):
    return DPDD(Monomials(2), reversible=True).fit(*ou_pairs, dt=0.1)


START = stats.norm(1, 0.5)


@pytest.mark.parametrize(
    ("p0", "method"),
    [
        (START, "auto"),
        (START, "samples"),
        (START, "importance"),
        (START.pdf, "auto"),
        (lambda x: 7 * START.pdf(x), "quadrature"),
        (stats.Normal(mu=1, sigma=0.5), "auto"),
        (START.rvs(30_000, random_state=0), "auto"),
    ],
)
def test_every_form_of_p0_gives_the_exact_ou_law(ou_model, p0, method):
    law, exact = ou_model.forecast(p0, TIMES, method=method), references.ornstein_uhlenbeck(1, 0.25, TIMES)
    assert references.relative_l2(law.pdf(GRID), np.array([each.pdf(GRID) for each in exact])).max() < 0.05
    for order in 1, 2, 3, 4:
        np.testing.assert_allclose(
            law.moment(order)[:, 0], [e.moment(order) for e in exact], rtol=0.05, atol=0.04
        )


def test_a_single_state_spreads_as_the_transition_density(ou_model):
    law, exact = ou_model.forecast(1.5, TIMES[1:]), references.ornstein_uhlenbeck(1.5, 0, TIMES[1:])
    levels = [0.05, 0.5, 0.95]
    np.testing.assert_allclose(law.quantile(levels), [each.ppf(levels) for each in exact], atol=0.04)
    assert law.negative_mass[0] > 0.05
    np.testing.assert_allclose(
        law.negative_mass, np.trapezoid(np.maximum(-law.series(GRID), 0), GRID), atol=0.005
    )
    assert ou_model.forecast(1.5, 0).moment(1).item() == pytest.approx(1.5)


def test_a_law_can_pass_between_processes(ou_model):
    law = ou_model.forecast(START, TIMES)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(law)).series(GRID), law.series(GRID))


def test_a_narrow_pdf_is_found(ou_model):
    law = ou_model.forecast(stats.norm(1.2, 0.002).pdf, 0)
    assert law.moment(1).item() == pytest.approx(1.2, abs=1e-5)
    assert law.moment(2, central=True).item() == pytest.approx(4e-6, rel=0.01)


def test_the_effective_sample_size_is_that_of_theory(ou_pairs):
    model = DPDD(Monomials(2), stationary=stats.norm()).fit(*ou_pairs, dt=0.1)
    law = model.forecast(stats.norm(0.5), 1, method="importance")
    assert law.effective_sample_size == pytest.approx(50_000 * np.exp(-0.25), rel=0.02)


def test_coefficients_decay_at_the_eigenvalues_and_sum_to_the_literal_series(ou_pairs):
    model = DPDD(Monomials(3), stationary=stats.norm(), literal=True).fit(*ou_pairs, dt=0.1)
    law, x = model.forecast(START, TIMES), ou_pairs[0]
    initial = START.pdf(x) / stats.norm.pdf(x) @ model.eigenfunctions(x) / len(x)
    np.testing.assert_allclose(
        law.coefficients, initial * np.exp(np.outer(TIMES, model.eigenvalues)), atol=1e-6
    )
    series = law.coefficients @ model.eigenfunctions(GRID).T * stats.norm.pdf(GRID)
    np.testing.assert_allclose(law.series(GRID), series, atol=1e-4)


def test_times_may_be_unordered_and_very_long(ou_model):
    law = ou_model.forecast(START, [1e9, 0.5, 0.13, 0.5])
    np.testing.assert_allclose(law.moment(1)[[2, 1, 3]], ou_model.forecast(START, TIMES).moment(1)[[1, 2, 2]])
    assert references.relative_l2(law.pdf(GRID)[0], stats.norm.pdf(GRID)) < 0.03


@pytest.mark.parametrize("degree", [5, 9])
def test_the_double_well_meets_its_targets(degree):
    solver, times, errors = references.double_well(), np.array([0.5, 2]), []
    method = DPDD(Monomials(degree), reversible=True, stationary=references.double_well_density)
    for rng in map(np.random.default_rng, range(15)):
        x = solver.sample(10_000, rng)
        law = method.fit(x, DOUBLE_WELL.step(x[None], rng)[0], dt=0.01).forecast(stats.norm(), times)
        errors.append(references.relative_l2(law.pdf(solver.grid), solver.evolve(stats.norm(), times)))
    assert (np.median(errors, axis=0) < [0.025, 0.01]).all()


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_rotating_systems_from_one_state(dimension):
    drift = -np.eye(dimension) + 2 * np.eye(dimension, k=1) - 1.5 * np.eye(dimension, k=-1)
    state = np.linspace(1, -0.5, dimension)
    law = DPDD(Monomials(2)).fit(*linear_pairs(drift, 30_000, 0.2), dt=0.2).forecast(state, TIMES)
    means, covariances = zip(*(linear_law(drift, state, time) for time in TIMES), strict=True)
    np.testing.assert_allclose(law.moment(1), means, atol=0.04)
    np.testing.assert_allclose(law.covariance(), covariances, atol=0.08)


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_a_given_density_and_a_pdf_in_several_dimensions(dimension):
    stationary, p0 = (
        stats.multivariate_normal(np.zeros(dimension), 0.5),
        stats.multivariate_normal(np.full(dimension, 0.5), 0.2),
    )
    method = DPDD(Monomials(2), stationary=stationary, reversible=True)
    law = method.fit(*linear_pairs(-np.eye(dimension), 20_000, 0.2), dt=0.2).forecast(p0.pdf, 0.5)
    exact = stats.norm(0.5 * np.exp(-0.5), np.sqrt(0.5 - 0.3 * np.exp(-1)))
    assert references.relative_l2(law.marginal(1).pdf(GRID)[0], exact.pdf(GRID)) < 0.05


def test_multiplicative_noise_keeps_to_positive_states():
    """dX = (1 − X) dt + √X dW moves by a noncentral χ², and rests at a gamma distribution."""

    def transition(x, time):
        scale = -np.expm1(-time) / 4
        return stats.ncx2(4, x * np.exp(-time) / scale, scale=scale)

    x = stats.gamma(2, scale=0.5).rvs(40_000, random_state=0)
    model = DPDD(Monomials(4), reversible=True).fit(x, transition(x, 0.1).rvs(random_state=1), dt=0.1)
    law, points = model.forecast(2.0, [0.3, 1]), np.linspace(0, 6, 61)
    np.testing.assert_allclose(law.cdf(points), [transition(2, t).cdf(points) for t in (0.3, 1)], atol=0.025)
    assert law.cdf(0).max() < 0.002


def test_heavy_tails():
    """dX = −X dt + √(1 + X²) dW rests at Student's t with 3 degrees of freedom."""
    rng = np.random.default_rng(0)

    def step(x):
        return 0.98 * x + np.sqrt(0.02 * (1 + x * x)) * rng.standard_normal(x.shape)

    model = DPDD(RBF(30), reversible=True).fit(paths(step, rng.standard_t(3, 200) / np.sqrt(3), 300), dt=0.02)
    members = np.full(20_000, 1.0)
    for _ in range(25):
        members = step(members)
    levels = np.arange(1, 10) / 10
    np.testing.assert_allclose(
        model.forecast(1.0, 0.5).cdf(np.quantile(members, levels))[0], levels, atol=0.05
    )


def test_a_chaotic_map_is_followed_and_a_poor_dictionary_stays_in_bounds():
    rng = np.random.default_rng(0)

    def step(x):
        return np.clip(3.8 * x * (1 - x) + 0.01 * rng.standard_normal(x.shape), 0.01, 0.99)

    data = [path[50:] for path in paths(step, rng.uniform(0.2, 0.8, 10), 1000)]
    expected = np.mean(paths(step, np.full(5000, 0.4), 5), axis=0)
    np.testing.assert_allclose(
        DPDD(RBF(40)).fit(data, dt=1).forecast(0.4, range(5)).moment(1)[:, 0], expected, atol=0.02
    )
    with pytest.warns(DataWarning, match="cannot carry it"):
        poor = DPDD(Monomials(2)).fit(data, dt=1).forecast(0.4, range(5))
    assert np.diff(poor.cdf([0, 1])).min() > 0.97


def test_windows_follow_a_forcing_that_switches():
    """The state relaxes toward 1 for the first unit of time, and toward −1 for the second."""
    rng, decay = np.random.default_rng(0), np.exp(-0.1)
    goals = iter([1] * 10 + [-1] * 10)
    data = paths(
        lambda x: decay * x + (1 - decay) * next(goals) + 0.3 * rng.normal(size=x.shape),
        rng.normal(size=8000),
        21,
    )
    model = DPDD(Monomials(2)).fit_windows(data, dt=0.1, window=1)

    def relax(mean, *spells):
        for goal, time in spells:
            mean = goal + (mean - goal) * np.exp(-time)
        return mean

    np.testing.assert_allclose(model.edges, [0, 1, 2])
    np.testing.assert_allclose(model.eigenvalues, [[0, -1, -2]] * 2, atol=0.12)
    expected = [relax(0, (1, 1), (-1, 1)), 0, relax(0, (1, 0.55)), relax(0, (1, 1))]
    np.testing.assert_allclose(model.forecast(0.0, [2, 0, 0.55, 1]).moment(1)[:, 0], expected, atol=0.03)
    repeated = model.forecast(0.0, 2, start=3.5, periodic=True)
    assert repeated.moment(1).item() == pytest.approx(relax(0, (-1, 0.5), (1, 1), (-1, 0.5)), abs=0.03)
    with pytest.raises(ValueError, match="windows end at time 2"):
        model.forecast(0.0, 1, start=1.5)
