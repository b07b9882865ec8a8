"""Turn time stamps into calendar months.

A stamp's position is its count of months since January 1970, by its own calendar and clock, with a fraction.
Only one near the edge of a month leaves any doubt.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd

from dpdd.earth.months import Month, calendar_month, parse_month
from dpdd.errors import InputError

MOST_STEPS = 400_000  # 45 years of hours

_HOUR = 1 / (31 * 24)  # in months; up to a tenth less than an hour of February
_ROUNDING = _HOUR / 3600 / 10
_WIDEST_ZONE = 16 * _HOUR
_DAY = 27 * _HOUR
_WHOLE = 0.9  # of a month; bounds may run from its first day's noon to its last day's
_CALENDAR_ALIASES = {"360": "360_day", "365": "365_day", "no_leap": "noleap"}
_ORIGIN = re.compile(r"(\w+) +since +(\d+)-(\d+)(?:-(\d+))?(?:[ t]+(\d+)(?::(\d+))?)?", re.IGNORECASE)
_ZONE = re.compile(r"(.*\d:\d\d?(?:\.\d*)?|.*-\d+(?= )) *(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?", re.IGNORECASE)


class Dating(NamedTuple):
    months: np.ndarray
    assumed: bool = False  # the stamps lie on the months' edges, and nothing says which edge
    doubt: str = ""  # why the months may be one off
    alternative: int = -1  # by how many months they would move, if the stamps marked the other edge
    basis: str = ""  # what settled the months, if they are not those of the stamps
    unfinished: Month | None = None  # the newest month, if its bounds cover only a part of it


def date(time: Any, bounds: Any, stamps: str | None, named: Month | None = None) -> Dating:
    """The month of each step of the variable `time`. `named` is the month in its file's name, if any."""
    at, spans = _positions(time, time.attrs), _spans(time, bounds)
    dating = _dating(time, at, spans, stamps, named)
    if spans is None:
        return dating
    lengths, newest = np.ptp(spans, axis=1), int(at.argmax())
    others = np.delete(lengths, newest)
    if 0 < lengths[newest] < _WHOLE and (not others.size or np.median(others) > _WHOLE):
        return dating._replace(unfinished=dating.months[newest])
    return dating


