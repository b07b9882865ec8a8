"""Monthly series in a text table: a row for each month, or for each year as climate centres have it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dpdd.errors import InputError
from dpdd.io.outside.dates import month_number, month_of, read_months
from dpdd.io.outside.tables import Row, Table, number
from dpdd.months import MONTH, Month, season_initials

Entry = tuple[Row, Month, float]

_SHORTEST_BLOCK = 24  # months; a shorter repeat is a mistake, and not another series
_COUNTERS = ("", "#", "year", "yr", "month", "mon", "day")
_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 7) for decimals in range(4)]
# A season is known in its last month, which for NDJ is the next year's first.
_SEASON_ENDS = {season_initials(np.datetime64(centre, "M"))[:3]: centre + 1 for centre in range(12)}


def read_series(table: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Ascending months and their values, by column. Missing values are left out."""
    columns = _by_year(table) or _by_month(table)
    series = {}
    for name, entries in columns.items():
        for count, block in enumerate(_blocks(table, entries), start=1):
            months = np.array(sorted(block), "datetime64[M]")
            values = without_fill(np.array([block[month] for month in months]))
            series[name if count == 1 else f"{name} ({count})"] = (
                months[np.isfinite(values)],
                values[np.isfinite(values)],
            )
    if not series:
        raise InputError(
            f"Cannot use {table.label}, line {table.rows[0].line if table.rows else 1}: no monthly series "
            "follows. Give a column of months such as 1980-01 and columns of numbers, "
            "or a year and twelve values a row."
        )
    return series


def _by_year(table: Table) -> dict[str, list[Entry]]:
    # In CPC's fixed widths, −999.9 runs into the cell before it.
    rows = [
        Row(row.line, re.sub(r"(?<=\d)-", " -", " ".join(row.cells)).split())
        if table.separator is None
        else row
        for row in table.rows
    ]
    years = [row for row in rows if month_of(row.cells[0], "1") is not None and len(row.cells) > 1]
    heading = next(filter(None, map(_month_columns, rows + table.comments)), None)
    whole = [row for row in years if len(row.cells) in (13, 14)]  # the last may be the year's mean
    # A row for each month repeats its year.
    if (
        not years
        or not (heading or len(whole) > len(years) / 2)
        or len({row.cells[0] for row in years}) < len(years) / 6
    ):
        return {}
    for row in (row for row in rows if years[0].line < row.line < years[-1].line and row not in years):
        if len(row.cells) > 12 and row.cells[0][:1].isdigit():
            raise table.error(row, f"{row.cells[0][:40]!r} is not a year.")
    if whole and len(years[0].cells) == 2 and month_of(years[0].cells[1], "1") is not None:
        # PSL's files begin with their first and last year, and end with their missing value.
        last = max(index for index, row in enumerate(rows) if row in whole)
        years = [row for row in years[1:] if row.line <= rows[last].line]
        missing = number(rows[last + 1].cells[0]) if last + 1 < len(rows) else None
    else:
        missing = None
    found = []
    for row, following in zip(years, [*years[1:], None], strict=True):
        if (
            len(row.cells) < 13
            and table.separator is None
            and following
            and following.cells[0] > row.cells[0]
        ):
            raise table.error(row, f"{row.cells[0]} has {len(row.cells) - 1} values, and a year needs 12.")
        january = np.datetime64(f"{row.cells[0][:4]}-01")
        for at, later in (heading or dict(enumerate(range(12), start=1))).items():
            if at < len(row.cells):
                found.append((row, january + later * MONTH, row.cells[at]))
    entries = _entries(table, found)
    return {"value": [(row, month, math.nan if value == missing else value) for row, month, value in entries]}


def _month_columns(row: Row) -> dict[int, int]:
    """If the row is a heading of twelve months or seasons: by column, the months since January."""
    if month_of(row.cells[0], "1") is not None:
        return {}
    cells = ["", *row.cells] if len(row.cells) == 12 else row.cells  # the years have no heading
    months = {at: number - 1 for at, cell in enumerate(cells) if at and (number := month_number(cell))}
    seasons = {
        at: _SEASON_ENDS[cell.upper()] for at, cell in enumerate(cells) if cell.upper() in _SEASON_ENDS
    }
    return next((each for each in (months, seasons) if len(each) == len(set(each.values())) == 12), {})


