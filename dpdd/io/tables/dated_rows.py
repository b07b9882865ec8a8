"""Tables with a time to a row, and a series to a column."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dpdd.earth.dates import NO_DATE, is_date, is_utc, read_dates
from dpdd.io.tables.column import Column
from dpdd.io.tables.numbers import has_value, is_numeric, number, read_numbers
from dpdd.io.tables.periods import (
    DATE_HEADINGS,
    DAY_HEADINGS,
    MONTH_HEADINGS,
    YEAR_HEADINGS,
    months_after_january,
    year_in,
)
from dpdd.io.tables.table import Row, Table, columns_headed, listed, plain

NAME_HEADINGS = ("name", "station", "site", "target", "stationname", "sitename")
_SENSOR_HEADING = re.compile(
    r"(water|sensor)?depth(m|ft)?|parameter|variable"
    r"|(station|site|location|logger|sensor|device|instrument|serial)(id|no|number|code|name)?|id"
)

Choice = Callable[[list[str]], list[str]]
"""From the headings of the columns that may be series, those to read."""

# Beside a column of dates, T is the temperature.
_NO_SERIES = {*YEAR_HEADINGS, *MONTH_HEADINGS, *DAY_HEADINGS, *DATE_HEADINGS, ""} - {"t"}
_OF_TIME = {*DATE_HEADINGS, *YEAR_HEADINGS}
_OTHER_CALENDAR = re.compile(r"\b(since|water|fiscal|financial|hydrological)\b", re.IGNORECASE)
_UNIT_ROWS = 2  # that may lie between a header and its data


@dataclass(frozen=True)
class Layout:
    """Where a table's times are: in any of the columns `dates`, or else in `parts`."""

    header: Row | None
    first: Row  # of the data
    dates: tuple[int, ...] = ()
    parts: tuple[int, ...] = ()  # of the year, the month or season, and perhaps the day

    @property
    def names(self) -> int | None:
        """The column that says whose value each row holds, if there is one."""
        found = columns_headed(self.header, NAME_HEADINGS) if self.header else []
        return found[0] if found else None

    @property
    def sensors(self) -> dict[int, str]:
        """The headings of the other columns that may tell one sensor's rows from another's."""
        headings = enumerate(self.header.cells if self.header else ())
        return {
            at: each for at, each in headings if at != self.names and _SENSOR_HEADING.fullmatch(plain(each))
        }

    def series(self, width: int, choose: Choice) -> dict[int, str]:
        """The headings of the chosen columns. With no header, each of `width` columns has its number."""
        headings = self.header.cells if self.header else [str(at + 1) for at in range(width)]
        free = {at: each for at, each in enumerate(headings) if at not in self.dates + self.parts}
        chosen = choose([each for each in free.values() if plain(each) not in _NO_SERIES])
        return {at: each for at, each in free.items() if each in chosen}

    def unit(self, table: Table, at: int) -> str:
        between = (row for row in table.rows if self.header and self.header.line < row.line < self.first.line)
        return next((row.cell(at) for row in between), "")


def find_layout(table: Table) -> Layout | None:
    """By its headings or, where they name no time, by what its first rows hold."""
    rows = table.rows
    for at, header in enumerate(rows):
        is_header = len(header.cells) > 1 and any(plain(cell) in _OF_TIME for cell in header.cells)
        for first in rows[at + 1 : at + 2 + _UNIT_ROWS] if is_header else ():
            if layout := _by_headings(header, first):
                return layout
    data = [row for row in rows if not row.is_comment]
    for at, row in enumerate(data):
        following = data[min(at + 1, len(data) - 1)]
        above = [each for each in rows if each.line < row.line]
        if layout := _by_content(_header_among(above, row), row, following):
            return layout
    return None


def check_time_headings(table: Table, layout: Layout) -> None:
    """Refuse times whose heading or unit says that they are not the calendar's."""
    for at in layout.dates or layout.parts[:1]:
        said = f"{layout.header.cell(at) if layout.header else ''} {layout.unit(table, at)}".strip()
        if _OTHER_CALENDAR.search(said) and not is_date(layout.first.cell(at)):
            raise table.error(
                layout.first, f"its time is given as {said!r}. Write it as YYYY-MM or YYYY-MM-DD."
            )


