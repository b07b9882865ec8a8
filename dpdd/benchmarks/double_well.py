"""The paper's double well, from the stationary density and from N(0, 1), against a Fokker–Planck solver."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import stats

from dpdd import DPDD, Monomials
from dpdd.benchmarks.experiment import LABELS, STYLES, Experiment, add_legend, draw_spread, panels, summary
from dpdd.benchmarks.references import FokkerPlanck, double_well, double_well_density, relative_l2
from dpdd.benchmarks.systems import DOUBLE_WELL, DT
from dpdd.library.model import Model

TIMES = np.array([0.1, 0.25, 0.5, 1, 2, 4])

METHODS = {
    "paper": DPDD(Monomials(5), stationary=double_well_density, literal=True),
    "best": DPDD(Monomials(9), stationary=double_well_density, reversible=True),
    "degree_5": DPDD(Monomials(5), stationary=double_well_density, reversible=True),
    "estimated_density": DPDD(Monomials(9), reversible=True),
    "default": DPDD(stationary=double_well_density),
}
_LABELS = {
    **LABELS,
    "degree_5": "ours, degree 5",
    "estimated_density": "ours, $p_s$ estimated",
    "default": "the default",
}
_STYLES = {**STYLES, "degree_5": {"color": "#56b4e9"}, "estimated_density": {"color": "#cc79a7"}}
_STARTS = {"stationary": "the stationary density", "normal": "N(0, 1)"}


def run(experiment: Experiment) -> dict[str, Any]:
    solver, pairs = double_well(), experiment.size(10_000, 2000)
    starts = {
        "stationary": lambda x: np.interp(x, solver.grid, solver.stationary, 0, 0),
        "normal": stats.norm(),
    }
    references = {
        "stationary": np.tile(solver.stationary, (len(TIMES), 1)),
        "normal": solver.evolve(stats.norm(), TIMES),
    }
    densities: dict[str, dict[str, list[np.ndarray]]] = {start: defaultdict(list) for start in starts}
    eigenvalues = defaultdict(list)
    for number, rng in experiment.repeats(experiment.size(41, 2)):
        x = solver.sample(pairs, rng)
        y = DOUBLE_WELL.step(x[None], rng)[0]
        models = {name: method.fit(x, y, dt=DT) for name, method in METHODS.items()}
        for name, model in models.items():
            eigenvalues[name].append(model.eigenvalues[: 2 if name == "default" else 4].real)
            for start, p0 in starts.items():
                law = model.forecast(p0, TIMES)
                densities[start][name].append((law.series if name == "paper" else law.pdf)(solver.grid))
        if number == 0:
            _draw_stationary(experiment, solver, x, models["estimated_density"])
    errors = {
        start: {name: summary(relative_l2(np.array(runs), references[start])) for name, runs in each.items()}
        for start, each in densities.items()
    }
    for start in starts:
        _draw_densities(experiment, solver.grid, start, references[start], densities[start])
    _draw_errors(experiment, errors)
    for time, limit in (0.5, 0.025), (2, 0.01):
        error = errors["normal"]["best"]["median"][list(TIMES).index(time)]
        experiment.aim(f"Relative L2 error from N(0, 1) at t = {time}", error, limit)
    return {
        "pairs": pairs,
        "dt": DT,
        "times": TIMES,
        "relative_l2_error": errors,
        "eigenvalues": {"reference": solver.eigenvalues[:4]}
        | {k: summary(v) for k, v in eigenvalues.items()},
    }


def _draw_stationary(experiment: Experiment, solver: FokkerPlanck, x: np.ndarray, model: Model) -> None:
    figure, ((ax,),) = panels(1, 1, "Double well: the stationary density", height=3.2)
    ax.hist(x, 70, density=True, color="#f0e0c0", label=f"{len(x)} samples")
    ax.plot(solver.grid, solver.stationary, label="exact", **STYLES["reference"])
    ax.plot(
        solver.grid, model.stationary_pdf(solver.grid), label="variable-bandwidth estimate", **STYLES["best"]
    )
    ax.set(xlabel="x", ylabel="density")
    add_legend(figure)
    experiment.save(figure, "stationary-density")


def _draw_densities(
    experiment: Experiment,
    grid: np.ndarray,
    start: str,
    reference: np.ndarray,
    runs: dict[str, list[np.ndarray]],
) -> None:
    figure, axes = panels(2, 3, f"Double well from {_STARTS[start]} (first seed)", sharex=True, sharey=True)
    for index, ax in enumerate(axes.flat):
        ax.plot(grid, reference[index], label="Fokker–Planck solver", **STYLES["reference"])
        for name in "paper", "best":
            ax.plot(grid, runs[name][0][index], label=LABELS[name], **STYLES[name])
        ax.set(title=f"t = {TIMES[index]:g}", xlabel="x", ylabel="density")
        ax.label_outer()
    add_legend(figure)
    experiment.save(figure, f"densities-from-{start}")


def _draw_errors(experiment: Experiment, errors: dict[str, dict[str, Any]]) -> None:
    figure, (axes,) = panels(1, 2, "Double well: median and quartiles over seeds", height=3.4, sharey=True)
    for ax, (start, each) in zip(axes, errors.items(), strict=True):
        for name, numbers in each.items():
            draw_spread(ax, TIMES, numbers, _LABELS[name], marker=".", **_STYLES[name])
        ax.set(
            title=f"From {_STARTS[start]}",
            xlabel="t",
            ylabel="relative L2 error",
            yscale="log",
            ylim=(1e-5, 1),
        )
        ax.label_outer()
    add_legend(figure, columns=2)
    experiment.save(figure, "errors")