def _by_month(table: Table) -> dict[str, list[Entry]]:
    rows, width = table.rows, max((len(row.cells) for row in table.rows), default=0)
    cells = [[row.cells[at] if at < len(row.cells) else "" for row in rows] for at in range(width)]
    readings: dict[tuple[int, ...], list[Month | None]] = {}
    for at in range(min(width, 6)):
        readings[at,] = read_months(cells[at], table.label)
        for other in {at - 1, at + 1} & set(range(width)):
            readings[at, other] = list(map(_last_month, cells[at], cells[other]))
    time = max(readings, key=lambda key: len(set(readings[key]) - {None}), default=())
    dated = [index for index, month in enumerate(readings.get(time, ())) if month is not None]
    if not dated:
        return {}
    above = rows[: dated[0]]
    titles = [row.cells for row in above]
    usual = int(np.median([len(rows[index].cells) for index in dated]))
    commented = [
        row
        for row in table.comments
        if table.separator and row.line == rows[dated[0]].line - 1 and len(row.cells) == usual
    ]
    header = next(
        (
            row
            for row in (commented + above)[::-1]
            if len(row.cells) >= usual and not re.match(r"[\[(]", row.cells[-1])
        ),
        above[-1] if above else Row(0, []),
    )
    heading = header.cells
    for index in sorted(set(range(dated[0], len(rows))) - set(dated)):
        is_note = index > dated[-1] and not re.match(r"\d", cells[time[0]][index])
        if not is_note and rows[index].cells not in titles:
            raise table.error(
                rows[index], f"{' '.join(cells[at][index] for at in time)[:40]!r} is not a month."
            )
    for row in (
        rows[index] for index in dated if table.separator is None and len(rows[index].cells) != usual
    ):
        raise table.error(row, f"it has {len(row.cells)} fields, where the others have {usual}.")

    columns = {}
    for at in sorted(set(range(max(len(rows[index].cells) for index in dated))) - set(time)):
        name = heading[at] if at < len(heading) and len(heading) >= usual else str(at + 1)
        if at >= max(len(heading), usual):
            for row in (rows[i] for i in dated if cells[at][i] and rows[i].overflows(header)):
                raise table.error(row, "it has more fields than the heading.")
            continue  # notes, under a blank heading
        numbers = [number(cells[at][index]) for index in dated]
        is_numeric = sum(value is not None and not math.isnan(value) for value in numbers) > numbers.count(
            None
        )
        is_counter = name.lower() in _COUNTERS or (
            at == 0 and None not in numbers and (np.diff(np.array(numbers)) == 1).all()
        )
        if is_numeric and not is_counter:
            name = name if name not in columns else f"{name} {at + 1}"
            columns[name] = _entries(table, [(rows[i], readings[time][i], cells[at][i]) for i in dated])
    return columns


def _last_month(year: str, period: str) -> Month | None:
    """Of a month, or of a season such as DJF."""
    if period.upper() in _SEASON_ENDS and (january := month_of(year, "1")) is not None:
        return january + _SEASON_ENDS[period.upper()] * MONTH
    return month_of(year, period)


def _entries(table: Table, found: list[tuple[Row, Any, str]]) -> list[Entry]:
    """One series' cells as numbers. Whether 1,004 or 1.004 is about a thousand depends on the others."""
    cells = [cell for *_, cell in found]
    for mark in "," if table.separator in (",", None) else ",.":
        grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+")
        unclear = [cell for cell in cells if grouped.fullmatch(cell)]
        others = [cell for cell in cells if not grouped.fullmatch(cell)]
        if not unclear or any(re.search(rf"\{mark}\d*$", cell) for cell in others):
            continue
        sizes = [abs(value) for value in map(number, others) if value and math.isfinite(value)]
        sizes = [size for size in sizes if size not in _NINES]
        whole = np.median([abs(number(cell.replace(mark, "")) or 0) for cell in unclear])
        if np.median(sizes) > whole / math.sqrt(1000) if sizes else table.separator == ",":
            cells = [cell.replace(mark, "") if grouped.fullmatch(cell) else cell for cell in cells]
    return [
        (row, month, value_of(table, row, cell)) for (row, month, _), cell in zip(found, cells, strict=True)
    ]


def value_of(table: Table, row: Row, cell: str) -> float:
    if (value := number(cell)) is None:
        raise table.error(row, f"{cell[:40]!r} is not a number. Leave a missing value empty.")
    return value


def _blocks(table: Table, entries: list[Entry]) -> Iterator[dict[Month, float]]:
    """Where the months start again, another series begins, as in CPC's files."""
    blocks: list[dict[Month, float]] = [{}]
    first_rows = defaultdict(list)
    for row, month, value in entries:
        if month in blocks[-1] and not np.array_equal(blocks[-1][month], value, equal_nan=True):
            blocks.append({})
        blocks[-1][month] = value
        first_rows[len(blocks)].append((row, month))
    for count, block in enumerate(blocks[1:], start=2):
        if len(block.keys() & blocks[count - 2].keys()) < _SHORTEST_BLOCK:
            row, month = first_rows[count][0]
            raise table.error(
                row, f"{month} comes twice. Keep one value for each month; average daily data first."
            )
    return iter(blocks)


def without_fill(values: np.ndarray) -> np.ndarray:
    """A row of nines is a fill value if it lies far from the other values."""
    values = np.where(np.abs(values) >= 1e19, np.nan, values)
    suspect = np.isin(np.abs(values).round(3), _NINES)
    others = values[~suspect & np.isfinite(values)]
    far = np.abs(values - others.mean()) > 5 * others.std() if others.size else True
    return np.where(suspect & far, np.nan, values)
