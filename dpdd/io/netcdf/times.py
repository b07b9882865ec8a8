"""Choose the months to read."""

from collections.abc import Sequence

import numpy as np

from dpdd.earth.months import MONTH, Month, MonthLike, parse_month
from dpdd.errors import InputError

DEFAULT_START = np.datetime64("1950-01")

# A record that ends before this is read whole, since its part from 1950 is too short to forecast from.
_FIRST_END_FOR_DEFAULT_START = np.datetime64("1969-12")
_NANOSECOND_YEARS = (np.datetime64("1678-01"), np.datetime64("2259-12"))


def parse_span(start: MonthLike | None, end: MonthLike | None) -> tuple[Month | None, Month | None]:
    first, last = (None if month is None else parse_month(month) for month in (start, end))
    if first is not None and last is not None and last < first:
        raise InputError(f"The record cannot end in {last}, before its start in {first}. Give a later month.")
    return first, last


def default_start(end: Month) -> Month | None:
    return DEFAULT_START if end >= _FIRST_END_FOR_DEFAULT_START else None


def choose_months(held: np.ndarray, start: Month | None, end: Month | None, label: str) -> np.ndarray:
    """The months from `start` to `end`, each of which must be in `held` once. Others are not looked at."""
    if not held.size:
        raise InputError(f"{label} holds no months. Give a record of monthly means.")
    first, last = held.min(), held.max()
    for month in (end, start if start is not None and start > first else None):
        if month is not None and not first <= month <= last:
            raise InputError(
                f"{month} is outside {label}, which runs from {first} to {last}. Choose a month in it."
            )
    months = np.arange(first if start is None else max(first, start), (last if end is None else end) + MONTH)
    found, counts = np.unique(held[(held >= months[0]) & (held <= months[-1])], return_counts=True)
    if (counts > 1).any():
        raise repeated_month(label, found[counts.argmax()], counts.max())
    if found.size < months.size:
        raise InputError(
            f"{label} lacks {list_months(np.setdiff1d(months, found))}. "
            "Add what is missing: a record can have no gaps."
        )
    if months[0] < _NANOSECOND_YEARS[0] or months[-1] > _NANOSECOND_YEARS[1]:
        raise InputError(
            f"{label} runs from {months[0]} to {months[-1]}. Shift its times into the years 1678 to 2259."
        )
    return months


def repeated_month(label: str, month: Month, count: int) -> InputError:
    if count > 3:
        return InputError(
            f"{label} has {count} time steps in {month}, but is not daily throughout. "
            "Give days alone, or the means of whole months alone."
        )
    return InputError(
        f"{label} holds {month} more than once. Keep one mean for each month: drop the duplicate."
    )


def list_months(months: Sequence[Month | str] | np.ndarray) -> str:
    more = f" and {len(months) - 3} more months" if len(months) > 3 else ""
    return ", ".join(map(str, months[:3])) + more
