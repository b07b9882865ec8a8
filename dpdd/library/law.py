"""What a forecast returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_levels, as_points, check_count, evaluate
from dpdd.core.quantile_score import LEVELS
from dpdd.errors import InputError
from dpdd.library.density.bounds import Bounds
from dpdd.library.density.mixture import Mixture
from dpdd.library.labels.clock import in_order
from dpdd.library.labels.labels import Labels, as_table, label_of

_BANDS = np.array([0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95])


@dataclass(frozen=True, eq=False)
class Law:
    """The state's distribution at each of T times. Its methods return arrays, and `to_xarray` labels them.

    All but `series` and `coefficients` describe `pdf`.
    """

    times: np.ndarray
    """(T,), in the order asked for."""
    source: tuple[str, ...]
    """(T,): what gave the density at each time, the spectral "series" or simulated "paths"."""
    negative_mass: np.ndarray
    """(T,): how much of the truncated series lay below zero, and was repaired."""
    effective_sample_size: float
    """(Σ w)² / Σ w² of the weighted states that stood for p₀."""
    _mixtures: tuple[Mixture, ...] = field(repr=False)
    _coefficients: np.ndarray | None = field(repr=False)
    _series: Callable[[np.ndarray], np.ndarray] | None = field(repr=False)
    _labels: Labels = field(repr=False)
    _origin: Any = field(repr=False)  # the start's label in time, if it has one
    _bounds: Bounds | None = field(repr=False)

    @property
    def dimension(self) -> int:
        return self._mixtures[0].dimension

    @property
    def coefficients(self) -> np.ndarray:
        """The paper's cᵢ(t) = exp(λᵢ t) E₀[φᵢ], (T, n), in the order of the model's eigenvalues."""
        if self._coefficients is None:
            raise InputError(
                "A windowed forecast has no coefficients: each window has its own eigenfunctions."
            )
        return self._coefficients

    def pdf(self, points: ArrayLike) -> np.ndarray:
        """The density, (T, P), at (P,) or (P, d) points. It is never negative and integrates to 1."""
        return np.exp(self.logpdf(points))

    def logpdf(self, points: ArrayLike) -> np.ndarray:
        """The density's logarithm, (T, P). It is finite however far out in a tail, but −∞ beyond a bound."""
        states = self._states(points)
        logs = np.array([mixture.logpdf(states) for mixture in self._mixtures])
        return logs if self._bounds is None else np.where(self._bounds.excludes(states), -np.inf, logs)

    def series(self, points: ArrayLike) -> np.ndarray:
        """The truncated series before its repair, (T, P). It may be negative."""
        if self._series is None:
            raise InputError("A marginal has no series. Ask the whole law for it.")
        return self._series(self._states(points))

    def marginal(self, axes: int | str | Sequence[int | str]) -> Self:
        """The law of one coordinate, or of several, by name or counted from 0."""
        chosen = self._positions(axes)
        names = self._labels.names
        return replace(
            self,
            _mixtures=tuple(mixture.marginal(chosen) for mixture in self._mixtures),
            _series=None,
            _bounds=self._bounds and self._bounds.of_axes(chosen),
            _labels=replace(self._labels, names=tuple(names[axis] for axis in chosen) if names else None),
        )

    def moment(self, order: int, *, central: bool = False) -> np.ndarray:
        """E[Xᵏ], or E[(X − E X)ᵏ] if `central`, of each coordinate: (T, d)."""
        check_count(order, "order", least=0)
        return np.array([mixture.moment(order, central=central) for mixture in self._mixtures])

    def covariance(self) -> np.ndarray:
        """(T, d, d)."""
        return np.array([mixture.covariance() for mixture in self._mixtures])

    def expectation(self, observable: StateFunction) -> np.ndarray:
        """E[g(X)], (T, ...), by cubature. g takes (Q,) or (Q, d) states and returns (Q, ...)."""
        rules = (mixture.cubature() for mixture in self._mixtures)
        return np.array([np.tensordot(w, evaluate(observable, x, "the observable"), 1) for x, w in rules])

    def sample(self, count: int, *, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """(T, count, d). Draws at different times are independent: they are not paths."""
        check_count(count, "count")
        rng = np.random.default_rng(seed)
        return np.array([self._snapped(mixture, mixture.sample(count, rng)) for mixture in self._mixtures])

    def cdf(self, points: ArrayLike) -> np.ndarray:
        """P(X ≤ x), (T, P), in one dimension."""
        self._require_one_dimension("cdf")
        values = as_points(points, 1)[:, 0]
        cdf = Mixture.cdf if self._bounds is None else self._bounds.cdf
        return np.array([cdf(mixture, values) for mixture in self._mixtures])

    def quantile(self, levels: ArrayLike) -> np.ndarray:
        """The inverse of `cdf`, (T, levels), in one dimension."""
        self._require_one_dimension("quantile")
        wanted = as_levels(levels)
        return np.array(
            [self._snapped(each, np.array(list(map(each.quantile, wanted)))) for each in self._mixtures]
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

    def _snapped(self, mixture: Mixture, values: np.ndarray) -> np.ndarray:
        return values if self._bounds is None else self._bounds.snapped(mixture, values)

    def _dates(self) -> Any:
        step = self._labels.step
        return None if step is None else step.dates(self._origin, self.times / self._labels.dt)

    def _states(self, points: ArrayLike) -> np.ndarray:
        return as_points(self._labels.points(points) if self.dimension > 1 else points, self.dimension)

    def _positions(self, axes: Any) -> list[int]:
        """Of coordinates given by name or number. A tuple may be one name of several levels."""
        names = self._labels.names or ()
        is_one = label_of(axes) in names if isinstance(axes, tuple) else np.ndim(np.array(axes, object)) == 0
        positions = []
        for axis in [axes] if is_one else axes:
            if isinstance(axis, str | tuple):
                if label_of(axis) not in names:
                    known = ", ".join(names) or "none"
                    raise InputError(f"There is no variable {label_of(axis)!r}. The names are: {known}.")
                axis = names.index(label_of(axis))
            positions.append(axis)
        valid = all(isinstance(axis, int | np.integer) and 0 <= axis < self.dimension for axis in positions)
        if not positions or not valid or len(set(positions)) < len(positions):
            raise InputError(
                f"axes must be distinct coordinates from 0 to {self.dimension - 1}, not {axes!r}."
            )
        return [int(axis) for axis in positions]

    def _require_one_dimension(self, name: str) -> None:
        if self.dimension != 1:
            raise InputError(f"{name} needs one dimension, not {self.dimension}. Use law.marginal(0).{name}.")


def summary(
    mean: np.ndarray, sd: np.ndarray, quantiles: np.ndarray, times: np.ndarray, levels: Any
) -> xr.Dataset:
    """Of forecasts that are (lead, variable) or (start, lead, variable), with the quantiles' levels last."""
    dims = ("start", "lead", "variable")[-mean.ndim :]
    return xr.Dataset(
        {"mean": (dims, mean), "sd": (dims, sd), "quantiles": ((*dims, "level"), quantiles)},
        {"lead": times, "level": np.ravel(levels)},
    )
