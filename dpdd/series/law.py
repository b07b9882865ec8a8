"""A forecast that knows its variables' names and its dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core import law
from dpdd.core.quantile_score import LEVELS
from dpdd.errors import InputError
from dpdd.series.clock import in_order
from dpdd.series.labels import Labels, as_table, label_of

_BANDS = np.array([0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95])


@dataclass(frozen=True, eq=False)
class Law(law.Law):
    """The state's distribution at each of T times. Its methods return arrays, and `to_xarray` labels them."""

    _labels: Labels = field(repr=False)
    _origin: Any = field(repr=False)

    @classmethod
    def of(cls, plain: law.Law, labels: Labels, origin: Any) -> "Law":
        if labels.delays:
            plain = plain.marginal(range(labels.dimension(plain.dimension)))
        parts = {each.name: getattr(plain, each.name) for each in fields(plain)}
        return cls(**parts, _labels=replace(labels, delays=0), _origin=origin)

    def pdf(self, points: ArrayLike) -> np.ndarray:
        """The density, (T, P), at (P,) or (P, d) points. It is never negative and integrates to 1."""
        return super().pdf(self._labels.points(points) if self.dimension > 1 else points)

    def series(self, points: ArrayLike) -> np.ndarray:
        """The truncated series before its repair, (T, P). It may be negative."""
        return super().series(self._labels.points(points) if self.dimension > 1 else points)

    def marginal(self, axes: int | str | Sequence[int | str]) -> "Law":
        """The law of one coordinate, or of several, by name or counted from 0."""
        names = self._labels.names or ()
        is_one = label_of(axes) in names if isinstance(axes, tuple) else np.ndim(np.array(axes, object)) == 0
        several: Any = [axes] if is_one else axes
        asked = [label_of(axis) if isinstance(axis, tuple) else axis for axis in several]
        for axis in asked:
            if isinstance(axis, str) and axis not in names:
                raise InputError(
                    f"There is no variable {axis!r}. The names are: {', '.join(names) or 'none'}."
                )
        chosen = np.array([names.index(axis) if isinstance(axis, str) else axis for axis in asked]).tolist()
        marginal = super().marginal(chosen)
        return replace(
            marginal, _labels=replace(self._labels, names=tuple(names[i] for i in chosen) if names else None)
        )

    def to_xarray(self, levels: ArrayLike = LEVELS) -> xr.Dataset:
        """`mean` and `sd`, (lead, variable), and `quantiles`, (lead, variable, level).

        If the start had a date, the coordinate `time` holds each lead's.
        """
        quantiles = np.stack([self.marginal(axis).quantile(levels) for axis in range(self.dimension)], axis=1)
        dataset = summary(
            self.moment(1), np.sqrt(self.moment(2, central=True)), quantiles, self.times, levels
        )
        dataset = dataset.assign_coords(variable=self._labels.variables(self.dimension))
        dates = self._dates()
        return dataset if dates is None else dataset.assign_coords(time=("lead", dates))

    def plot(self, variable: int | str = 0, *, observed: Any = None, ax: Any = None) -> Any:
        """A fan chart of the median and the 50, 70 and 90% intervals. Returns its matplotlib axes.

        `observed` is a labelled series or table to draw beside it, for a start with a label in time.
        """
        marginal, order = self.marginal(variable), np.argsort(self.times)
        bands, dates = marginal.quantile(_BANDS)[order].T, self._dates()
        x = (self.times if dates is None else dates)[order]
        if observed is not None and dates is None:
            step = self._labels.step
            if step is None or step.dated or not isinstance(self._origin, int | float | np.number):
                raise InputError("observed needs a forecast from a labelled row of the data, to whole steps.")
            x = self._origin + x * step.size / self._labels.dt
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(8, 4), layout="constrained")[1]
        for band, shade in enumerate(("#d3e5f3", "#a6cbe5", "#6fabd4")):
            share = 1 - 2 * _BANDS[band]
            ax.fill_between(x, bands[band], bands[-1 - band], color=shade, linewidth=0, label=f"{share:.0%}")
        ax.plot(x, bands[3], color="#08467d", label="median")
        if observed is not None:
            table = in_order(marginal._labels.columns(as_table(observed)), self._labels.step)
            ax.plot(table.index, table.iloc[:, 0], color="black", linewidth=1, label="observed")
        ax.set_xlabel("lead" if dates is None and observed is None else "time")
        ax.set_ylabel((marginal._labels.names or [f"coordinate {variable}"])[0], parse_math=False)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False)
        return ax

    def _dates(self) -> Any:
        step = self._labels.step
        return None if step is None else step.dates(self._origin, self.times / self._labels.dt)


def summary(
    mean: np.ndarray, sd: np.ndarray, quantiles: np.ndarray, times: np.ndarray, levels: Any
) -> xr.Dataset:
    """Of forecasts that are (lead, variable) or (start, lead, variable), with the quantiles' levels last."""
    dims = ("start", "lead", "variable")[-mean.ndim :]
    return xr.Dataset(
        {"mean": (dims, mean), "sd": (dims, sd), "quantiles": ((*dims, "level"), quantiles)},
        {"lead": times, "level": np.ravel(levels)},
    )
