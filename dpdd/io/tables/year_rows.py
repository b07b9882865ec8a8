"""Tables with a year to a row and a month to a column, as climate centres keep them."""

import re

import numpy as np

from dpdd.io.tables.column import Column
from dpdd.io.tables.numbers import number, read_numbers
from dpdd.io.tables.periods import YEAR_HEADINGS, months_after_january, year_in
from dpdd.io.tables.table import Row, Table, columns_headed, listed, plain

Months = dict[int, int]
"""For each column of values, how many months after its row's January it lies."""


def has_year_rows(table: Table) -> bool:
    """By a header of twelve months, or by rows of a year and twelve values, whose years differ."""
    rows = _unjoined(table)
    if any(_months_of(row) for row in rows):
        return True
    years = [row for row in rows if year_in(row.cells[0]) and len(row.cells) > 1]
    whole = [row for row in years if len(row.cells) in (13, 14)]
    return len(whole) >= len(years) / 2 > 0 and len({row.cells[0] for row in years}) > len(years) / 6


def read_year_rows(table: Table) -> Column:
    rows = _unjoined(table)
    header = next((row for row in rows if _months_of(row)), None)
    rows = [row for row in rows if not row.is_comment and (header is None or row.line > header.line)]
    if header and len(header.cells) == 12:  # the years have no heading
        header = header._replace(cells=["", *header.cells], width=header.width + 1)
    at_year = _year_column(table, header) if header else 0
    years = [row for row in rows if year_in(row.cell(at_year)) and number(row.cell(at_year + 1)) is not None]
    years = [row for row in rows if year_in(row.cell(at_year)) and years and row.line <= years[-1].line]
    if not years:
        raise table.error(header or rows[0], "no year follows. Give a year and twelve values in each row.")
    for row in rows:
        is_among_years = years[0].line < row.line < years[-1].line and len(row.cells) > 12
        if is_among_years and row.cell(at_year)[:1].isdigit() and not year_in(row.cell(at_year)):
            raise table.error(row, f"{row.cell(at_year)[:40]!r} is not a year.")

    fill = None
    if len(years) > 1 and len(years[0].cells) == 2 and year_in(years[0].cells[1]):
        # PSL's files begin with their first and last year, and end with their fill value.
        years = years[1:]
        fill = next((number(row.cells[0]) for row in rows if row.line > years[-1].line), None)
    months = _months_of(header) if header else _by_position(table, years)
    _check_lengths(table, header, years)

    entries = [(row, column) for row in years for column in months if column < len(row.cells)]
    owners = [row for row, _ in entries]
    values = read_numbers(table, owners, [row.cells[column] for row, column in entries])
    values[values == fill] = np.nan
    counts = [12 * ((year_in(row.cell(at_year)) or 0) - 1970) + months[column] for row, column in entries]
    times = np.array(counts, "datetime64[M]").astype("datetime64[s]")
    title = " ".join(cell for row in table.rows if header and row.line < header.line for cell in row.cells)
    return Column("value", times, values, np.array([row.line for row in owners]), title)


def _unjoined(table: Table) -> list[Row]:
    """In CPC's fixed widths, −999.9 runs into the cell before it."""
    if table.separator:
        return table.rows
    split = (re.sub(r"(?<=\d)-(?=\d+\.)", " -", " ".join(row.cells)).split() for row in table.rows)
    return [Row(row.line, cells, len(cells)) for row, cells in zip(table.rows, split, strict=True)]


def _months_of(row: Row) -> Months:
    """Empty unless the row is a header of twelve different months or seasons."""
    if len(row.cells) < 12 or any(map(year_in, row.cells[:2])):
        return {}
    found = {column: months_after_january(cell.lstrip("#")) for column, cell in enumerate(row.cells)}
    months = {column: month for column, month in found.items() if month is not None}
    return months if len(months) == len(set(months.values())) == 12 else {}


def _year_column(table: Table, header: Row) -> int:
    """A year that does not begin in January may be named after either of its calendar years."""
    order = list(_months_of(header).values())
    is_calendar = order == sorted(order)
    is_turned = not is_calendar and (np.diff(order) % 12 == 1).all()
    headed = columns_headed(header, YEAR_HEADINGS)
    if is_turned or not (is_calendar or headed or not plain(header.cells[0])):
        raise table.error(
            header,
            f"under the headings {listed(header.cells)}, a row may span two calendar years. "
            "Give a column `year`, and the months from January to December.",
        )
    return headed[0] if headed else 0


def _by_position(table: Table, years: list[Row]) -> Months:
    """With no header: January to December, and perhaps their mean."""
    first = max(years, key=lambda row: len(row.cells))
    above = [row for row in table.rows if row.line < years[0].line][-1:]
    if above and len(first.cells) - len(above[0].cells) in (0, 1) and not above[0].is_comment:
        raise table.error(
            above[0], f"the headings {listed(above[0].cells)} do not name twelve months. Use Jan to Dec."
        )
    whole = [[number(cell) or 0 for cell in row.cells[1:]] for row in years if len(row.cells) == 14]
    if whole:
        values = np.array(whole)
        misfit = np.nanmedian(np.abs(values[:, :12].mean(axis=1) - values[:, 12]))
        if not misfit < 0.05 * np.nanmedian(values[:, :12].std(axis=1)):
            raise table.error(first, "it has 13 values, and the last is not their mean. Add a header.")
    return {month + 1: month for month in range(12)}


def _check_lengths(table: Table, header: Row | None, years: list[Row]) -> None:
    """Between blanks, a value that is left out moves those after it."""
    if header:
        table.check_widths(header, years)
    for row, following in zip(years, [*years[1:], None], strict=True):
        is_short = table.separator is None and len(row.cells) < 13
        goes_on = following is not None and following.cells[0] > row.cells[0]
        if (is_short and goes_on) or (not header and len(row.cells) > 14):
            raise table.error(row, f"{row.cells[0]} has {len(row.cells) - 1} values, and a year needs 12.")
