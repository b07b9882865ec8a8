"""A fitted model with an operator for each window of time. `DPDD.fit_windows` makes it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_times, check_positive
from dpdd.core.operator import Operator
from dpdd.core.quantile_score import LEVELS
from dpdd.core.snapshots import Snapshots
from dpdd.errors import InputError
from dpdd.library.fitted import Fitted, Integration
from dpdd.library.labels.times import read_times
from dpdd.library.law import Law
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule


@dataclass(frozen=True, eq=False, repr=False)
class WindowedModel(Fitted):
    """One Koopman matrix for each window of time, all in one basis, for a system whose rules change.

    Each method is as `Model`'s, with `times` counted from the moment `start`. If `periodic`, the windows
    repeat after the last one.
    """

    _tag = "WindowedModel"

    _operators: tuple[Operator, ...] = field(repr=False)
    _edges: np.ndarray = field(repr=False)

    @property
    def edges(self) -> np.ndarray:
        """The times that bound the W windows, (W + 1,). The trajectories begin at 0."""
        return self._edges.copy()

    @property
    def eigenvalues(self) -> np.ndarray:
        """Of each window's generator, (W, n)."""
        return np.array([operator.rates for operator in self._operators])

    def forecast(
        self,
        p0: Any,
        times: ArrayLike,
        *,
        start: float = 0.0,
        periodic: bool = False,
        method: Integration = "auto",
        seed: int | None = 0,
    ) -> Law:
        """The law `times` after the moment `start`, at which it is `p0`, chaining the windows between."""
        origin = self._starts.one(p0, method, seed)
        times = read_times(times, self._labels, origin.label)
        schedule = self._schedule(start, times.max(), periodic)
        expected = schedule.evolve(self._operators, origin.initial, times)
        densities, by_series = self._densities(origin, expected, times, schedule, seed)
        return self._law(origin, times, self._series_weights(expected), densities, by_series)

    def forecast_many(
        self,
        starts: Any,
        times: ArrayLike,
        *,
        start: float = 0.0,
        periodic: bool = False,
        levels: ArrayLike = LEVELS,
        paths: int = 500,
        seed: int | None = 0,
    ) -> xr.Dataset:
        """A forecast from each row of `starts`, all at the moment `start`."""
        times = read_times(times, self._labels)
        schedule = self._schedule(start, times.max(), periodic)
        return self._forecast_many(starts, times, levels, schedule, paths, seed)

    def simulate(
        self,
        x0: Any,
        times: ArrayLike,
        paths: int = 1000,
        seed: int | None = 0,
        *,
        start: float = 0.0,
        periodic: bool = False,
    ) -> np.ndarray:
        """(paths, T, d)."""
        times = read_times(times, self._labels, self._starts.one(x0, "auto", seed).label)
        schedule = self._schedule(start, times.max(), periodic)
        return self._simulate(x0, times, schedule, paths, seed)

    def first_passage(
        self,
        x0: Any,
        into: StateFunction,
        horizon: float,
        paths: int = 1000,
        seed: int | None = 0,
        *,
        start: float = 0.0,
        periodic: bool = False,
    ) -> Passage:
        """When paths from `x0` first enter the set that `into` describes."""
        schedule = self._schedule(start, as_times(horizon).max(), periodic)
        return self._first_passage(x0, into, horizon, schedule, paths, seed)

    def _schedule(self, start: float, duration: float, periodic: bool) -> Schedule:
        check_positive(start, "start", or_zero=True)
        end = self._edges[-1]
        if not periodic and start + duration > end * (1 + 1e-9):
            raise InputError(
                f"The windows end at time {end:g}, before {start + duration:g}. "
                "Pass periodic=True if the forcing repeats."
            )
        return Schedule(self._edges, start)


def cut_into_windows(snapshots: Snapshots, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's window, (M,), and the windows' edges, (W + 1,). `width` and the edges count rows."""
    assert snapshots.clock is not None
    span = snapshots.clock.max() + snapshots.lag
    count = max(1, int(span / width + 0.5))
    if count > len(snapshots.clock):
        raise InputError("Too few samples: a window has no pairs. Use longer windows, and a list for runs.")
    middles = snapshots.clock + (snapshots.lag - 1) // 2
    return np.minimum(middles // width, count - 1), np.append(np.arange(count) * width, span)
