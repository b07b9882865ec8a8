"""The start is kept, the mean is the operator's, and the spread is honest, whatever the dictionary."""

import numpy as np
import pytest
from scipy import signal, stats
from simulate import ou_trajectory, paths

from dpdd import DPDD, RBF, DataWarning, Functions, InputError, Monomials, load_model
from dpdd.benchmarks.catalogue import CASES
from dpdd.library.paths.noise import CellNoise, GaussianNoise, fit_noise

pytestmark = pytest.mark.filterwarnings("error")

DECAY = np.exp(-0.2)
PATH = ou_trajectory(10_000, 0.2)


@pytest.fixture(scope="module")
def wells():
    return CASES["four wells, 1-D"].trajectories(20, 1000, np.random.default_rng(0))[..., 0]


@pytest.fixture(scope="module")
def default():
    return DPDD().fit(PATH)


@pytest.mark.parametrize("dictionary", [Monomials(1), Monomials(6), RBF(8), Functions(np.sin, np.tanh)])
@pytest.mark.parametrize(
    ("p0", "mean", "variance"), [(0.0, 0, 0), (1.5, 1.5, 0), (stats.norm(1, 0.4), 1, 0.16)]
)
def test_any_dictionary_keeps_the_start_and_spreads_it_truly(dictionary, p0, mean, variance):
    law = DPDD(dictionary).fit(PATH, dt=1).forecast(p0, [0, 1, 3])
    decay = DECAY**law.times
    assert law.moment(1)[0, 0] == pytest.approx(mean, abs=0.01)
    np.testing.assert_allclose(law.moment(1)[:, 0], mean * decay, atol=0.07)
    np.testing.assert_allclose(law.covariance().ravel(), 1 - (1 - variance) * decay**2, rtol=0.12, atol=1e-4)


def test_a_linear_model_in_twenty_dimensions_is_the_least_squares_one():
    x = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(3000, 20)), axis=0)
    design = np.column_stack([x[:-1], np.ones(len(x) - 1)])
    solution = np.linalg.lstsq(design, x[1:])[0]
    law = DPDD(Monomials(1)).fit(x).forecast(x[7], [0, 1])
    np.testing.assert_allclose(law.moment(1), [x[7], design[7] @ solution], atol=1e-6)
    np.testing.assert_allclose(law.covariance()[1], np.cov((x[1:] - design @ solution).T), atol=0.04)
    gaussian = stats.multivariate_normal(law.moment(1)[1], law.covariance()[1])
    assert law.pdf(x[8])[1, 0] == pytest.approx(gaussian.pdf(x[8]), rel=1e-6, abs=0)


@pytest.mark.filterwarnings("ignore:By time")
@pytest.mark.parametrize("dictionary", [Monomials(3), Monomials(10), RBF(25), None])
def test_intervals_cover_in_several_wells(wells, dictionary):
    scores = DPDD(dictionary).fit(list(wells[:10])).evaluate(list(wells[10:]), [1, 10], starts=800, paths=100)
    np.testing.assert_allclose(scores.coverage_90.sel(model="dpdd"), 0.9, atol=0.045)
    assert dictionary or (scores.skill.sel(baseline="var") > 0.02).all()


def test_a_dictionary_that_cannot_carry_the_mean_warns_and_still_covers():
    train, test = CASES["Ricker map"].trajectories(2, 1500, np.random.default_rng(0))
    with pytest.warns(DataWarning, match="cannot carry it"):
        scores = DPDD(Monomials(2)).fit(train).evaluate(test, [1, 2, 4], starts=500, paths=100)
    np.testing.assert_allclose(scores.coverage_90.sel(model="dpdd"), 0.9, atol=0.07)


def test_each_window_has_its_own_spread():
    rng, sizes = np.random.default_rng(0), iter([0.1, 1])
    runs = paths(lambda x: 0.8 * x + next(sizes) * rng.normal(size=x.shape), rng.normal(size=600), 3)
    for method in DPDD(Monomials(2)), DPDD():
        model = method.fit_windows(runs, dt=1, window=1)
        variances = model.forecast(0.5, [1, 2, 3], periodic=True).covariance().ravel()
        np.testing.assert_allclose(variances, [0.01, 1.006, 0.654], rtol=0.2)
        assert model.simulate(0.5, 1, start=1).std() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("reversible", [False, True])
