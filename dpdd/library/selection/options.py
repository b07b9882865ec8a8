"""A user's settings, checked, and what they leave to be chosen for a given record."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from dpdd.core.checks import check_count
from dpdd.core.dictionaries import Dictionary
from dpdd.errors import InputError
from dpdd.library.density.bounds import as_ends
from dpdd.library.labels.labels import Labels
from dpdd.library.labels.record import Record
from dpdd.library.selection.structure import Search

_FEWEST_CYCLES = 1.9
_YEARS = (1000, 2200)  # an index of numbers in this range, with several rows to each, counts years


@dataclass(frozen=True, eq=False)
class Options:
    """As `DPDD` describes them."""

    dictionary: Dictionary | None = None
    reversible: bool = False
    ridge: float = 0.0
    stationary: Any = "variable"
    literal: bool = False
    delays: Any = 0
    seasons: Any = False
    trend: Any = False
    transform: Any = None
    bounds: Any = None

    def __post_init__(self) -> None:
        if not _is_auto(self.delays):
            check_count(self.delays, "delays, unless it is 'auto',", least=0)
        if not _is_switch(self.trend):
            raise InputError(f"trend must be 'auto', True or False, not {self.trend!r}.")
        if not _is_switch(self.seasons) and not self._periods:
            raise InputError(
                f"seasons must be 'auto', True, False, or periods of at least 2 rows, not {self.seasons!r}."
            )
        if not isinstance(self.transform, str | None) or self.transform not in ("auto", None, "sqrt", "log"):
            raise InputError(f"transform must be 'auto', None, 'sqrt' or 'log', not {self.transform!r}.")
        if not _is_auto(self.bounds):
            for pair in self.bounds.values() if isinstance(self.bounds, Mapping) else [self.bounds]:
                as_ends(pair)
        if self.adjusts and not isinstance(self.stationary, str):
            raise InputError("A given stationary density leaves no room for seasons, a trend or a transform.")

    @property
    def adjusts(self) -> bool:
        """Whether the user asked for seasons, a trend or a transform."""
        return self._asks_for_time or self.transform in ("sqrt", "log")

    def search(self, record: Record, labels: Labels) -> Search:
        """Nothing is chosen beside a given dictionary. Nor is what would contradict another setting."""
        is_open = self.dictionary is None
        may_adjust = is_open and isinstance(self.stationary, str)
        step, has_index = labels.step, not np.isnan(record.positions).any()
        if self._asks_for_time and not has_index:
            raise InputError("Seasons and a trend need rows with an index of times. Pass a pandas Series.")
        least = record.states.min()
        if (self.transform == "log" and least <= 0) or (self.transform == "sqrt" and least < 0):
            raise InputError(
                f"transform={self.transform!r} cannot take the data's {least:g}. Leave it unset."
            )
        periods = self._periods or (_calendar(record, labels) if has_index else ())
        seasons = _settled(True if self._periods else self.seasons, may_adjust)
        if seasons is True and not periods:
            raise InputError("The rows span no two days, weeks or years. Give the period, as in seasons=12.")
        # A counter from 0 says nothing of where later data lie in time.
        is_counter = step is not None and not step.dated and record.positions.min() == 0
        may_transform = may_adjust and self.bounds is not None
        return Search(
            delays=self.delays
            if _is_auto(self.delays) and is_open and not self.reversible
            else self._given_delays,
            seasons=seasons,
            trend=_settled(self.trend, may_adjust and not self.reversible),
            transform=None if _is_auto(self.transform) and not may_transform else self.transform,
            periods=periods,
            timed=has_index and (self._asks_for_time or not is_counter),
            lag=labels.lag,
            within_years=step is not None
            and np.ptp(record.positions) < _FEWEST_CYCLES * max(step.periods, default=0),
        )

    @property
    def _given_delays(self) -> int:
        return 0 if _is_auto(self.delays) else int(self.delays)

    @property
    def _asks_for_time(self) -> bool:
        return bool(self._periods) or any(_settled(each, False) for each in (self.seasons, self.trend))

    @property
    def _periods(self) -> tuple[float, ...]:
        """Those that the user gave, shortest first."""
        given = np.ravel(np.array(self.seasons, object))
        is_valid = all(isinstance(each, Real) and 2 <= float(each) < np.inf for each in given)
        return tuple(sorted(map(float, given))) if is_valid else ()


def _calendar(record: Record, labels: Labels) -> tuple[float, ...]:
    """The periods, in rows, of which the record spans about two or more."""
    step = labels.step
    assert step is not None
    first, last = step.size * record.positions[[0, -1]]
    counts_years = not step.dated and step.size < 0.51 and _YEARS[0] < first < last < _YEARS[1]
    periods = (1 / step.size,) if counts_years else step.periods
    return tuple(each for each in periods if np.ptp(record.positions) >= _FEWEST_CYCLES * each)


def _settled(switch: Any, may_choose: bool) -> Any:
    return ("auto" if may_choose else False) if _is_auto(switch) else bool(switch)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _is_switch(value: Any) -> bool:
    return _is_auto(value) or isinstance(value, bool | np.bool_ | None)
