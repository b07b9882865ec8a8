"""What the benchmarks share: seeds, figures, summaries over seeds, and targets."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from dpdd.compute.progress import bar

STYLES: dict[str, dict[str, Any]] = {
    "reference": {"color": "0.75", "linewidth": 4, "zorder": 1},
    "paper": {"color": "#d55e00", "linestyle": "--"},
    "best": {"color": "#0072b2"},
    "default": {"color": "#000000", "linewidth": 1},
    "diffusion": {"color": "#009e73", "linestyle": ":", "linewidth": 2},
}
LABELS = {"paper": "DPDD, paper's setting", "best": "DPDD, our best", "diffusion": "diffusion forecast"}

_COMPARED = ("moment_rmse", "fit_cpu_seconds", "total_cpu_seconds")


@dataclass(frozen=True)
class Experiment:
    folder: Path
    seed: int
    quick: bool
    source: str | None = None  # the SST, for the benchmarks that need it
    against: str | None = None  # the Python of another install, to compare speed with
    targets: list[dict[str, Any]] = field(default_factory=list, init=False)

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def repeats(self, count: int) -> Iterator[tuple[int, np.random.Generator]]:
        """Numbered independent generators, under a progress bar."""
        with bar(self.folder.name, count) as advance:
            for number in range(count):
                yield number, self.rng(1, number)
                advance()

    def aim(self, name: str, value: Any, at_most: float) -> None:
        """Record a figure beside the limit that it should keep to."""
        self.targets.append(
            {"name": name, "value": float(value), "at_most": at_most, "met": bool(value <= at_most)}
        )

    def aim_against_diffusion(self, best: dict[str, Any], diffusion: dict[str, Any]) -> None:
        """Moment errors no larger than the diffusion forecast's, for a hundredth of its CPU time."""
        ratios = {key: best[key]["median"] / diffusion[key]["median"] for key in _COMPARED}
        for order, ratio in enumerate(ratios["moment_rmse"], start=1):
            self.aim(f"RMSE of moment {order} over the diffusion forecast's", ratio, 1)
        self.aim("CPU time of the fit over the diffusion forecast's", ratios["fit_cpu_seconds"], 0.01)
        self.aim(
            "CPU time of fit and forecast over the diffusion forecast's", ratios["total_cpu_seconds"], 0.01
        )

    def save(self, figure: Figure, name: str) -> None:
        if self.quick:
            figure.suptitle(
                f"{figure.get_suptitle()}\n--quick: too small a run to show anything", parse_math=False
            )
        figure.savefig(self.folder / f"{name}.png", dpi=self.size(110, 60))


def summary(values: ArrayLike) -> dict[str, Any]:
    """The median and quartiles over seeds, which run along the first axis."""
    low, median, high = np.quantile(np.asarray(values, float), [0.25, 0.5, 0.75], axis=0)
    return {"median": median, "q25": low, "q75": high, "seeds": np.shape(values)[0]}


def panels(
    rows: int, columns: int, title: str, *, height: float = 2.7, **sharing: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) axes."""
    figure = Figure(figsize=(max(3.2 * columns, 6.4), height * rows + 0.9), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def draw_spread(ax: Axes, x: ArrayLike, numbers: dict[str, Any], label: str, **style: Any) -> None:
    """A `summary` as a line and a band."""
    (line,) = ax.plot(x, numbers["median"], label=label, **style)
    ax.fill_between(x, numbers["q25"], numbers["q75"], color=line.get_color(), alpha=0.15, linewidth=0)


def add_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below all panels, from the first."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