def read_dated_rows(table: Table, layout: Layout, choose: Choice) -> list[Column]:
    """Each column of numbers, but for those that only count the rows or repeat the time."""
    header = layout.header
    titles = {tuple(row.cells) for row in table.rows if row.line < layout.first.line}
    rows = [
        row
        for row in table.rows
        if row.line >= layout.first.line and not row.is_comment and tuple(row.cells) not in titles
    ]
    if layout.parts:
        rows = _with_years_filled(rows, layout)
    while _is_note(rows[-1], layout):
        rows.pop()
    _check_widths(table, header, rows)
    times = _times(table, layout, rows)
    lines = np.array([row.line for row in rows])
    in_utc = bool(layout.dates) and is_utc([row.cell(layout.dates[0]) for row in rows[:3]])
    names = None if layout.names is None else np.array([row.cell(layout.names) for row in rows], object)
    sensors = {heading: np.array([row.cell(at) for row in rows]) for at, heading in layout.sensors.items()}

    columns = []
    for at, heading in layout.series(max(len(row.cells) for row in rows), choose).items():
        cells = [row.cell(at) for row in rows]
        if not is_numeric(cells):
            continue
        values = read_numbers(table, rows, cells)
        if not only_counts(values, times):
            columns.append(
                Column(heading, times, values, lines, layout.unit(table, at), in_utc, names, sensors)
            )
    return columns


def _by_headings(header: Row, first: Row) -> Layout | None:
    if first.is_comment:
        return None
    dates = [at for at in columns_headed(header, DATE_HEADINGS) if is_date(first.cell(at), numbers=True)]
    years, months, days = (
        columns_headed(header, names) for names in (YEAR_HEADINGS, MONTH_HEADINGS, DAY_HEADINGS)
    )
    spelled = [at for at in dates if is_date(first.cell(at))]
    if not spelled and years and months and _is_period(first, years[0], months[0]):
        return Layout(header, first, parts=(years[0], months[0], *days[:1]))
    return Layout(header, first, dates=tuple(spelled or dates[:1])) if dates else None


def _by_content(header: Row | None, row: Row, following: Row) -> Layout | None:
    """One column of dates under any heading. With no header, also a year and a month, or a number, first."""
    if len(row.cells) < 2 and len(following.cells) < 2:
        return None
    both = row, following
    dates = [at for at in range(len(row.cells)) if all(is_date(each.cell(at)) for each in both)]
    others = [cell for each in both for at, cell in enumerate(each.cells) if at not in dates]
    if dates and any(number(cell) is not None for cell in others):
        return Layout(header, row, dates=tuple(dates))
    if header is None and all(_is_period(each, 0, 1) and len(each.cells) > 2 for each in both):
        return Layout(None, row, parts=(0, 1))
    if header is None and all(_is_period(each, 1, 0) and each.cells[0].isalpha() for each in both):
        return Layout(None, row, parts=(1, 0))  # Jan 1990, split at its blank
    is_fraction = all(is_date(each.cells[0], numbers=True) for each in both) and not all(
        year_in(each.cells[0]) for each in both
    )
    return Layout(header, row, dates=(0,)) if is_fraction and number(row.cell(1)) is not None else None


def _header_among(above: list[Row], first: Row) -> Row | None:
    """The nearest row above the data that is as wide, and no row of units."""
    for row in above[: -2 - _UNIT_ROWS : -1]:
        is_as_wide = len(row.cells) == len(first.cells) or (len(row.cells) > 1 and row.width == first.width)
        if is_as_wide and not re.match(r"[\[(]", row.cells[-1]):
            return row
    return None


def _is_period(row: Row, year: int, month: int) -> bool:
    return year_in(row.cell(year)) is not None and months_after_january(row.cell(month)) is not None


def _with_years_filled(rows: list[Row], layout: Layout) -> list[Row]:
    """A year that is merged over its months stands only in the first of their rows."""
    at_year, at_month = layout.parts[:2]
    filled = rows[:1]
    for row in rows[1:]:
        above = filled[-1]
        if not row.cell(at_year) and at_year < len(row.cells):
            month, month_above = (months_after_january(each.cell(at_month)) for each in (row, above))
            if month is not None and month_above is not None and month >= month_above:
                row = row._replace(cells=list(row.cells))
                row.cells[at_year] = above.cell(at_year)
        filled.append(row)
    return filled


