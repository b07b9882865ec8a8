"""The series in a table, in either layout; and those series by the month."""

from collections.abc import Iterator

import numpy as np

from dpdd.earth.dates import months_meant
from dpdd.errors import InputError
from dpdd.io.tables.column import Column
from dpdd.io.tables.dated_rows import Choice, check_time_headings, find_layout, read_dated_rows
from dpdd.io.tables.numbers import without_fill
from dpdd.io.tables.sheets import TOP_ROWS, Source, find_reading
from dpdd.io.tables.tidy_rows import read_tidy_rows
from dpdd.io.tables.year_rows import has_year_rows, read_year_rows

_SHORTEST_BLOCK = 24  # months; a shorter repeat is a mistake, and not another series
_NEEDS = (
    "It holds no series. Give columns of numbers beside a column of dates such as 1980-01, or beside columns "
    "headed year and month; or give a year and twelve values in each row."
)


def read_columns(source: Source, label: str, choose: Choice = list) -> list[Column]:
    """Every series of a table, at least one. `choose` may pick among its headings; the rest are not read."""
    reading, top = find_reading(source, label, lambda top: has_year_rows(top) or find_layout(top), _NEEDS)
    if has_year_rows(top):
        return [read_year_rows(reading.whole())]
    layout = find_layout(top)
    assert layout
    check_time_headings(top, layout)
    columns = read_tidy_rows(reading, top, layout, choose) if len(top.rows) == TOP_ROWS else None
    if columns := columns or read_dated_rows(reading.whole(), layout, choose):
        return columns
    raise top.error(layout.header or layout.first, "there is no column of numbers beside the dates.")


def read_monthly(source: Source, label: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Ascending months and their values, by column. Missing values are left out."""
    series: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for column in read_columns(source, label):
        for block in _blocks(column, label):
            months = np.array(sorted(block), "datetime64[M]")
            values = without_fill(np.array([block[month] for month in months]))
            name, count = column.heading, 1
            while name in series:
                count += 1
                name = f"{column.heading} ({count})"
            series[name] = months[np.isfinite(values)], values[np.isfinite(values)]
    return series


def _blocks(column: Column, label: str) -> Iterator[dict[np.datetime64, float]]:
    """Where the months start again, another series begins, as in CPC's files."""
    months = months_meant(column.times, column.in_utc, label)
    blocks: list[dict[np.datetime64, float]] = [{}]
    starts = [0]
    for at, (month, value) in enumerate(zip(months, column.values, strict=True)):
        if month in blocks[-1] and not np.array_equal(blocks[-1][month], value, equal_nan=True):
            blocks.append({})
            starts.append(at)
        blocks[-1][month] = value
    for earlier, block, at in zip(blocks, blocks[1:], starts[1:], strict=False):
        if len(block.keys() & earlier.keys()) < _SHORTEST_BLOCK:
            raise InputError(
                f"Cannot use {label}, line {column.lines[at]}: {months[at]} comes twice. "
                "Keep one value for each month; average daily data first."
            )
    return iter(blocks)
