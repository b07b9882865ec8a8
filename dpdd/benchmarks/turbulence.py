"""The paper's two-dimensional turbulence model, from N((1, ½), ¼ I)."""

from typing import Any

import numpy as np
from scipy import stats

from dpdd import DPDD, DiffusionForecast, Functions, Monomials
from dpdd.benchmarks.comparison import Comparison, Ensemble, Entrant
from dpdd.benchmarks.experiment import Experiment
from dpdd.benchmarks.systems import DT, TURBULENCE

TIMES = np.arange(17) / 4
PAPER_TIMES = [0, 2, 8, 12, 16]  # t = 0, 0.5, 2, 3, 4

PAPER = Entrant(DPDD(Functions(lambda x: x, lambda x: x.sum(axis=1) ** 2), literal=True), lag=1)
BEST = Entrant(DPDD(Monomials(3)), lag=1)
DEFAULT = Entrant(DPDD(), lag=1)

_SPACING = 10  # steps between snapshots, in the variant that shows what limits the accuracy


def run(experiment: Experiment) -> dict[str, Any]:
    rng, p0 = experiment.rng(0), stats.multivariate_normal([1, 0.5], 0.25)
    seeds, size, members = (
        experiment.size(41, 1),
        experiment.size(20_000, 1500),
        experiment.size(200_000, 2000),
    )
    truth = Ensemble.of(p0, TURBULENCE.ensemble(p0.rvs(members, random_state=rng), TIMES, rng))
    paths = TURBULENCE.trajectories(seeds, size + 1, rng)
    spaced = TURBULENCE.trajectories(seeds, size + 1, rng, every=_SPACING)
    diffusion = Entrant(DiffusionForecast(experiment.size(1000, 30)), lag=10)
    comparison = Comparison(experiment, "Turbulence", "uv", TIMES, PAPER_TIMES)
    for number, _ in experiment.repeats(seeds):
        entrants = {"paper": PAPER, "best": BEST} | ({"diffusion": diffusion} if number < 3 else {})
        laws = {
            name: comparison.enter(name, entrant, paths[number], truth) for name, entrant in entrants.items()
        }
        comparison.enter("spaced_snapshots", BEST, spaced[number], truth, dt=_SPACING * DT)
        if number < 5:
            comparison.enter("default", DEFAULT, paths[number], truth)
        if number == 0:
            comparison.draw(laws, truth, paths[0], plane=[0, 1])
    results = comparison.results()
    worst = results["methods"]["best"]["worst_error_of_mean"]["median"]
    experiment.aim("Worst error of the mean at the paper's times", worst, 0.12)
    return {"pairs": size, "dt": DT, "members": members, **results}
