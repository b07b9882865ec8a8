"""From a table's index to whole steps, and from steps back to dates."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.dates import date_readings
from dpdd.errors import InputError, warn

BREAK = 2**32
"""Steps that stand between two runs, so that no lag pairs across them."""

_JITTER = 0.25  # of a step; months differ by less
_DAY = 86400
_MONTH = 30.44 * _DAY
_YEAR = 365.2425 * _DAY
_DIGITS = re.compile(r"(1[6-9]|2[01])\d{4}(\d\d)?")  # YYYYMM or YYYYMMDD


@dataclass(frozen=True)
class Spacing:
    """The time between rows: a number in the index's own units, or else seconds between dates."""

    size: float
    dated: bool = False
    weekdays: bool = False  # a day, with Monday following Friday
    uneven: bool = False  # each row counts as lying on the nearest step

    def matches(self, other: "Spacing") -> bool:
        slack = 1 if self.uneven or other.uneven else np.log(1 + _JITTER)
        return self.dated == other.dated and bool(abs(np.log(self.size / other.size)) < slack)

    def __str__(self) -> str:
        return str(pd.Timedelta(seconds=self.size)) if self.dated else f"{self.size:g}"

    @property
    def periods(self) -> tuple[float, ...]:
        """The day, the week and the year, in rows: those that are at least two rows long."""
        if self.weekdays:
            return 5.0, _YEAR / _DAY * 5 / 7
        if self._months:
            return (12 / self._months,) if self._months <= 6 else ()
        lengths = np.array([_DAY, 7 * _DAY, _YEAR]) / self._seconds if self.dated else np.zeros(0)
        return tuple(lengths[lengths >= 2].tolist())

    def positions(self, index: pd.Index) -> np.ndarray:
        """Each label's time in rows from a fixed zero, by the local clock. NaN for another kind of label."""
        index = index.get_level_values(-1)
        if not self.dated or not is_dated(index):
            is_number = not self.dated and index.inferred_type in ("integer", "floating")
            return np.asarray(index, float) / self.size if is_number else np.full(len(index), np.nan)
        if isinstance(index, pd.TimedeltaIndex):
            return np.asarray(index.total_seconds()) / self._seconds
        dates: Any = index
        if self._months:
            return np.asarray(12 * dates.year + dates.month) / self._months
        if isinstance(index, xr.CFTimeIndex):
            days = dates.dayofyear + dates.hour / 24
            return (dates.year + days / (360 if dates.calendar == "360_day" else 365)) * _YEAR / self._seconds
        local = dates.tz_localize(None).to_numpy()
        if self.weekdays:
            return np.busday_count("1970-01-05", local.astype("datetime64[D]")).astype(float)
        return (local - np.datetime64("1970-01-05")) / np.timedelta64(1, "s") / self._seconds

    def rows_in(self, seconds: np.ndarray) -> np.ndarray:
        """Lengths of time as counts of rows. Months vary, so within three days is a whole number of them."""
        rows = seconds / self._seconds
        is_whole = bool(self._months) & (np.abs(rows - np.round(rows)) * self.size < 3 * _DAY)
        return np.where(is_whole, np.round(rows), rows)

    @property
    def _months(self) -> int:
        """In a step, if it is a whole number of them; otherwise 0."""
        months = round(self.size / _MONTH) if self.dated and not self.uneven else 0
        return months if months and abs(self.size / _MONTH / months - 1) < 0.03 else 0

    @property
    def _seconds(self) -> float:
        """The size, without what daylight saving adds to a mean of days."""
        days = round(self.size / _DAY)
        return days * _DAY if days and abs(self.size / _DAY - days) < 0.01 else self.size

    def dates(self, origin: Any, steps: np.ndarray) -> pd.DatetimeIndex | None:
        """The dates some steps after `origin`; None unless it is a date and the steps are whole."""
        origin = origin.to_timestamp() if isinstance(origin, pd.Period) else origin
        whole = np.round(steps)
        if not (self.dated and isinstance(origin, pd.Timestamp) and np.allclose(steps, whole, atol=1e-6)):
            return None
        if whole.max() * self.size > 200 * 12 * _MONTH:
            return None
        if months := self._months:
            dates = pd.DatetimeIndex([origin + pd.DateOffset(months=int(k) * months) for k in whole])
            return dates + pd.offsets.MonthEnd(0) if origin.is_month_end else dates
        days = round(self.size / _DAY)
        if days and abs(self.size / _DAY - days) < 0.01:  # by the calendar, whatever daylight saving does
            offset = pd.offsets.BDay() if self.weekdays else pd.DateOffset(days=days)
            return pd.DatetimeIndex([origin + int(k) * offset for k in whole])
        return origin + pd.to_timedelta(whole * round(self.size, 6), unit="s")


def in_order(table: pd.DataFrame, step: Spacing | None = None) -> pd.DataFrame:
    """With dates parsed, and earliest first. Numbers that fall back now and then are runs laid end to end.

    `step` is the model's, which decides what a few rows cannot.
    """
    index = _as_times(table.index, step)
    table = table.set_axis(index)
    if not is_dated(index):
        return table
    if index.hasnans:
        raise InputError("A row has no date. Drop it.")
    if index.has_duplicates:
        raise InputError(
            f"The time {index[index.duplicated()][0]} occurs twice. Pass several runs as a list of tables."
        )
    return table.sort_index()


