"""A user's rows as arrays, with their times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dpdd.core.snapshots import Snapshots, Trajectory
from dpdd.library.labels.clock import BREAK

_AGREEING = 0.95  # the share of rows on which two copies of a series agree, though a few were revised


@dataclass(frozen=True, eq=False)
class Record(Trajectory):
    """One trajectory, or several laid end to end."""

    positions: np.ndarray  # (S,): rows since the calendar's zero, or NaN for rows with no time

    @classmethod
    def joined(cls, records: Sequence["Record"]) -> "Record":
        """Each begins at a multiple of `BREAK`, so that its own ticks are the remainders."""
        offsets = BREAK * np.cumsum([0, *(each.ticks.max(initial=0) // BREAK + 2 for each in records[:-1])])
        return cls(
            np.concatenate([each.states for each in records]),
            np.concatenate([each.ticks + offset for each, offset in zip(records, offsets, strict=True)]),
            np.concatenate([each.positions for each in records]),
        )

    def __getitem__(self, rows: slice | np.ndarray) -> "Record":
        return Record(self.states[rows], self.ticks[rows], self.positions[rows])

    def pairs(self, lag: int) -> Snapshots:
        snapshots = Snapshots.gather([self], None, lag)
        return replace(snapshots, clock=self.ticks[snapshots.before] % BREAK)

    def is_in(self, other: "Record") -> np.ndarray:
        """(S,): which rows the other holds too. Another series may agree with it now and then, by chance."""
        is_same = self._rows().isin(other._rows())
        same_times = np.isin(self._times(), other._times()).sum()
        return is_same & (is_same.sum() > _AGREEING * same_times)

    def _times(self) -> np.ndarray:
        """Rows with no time count from the start of their trajectory."""
        return np.where(np.isnan(self.positions), self.ticks % BREAK, self.positions)

    def _rows(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([self._times(), *self.states.T])

    def variable(self, axis: int) -> "Record":
        return Record(self.states[:, [axis]], self.ticks, self.positions)
