"""Turn time stamps into calendar months, and choose the months to read."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import cftime
import numpy as np

from dpdd.errors import InputError
from dpdd.months import MONTH, Month, MonthLike, parse_month

DEFAULT_START = np.datetime64("1950-01")

# A record that ends before this is read whole, since its part from 1950 is too short to forecast from.
_FIRST_END_FOR_DEFAULT_START = np.datetime64("1969-12")
_NANOSECOND_YEARS = (np.datetime64("1678-01"), np.datetime64("2259-12"))
_CALENDAR_ALIASES = {"360": "360_day", "365": "365_day", "no_leap": "noleap"}


def parse_span(start: MonthLike | None, end: MonthLike | None) -> tuple[Month | None, Month | None]:
    first, last = (None if month is None else parse_month(month) for month in (start, end))
    if first is not None and last is not None and last < first:
        raise InputError(f"The record cannot end in {last}, before its start in {first}. Give a later month.")
    return first, last


def default_start(end: Month) -> Month | None:
    return DEFAULT_START if end >= _FIRST_END_FOR_DEFAULT_START else None


def decode_months(stamps: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray:
    """The datetime64[M] of each stamp, be it a date, or a number with CF units in any calendar."""
    try:
        months = _decode(stamps, str(attrs.get("units", "")).strip(), str(attrs.get("calendar", "standard")))
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        raise InputError(
            f"its times cannot be read as dates ({error}). Give them units such as 'days since 1950-01-01'."
        ) from None
    if np.isnat(months).any():
        raise InputError("one of its times is missing. Drop that step, or give it a date.")
    return months


def _decode(stamps: np.ndarray, units: str, calendar: str) -> np.ndarray:
    if stamps.dtype.kind == "M":
        return stamps.astype("datetime64[M]")
    if stamps.dtype.kind in "iuf":
        if not np.isfinite(stamps).all():
            return np.array(["NaT"], "datetime64[M]")
        origin = re.match(r"(\w+) since (\d+)-(\d+)", units.lower())
        # cftime counts in months for one calendar only, and is slow: a stamp of 0 does not need it.
        if origin and (origin[1].startswith("month") or not stamps.any()):
            return _months(int(origin[2]), int(origin[3]) + np.floor(stamps + 1e-3))
        if "since" in units.lower():
            calendar = _CALENDAR_ALIASES.get(calendar.lower(), calendar)
            stamps = cftime.num2date(stamps, units, calendar)
        else:
            stamps = np.array([str(int(stamp))[:6] for stamp in stamps])  # YYYYMM or YYYYMMDD
    if stamps.size and isinstance(stamps[0], str):
        return np.array([parse_month(str(stamp)) for stamp in stamps])
    return _months(np.array([stamp.year for stamp in stamps]), np.array([stamp.month for stamp in stamps]))


def _months(year: np.ndarray | int, month: np.ndarray) -> np.ndarray:
    return ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")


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
        cause = "daily" if count >= 28 else "daily or weekly"
        return InputError(
            f"{label} has {count} time steps in {month}: it is {cause} data, and dpdd needs monthly means. "
            "Average it first, with `cdo monmean` or `.resample(time='MS').mean()`."
        )
    return InputError(
        f"{label} holds {month} more than once. Keep one mean for each month: "
        "drop the duplicate, or average daily data by month."
    )


def list_months(months: Sequence[Month] | np.ndarray) -> str:
    more = f" and {len(months) - 3} more months" if len(months) > 3 else ""
    return ", ".join(map(str, months[:3])) + more
