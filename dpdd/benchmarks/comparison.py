"""DPDD and the diffusion forecast against a large ensemble, for systems with no exact solution."""

import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dpdd import DPDD, DiffusionForecast
from dpdd.benchmarks.experiment import LABELS, STYLES, Experiment, add_legend, panels, summary
from dpdd.benchmarks.references import relative_l2, rmse
from dpdd.benchmarks.systems import DT
from dpdd.library.law import Law

ORDERS = (1, 2, 3, 4)

_BINS = 30


@dataclass(frozen=True)
class Entrant:
    method: DPDD | DiffusionForecast
    lag: int


@dataclass(frozen=True, eq=False)
class Ensemble:
    """An initial distribution, and what its ensemble did."""

    p0: Any
    members: np.ndarray  # (T, N, d)
    moments: np.ndarray  # (4, T, d)

    @classmethod
    def of(cls, p0: Any, members: np.ndarray) -> "Ensemble":
        squares = members * members
        powers = (members, squares, squares * members, squares * squares)
        return cls(p0, members, np.array([power.mean(axis=1) for power in powers]))


def density_errors(law: Law, members: np.ndarray) -> np.ndarray:
    """(T,): the relative L2 error of each coordinate's histogram, as a mean over the coordinates.

    The bins span the (T, N, d) `members` at that time, and two more hold what the law puts beyond them.
    """
    errors = np.empty((len(members), law.dimension))
    for row, axis in np.ndindex(errors.shape):
        counts, edges = np.histogram(members[row, :, axis], _BINS)
        shares = np.diff(law.marginal(axis).cdf(edges)[row], prepend=0, append=1)
        errors[row, axis] = relative_l2(shares, np.pad(counts / counts.sum(), 1))
    return errors.mean(axis=1)


