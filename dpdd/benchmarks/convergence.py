"""The three sources of error in the paper's analysis: the pairs, the dictionary and the time step."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import stats

from dpdd.benchmarks.experiment import LABELS, STYLES, Experiment, add_legend, draw_spread, panels, summary
from dpdd.benchmarks.references import FokkerPlanck, double_well, double_well_density, relative_l2
from dpdd.benchmarks.systems import DOUBLE_WELL
from dpdd.core import DPDD, Monomials

TIME = 0.5

_SUBSTEP = 0.001  # of the simulation, so that its own error stays out of the way
_BASE = {"pairs": 10_000, "degree": 9, "dt": 0.01}
_AXES = {"pairs": "pairs M", "degree": "degree of the monomials", "dt": "time step Δt"}


def run(experiment: Experiment) -> dict[str, Any]:
    solver = double_well()
    reference = solver.evolve(stats.norm(), np.array([TIME]))[0]
    sweeps: dict[str, list[Any]] = {
        "pairs": [1000, 3000, 10_000, 30_000, 100_000],
        "degree": [1, 2, 3, 5, 7, 9, 11],
        "dt": [0.001, 0.003, 0.01, 0.03, 0.1, 0.25],
    }
    if experiment.quick:
        sweeps = {name: values[:2] for name, values in sweeps.items()}
    runs: dict[str, dict[str, list[Any]]] = {name: defaultdict(list) for name in sweeps}
    for _, rng in experiment.repeats(experiment.size(41, 2)):
        for name, values in sweeps.items():
            errors = [_errors(solver, reference, rng, **(_BASE | {name: value})) for value in values]
            for method in errors[0]:
                runs[name][method].append([each[method] for each in errors])
    results = {name: {method: summary(rows) for method, rows in each.items()} for name, each in runs.items()}
    slopes = {
        method: np.polyfit(np.log(sweeps["pairs"]), np.log(numbers["median"]), 1)[0]
        for method, numbers in results["pairs"].items()
    }
    experiment.aim("Distance from −1/2 of the slope against M", abs(slopes["best"] + 0.5), 0.1)
    _draw(experiment, sweeps, results)
    return {
        "time": TIME,
        "base": _BASE,
        "sweeps": sweeps,
        "relative_l2_error": results,
        "slope_against_pairs": slopes,
    }


def _errors(
    solver: FokkerPlanck,
    reference: np.ndarray,
    rng: np.random.Generator,
    *,
    pairs: Any,
    degree: Any,
    dt: float,
) -> dict[str, float]:
    x = solver.sample(pairs, rng)
    y = x[None]
    for _ in range(round(dt / _SUBSTEP)):
        y = DOUBLE_WELL.step(y, rng, _SUBSTEP)
    paper, best = (
        DPDD(Monomials(degree), stationary=double_well_density, literal=literal, reversible=not literal)
        .fit(x, y[0], dt=dt)
        .forecast(stats.norm(), TIME)
        for literal in (True, False)
    )
    densities = {"paper": paper.series(solver.grid)[0], "best": best.pdf(solver.grid)[0]}
    return {method: float(relative_l2(density, reference)) for method, density in densities.items()}


def _draw(experiment: Experiment, sweeps: dict[str, list[Any]], results: dict[str, dict[str, Any]]) -> None:
    title = (
        f"Double well from N(0, 1) at t = {TIME}: median and quartiles over seeds\n"
        "Unless varied, M = {pairs}, degree {degree}, Δt = {dt}".format(**_BASE)
    )
    figure, (axes,) = panels(1, 3, title, height=3.4, sharey=True)
    for ax, (name, values) in zip(axes, sweeps.items(), strict=True):
        for method, numbers in results[name].items():
            draw_spread(ax, values, numbers, LABELS[method], marker=".", **STYLES[method])
        ax.set(xlabel=_AXES[name], xscale="linear" if name == "degree" else "log", yscale="log")
    pairs = np.array(sweeps["pairs"])
    guide = 0.6 * results["pairs"]["best"]["median"][0] * np.sqrt(pairs[0] / pairs)
    axes[0].plot(pairs, guide, color="0.4", linewidth=1, label="slope −½")
    axes[0].set_ylabel("relative L2 error")
    add_legend(figure)
    experiment.save(figure, "convergence")