def _is_note(row: Row, layout: Layout) -> bool:
    """A line under the data, such as a source, a total or `1991-2020 base period`."""
    cell = row.cell((layout.dates or layout.parts)[0])
    lacks_only_year = (
        not cell and layout.parts and months_after_january(row.cell(layout.parts[1])) is not None
    )
    if lacks_only_year or is_date(cell, numbers=True):
        return False
    is_prose = re.search(r"\s[^\W\d]{3}", " ".join(row.cells)) and not any(map(has_value, row.cells[1:]))
    return bool(is_prose) or not re.match(r"'?\d", cell)


def _check_widths(table: Table, header: Row | None, rows: list[Row]) -> None:
    usual = int(np.median([len(row.cells) for row in rows]))
    for row in rows if table.separator is None else ():
        if len(row.cells) != usual:
            raise table.error(row, f"it has {len(row.cells)} fields, where the others have {usual}.")
    if header:
        table.check_widths(header, rows)
    if table.separator == "," and _has_split_decimals(header, rows, usual):
        raise table.error(rows[0], "its commas seem to mark decimals too. Quote the numbers, or use ;.")


def _has_split_decimals(header: Row | None, rows: list[Row], width: int) -> bool:
    """Whether each row ends in two whole numbers that are one, as `-0,25` is."""
    ends = [",".join(row.cells[-2:]) for row in rows if len(row.cells) == width]
    if width <= 2 or _is_period(rows[0], width - 3, width - 2):
        return False
    lacks_heading = header is None or len(header.cells) < width
    has_minus_zero = any(end.startswith("-0,") for end in ends)
    return (lacks_heading or has_minus_zero) and all(re.fullmatch(r"-?\d+,\d+", end) for end in ends)


def _times(table: Table, layout: Layout, rows: list[Row]) -> np.ndarray:
    if layout.parts:
        times = np.array(list(map(partial(_time_from_parts, layout.parts), rows)), "datetime64[s]")
    elif all(year_in(row.cell(layout.dates[0])) for row in rows):
        raise table.error(rows[0], "its times are whole years. Give a value for each month, as at 1980-01.")
    else:
        times, *others = (
            read_dates([row.cell(at) for row in rows], table.label, numbers=True) for at in layout.dates
        )
        months = times.astype("datetime64[M]")
        if any((other.astype("datetime64[M]") != months)[~np.isnat(times)].any() for other in others):
            names = [layout.header.cell(at) if layout.header else str(at + 1) for at in layout.dates]
            raise table.error(
                layout.header or rows[0], f"the columns {listed(names)} hold different dates. Keep one."
            )
    if np.isnat(times).any():
        at = int(np.isnat(times).argmax())
        text = " ".join(map(rows[at].cell, layout.parts or layout.dates[:1]))
        raise table.error(rows[at], f"{text[:40]!r} is not a date. Write it as YYYY-MM or YYYY-MM-DD.")
    return times


def _time_from_parts(parts: tuple[int, ...], row: Row) -> np.datetime64:
    year, month = year_in(row.cell(parts[0])), months_after_january(row.cell(parts[1]))
    day = number(row.cell(parts[2])) if len(parts) > 2 else 1
    if year is None or month is None or day is None or day not in range(1, 32):
        return NO_DATE
    start: Any = np.datetime64(12 * (year - 1970) + month, "M")
    time = start + np.timedelta64(int(day) - 1, "D")
    return time if time.astype("datetime64[M]") == start else NO_DATE


def only_counts(values: np.ndarray, times: np.ndarray) -> bool:
    """Whether a column holds row numbers, years, decimal years or the numbers of months."""
    if len(values) < 12:
        return False
    months = times.astype("datetime64[M]").astype(int)
    is_year = (np.floor(values + 1e-3) == 1970 + months // 12).all()
    steps = np.diff(values)
    return bool(is_year or (values == 1 + months % 12).all() or (steps == 1).all() or (steps == -1).all())