class Comparison:
    """Collects each entrant's errors and CPU times, seed after seed."""

    def __init__(
        self, experiment: Experiment, title: str, coordinates: str, times: np.ndarray, shown: list[int]
    ) -> None:
        """`shown` indexes the `times` at which densities are drawn and the mean's worst error is taken."""
        self.experiment, self.title, self.coordinates = experiment, title, coordinates
        self.times, self.shown = times, shown
        self._measures: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))

    def enter(self, name: str, entrant: Entrant, path: np.ndarray, truth: Ensemble, *, dt: float = DT) -> Law:
        began = time.process_time()
        model = entrant.method.fit(path, dt=dt, lag=entrant.lag)
        fitted = time.process_time()
        law = model.forecast(truth.p0, self.times)
        ended = time.process_time()
        shown = model.forecast(truth.p0, self.times[self.shown])
        errors = [rmse(law.moment(order), truth.moments[order - 1]) for order in ORDERS]
        for key, value in {
            "bases": len(model.eigenvalues),
            "lag": entrant.lag * dt,
            "fit_cpu_seconds": fitted - began,
            "total_cpu_seconds": ended - began,
            "slowest_eigenvalue": [model.eigenvalues[1].real, abs(model.eigenvalues[1].imag)],
            "moment_rmse": errors,
            "density_error": density_errors(shown, truth.members[self.shown]),
            "worst_error_of_mean": np.abs(law.moment(1) - truth.moments[0])[self.shown].max(),
            "rmse_over_stationary_means": errors[0] / rmse(path.mean(axis=0), truth.moments[0]),
            "largest_negative_mass": law.negative_mass.max(),
        }.items():
            self._measures[name][key].append(value)
        return law

    def results(self) -> dict[str, Any]:
        """Summaries over all seeds and, for a fair match, over those that the diffusion forecast ran on."""
        methods, matched = self._summaries(None), self._summaries(len(self._measures["diffusion"]["bases"]))
        self.experiment.aim_against_diffusion(matched["best"], matched["diffusion"])
        self._draw_cpu_times(matched)
        return {"times": self.times, "methods": methods, "on_the_diffusion_forecasts_seeds": matched}

    def draw(self, laws: dict[str, Law], truth: Ensemble, path: np.ndarray, plane: list[int]) -> None:
        """The moments, and the densities of the two coordinates in `plane`."""
        self._draw_moments(laws, truth)
        bins = self.experiment.size(60, 15)
        low, high = path[:, plane].min(axis=0), path[:, plane].max(axis=0)
        edges = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), bins + 1).T
        points = np.stack(np.meshgrid(*(edges[:, 1:] + edges[:, :-1]) / 2), axis=-1).reshape(-1, 2)
        cell = np.prod(edges[:, 1] - edges[:, 0])
        counts = np.array([np.histogramdd(truth.members[i][:, plane], list(edges))[0].T for i in self.shown])
        rows = {LABELS[name]: law.marginal(plane).pdf(points)[self.shown] for name, law in laws.items()}
        rows["ensemble"] = counts / (cell * truth.members.shape[1])
        title = f"{self.title}: densities (first seed; each column has one scale, from 0)"
        figure, axes = panels(len(rows), len(self.shown), title, height=2.4, sharex=True, sharey=True)
        across, up = (self.coordinates[axis] for axis in plane)
        for row, (label, densities) in zip(axes, rows.items(), strict=True):
            for index, ax in enumerate(row):
                top = 1.15 * rows["ensemble"][index].max()
                mesh = ax.pcolormesh(
                    *edges, densities[index].reshape(bins, bins), vmin=0, vmax=top, cmap="Blues"
                )
                ax.set(xlabel=across, ylabel=f"{label}\n{up}")
                ax.label_outer()
                if label == "ensemble":
                    axes[0, index].set_title(f"t = {self.times[self.shown[index]]:g}")
                    figure.colorbar(
                        mesh, ax=ax, location="bottom", extend="max", aspect=15
                    ).ax.locator_params(nbins=4)
        self.experiment.save(figure, "densities")

    def draw_in_space(self, laws: dict[str, Law], truth: Ensemble) -> None:
        """Draws from each law of three coordinates, beside as many members of the ensemble."""
        count = self.experiment.size(1500, 200)
        rows = {LABELS[name]: law.sample(count, seed=0) for name, law in laws.items()}
        rows["ensemble"] = truth.members[:, :count]
        figure = Figure(figsize=(3.2 * len(self.shown), 2.9 * len(rows)), layout="constrained")
        figure.suptitle(f"{self.title}: {count} draws from each density (first seed)")
        axes = figure.subplots(len(rows), len(self.shown), subplot_kw={"projection": "3d"})
        reach = zip(truth.members.min(axis=(0, 1)), truth.members.max(axis=(0, 1)), strict=True)
        limits = dict(zip(("xlim", "ylim", "zlim"), reach, strict=True))
        names = dict(zip(("xlabel", "ylabel", "zlabel"), self.coordinates, strict=True))
        for row, (label, draws) in zip(axes, rows.items(), strict=True):
            for ax, index in zip(row, self.shown, strict=True):
                ax.scatter(*draws[index].T, s=2, color="#0072b2", alpha=0.3, linewidths=0)
                ax.set(title=f"{label}, t = {self.times[index]:g}", **limits, **names)
                ax.set_box_aspect(None, zoom=0.85)
                ax.locator_params(nbins=3)
        self.experiment.save(figure, "densities-3d")

    def _summaries(self, seeds: int | None) -> dict[str, Any]:
        return {
            name: {key: summary(values[:seeds]) for key, values in each.items()}
            for name, each in self._measures.items()
        }

    def _draw_moments(self, laws: dict[str, Law], truth: Ensemble) -> None:
        title = f"{self.title}: raw moments (first seed)"
        figure, axes = panels(len(self.coordinates), len(ORDERS), title, height=2.3, sharex=True)
        for column, order in zip(axes.T, ORDERS, strict=True):
            moments = {name: law.moment(order) for name, law in laws.items()}
            for axis, ax in enumerate(column):
                ax.plot(
                    self.times, truth.moments[order - 1, :, axis], label="ensemble", **STYLES["reference"]
                )
                for name, values in moments.items():
                    ax.plot(self.times, values[:, axis], label=LABELS[name], **STYLES[name])
                ax.set_title(f"$E[{self.coordinates[axis]}^{order}]$")
            column[-1].set_xlabel("t")
        add_legend(figure)
        self.experiment.save(figure, "moments")

    def _draw_cpu_times(self, methods: dict[str, Any]) -> None:
        figure, ((ax,),) = panels(1, 1, f"{self.title}: median CPU time on one thread", height=0.9)
        columns = {
            "bases": "bases",
            "fit_cpu_seconds": "fit, s",
            "total_cpu_seconds": "with forecast, s",
        }
        cells = [[f"{round(methods[name][key]['median'], 3):.4g}" for key in columns] for name in LABELS]
        ax.table(
            cells, rowLabels=list(LABELS.values()), colLabels=list(columns.values()), loc="center"
        ).scale(1, 1.5)
        ax.set_axis_off()
        self.experiment.save(figure, "cpu-time")
