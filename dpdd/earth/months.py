"""The calendar. Months are `numpy.datetime64[M]`, or columns of a series that runs along its last axis."""

import datetime
import re
from typing import Any

import numpy as np

from dpdd.earth.dates import date_readings
from dpdd.errors import InputError

Month = np.datetime64
MonthLike = str | int | datetime.date | np.datetime64

MONTH = np.timedelta64(1, "M")
"""The unit of arithmetic on months. NumPy has deprecated adding a bare integer to a date."""

# Spelled out because `strftime` follows the machine's locale.
_YEAR = "January February March April May June July August September October November December"
_NAMES = _YEAR.split()


def parse_month(value: MonthLike) -> np.datetime64:
    """The month of a date, or of text such as 2022-06, 2022-6, 202206, 2022-06-15 or June 2022."""
    text = str(value)
    readings = {as_months(each[0]) for each in date_readings([text]) if not np.isnat(each[0])}
    if len(readings) != 1 or not re.search(r"\d{4}", text):
        raise InputError(f"{value!r} is not a month. Write it as YYYY-MM, for example 2022-06.")
    return readings.pop()


def as_months(times: Any) -> Any:
    """The month of each time."""
    return np.asarray(times).astype("datetime64[M]")[()]


def column_of(month: Any, first_month: Month) -> Any:
    """Where a month, or each of an array, lies in a series that starts in `first_month`."""
    return (month - first_month).astype(int)


def year_of(month: Any) -> int:
    return as_months(month).item().year


def calendar_month(month: Any) -> Any:
    """0 for January to 11 for December."""
    return phase(as_months(month).astype(int))


def phase(columns: Any) -> Any:
    """The place in the year, 0 to 11, counted from the calendar month that the series starts in."""
    return columns % 12


def by_phase(series: np.ndarray, start: int = 0) -> list[np.ndarray]:
    """Twelve views, one for each `phase`, of series whose last axis begins at the column `start`."""
    return [series[..., phase(each - start) :: 12] for each in range(12)]


def in_phase(columns: np.ndarray) -> np.ndarray:
    """(columns, 12): whether each column has each `phase`."""
    return phase(columns)[:, None] == np.arange(12)


def at_phases(monthly: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`monthly[..., phase(columns)]` of finite values, (..., 12), as a product: quicker, and in C's order."""
    return np.tensordot(monthly, in_phase(columns.ravel()).T.astype(monthly.dtype), 1).reshape(
        *monthly.shape[:-1], *columns.shape
    )


def with_neighbours(monthly: np.ndarray, axis: int = 0) -> np.ndarray:
    """Sums over each of a year's 12 months and the two beside it, December being next to January."""
    return monthly + np.roll(monthly, 1, axis) + np.roll(monthly, -1, axis)


def annual_cycle(columns: np.ndarray) -> np.ndarray:
    """Cosine and sine of the time of year, (2, *columns.shape)."""
    angle = phase(columns) * np.pi / 6
    return np.stack([np.cos(angle), np.sin(angle)], dtype=np.float32)


def season_mean(before: Any, middle: Any, after: Any) -> Any:
    """The mean of three months. As a step from the middle one, equal values give exactly that value."""
    return middle + ((before - middle) + (after - middle)) / 3


def season_means(series: np.ndarray) -> np.ndarray:
    """The three-month mean centred on each month of the last axis; NaN for the first and the last."""
    means = np.empty_like(series)
    means[..., :1] = means[..., -1:] = np.nan
    means[..., 1:-1] = season_mean(series[..., :-2], series[..., 1:-1], series[..., 2:])
    return means


def month_name(month: Any, *, short: bool = False) -> str:
    """Such as July 2022, or Jul 2022."""
    return f"{_NAMES[calendar_month(month)][: 3 if short else None]} {year_of(month)}"


def season_name(centre: Any) -> str:
    """Such as July to September 2022, from the middle month."""
    first, last = month_name(as_months(centre) - MONTH), month_name(as_months(centre) + MONTH)
    return f"{first.removesuffix(last[-5:])} to {last}"


def season_initials(centre: Month) -> str:
    """Such as JAS 2022, from the middle month."""
    return "".join(month_name(centre + step * MONTH)[0] for step in (-1, 0, 1)) + f" {year_of(centre)}"
