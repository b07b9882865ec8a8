"""A shortcut for long tables with a time to a row: pandas parses them, some twenty times as fast.

It serves only where every row is plainly sound. Anything else is left to `dated_rows`, which names the line.
"""

import io
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

from dpdd.earth.dates import is_utc, read_dates
from dpdd.io.tables.column import Column
from dpdd.io.tables.dated_rows import Choice, Layout, only_counts
from dpdd.io.tables.numbers import is_numeric
from dpdd.io.tables.sheets import MOST_ROWS, Reading
from dpdd.io.tables.table import Table, tidy_cell

_BLANKS = ["", "NaN", "nan", "NA", "N/A", "#N/A", "null", "MM"]


def read_tidy_rows(reading: Reading, top: Table, layout: Layout, choose: Choice) -> list[Column] | None:
    """What `read_dated_rows` would give, or None if in doubt. `top` holds the table's first rows."""
    if layout.header is None or len(layout.dates) > 1:
        return None
    body = reading.content
    if isinstance(body, str):
        body = _parsed(body, reading.separator, layout)
    if body is None or len(body) > MOST_ROWS or (times := _times(body, layout, top.label)) is None:
        return None
    lines = layout.first.line + np.arange(len(body))
    in_utc = bool(layout.dates) and is_utc([layout.first.cell(layout.dates[0])])
    names = None if layout.names is None else _names(body.iloc[:, layout.names])
    sensors = {heading: _names(body.iloc[:, at]) for at, heading in layout.sensors.items()}
    columns = []
    for at, heading in layout.series(0, choose).items():
        cells = body.iloc[:, at]
        if cells.dtype.kind not in "fiu":
            if is_numeric(cells.dropna().astype(str).unique().tolist()):
                return None
            continue
        values = cells.to_numpy(float, na_value=np.nan)
        if np.isnan(values).all() or only_counts(values, times):
            continue
        may_group_thousands = isinstance(reading.content, str) and reading.separator not in (",", None)
        if may_group_thousands and np.nanquantile(np.abs(values), 0.75) > 100:
            return None
        columns.append(Column(heading, times, values, lines, layout.unit(top, at), in_utc, names, sensors))
    return columns


def _parsed(text: str, separator: str | None, layout: Layout) -> pd.DataFrame | None:
    """The rows from the first of data on, if each line gives one that fits the header."""
    assert layout.header
    width, skipped = layout.header.width, layout.first.line - 1
    *titles, body = text.split("\n", skipped)
    body = body.rstrip("\r\n ")
    has_comments = body.startswith("#") or "\n#" in body
    if has_comments or len(titles) != skipped or any("\r" in each[:-1] for each in titles):
        return None
    has_decimal_commas = separator not in (",", None) and "," in body
    try:
        with warnings.catch_warnings(action="error"):  # pandas only warns of some rows that are too long
            frame = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=separator or r"\s+",
                decimal="," if has_decimal_commas else ".",
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys({*layout.dates, layout.names} - {None}, object),
                skipinitialspace=True,
                keep_default_na=False,
                na_values=defaultdict(list, dict.fromkeys(set(range(width)) - {layout.names}, _BLANKS)),
                low_memory=False,
            )
    except (ValueError, Warning):
        return None
    is_whole = separator is not None or len(body.split()) == frame.size
    return frame if is_whole and len(frame) == body.count("\n") + 1 else None


def _names(cells: pd.Series) -> np.ndarray:
    numbers, names = pd.factorize(cells)  # a missing one is −1
    return np.array([*(tidy_cell(str(name)) for name in names), ""], object)[numbers]


def _times(body: pd.DataFrame, layout: Layout, label: str) -> np.ndarray | None:
    if layout.dates:
        cells = body.iloc[:, layout.dates[0]]
        if cells.dtype.kind == "M":
            times = cells.dt.tz_localize(None).to_numpy("datetime64[s]")
        elif pd.api.types.infer_dtype(cells.to_numpy(object), skipna=False) == "string":
            times = read_dates(cells.tolist(), label, numbers=True)
        else:
            return None
        return None if np.isnat(times).any() else times
    parts = [body.iloc[:, at].to_numpy() for at in layout.parts]
    if len(parts) < 3 or any(each.dtype.kind != "i" for each in parts):
        return None
    year, month, day = parts
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months + (day - 1).astype("timedelta64[D]")
    exists = (year >= 1600) & (year < 2200) & (month >= 1) & (month <= 12)
    return days.astype("datetime64[s]") if (exists & (days.astype(months.dtype) == months)).all() else None