def ticks(index: pd.Index, step: Spacing | None = None) -> tuple[np.ndarray, Spacing | None]:
    """Each row's count of steps from the first, and the step; which is None if the index does not say."""
    dated = is_dated(index)
    if len(index) < 2 or not (dated or index.inferred_type in ("integer", "floating")):
        return np.arange(len(index)), None
    gaps = np.asarray((index[1:] - index[:-1]).total_seconds() if dated else np.diff(index), float)
    if not dated and (gaps < 0).all():
        raise InputError(
            "The index falls, so it is unclear which way time runs. If the first row is the earliest, as "
            "with ages, negate the index. If it is the latest, call sort_index()."
        )
    if not (gaps > 0).any():
        return np.arange(len(index)), None
    if step is None or step.dated != dated:
        shortest = np.quantile(gaps[gaps > 0], 0.1, method="lower")  # of those that are common
        size = float(gaps[np.abs(gaps / shortest - 1) < _JITTER].mean())
        daily = isinstance(index, pd.DatetimeIndex) and abs(size / _DAY - 1) < 0.01
        step = Spacing(size, dated, bool(daily and len(index) > 20 and index.day_of_week.max() < 5))
        if _is_uneven(gaps / size):
            usual = gaps[(gaps > 0) & (gaps < 3 * np.median(gaps))]
            step = Spacing(float(usual.mean()), dated, uneven=True)
    steps = gaps / step.size
    if step.weekdays and isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
        steps = np.busday_count(days[:-1], days[1:])
    if step.uneven:  # counted from the last row, at which a forecast starts
        to_go = np.round(np.append(np.cumsum(np.where(steps > 0, steps, BREAK)[::-1])[::-1], 0))
        return (to_go[0] - to_go).astype(int), step
    regular = (np.abs(steps - np.round(steps)) < _JITTER) & (steps > 0.5)
    counts = np.where(regular | (steps > 5), np.round(np.nan_to_num(steps)), BREAK)
    return np.append(0, counts.cumsum()).astype(int), step


def _is_uneven(steps: np.ndarray) -> bool:
    """Whether over a tenth of the gaps are short and no whole number of steps."""
    is_whole = (np.abs(steps - np.round(steps)) < _JITTER) & (steps > 0.5)
    return bool((~is_whole & (steps > 0) & (steps < 5)).mean() > 0.1)


def _in_their_centuries(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Years of two digits in a rising column: where they fall by a century, the earlier rows lose one."""
    falls = np.diff(dates.year) < -90
    if dates.hasnans or not falls.any():
        return dates
    centuries = np.append(np.cumsum(falls[::-1])[::-1], 0)
    moved = pd.DatetimeIndex(
        [date - pd.DateOffset(years=100 * int(k)) for date, k in zip(dates, centuries, strict=True)]
    )
    return moved if moved.is_monotonic_increasing else dates


def _as_times(index: pd.Index, step: Spacing | None) -> pd.Index:
    """As dates, if it spells them."""
    if isinstance(index, pd.MultiIndex):
        names = [str(name).lower() for name in index.names]
        if sorted(names) in (["month", "year"], ["day", "month", "year"]):
            parts = index.set_names(names).to_frame(index=False)
            dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"day": 1, **parts}), errors="coerce"))
            if not dates.hasnans and parts["year"].min() >= 1600:
                return dates
            if "day" not in names:  # a simulation's years, such as 1 to 500
                return pd.Index(12 * parts["year"] + parts["month"])
        times = _as_times(index.get_level_values(-1), step)
        return pd.MultiIndex.from_arrays([*map(index.get_level_values, range(index.nlevels - 1)), times])
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    kind = index.inferred_type
    if kind in ("integer", "floating") and len(index) and (step is None or step.dated):
        is_whole = (
            not index.hasnans and 160001 <= index.min() <= index.max() < 22000000 and not (index % 1).any()
        )
        return _from_text(index, index.astype("int64").astype(str), step) if is_whole else index
    if kind in ("date", "datetime"):
        parsed = pd.to_datetime(index, errors="coerce")
        return index if parsed.hasnans else parsed
    return _from_text(index, index.str.strip(), step) if kind == "string" and len(index) else index


def _from_text(index: pd.Index, texts: pd.Index, step: Spacing | None) -> pd.Index:
    """If day and month can be swapped, the reading that is evenly spaced, or is spaced as `step`, wins."""
    if not texts.str.fullmatch(_DIGITS.pattern).all():
        if index.inferred_type != "string" or not re.search("[0-9]", str(texts[0])):
            return index
        iso = pd.to_datetime(texts, format="ISO8601", errors="coerce")  # which keeps zones and fractions
        if not iso.hasnans:
            return iso
    readings = [pd.DatetimeIndex(each) for each in date_readings(list(texts)) if not np.isnat(each[0])]
    if not re.search(r"\d{4}", str(texts[0])):
        readings = list(map(_in_their_centuries, readings))

    def unevenness(dates: pd.DatetimeIndex) -> int:
        gaps = np.diff(dates.unique().sort_values()) / np.timedelta64(1, "s")
        usual = step.size if step and step.dated else np.median(gaps) if gaps.size else 1
        return int((np.abs(gaps / usual - 1) > _JITTER).sum())

    whole = sorted((each for each in readings if not each.hasnans), key=unevenness)
    if whole and (whole[0].equals(whole[-1]) or unevenness(whole[0]) < unevenness(whole[-1])):
        return whole[0]
    is_nearly = any(each.notna().mean() > 0.9 and each.nunique() > 31 for each in readings)
    if len(index) > 1 and (is_nearly or re.match(r"\d+([-/.])\w+\1\d+", str(texts[0]))):
        odd = [texts[each.isna()][0] for each in readings if each.hasnans and each.notna().mean() > 0.9]
        warn(
            f"The index looks like dates, but {(odd or list(texts))[0]!r} is not clearly one, so none is "
            "read as a date. Convert it with pandas.to_datetime."
        )
    return index


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex)
