"""The one stage that every record passes through.

It is causal. What holds for the whole record is decided by its opening 20 years, which every forecast sees,
and each later month by those before it. So a record that is screened whole and then cut at an init is the
same as one that was cut first.
"""

import numpy as np

from dpdd.errors import InputError
from dpdd.io.read.findings import MOSTLY_MISSING, Finding
from dpdd.io.read.options import option
from dpdd.io.read.screen.climate import check_climate, check_dating
from dpdd.io.read.screen.freezing import fill_missing_ice, lower_ice_level
from dpdd.io.read.screen.habits import Habits
from dpdd.io.read.screen.land import mask_land
from dpdd.io.read.screen.sequence import Sequence
from dpdd.io.read.screen.subject import OPENING, Subject
from dpdd.io.read.times import list_months
from dpdd.months import Month, column_of

FOUND_ANEW = (MOSTLY_MISSING, "gaps", "step", "accepted", "seasons")
"""The kinds of finding that a record still shows after screening. The others changed it."""

_FEWEST_CELLS_TO_JUDGE = 20  # in a smaller ocean, a month may be empty by chance


def screen(subject: Subject, open_ended: bool, first_init: Month | None) -> tuple[int, list[Finding]]:
    """Mend the subject's maps, or refuse them. Returns how many months count, and what was found."""
    findings = [*_meaning(subject), *subject.mask.findings]
    for mend in mask_land, lower_ice_level, fill_missing_ice:
        findings += mend(subject)
    size = _without_padding(subject, open_ended)
    if size < len(subject.maps):
        findings.append(
            Finding("padding", f"It has no values after {subject.months[size - 1]}, so it ends there.")
        )
    habits = Habits(subject)
    check_climate(subject, habits)
    findings += check_dating(subject, habits)
    settled = size - 1 if first_init is None else min(size - 1, column_of(first_init, subject.months[0]))
    return size, findings + Sequence(subject, habits, settled).run(size)


def _meaning(subject: Subject) -> list[Finding]:
    field = subject.field
    if not field.coding.nearly_sst:
        return []
    text = f"{field.name!r} is {field.coding.nearly_sst}, and is read as SST."
    if subject.options.variable:
        return [Finding("variable", text)]
    return [
        Finding("variable", f"{text} If that is meant, say so with --sst-variable {field.name}.", warns=True)
    ]


def _without_padding(subject: Subject, open_ended: bool) -> int:
    """How many months are left. Other empty months are refused."""
    maps, label = subject.maps, subject.field.label
    extremes = [
        (np.fmin.reduce(maps[each], None), np.fmax.reduce(maps[each], None)) for each in range(len(maps))
    ]
    coldest, warmest = np.transpose(extremes)
    blank = ~np.isfinite(coldest)
    if blank.all():
        raise InputError(f"{label} has no ocean: every value is missing. Check the variable and the region.")
    if blank[:OPENING].all():
        raise InputError(f"{label} has no values before {subject.months[blank.argmin()]}. Start it there.")
    if np.isfinite(maps[int(blank.argmin())]).sum() < _FEWEST_CELLS_TO_JUDGE:
        return blank.size
    size = blank.size - int(blank[::-1].argmin()) if open_ended else blank.size
    empty = np.flatnonzero((blank | ((warmest == 0) & (coldest == 0)))[:size]).tolist()
    if refused := [subject.months[place] for place in empty if not subject.accepts(place)]:
        raise InputError(
            f"{label} has no values, or only zeros, for {list_months(refused)}. Download or write it again, "
            f"give an earlier --init, or go on with {option('accept_months', str(refused[0]))}."
        )
    return size
