"""What one fit is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdd import defaults
from dpdd.earth.months import annual_cycle
from dpdd.formats import MEMBERS
from dpdd.sst.prepare.trend import recency_weights

_ERROR_HALF_LIFE = 4 * 12  # months, at lead 1
_SEASON_FOCUS = 2.0
_TYPICAL_LEAD = 6
_WIDENING = 0.01  # per root month of lead


@dataclass(frozen=True)
class Plan:
    """Months are columns of the record. The first `trained` may be fitted on; no init is earlier."""

    first_month: np.datetime64
    trained: int
    inits: np.ndarray
    leads: np.ndarray
    seasons: bool = False  # whether three-month means are forecast too
    members: bool = False  # whether past errors are kept, to order the members
    drivers: tuple[str, ...] = ()  # what the means are split into, if they are
    reach: int | None = None  # the last lead that was asked for, if `leads` go further
    is_daily: bool = False  # whether the record was made from days

    @property
    def valid(self) -> np.ndarray:
        """(inits, leads): the months that are forecast."""
        return self.inits[:, None] + self.leads

    @property
    def starts(self) -> int:
        """How many training months have all their targets in training too.

        It is the same for any choice of leads up to 12, so that one lead does not depend on the others.
        """
        return self.trained - max(defaults.LEADS[-1], self.reach or int(self.leads[-1])) - 2

    @cached_property
    def every_lead(self) -> "Plan":
        """The same fit, at each lead up to the last month of the last season."""
        last = self.reach or int(self.leads[-1])
        return replace(self, leads=np.arange(1, last + 2), members=False, drivers=(), reach=last)

    def target_rows(self, within: "Plan") -> np.ndarray:
        """Where this plan's months, and then its seasons, lie among the targets of a plan with more leads."""
        rows = np.searchsorted(within.leads, self.leads)
        return np.append(rows, rows + len(within.leads)) if self.seasons else rows

    @property
    def widening(self) -> np.ndarray:
        """(leads,): the factor on the spread of past errors, which are too small as the trend saw them.

        Daily records are short, so theirs also allows for the error of each calendar month's level and
        slope: with 2 coefficients from N years, Akaike's final prediction error is (N + 2) / (N − 2) of the
        fit's.
        """
        years = self.trained / 12
        short_record = np.sqrt((years + 2) / (years - 2)) if self.is_daily else 1
        return short_record * (1 + _WIDENING * np.sqrt(self.leads - 1))

    @cached_property
    def error_weights(self) -> np.ndarray:
        """(starts, inits): the weight of each past error, at the one lead that stands for all of them."""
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
