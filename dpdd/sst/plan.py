"""What one fit is asked for, and what a method answers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.constants import DEFAULT_LEADS, MEMBERS
from dpdd.sst.anomalies import recency_weights

_ERROR_HALF_LIFE = 10 * 12  # months; errors shrink as the observing system improves
_SEASON_FOCUS = 2.0


@dataclass(frozen=True)
class Plan:
    """Months are columns of the record. The first `trained` may be fitted on; no init is earlier."""

    trained: int
    inits: np.ndarray
    leads: np.ndarray
    seasons: bool  # whether three-month means are forecast too
    members: bool  # whether past errors are kept, to order the members

    @property
    def starts(self) -> int:
        """How many training months have all their targets in training too.

        It is the same for any choice of leads up to 12, so that one lead does not depend on the others.
        """
        return self.trained - max(DEFAULT_LEADS[-1], int(self.leads[-1])) - 1

    @cached_property
    def error_weights(self) -> np.ndarray:
        """(starts, inits): how much a past forecast's error says about each init's; recent and in season."""
        season = np.cos((np.arange(self.starts)[:, None] - self.inits) * np.pi / 6)
        weights = recency_weights(self.starts, _ERROR_HALF_LIFE)[:, None] * np.exp(_SEASON_FOCUS * season)
        return weights / weights.sum(axis=0)

    @cached_property
    def member_starts(self) -> np.ndarray:
        """(inits, members): the past forecasts whose errors the members follow, seeded by the init."""
        count = MEMBERS if self.members else 0
        return np.stack(
            [
                np.random.default_rng(init).choice(self.starts, count, replace=False, p=weights)
                for init, weights in zip(self.inits, self.error_weights.T, strict=True)
            ]
        )


@dataclass(frozen=True)
class Prediction:
    """Normal scores forecast for a chunk of cells.

    Targets are the leads' months and then, if the plan asks, the three-month means centred on them.
    """

    mean: np.ndarray  # (cells, targets, inits)
    variance: np.ndarray
    errors: np.ndarray  # (cells, leads, inits, members), at the plan's `member_starts`
