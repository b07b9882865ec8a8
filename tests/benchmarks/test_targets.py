"""The paper's targets that docs/paper.md reports as met: its sizes and settings, and medians over seeds."""

import numpy as np
import pytest
from scipy import stats

from dpdd import DPDD, RBF
from dpdd.benchmarks import convergence, double_well, lorenz63, ou, real_series, references, turbulence
from dpdd.benchmarks.experiment import Experiment
from dpdd.benchmarks.systems import DOUBLE_WELL, DT, LORENZ, ORNSTEIN_UHLENBECK, TURBULENCE

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::dpdd.DataWarning")]


@pytest.fixture
def experiment(tmp_path):
    return Experiment(tmp_path, seed=0, quick=False)


def test_the_double_well_with_its_density_given(experiment):
    solver, times, errors = references.double_well(), np.array([0.5, 2]), []
    exact = solver.evolve(stats.norm(), times)
    for _, rng in experiment.repeats(41):
        x = solver.sample(10_000, rng)
        model = double_well.METHODS["best"].fit(x, DOUBLE_WELL.step(x[None], rng)[0], dt=DT)
        errors.append(references.relative_l2(model.forecast(stats.norm(), times).pdf(solver.grid), exact))
    assert (np.median(errors, axis=0) <= [0.025, 0.01]).all()


def test_the_eigenvalues_of_ornstein_uhlenbeck_from_pairs(experiment):
    errors = []
    for _, rng in experiment.repeats(101):
        x = rng.standard_normal(10_000)
        model = ou.BEST.fit(x, ORNSTEIN_UHLENBECK.step(x[None], rng)[0], dt=DT)
        errors.append(np.abs(model.eigenvalues[1:] - ou.EIGENVALUES))
    assert (np.median(errors, axis=0) <= [0.03, 0.08]).all()


def test_the_mean_of_turbulence(experiment):
    """The target is met narrowly, so this draws just what `dpdd benchmark turbulence` draws."""
    rng, p0 = experiment.rng(0), stats.multivariate_normal([1, 0.5], 0.25)
    truth = TURBULENCE.ensemble(p0.rvs(200_000, random_state=rng), turbulence.TIMES, rng).mean(axis=1)
    times = turbulence.TIMES[turbulence.PAPER_TIMES]
    errors = [
        np.abs(
            turbulence.BEST.method.fit(path, dt=DT).forecast(p0, times).moment(1)
            - truth[turbulence.PAPER_TIMES]
        ).max()
        for path in TURBULENCE.trajectories(41, 20_001, rng)
    ]
    assert np.median(errors) <= 0.12


def test_the_mean_of_lorenz_63(experiment):
    paths = LORENZ.trajectories(5, 10_001, experiment.rng(0))
    centres = LORENZ.trajectories(5, 1, experiment.rng(2))[:, 0]
    ratios = []
    for number, rng in experiment.repeats(5):
        p0 = stats.multivariate_normal(centres[number], 4)
        truth = LORENZ.ensemble(p0.rvs(5000, random_state=rng), lorenz63.TIMES, rng).mean(axis=1)
        means = DPDD(RBF(300)).fit(paths[number], dt=DT, lag=10).forecast(p0, lorenz63.TIMES).moment(1)
        ratios.append(references.rmse(means, truth) / references.rmse(paths[number].mean(axis=0), truth))
    assert np.median(ratios) <= 0.2


def test_the_sampling_error_falls_as_the_root_of_the_pairs(experiment):
    sizes = [1000, 3000, 10_000, 30_000, 100_000]
    errors = convergence.ou_errors(experiment, sizes)["best"]["median"]
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.1)


def test_the_default_on_real_series(experiment):
    real_series.run(experiment)
    assert [target["met"] for target in experiment.targets] == [True] * 3


def test_the_default_on_the_double_well_beats_the_papers_setting_and_covers_the_time_scale(experiment):
    solver, errors, covered = references.double_well(), [], 0
    exact = solver.evolve(stats.norm(), np.array([2]))
    for _, rng in experiment.repeats(10):
        x = solver.sample(10_000, rng)
        y = DOUBLE_WELL.step(x[None], rng)[0]
        ours, papers = (double_well.METHODS[name].fit(x, y, dt=DT) for name in ("default", "paper"))
        laws = (model.forecast(stats.norm(), 2) for model in (ours, papers))
        errors.append([references.relative_l2(law.pdf(solver.grid), exact).item() for law in laws])
        low, high = ours.bootstrap(draws=60).timescale.sel(mode=1)
        covered += bool(low < -1 / solver.eigenvalues[1] < high)
    assert np.median(errors, axis=0)[0] < np.median(errors, axis=0)[1] / 2
    assert covered >= 8
