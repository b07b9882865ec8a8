"""What one fit is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd import defaults
from dpdd.formats import MEMBERS
from dpdd.months import annual_cycle
from dpdd.sst.prepare.trend import recency_weights

_ERROR_HALF_LIFE = 4 * 12  # months, at lead 1
_SEASON_FOCUS = 2.0
_TYPICAL_LEAD = 6
_WIDENING = 0.02  # per root month of lead


@dataclass(frozen=True)
class Plan:
    """Months are columns of the record. The first `trained` may be fitted on; no init is earlier."""

    first_month: np.datetime64
    trained: int
    inits: np.ndarray
    leads: np.ndarray
    seasons: bool = False  # whether three-month means are forecast too
    members: bool = False  # whether past errors are kept, to order the members

    @property
    def valid(self) -> np.ndarray:
        """(inits, leads): the months that are forecast."""
        return self.inits[:, None] + self.leads

    @property
    def starts(self) -> int:
        """How many training months have all their targets in training too.

        It is the same for any choice of leads up to 12, so that one lead does not depend on the others.
        """
        return self.trained - max(defaults.LEADS[-1], int(self.leads[-1])) - 1

    @property
    def widening(self) -> np.ndarray:
        """(leads,): a forecast's spread over that of past errors, whose trend had already seen them."""
        return 1 + _WIDENING * np.sqrt(self.leads - 1)

    @cached_property
    def error_weights(self) -> np.ndarray:
        """(starts, inits): how much a past forecast's error says about each init's, for all leads at once."""
        return self._error_weights(_TYPICAL_LEAD)

    @cached_property
    def error_weights_by_lead(self) -> np.ndarray:
        """(leads, starts, inits): the same, suited to each lead."""
        return np.stack([self._error_weights(lead) for lead in self.leads], dtype=np.float32)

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

    def _error_weights(self, lead: int) -> np.ndarray:
        """Errors change with the observing system and the season, so recent ones in season count most.

        Those of a long lead overlap from one start to the next, and take more years to average.
        """
        season = annual_cycle(np.arange(self.starts)[:, None] - self.inits)[0]
        recency = recency_weights(self.starts, _ERROR_HALF_LIFE * np.sqrt(lead))
        weights = recency[:, None] * np.exp(_SEASON_FOCUS * season)
        return weights / weights.sum(axis=0)