def _spans(time: Any, bounds: Any) -> np.ndarray | None:
    """The positions of each step's two bounds, (steps, 2), unless there are none that can be read."""
    if bounds is None or 0 in bounds.shape:
        return None
    try:
        spans = _positions(bounds, {**time.attrs, **bounds.attrs}).reshape(bounds.shape)
    except InputError:
        return None
    return spans if bounds.shape == (spans.size // 2, 2) else spans.T


def _dating(
    time: Any, at: np.ndarray, spans: np.ndarray | None, stamps: str | None, named: Month | None
) -> Dating:
    held, edge = np.floor(at + _ROUNDING), np.round(at)
    near, short = np.abs(at - edge) <= _DAY, (edge - at > _ROUNDING) & (edge - at < _WIDEST_ZONE)
    if not near.any():
        return Dating(_as_months(held))

    def settled(months: np.ndarray, basis: str) -> Dating:
        return Dating(_as_months(months), basis="" if np.array_equal(months, held) else basis)

    if spans is not None and np.median(np.ptp(spans, axis=1)) > 0.5:
        return settled(np.where(near, np.floor(spans.mean(axis=1)), held), "their bounds")
    if stamps:
        return settled(np.where(near, edge - (stamps == "end"), held), f"the option stamps={stamps}")
    if short.all():
        if named is not None and at.size == 1 and named.astype(int) in (held[0], edge[0]):
            return settled(np.array([named.astype(int)]), "the files' names")
        return _short_of_midnight(held, edge, (edge - at).max() / _HOUR)
    if not (np.abs(at - edge) < _WIDEST_ZONE).all():
        return Dating(_as_months(held))
    # Rounding, or summer time, may put some just before the edge and some just after it.
    months = _as_months(edge)
    if _says_start(time.attrs):
        return Dating(months)
    return Dating(months, assumed=True, doubt=_sign_of_end_stamps(time, months))


def _short_of_midnight(held: np.ndarray, edge: np.ndarray, hours: float) -> Dating:
    """The last hours of a month: its end, or the next one's local midnight saved as UTC."""
    if hours < 0.1 and edge[0] % 12:
        return Dating(_as_months(held))
    # Records mostly begin with January. Else noon is more often an end, and other hours a zone.
    is_start = edge[0] % 12 == 0 or (edge[0] % 12 != 1 and not 11.9 < hours < 13.4)
    doubt = "they lie in the last hours of a month, as do both an end and local midnight saved as UTC"
    months, alternative = (edge, -1) if is_start else (held, 1)
    return Dating(_as_months(months), assumed=True, doubt=doubt, alternative=alternative)


def _says_start(attrs: Mapping[str, Any]) -> bool:
    """NOAA marks its start stamps with `avg_period`."""
    return "avg_period" in attrs or bool(re.search("start|begin|first", str(attrs.get("long_name")), re.I))


def _sign_of_end_stamps(time: Any, months: np.ndarray) -> str:
    if "bounds" in {**time.attrs, **time.encoding}:
        return "they lie on the edges of months, and their bounds are missing"
    if months.size % 12 == 0 and calendar_month(months.min()) == 1:
        return "they run from a 1 February to a 1 January, as the ends of whole years' months do"
    return ""


def _as_months(counts: np.ndarray) -> np.ndarray:
    return counts.astype(np.int64).astype("datetime64[M]")


def instants(variable: Any, attrs: Mapping[str, Any]) -> np.ndarray:
    """The stamps by their own clock: as dates if they count time since one, and else as they are."""
    units, calendar = _units(variable, attrs)
    stamps = _by_the_clock(variable, units)[0]
    if stamps.dtype.kind not in "iuf" or "since" not in units.lower():
        return stamps
    try:
        return cftime.num2date(stamps, _without_zone(units), calendar)
    except (ValueError, OverflowError):
        raise InputError(f"its times, in {units}, name no days. Count them in days or hours.") from None


def _units(variable: Any, attrs: Mapping[str, Any]) -> tuple[str, str]:
    """The units and the calendar."""
    units = str(attrs.get("units", variable.encoding.get("units", ""))).strip()
    calendar = str(attrs.get("calendar", "standard")).lower()
    return units, _CALENDAR_ALIASES.get(calendar, calendar)


def _without_zone(units: str) -> str:
    zoned = _ZONE.fullmatch(units)
    return zoned[1] if zoned else units


def _positions(variable: Any, attrs: Mapping[str, Any]) -> np.ndarray:
    units, calendar = _units(variable, attrs)
    try:
        stamps, ahead = _by_the_clock(variable, units)
        at = _decode(stamps, _without_zone(units), calendar)
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        raise InputError(
            f"its times cannot be read as dates ({error}). Give them units such as 'days since 1950-01-01'."
        ) from None
    if not np.isfinite(at).all():
        raise InputError("one of its times is missing. Drop that step, or give it a date.")
    # Midnights of UTC that are only shown in another zone stay where they were.
    is_utc_midnight = np.abs(at - ahead * _HOUR - np.round(at)) <= 0.12 * np.abs(ahead) * _HOUR
    return np.where(is_utc_midnight, np.round(at), at)


def _by_the_clock(variable: Any, units: str) -> tuple[np.ndarray, Any]:
    """The stamps in their own zone, and by how many hours that is ahead of UTC."""
    if isinstance(getattr(variable, "dtype", None), pd.DatetimeTZDtype):
        index = pd.DatetimeIndex(np.ravel(variable.to_index() if variable.dims else variable.data))
        local = index.tz_localize(None).to_numpy()
        return local, (local - index.tz_convert(None).to_numpy()) / np.timedelta64(1, "h")
    stamps, zone = np.asarray(variable[...]).ravel(), _ZONE.fullmatch(units)
    minutes = int(f"{zone[2]}1") * (60 * int(zone[3]) + int(zone[4] or 0)) if zone else 0
    # xarray has turned dates into UTC.
    return (stamps + np.timedelta64(minutes, "m") if stamps.dtype.kind == "M" else stamps), minutes / 60


def _decode(stamps: np.ndarray, units: str, calendar: str) -> np.ndarray:
    if stamps.dtype.kind == "M":
        months = stamps.astype("datetime64[M]")
        start, end = (edge.astype("datetime64[s]") for edge in (months, months + np.timedelta64(1, "M")))
        return months.astype(float) + (stamps - start) / (end - start)
    if stamps.dtype.kind in "iuf":
        if not np.isfinite(stamps).all():
            return np.array([np.nan])
        origin = _ORIGIN.match(units)
        step = origin and {"month": 1, "year": 12}.get(origin[1].lower().removesuffix("s"))
        # cftime counts in months for one calendar only, and is slow: a stamp of 0 does not need it.
        if origin and (step or not stamps.any()):
            year, month, day, hour, minute = (int(part or 0) for part in origin.groups()[1:])
            cycles, year = divmod(year, 400)  # of leap years; some calendars have no year 0
            first = cftime.datetime(2000 + year, month, day or 1, hour, minute, calendar=calendar)
            at = _position(first) + 12 * (400 * cycles - 2000) + stamps.astype(float) * (step or 0)
            return np.where(np.abs(at - np.round(at)) < 2e-3, np.round(at), at)
        if "since" in units.lower():
            stamps = cftime.num2date(stamps, units, calendar)
        else:
            stamps = np.array([str(int(stamp))[:6] for stamp in stamps])  # YYYYMM or YYYYMMDD
    return np.array([_position(stamp) for stamp in stamps], float)


def _position(stamp: Any) -> float:
    if isinstance(stamp, str | pd.Period):  # these name a month, not an instant
        return parse_month(str(stamp)).astype(int) + 0.5
    hours = sum(
        getattr(stamp, part, 0) / 60**power for power, part in enumerate(("hour", "minute", "second"))
    )
    days = getattr(stamp, "daysinmonth", None) or pd.Timestamp(stamp).daysinmonth
    return (stamp.year - 1970) * 12 + stamp.month - 1 + (stamp.day - 1 + hours / 24) / days
