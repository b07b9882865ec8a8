"""Times of a forecast, given as numbers, as lengths of time or as dates."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from dpdd.core.checks import as_times
from dpdd.errors import InputError
from dpdd.library.labels.clock import in_order, is_dated
from dpdd.library.labels.labels import Labels

_LENGTHS = (datetime.timedelta, np.timedelta64)
_DATES = (datetime.date, np.datetime64, pd.Period, str)


def read_times(times: Any, labels: Labels, origin: Any = None) -> np.ndarray:
    """(T,), in the model's units. Dates count from `origin`, the start's label."""
    items = list(np.ravel(times)) if pd.api.types.is_list_like(times) and len(times) else [times]
    if not all(isinstance(each, _LENGTHS + _DATES) for each in items):
        return as_times(times)
    step = labels.step
    if step is None or not step.dated:
        raise InputError("times can be dates or timedeltas only for a model of dated rows. Give numbers.")
    is_length = isinstance(items[0], _LENGTHS)
    if is_length and not step.weekdays:
        return as_times(step.rows_in(np.asarray(pd.to_timedelta(items).total_seconds())) * labels.dt)
    start = pd.Index([origin.to_timestamp() if isinstance(origin, pd.Period) else origin])
    if not isinstance(start, pd.DatetimeIndex):
        raise InputError("These times need one start with a date to count from. Give numbers of rows.")
    dates = (
        start[0] + pd.to_timedelta(items) if is_length else pd.DatetimeIndex([_date(each) for each in items])
    )
    if dates.tz is not None and start.tz is not None:
        dates = dates.tz_convert(start.tz)
    rows = step.positions(dates) - step.positions(start)
    if rows.min() < 0:
        raise InputError(f"Cannot forecast to {dates[rows.argmin()]}, which is before the start, {start[0]}.")
    return as_times(rows.round(6) * labels.dt)


def _date(item: Any) -> pd.Timestamp:
    index = in_order(pd.DataFrame(index=pd.Index([str(item) if isinstance(item, str) else item]))).index
    if not is_dated(index):
        raise InputError(f"times holds {str(item)!r}, which is not clearly a date. Write it as YYYY-MM-DD.")
    return index[0]
