"""The past as further coordinates of the state: delays, and running means."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.core.snapshots import Trajectory

_LONGEST_BRIDGE = 30  # steps; after a longer gap a record begins anew


@dataclass(frozen=True, eq=False)
class Embedded(Trajectory):
    """States with their past. Before a run's first row, the past is taken to have stood still."""

    ages: np.ndarray  # (S,): steps since the run began
    firsts: np.ndarray  # (S, d): the values with which it began

    def __getitem__(self, rows: slice | np.ndarray) -> "Embedded":
        return Embedded(self.states[rows], self.ticks[rows], self.ages[rows], self.firsts[rows])


@dataclass(frozen=True)
class Memory:
    """The state z = (u, its `delays` earlier values, a running mean for each of `spans`), in blocks of d.

    A running mean follows m′ = m + (u′ − m) / span. So z′ = z · shift + u′ · gain, and z needs no more past.
    """

    delays: int = 0
    spans: tuple[int, ...] = ()
    lag: int = 1

    @property
    def blocks(self) -> int:
        return 1 + self.delays + len(self.spans)

    def shift(self, dimension: int) -> np.ndarray:
        """(D, D), for D = blocks × `dimension`."""
        matrix = np.diag(np.append(np.zeros(1 + self.delays), 1 - self._rates))
        matrix[np.arange(self.delays), 1 + np.arange(self.delays)] = 1
        return np.kron(matrix, np.eye(dimension))

    def gain(self, dimension: int) -> np.ndarray:
        """(d, D)."""
        return np.kron(np.concatenate([[1], np.zeros(self.delays), self._rates]), np.eye(dimension))

    def at_rest(self, values: np.ndarray) -> np.ndarray:
        """(S, D): the states of (S, d) values that have never changed."""
        return np.tile(values, self.blocks)

    def embed(self, values: np.ndarray, ticks: np.ndarray, *, bridge: bool) -> Embedded:
        """Each of (S, d) values beside its past. A gap begins a new run, or with `bridge` is interpolated.

        Only a gap's two ends are used, and both lie in the past, so nothing later than a row reaches it.
        """
        if self.blocks == 1 or not len(values):
            return Embedded(self.at_rest(values), ticks, np.zeros(len(ticks), int), values)
        if not bridge and not self.spans:
            return self._delayed(Trajectory(values, ticks))
        gaps = np.diff(ticks, prepend=ticks[0])
        begins = (gaps == 0) | (gaps > (_LONGEST_BRIDGE * self.lag if bridge else 1))
        slots = np.cumsum(np.where(begins, 1, gaps)) - 1
        filled = np.column_stack([np.interp(np.arange(slots[-1] + 1), slots, each) for each in values.T])
        ages = (slots - np.maximum.accumulate(np.where(begins, slots, 0))) // self.lag
        origins = slots - ages * self.lag
        blocks = [filled[np.maximum(slots - delay * self.lag, origins)] for delay in range(self.delays + 1)]
        for rate in self._rates:
            means = running_mean(filled, rate, self.lag)
            left_over = (1 - rate) ** ages[:, None] * (means[origins] - filled[origins])  # of earlier runs
            blocks.append(means[slots] - left_over)
        return Embedded(np.hstack(blocks), ticks, ages, filled[origins])

    def ages(self, ticks: np.ndarray, bridge: bool) -> np.ndarray:
        """As in `embed`."""
        return self.embed(np.zeros((len(ticks), 1)), ticks, bridge=bridge).ages

    def _delayed(self, record: Trajectory) -> Embedded:
        earlier = record.rows_after(-self.lag)
        rows, ages = np.arange(len(earlier)), np.zeros(len(earlier), int)
        blocks = [record.states]
        for _ in range(self.delays):
            ages += earlier[rows] >= 0
            rows = np.where(earlier[rows] >= 0, earlier[rows], rows)
            blocks.append(record.states[rows])
        return Embedded(np.hstack(blocks), record.ticks, ages, blocks[-1])

    @cached_property
    def _rates(self) -> np.ndarray:
        return 1 / np.array(self.spans, float)


def running_mean(values: np.ndarray, rate: float, lag: int) -> np.ndarray:
    """m[i] = (1 − rate) m[i − lag] + rate · values[i], from m = 0. scipy's filters are slow to import."""
    from scipy.linalg import solve_banded

    steps = np.pad(values, ((0, -len(values) % lag), (0, 0))).reshape(-1, lag * values.shape[1])
    bands = np.outer([1, rate - 1], np.ones(len(steps)))
    return solve_banded((1, 0), bands, rate * steps, check_finite=False).reshape(-1, values.shape[1])
