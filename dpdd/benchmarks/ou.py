"""The paper's Ornstein–Uhlenbeck process, against the exact solution and the diffusion forecast."""

import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy import stats

from dpdd import DPDD, DiffusionForecast, Monomials
from dpdd.benchmarks.experiment import LABELS, STYLES, Experiment, add_legend, panels, summary
from dpdd.benchmarks.references import ornstein_uhlenbeck, relative_l2, rmse
from dpdd.benchmarks.systems import DT, ORNSTEIN_UHLENBECK
from dpdd.library.law import Law
from dpdd.library.model import Model

TIMES = np.arange(51) / 10
ORDERS = (1, 2, 3, 4)
EIGENVALUES = np.array([-1, -2])

_SHOWN = [0, 2, 5, 10, 20]  # indices into TIMES
_GRID = np.linspace(-5, 5, 301)
_VARIANCE = 0.5
_AS_IN_THE_PAPER = {"dpdd": [-1.0052, -2.0974], "diffusion": [-0.9163, -1.4233]}

PAPER = DPDD(Monomials(2), stationary=stats.norm(), literal=True)
BEST = DPDD(Monomials(2), stationary=stats.norm(), reversible=True)
DEFAULT = DPDD(stationary=stats.norm())


def run(experiment: Experiment) -> dict[str, Any]:
    size = experiment.size(10_000, 1000)
    paths = ORNSTEIN_UHLENBECK.trajectories(experiment.size(201, 3), size + 1, experiment.rng(0))[..., 0]
    eigenvalues = _eigenvalues(experiment, paths)
    diffusion = DiffusionForecast(3, neighbours=experiment.size(512, 64), stationary=stats.norm())
    methods_tried = {
        "paper": PAPER,
        "best": BEST,
        "diffusion": diffusion,
        "default": DEFAULT,
        "literal_diffusion": replace(diffusion, literal=True),
    }
    default_errors = defaultdict(list)
    measures: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for number, rng in experiment.repeats(experiment.size(21, 1)):
        mean = rng.standard_normal()
        exact = ornstein_uhlenbeck(mean, _VARIANCE, TIMES)
        moments = np.array([[law.moment(order) for law in exact] for order in ORDERS])
        densities = np.array([exact[index].pdf(_GRID) for index in _SHOWN])
        models, laws = {}, {}
        for name, method in methods_tried.items():
            began = time.process_time()
            models[name] = method.fit(paths[number], dt=DT)
            measures[name]["fit_cpu_seconds"].append(time.process_time() - began)
            law = laws[name] = models[name].forecast(exact[0], TIMES)
            measures[name]["total_cpu_seconds"].append(time.process_time() - began)
            measures[name]["moment_rmse"].append([rmse(law.moment(k)[:, 0], moments[k - 1]) for k in ORDERS])
            measures[name]["relative_l2_error"].append(relative_l2(_shown(name, law), densities))
        eigenvalues["diffusion_map"].append(models["diffusion"].diffusion_eigenvalues[1:])
        x = rng.standard_normal(size)
        from_pairs = DEFAULT.fit(x, ORNSTEIN_UHLENBECK.step(x[None], rng)[0], dt=DT)
        for data, model in ("trajectory", models["default"]), ("pairs", from_pairs):
            default_errors[data].append(abs(model.eigenvalues[1].real - EIGENVALUES[0]))  # it may have no λ₂
        if number == 0:
            _draw_eigenfunctions(experiment, {name: models[name] for name in LABELS})
            _draw_laws(experiment, {name: laws[name] for name in LABELS}, densities, moments)
    errors = {name: np.abs(np.array(values) - EIGENVALUES) for name, values in eigenvalues.items()}
    for number, (error, limit) in enumerate(
        zip(np.median(errors["best_pairs"], axis=0), (0.03, 0.08), strict=True)
    ):
        experiment.aim(f"Error of eigenvalue {number + 1}, from independent pairs", error, limit)
    methods = {
        name: {key: summary(values) for key, values in each.items()} for name, each in measures.items()
    }
    experiment.aim_against_diffusion(methods["best"], methods["diffusion"])
    as_good = errors["paper_trajectory"] <= np.abs(_AS_IN_THE_PAPER["dpdd"] - EIGENVALUES)
    return {
        "pairs": size,
        "dt": DT,
        "eigenvalues": {name: summary(values) for name, values in eigenvalues.items()},
        "eigenvalue_errors": {name: summary(values) for name, values in errors.items()},
        "default_error_of_eigenvalue_1": {data: summary(each) for data, each in default_errors.items()},
        "eigenvalues_printed_in_the_paper": _AS_IN_THE_PAPER,
        "trajectories_as_good_as_the_papers": as_good.all(axis=1).sum(),
        "density_times": TIMES[_SHOWN],
        "methods": methods,
    }


