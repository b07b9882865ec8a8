"""What a user gave to `fit`, checked."""

from dataclasses import dataclass
from typing import Any

from dpdd.core.snapshots import MOST_DIMENSIONS, Snapshots
from dpdd.errors import InputError
from dpdd.library.labels.fill import refuse_fill_values
from dpdd.library.labels.labels import Labels
from dpdd.library.labels.record import Record


@dataclass(frozen=True, eq=False)
class Training:
    labels: Labels
    snapshots: Snapshots  # of the values as they are
    record: Record | None  # None if they came as pairs

    @classmethod
    def read(cls, x: Any, y: Any, dt: float | None, lag: int, delays: int) -> "Training":
        """`delays` are those that the user gave."""
        labels = Labels.of(x, dt, lag, paired=y is not None)
        if y is not None:
            if delays:
                raise InputError("Delays need a trajectory, not pairs.")
            snapshots = Snapshots.gather(*labels.pairs(x, y), lag)
            refuse_fill_values(snapshots.states)
            return cls(labels, snapshots, None)
        record = labels.joined(x)[0]
        snapshots = record.pairs(lag)
        if (dimension := record.states.shape[1] * (1 + delays)) > MOST_DIMENSIONS:
            raise InputError(
                f"With {delays} delays the states have {dimension} dimensions, and the limit is "
                f"{MOST_DIMENSIONS}. Use fewer with a longer lag, or let DPDD() find the seasons and delays."
            )
        return cls(labels, snapshots, record)

    def before(self, row: int) -> "Training":
        """The record up to a row."""
        assert self.record is not None
        return Training(self.labels, self.record[:row].pairs(self.labels.lag), self.record[:row])
