"""Date each time step of a field to the day."""

from typing import Any

import cftime
import numpy as np
import pandas as pd

from dpdd.earth.months import MONTH
from dpdd.errors import InputError
from dpdd.io.netcdf.axes import find_bounds, find_time
from dpdd.io.netcdf.field import Field, about
from dpdd.io.netcdf.stamps import instants

_NUDGE = 400  # milliseconds: more than a stamp's rounding, and less than from 23:59:59 to midnight
_LONGEST_STEP = 1.5  # days


def date_steps(field: Field, stamps: str | None) -> pd.DataFrame:
    """A row for each step: its `month`, counted from January 1970; its `day` in that month, counted from 0
    and with a fraction; and the month's `length` in days, by the field's own calendar.

    A step with bounds lies midway between them. Without, `stamps="end"` puts it just before its stamp.
    """
    time = find_time(field.beside, field.variable)
    bounds = find_bounds(field.beside, time, field.dims[0])
    with about(field.label):
        if bounds is not None:
            edges = instants(bounds, {**time.attrs, **bounds.attrs}).reshape(bounds.shape)
            start, end = edges.T if bounds.shape == (field.months.size, 2) else edges
            if (end > start).all():
                return in_months(start + (end - start) / 2)
        return in_months(instants(time, time.attrs), -_NUDGE if stamps == "end" else _NUDGE)


def in_months(times: np.ndarray, nudge: int = 0) -> pd.DataFrame:
    """The rows of `date_steps` for dates. A `nudge` of some milliseconds keeps rounding off midnight."""
    if times.size and isinstance(times[0], cftime.datetime):
        moved = times + pd.Timedelta(milliseconds=nudge).to_pytimedelta()
        return pd.DataFrame(map(_in_own_calendar, moved), columns=["month", "day", "length"])
    moved = _as_dates(times) + np.timedelta64(nudge, "ms")
    months, day = moved.astype("datetime64[M]"), np.timedelta64(1, "D")
    lengths = (months + MONTH).astype("datetime64[D]") - months
    return pd.DataFrame(
        {"month": months.astype(int), "day": (moved - months) / day, "length": lengths // day}
    )


def are_daily(steps: pd.DataFrame) -> bool:
    """Whether most of these steps follow each other by a day or less."""
    ordered = steps.drop_duplicates(["month", "day"]).sort_values(["month", "day"])
    months_apart = ordered["month"].diff()
    days_apart = ordered["day"].diff() + months_apart * ordered["length"].shift()
    return len(ordered) > 1 and bool(days_apart.median() < _LONGEST_STEP)


def day_name(month: int, day: float) -> str:
    """Such as 2022-06-15."""
    return f"{np.datetime64(int(month), 'M')}-{int(day) + 1:02}"


def _in_own_calendar(time: Any) -> tuple[int, float, int]:
    seconds = 3600 * time.hour + 60 * time.minute + time.second
    return 12 * (time.year - 1970) + time.month - 1, time.day - 1 + seconds / 86400, time.daysinmonth


def _as_dates(times: np.ndarray) -> np.ndarray:
    """From dates, text, periods, or numbers such as 20220615.5."""
    try:
        if times.dtype.kind in "iuf":
            days = pd.to_datetime(times.astype(int).astype(str), format="%Y%m%d")
            times = (days + pd.to_timedelta(times % 1, "D")).to_numpy()
        elif times.dtype.kind != "M":
            times = pd.to_datetime(times.astype(str), format="ISO8601").to_numpy()
    except ValueError:
        raise InputError("its times name no days. Give them units such as 'days since 1950-01-01'.") from None
    return times.astype("datetime64[ms]")
