"""Tables with a year to a row and a month to a column, as climate centres keep them."""

import re

import numpy as np

from dpdd.io.tables.column import Column
from dpdd.io.tables.numbers import has_value, number, read_numbers
from dpdd.io.tables.periods import YEAR_HEADINGS, months_after_january, year_in
from dpdd.io.tables.table import Row, Table, columns_headed, listed, plain

Months = dict[int, int]
"""For each column of values, how many months after its row's January it lies."""


def has_year_rows(table: Table) -> bool:
    """By a header of twelve months, or by rows of a year and twelve values, whose years differ."""
    if all(len(row.cells) < 12 for row in table.rows):
        return False
    if any(map(_months_of, table.rows)):
        return True
    numbered = [row for row in table.rows if has_value(row.cells[0]) and len(row.cells) > 1]
    years = [row for row in numbered if year_in(row.cells[0])]
    whole = [row for row in years if len(row.cells) in (13, 14)]
    mostly_whole = len(whole) >= len(years) / 2 > 0
    return mostly_whole and len({row.cells[0] for row in years}) > len(numbered) / 6


def read_year_rows(table: Table) -> Column:
    header = next(filter(_months_of, table.rows), None)
    rows = [row for row in table.rows if not row.is_comment and (header is None or row.line > header.line)]
    if header and len(header.cells) == 12:  # the years have no heading
        header = header._replace(cells=["", *header.cells], width=header.width + 1)
    at_year = _year_column(table, header) if header else 0
    rows, fill = _without_psl_frame(rows)
    years = _rows_of_years(table, rows, at_year)
    if not years:
        raise table.error(header or rows[0], "no year follows. Give a year and twelve values in each row.")
    months = _months_of(header) if header else _by_position(table, years)
    _check_lengths(table, header, years, at_year)

    entries = [(row, column) for row in years for column in months if column < len(row.cells)]
    owners = [row for row, _ in entries]
    values = read_numbers(table, owners, [row.cells[column] for row, column in entries])
    values[values == fill] = np.nan
    counts = [12 * ((year_in(row.cell(at_year)) or 0) - 1970) + months[column] for row, column in entries]
    times = np.array(counts, "datetime64[M]").astype("datetime64[s]")
    title = " ".join(cell for row in table.rows if header and row.line < header.line for cell in row.cells)
    return Column("value", times, values, np.array([row.line for row in owners]), title)


def _without_psl_frame(rows: list[Row]) -> tuple[list[Row], float | None]:
    """PSL's files begin with their first and last year, and end with their fill value and notes."""
    start = next((at for at, row in enumerate(rows[:-1]) if year_in(row.cells[0])), None)
    if start is None or len(rows[start].cells) != 2 or not year_in(rows[start].cells[1]):
        return rows, None
    rows = rows[start + 1 :]
    for end, row in enumerate(rows):
        is_fill = has_value(row.cells[0]) and not year_in(row.cells[0]) and len(row.cells) < 13
        if end and is_fill:
            return rows[:end], number(row.cells[0])
    return rows, None


def _rows_of_years(table: Table, rows: list[Row], at_year: int) -> list[Row]:
    """Up to the last that holds a value. Notes after it may begin with a year too."""
    years = [row for row in rows if year_in(row.cell(at_year))]
    while years and number(years[-1].cell(at_year + 1)) is None:
        years.pop()
    for row in rows:
        cell = row.cell(at_year)
        if year_in(cell) or len(row.cells) < 13 or not years:
            continue
        is_among_years = years[0].line < row.line < years[-1].line and cell[:1].isdigit()
        if is_among_years or re.fullmatch(r"\d{4}\D+", cell):
            raise table.error(row, f"{cell[:40]!r} is not a year.")
    return years


def _months_of(row: Row) -> Months:
    """Empty unless the row is a header of twelve different months or seasons."""
    if len(row.cells) < 12 or any(map(year_in, row.cells[:2])):
        return {}
    for start in range(len(row.cells) - 11):
        if row.cells[start : start + 12] == list("JFMAMJJASOND"):
            return {start + month: month for month in range(12)}
    found = {column: _month_headed(cell) for column, cell in enumerate(row.cells)}
    months = {column: month for column, month in found.items() if month is not None}
    return months if len(months) == len(set(months.values())) == 12 else {}


def _month_headed(heading: str) -> int | None:
    """As `Jan`, `Jan (°C)`, `M01` or `1月`."""
    return months_after_january(re.sub(r"^#|^[Mm](?=\d)|月$|\s*[(\[].*", "", heading))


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
    is_prose = above and above[0].is_comment and table.separator is None
    if above and len(first.cells) - len(above[0].cells) in (0, 1) and not is_prose:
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


def _check_lengths(table: Table, header: Row | None, years: list[Row], at_year: int) -> None:
    """Between blanks, a value that is left out moves those after it. Only the latest year may end early."""
    if header:
        table.check_widths(header, years)
    latest = max(row.cell(at_year) for row in years)
    for row in years:
        is_short = table.separator is None and len(row.cells) < 13
        if (is_short and row.cell(at_year) != latest) or (not header and len(row.cells) > 14):
            raise table.error(row, f"{row.cells[0]} has {len(row.cells) - 1} values, and a year needs 12.")
        if is_short and header and _may_hold_summary(header, row):
            raise table.error(
                row,
                f"{row.cells[0]} ends early, and not all its values may be months. Fill its gaps with NA.",
            )


def _may_hold_summary(header: Row, row: Row) -> bool:
    """Whether a short row may have values from columns such as `Annual` or `Winter`."""
    if len(header.cells) == 13 or len(row.cells) < 3:
        return False
    if len(header.cells) > 14 or max(_months_of(header)) != 12:
        return True
    *months, last = (number(cell) or 0 for cell in row.cells[1:])
    last_digit = 10.0 ** -len(row.cells[-1].partition(".")[2])
    return bool(min(abs(last - np.mean(months)), abs(last - sum(months))) < last_digit)
