"""Go through the months in order. Each is judged by the climatology and the months before it."""

from collections import defaultdict
from typing import NoReturn

import numpy as np

from dpdd.earth.ice import is_ice
from dpdd.earth.months import phase
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import MOSTLY_MISSING, Finding
from dpdd.io.netcdf.options import option
from dpdd.screening import causes, limits
from dpdd.screening.climatology import Anomaly, Change, RunningClimatology
from dpdd.screening.jumps import find_jumps
from dpdd.screening.placeholder import is_climatology
from dpdd.screening.raw_record import RawRecord, median, possible

FEWEST_CELLS_TO_JUDGE = 20  # in a smaller ocean, a month may be empty by chance
_FEWEST_MONTHS_TO_JUDGE = 60

# The text of each kind of finding, and whether it warns.
_FINDINGS = {
    "wild": (f"wild values count as missing. If they are true, give {option('accept_months')}.", True),
    MOSTLY_MISSING: ("most of the sea is missing, so a forecast from it rests on earlier months.", True),
    "gaps": ("much more of the sea is missing than is usual.", True),
    "late_land": ("land holds a constant in place of a gap, and stays land.", False),
    "accepted": ("accepted without screening.", False),
}


class MonthlyScreen:
    def __init__(self, raw: RawRecord, climatology: RunningClimatology) -> None:
        self._raw, self._maps, self._climatology = raw, raw.maps, climatology
        self._found: dict[str, dict[str, int]] = defaultdict(dict)
        self._fingerprints: dict[int, int] = {}
        self._previous: np.ndarray | None = None  # the month before, as it was given
        usual = np.array(
            [np.median(climatology.counts[each::12]) for each in range(min(12, climatology.counts.size))]
        )
        scatter = np.median(np.abs(climatology.counts - usual[phase(np.arange(climatology.counts.size))]))
        self._usual, self._fewest = usual, usual - np.maximum(0.1 * usual, max(3, 9 * scatter))

    def run(self, size: int) -> list[Finding]:
        """Screen the first `size` months."""
        climatology, history = self._climatology, np.zeros((4, size))
        last = earlier = self._before_the_first()
        for place in range(size):
            month = self._tidied(place)
            if self._raw.accepts(place):
                self._note("accepted", place)
            if self._raw.accepts(place) or size < _FEWEST_MONTHS_TO_JUDGE:
                change = climatology.change(climatology.anomaly(month, place), last, place)._replace(
                    shift_size=0
                )
            else:
                month, change = self._judged(month, place, last, earlier)
            self._count_gaps(month, place)
            history[:, place] = change.area, change.shift, change.shift_size, change.level
            if not self._raw.accepts(place - 1):
                earlier = last
            last = climatology.learn(month, change, last, place)
        for place in find_jumps(*history):
            self._refuse(place, "begins another level, as where two products are spliced")
        self._judge_the_newest(size - 1)
        return [Finding(kind, *_FINDINGS[kind], self._found[kind]) for kind in _FINDINGS if self._found[kind]]

    def _before_the_first(self) -> Anomaly:
        """The first month is compared with those that follow it."""
        places = range(min(1, len(self._maps) - 1), min(4, len(self._maps)))
        middle = median(
            np.stack([self._climatology.anomaly(possible(self._maps[each]), each) for each in places])
        )
        return Anomaly(np.nan_to_num(middle), np.ones(middle.shape, bool))

    def _tidied(self, place: int) -> np.ndarray:
        """The month without impossible values, or a constant on its land; unless it is a repeat."""
        month, unknown = self._maps[place], np.isnan(self._climatology.normal[phase(place)])
        self._refuse_a_repeat(month, place)
        if (impossible := np.isinf(month)).any():
            month = self._set_aside(month, impossible, place, "wild", (impossible & ~unknown).sum())
        new = unknown & ~np.isnan(month)
        is_fill = np.count_nonzero(new) > 3 and np.ptp(month[new]) == 0
        if is_fill and (not is_ice(month[new][0]) or (new & (np.abs(self._raw.lat) < 35)).any()):
            month = self._set_aside(month, new, place, "late_land", new.sum())
        return month

    def _refuse_a_repeat(self, month: np.ndarray, place: int) -> None:
        """Of any month exactly, or of the one before but for rounding."""
        first, cause = self._fingerprints.setdefault(hash(month.tobytes()), place), "is a repeat of {}"
        previous, self._previous = self._previous, possible(month)
        if (
            first == place
            and previous is not None
            and causes.stands_still(self._previous, previous, self._raw.area)
        ):
            first, cause = place - 1, "is a repeat of {}, but for rounding"
        is_repeat = first != place and causes.can_be_no_chance(month)
        if is_repeat and not (self._raw.accepts(place) or self._raw.accepts(first)):
            self._refuse(place, cause.format(self._raw.months[first]))

    def _judged(
        self, month: np.ndarray, place: int, last: Anomaly, earlier: Anomaly
    ) -> tuple[np.ndarray, Change]:
        fault, change, wild = self._examine(month, place, last)
        if place and (fault or self._raw.accepts(place - 1)):
            # It may be the month before that was wrong, by a little less than the limit or with leave.
            other = self._examine(month, place, earlier)
            if not other[0] and other[1].size < 0.75 * change.size:
                if not self._raw.accepts(place - 1):
                    self._refuse(place - 1, "is far from both the month before and the month after")
                fault, change, wild = other
        if fault:
            self._refuse(place, fault)
        if wild.any():
            month = self._set_aside(month, wild, place, "wild", wild.sum())
        return month, change

    def _examine(self, month: np.ndarray, place: int, before: Anomaly) -> tuple[str, Change, np.ndarray]:
        """Why the month cannot follow `before`, if it cannot; the change; and the wild cells."""
        climatology, anomaly = self._climatology, self._climatology.anomaly(month, place)
        wild = limits.wild_cells(
            anomaly, before.values, climatology.variance, climatology.is_open(place), self._raw
        )
        is_spoilt = limits.are_many(wild, month)
        tame = np.where(wild, np.float32("nan"), anomaly) if wild.any() and not is_spoilt else anomaly
        change = climatology.change(tame, before, place)
        fault = causes.zeros(month, anomaly) or causes.rearranged(month, change, climatology, before, place)
        if not fault and (is_spoilt or limits.is_impossible(change)):
            fault = causes.anomalies(month, anomaly) or causes.departure(change, wild)
        if not fault and (region := limits.shifted_region(change, climatology.variance, self._raw)):
            fault = causes.regional_shift(*region, self._raw.field.grid)
        return fault, change, wild

    def _judge_the_newest(self, place: int) -> None:
        """A forecast starts from it, so it must be an observation of most of the sea."""
        if self._raw.accepts(place):
            return
        is_missing = str(self._raw.months[place]) in self._found[MOSTLY_MISSING]
        if is_missing and self._usual[phase(place)] >= FEWEST_CELLS_TO_JUDGE:
            self._refuse(place, "lacks most of the sea")
        if place >= 12 and not self._raw.accepts(place - 12):
            newest, year_before = possible(self._maps[place]), possible(self._maps[place - 12])
            if causes.stands_still(newest, year_before, self._raw.area):
                self._refuse(place, f"is a repeat of {self._raw.months[place - 12]}, but for rounding")
        if is_climatology(self._raw, place):
            self._refuse(place, "is a climatology, the mean of that month in earlier years")

    def _count_gaps(self, month: np.ndarray, place: int) -> None:
        count, usual = month.size - np.count_nonzero(np.isnan(month)), self._usual[phase(place)]
        if count < usual / 2:
            self._note(MOSTLY_MISSING, place, usual - count)
        elif count < self._fewest[phase(place)]:
            self._note("gaps", place, usual - count)

    def _set_aside(
        self, month: np.ndarray, cells: np.ndarray, place: int, kind: str, count: int
    ) -> np.ndarray:
        self._maps[place] = month = np.where(cells, np.float32("nan"), month)
        if count:
            self._note(kind, place, count)
        return month

    def _note(self, kind: str, place: int, cells: float = 0) -> None:
        months, month = self._found[kind], str(self._raw.months[place])
        months[month] = months.get(month, 0) + int(cells)

    def _refuse(self, place: int, cause: str) -> NoReturn:
        month = self._raw.months[place]
        raise InputError(
            f"{month} of {self._raw.field.label} cannot be true: it {cause}. Replace it, or end the "
            f"record before it, as an earlier init does. "
            f"If it is right, give {option('accept_months', str(month))}."
        )
