"""A user's rows as arrays, with their times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dpdd.core.snapshots import Snapshots, Trajectory
from dpdd.library.labels.clock import BREAK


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

    def variable(self, axis: int) -> "Record":
        return Record(self.states[:, [axis]], self.ticks, self.positions)
