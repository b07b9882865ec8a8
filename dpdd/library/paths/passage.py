"""When paths first enter a set."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.checks import as_times
from dpdd.errors import InputError, warn


@dataclass(frozen=True, eq=False)
class Passage:
    """First passage of paths that were looked at after each of the model's steps, up to `horizon`."""

    times: np.ndarray = field(repr=False)
    """(paths,): when each was first in the set; infinite if it never was."""
    horizon: float

    def chance(self, by: ArrayLike) -> np.ndarray:
        """The chance, (T,), of having entered the set by each of these times."""
        times = as_times(by)
        if times.max() > self.horizon * (1 + 1e-9):
            raise InputError(f"The paths end at time {self.horizon:g}. Ask for a longer horizon.")
        return (self.times <= times[:, None] * (1 + 1e-9)).mean(axis=1)

    @property
    def mean(self) -> float:
        """The mean time. Paths still outside count as the horizon, so with any such it is a lower bound."""
        if (waiting := np.isinf(self.times).mean()) > 0.01:
            warn(f"{waiting:.0%} of the paths had not arrived by the horizon, so the mean time is too short.")
        return float(np.minimum(self.times, self.horizon).mean())
