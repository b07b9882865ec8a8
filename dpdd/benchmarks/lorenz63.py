"""The paper's noisy Lorenz-63 model, from a Gaussian of width 2 around a random point of the attractor."""

from typing import Any

import numpy as np
from scipy import stats

from dpdd import DPDD, RBF, DiffusionForecast, Functions, Monomials
from dpdd.benchmarks.comparison import Comparison, Ensemble, Entrant
from dpdd.benchmarks.experiment import Experiment
from dpdd.benchmarks.systems import DT, LORENZ

TIMES = np.arange(21) / 10

# The paper gives two basis functions and does not name them. These are 1 and x.
PAPER = Entrant(DPDD(Functions(lambda states: states[:, 0]), literal=True), lag=1)
LINEAR = Entrant(DPDD(Monomials(1)), lag=1)
DEFAULT = Entrant(DPDD(), lag=10)


def run(experiment: Experiment) -> dict[str, Any]:
    seeds, size, members = (
        experiment.size(21, 1),
        experiment.size(10_000, 2000),
        experiment.size(20_000, 1000),
    )
    paths = LORENZ.trajectories(seeds, size + 1, experiment.rng(0))
    # From trajectories of their own, so that no start is a training state.
    centres = LORENZ.trajectories(seeds, 1, experiment.rng(2))[:, 0]
    best = Entrant(DPDD(RBF(experiment.size(300, 40))), lag=10)
    diffusion = Entrant(DiffusionForecast(experiment.size(1000, 40)), lag=10)
    comparison = Comparison(experiment, "Lorenz-63", "xyz", TIMES, [0, 3, 5, 10, 20])
    for number, rng in experiment.repeats(seeds):
        p0 = stats.multivariate_normal(centres[number], 4)
        truth = Ensemble.of(p0, LORENZ.ensemble(p0.rvs(members, random_state=rng), TIMES, rng))
        entrants = {"paper": PAPER, "best": best} | ({"diffusion": diffusion} if number < 5 else {})
        laws = {
            name: comparison.enter(name, entrant, paths[number], truth) for name, entrant in entrants.items()
        }
        comparison.enter("linear", LINEAR, paths[number], truth)
        if number < 5:
            comparison.enter("default", DEFAULT, paths[number], truth)
        if number == 0:
            comparison.draw(laws, truth, paths[0], plane=[0, 2])
            comparison.draw_in_space(laws, truth)
    results = comparison.results()
    ratio = results["methods"]["best"]["rmse_over_stationary_means"]["median"]
    experiment.aim("RMSE of the mean over the stationary mean's", ratio, 0.2)
    return {"pairs": size, "dt": DT, "members": members, **results}