def _eigenvalues(experiment: Experiment, paths: np.ndarray) -> dict[str, list[np.ndarray]]:
    """λ₁ and λ₂ from each trajectory, and from as many sets of independent pairs."""
    found, rng = defaultdict(list), experiment.rng(2)
    for path in paths:
        x = rng.standard_normal(len(path) - 1)
        y = ORNSTEIN_UHLENBECK.step(x[None], rng)[0]
        for name, method in ("paper", PAPER), ("best", BEST):
            found[f"{name}_trajectory"].append(method.fit(path, dt=DT).eigenvalues[1:].real)
            found[f"{name}_pairs"].append(method.fit(x, y, dt=DT).eigenvalues[1:].real)
    return found


def _shown(name: str, law: Law) -> np.ndarray:
    return (law.series if name in ("paper", "literal_diffusion") else law.pdf)(_GRID)[_SHOWN]


def _draw_eigenfunctions(experiment: Experiment, models: dict[str, Model]) -> None:
    figure, (axes,) = panels(1, 3, "Ornstein–Uhlenbeck: eigenfunctions from one trajectory (first seed)")
    grid = np.linspace(-3, 3, 200)
    exact = hermevander(grid, 2) / np.sqrt([1, 1, 2])
    for index, ax in enumerate(axes):
        ax.plot(grid, exact[:, index], label="Hermite polynomial", **STYLES["reference"])
        for name, model in models.items():
            ax.plot(grid, model.eigenfunctions(grid)[:, index].real, label=LABELS[name], **STYLES[name])
        ax.set(title=f"$\\varphi_{index}$", xlabel="x")
    axes[0].set_ylim(0, 2)
    add_legend(figure)
    experiment.save(figure, "eigenfunctions")


def _draw_laws(
    experiment: Experiment, laws: dict[str, Law], densities: np.ndarray, moments: np.ndarray
) -> None:
    title = (
        f"Ornstein–Uhlenbeck from N({moments[0, 0]:.2f}, {_VARIANCE}), fitted to one trajectory (first seed)"
    )
    figure, (axes,) = panels(1, len(_SHOWN), title, sharey=True)
    shown = {name: _shown(name, law) for name, law in laws.items()}
    for index, ax in enumerate(axes):
        ax.plot(_GRID, densities[index], label="exact", **STYLES["reference"])
        for name, values in shown.items():
            ax.plot(_GRID, values[index], label=LABELS[name], **STYLES[name])
        ax.set(title=f"t = {TIMES[_SHOWN[index]]:g}", xlabel="x", ylabel="density")
        ax.label_outer()
    add_legend(figure)
    experiment.save(figure, "densities")

    figure, (axes,) = panels(1, len(ORDERS), title)
    for order, ax in zip(ORDERS, axes, strict=True):
        ax.plot(TIMES, moments[order - 1], label="exact", **STYLES["reference"])
        for name, law in laws.items():
            ax.plot(TIMES, law.moment(order)[:, 0], label=LABELS[name], **STYLES[name])
        ax.set(title=f"$E[X^{order}]$", xlabel="t")
    add_legend(figure)
    experiment.save(figure, "moments")