def test_short_runs_off_equilibrium_give_the_stationary_density(reversible):
    rng = np.random.default_rng(0)
    runs = paths(
        lambda x: DECAY * x + np.sqrt(1 - DECAY**2) * rng.normal(size=x.shape), rng.normal(1, 1, 5000), 4
    )
    model, points = DPDD(Monomials(2), reversible=reversible).fit(runs, dt=0.2), np.linspace(-2, 2, 9)
    assert np.mean(runs) > 0.7
    np.testing.assert_allclose(model.stationary_pdf(points), stats.norm.pdf(points), atol=0.03)
    assert model.timescales[0] == pytest.approx(1, abs=0.1)
    law = model.forecast(stats.norm(0.5, 0.7), 0, method="importance")
    assert law.moment(1).item() == pytest.approx(0.5, abs=0.04)


def test_the_default_is_linear_on_a_linear_system_and_shows_what_it_tried(default):
    tried = default.candidates
    assert tried.query("chosen").dictionary.item() == "Monomials(degree=1)"
    assert tried.dictionary.str.contains("RBF").any() and tried.reversible.any() and tried.ridge.any()
    assert [tried.crps[0], tried.one_step_rmse[0]] == pytest.approx([1, 1])


def test_the_default_follows_a_chaotic_map_and_is_saved(tmp_path):
    train, test = CASES["Ricker map"].trajectories(2, 1500, np.random.default_rng(0))
    model = DPDD().fit(train)
    assert (model.evaluate(test, [1, 3], starts=200, paths=100).skill > 0.6).all()
    model.save(tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert loaded.candidates.equals(model.candidates)
    np.testing.assert_allclose(loaded.simulate(1.0, [1, 2]), model.simulate(1.0, [1, 2]))


def test_paths_have_the_right_memory_also_between_steps(default):
    times = np.array([6, 0, 2.25, 2.75, 1, 6])
    found = default.simulate(1.0, times, paths=20_000)[..., 0]
    exact = DECAY ** np.abs(times - times[:, None]) - DECAY ** (times + times[:, None])
    np.testing.assert_allclose(found.mean(axis=0), DECAY**times, atol=0.04)
    np.testing.assert_allclose(np.cov(found.T), exact, atol=0.05)
    assert np.var(found[:, 3] - found[:, 2]) == pytest.approx(2 - 2 * DECAY**0.5, rel=0.15)
    assert not np.allclose(default.simulate(1.0, 1, seed=1), default.simulate(1.0, 1))


def test_paths_begin_as_a_pdf_says(default):
    starts = default.simulate(stats.norm(1, 0.5).pdf, 0, paths=4096).ravel()
    assert stats.kstest(starts, stats.norm(1, 0.5).cdf).statistic < 0.005


def test_first_passage_matches_the_true_system(wells):
    rng, step = np.random.default_rng(1), CASES["four wells, 1-D"].step
    crossed = np.array(paths(lambda x: step(x[:, None], rng)[:, 0], np.full(3000, 0.5), 101)) < -0.3
    passage = DPDD(RBF(25)).fit(list(wells)).first_passage(0.5, lambda x: x < -0.3, horizon=100, paths=3000)
    exact = [crossed[:, : time + 1].any(axis=1).mean() for time in (0, 20, 100)]
    np.testing.assert_allclose(passage.chance([0, 20, 100]), exact, atol=0.07)
    with pytest.warns(DataWarning, match="had not arrived"):
        assert passage.mean < 100
    with pytest.raises(InputError, match="longer horizon"):
        passage.chance(101)


def test_noise_is_split_only_where_it_differs():
    rng = np.random.default_rng(0)
    states, scores = rng.normal(size=(2, 4000, 2))
    assert isinstance(fit_noise(states, scores, np.ones(2), 1), GaussianNoise)
    heavy = fit_noise(states, rng.standard_t(2, states.shape), np.ones(2), 1)
    assert isinstance(heavy, CellNoise) and not heavy.depends_on_state
    split = fit_noise(states, scores * np.where(states[:, 1:] > 0, 3, 1), np.ones(2), 1)
    spreads = [split.draw(np.tile([0, side], (4000, 1)), rng).std() for side in (-1.0, 1.0)]
    np.testing.assert_allclose(spreads, [1, 3], rtol=0.1)


def test_a_dictionary_too_large_says_so():
    x = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(200, 10)), axis=0)
    with pytest.warns(DataWarning) as caught:
        DPDD(Monomials(2)).fit(x).forecast(x[5], 1)
    assert any("dictionary is too large" in str(each.message) for each in caught)
