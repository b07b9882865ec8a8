"""The three sources of error in the paper's analysis: the pairs, the dictionary and the time step."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import stats

from dpdd import DPDD, Monomials
from dpdd.benchmarks.experiment import LABELS, STYLES, Experiment, add_legend, draw_spread, panels, summary
from dpdd.benchmarks.ou import BEST, EIGENVALUES, PAPER
from dpdd.benchmarks.references import (
    FokkerPlanck,
    double_well,
    double_well_density,
    ornstein_uhlenbeck_pairs,
    relative_l2,
)
from dpdd.benchmarks.systems import DOUBLE_WELL, DT
from dpdd.errors import InputError

TIME = 0.5

_SUBSTEP = 0.001  # of the simulation, so that its own error stays out of the way
_BASE: dict[str, Any] = {"pairs": 10_000, "degree": None, "dt": DT}
_DEGREES = {"paper": 5, "best": 9}  # unless the degree is what varies
_DEFAULT_SEEDS = 5  # its contest is slow
_FAILED = 10.0  # the error counted for a forecast that runs away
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
    for number, rng in experiment.repeats(experiment.size(41, 2)):
        for name, values in sweeps.items():
            default = number < _DEFAULT_SEEDS and name != "degree" and not experiment.quick
            errors = [_errors(solver, reference, rng, default, **(_BASE | {name: value})) for value in values]
            for method in errors[0]:
                runs[name][method].append([each[method] for each in errors])
    results = {name: {method: summary(rows) for method, rows in each.items()} for name, each in runs.items()}
    ou = ou_errors(experiment, sweeps["pairs"])
    slopes = {
        system: {
            method: np.polyfit(np.log(sweeps["pairs"]), np.log(numbers["median"]), 1)[0]
            for method, numbers in each.items()
        }
        for system, each in (("ou", ou), ("double_well", results["pairs"]))
    }
    experiment.aim("Distance from −1/2 of OU's slope against M", abs(slopes["ou"]["best"] + 0.5), 0.1)
    _draw(experiment, sweeps, results, ou)
    return {
        "time": TIME,
        "base": _BASE | {"degree": _DEGREES},
        "sweeps": sweeps,
        "double_well_relative_l2_error": results,
        "ou_eigenvalue_error": ou,
        "slope_against_pairs": slopes,
    }


def ou_errors(experiment: Experiment, sizes: list[int]) -> dict[str, Any]:
    """|λ₁ + 1| + |λ₂ + 2| against M. The dictionary is exact here, so only the sampling error is left."""
    rng, errors = experiment.rng(2), defaultdict(list)
    for _ in range(experiment.size(41, 2)):
        samples = [ornstein_uhlenbeck_pairs(size, DT, rng) for size in sizes]
        for name, method in ("paper", PAPER), ("best", BEST):
            found = np.array([method.fit(x, y, dt=DT).eigenvalues[1:] for x, y in samples])
            errors[name].append(np.abs(found - EIGENVALUES).sum(axis=1))
    return {name: summary(rows) for name, rows in errors.items()}


def _errors(
    solver: FokkerPlanck,
    reference: np.ndarray,
    rng: np.random.Generator,
    default: bool,
    *,
    pairs: Any,
    degree: Any,
    dt: float,
) -> dict[str, float]:
    x = solver.sample(pairs, rng)
    y = x[None]
    for _ in range(round(dt / _SUBSTEP)):
        y = DOUBLE_WELL.step(y, rng, _SUBSTEP)
    errors = {}
    for name, usual in _DEGREES.items():
        literal, dictionary = name == "paper", Monomials(degree or usual)
        method = DPDD(dictionary, stationary=double_well_density, literal=literal, reversible=not literal)
        try:
            law = method.fit(x, y[0], dt=dt).forecast(stats.norm(), TIME)
            error = relative_l2((law.series if literal else law.pdf)(solver.grid)[0], reference)
        except InputError:  # a growing mode overflowed
            error = np.array(np.inf)
        errors[name] = min(float(error), _FAILED)
    if default:
        law = DPDD(stationary=double_well_density).fit(x, y[0], dt=dt).forecast(stats.norm(), TIME)
        errors["default"] = float(relative_l2(law.pdf(solver.grid)[0], reference))
    return errors


def _draw(
    experiment: Experiment,
    sweeps: dict[str, list[Any]],
    results: dict[str, dict[str, Any]],
    ou: dict[str, Any],
) -> None:
    title = (
        f"Median and quartiles over seeds. The double well is forecast from N(0, 1) to t = {TIME}\n"
        "Unless varied, M = {pairs}, Δt = {dt}, and its degree is {paper} (paper's) or {best} (ours)"
    ).format(**_BASE, **_DEGREES)
    figure, (axes,) = panels(1, 4, title, height=3.4)
    curves = [("pairs", ou, "Ornstein–Uhlenbeck", "error of the two eigenvalues")]
    curves += [(name, results[name], "Double well", "relative L2 error") for name in sweeps]
    for ax, (name, methods, system, measure) in zip(axes, curves, strict=True):
        values = np.array(sweeps[name])
        for method, numbers in methods.items():
            draw_spread(ax, values, numbers, LABELS.get(method, "the default"), marker=".", **STYLES[method])
        if name == "pairs":
            guide = 0.6 * methods["best"]["median"][0] * np.sqrt(values[0] / values)
            ax.plot(values, guide, color="0.4", linewidth=1, label="slope −½")
        ax.set(title=system, xlabel=_AXES[name], ylabel=measure, yscale="log")
        ax.set_xscale("linear" if name == "degree" else "log")
    add_legend(figure)
    experiment.save(figure, "convergence")
