"""From a text file, a workbook or a DataFrame to the table that a reader is looking for."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from dpdd.errors import InputError
from dpdd.io.addresses import is_url
from dpdd.io.tables.numbers import has_value
from dpdd.io.tables.table import Row, Table, listed, tidy_cell
from dpdd.io.text import check_file, read_text

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
SEPARATORS = ("\t", ";", "|", ",", None)
"""In the order in which they are tried. None is any run of blanks."""

MOST_ROWS = 5_000_000
TOP_ROWS = 500  # in which a table must begin

_WORKBOOK_BEGINNINGS = (b"PK", b"\xd0\xcf")  # a zip, and Excel up to 2003
_RUN_IN_MINUS = re.compile(r"(?<=\d)-(?=\d+\.\d+(?:[\s-]|$))")
_RULE = re.compile(r"[-=:+]{3,}")

Source: TypeAlias = Path | pd.DataFrame


class Reading(NamedTuple):
    """One way to see a source as rows."""

    label: str
    separator: str | None
    rows: Callable[[], Iterator[Row]]
    content: str | pd.DataFrame | None = None  # what the rows are made from, unless that is a workbook

    def top(self) -> Table:
        return Table(self.label, _top(self.rows()), self.separator)

    def whole(self, most_rows: int = MOST_ROWS) -> Table:
        rows = list(islice(self.rows(), most_rows + 1))
        if len(rows) > most_rows:
            raise InputError(f"{self.label} has over {most_rows:,} rows, which is the limit. Cut it down.")
        return Table(self.label, rows, self.separator)


def find_table(
    source: Source, label: str, is_wanted: Callable[[Table], Any], needs: str, most_rows: int = MOST_ROWS
) -> Table:
    """The table whose first rows satisfy `is_wanted`. `needs` tells the user what to give, if none does."""
    reading, _ = find_reading(source, label, is_wanted, needs)
    return reading.whole(most_rows)


def find_reading(
    source: Source, label: str, is_wanted: Callable[[Table], Any], needs: str
) -> tuple[Reading, Table]:
    """As `find_table`, but only the first rows are read yet. They come second.

    Text is split by the first separator that serves. Of a workbook, just one sheet must serve.
    """
    tops, found = [], []
    is_text = isinstance(source, Path) and not _is_workbook(source, label)
    for reading in _readings(source, label):
        tops.append(top := reading.top())
        if is_wanted(top):
            found.append((reading, top))
            if is_text:
                break
    if not found:
        _check_quotes(source, label)
        raise InputError(f"Cannot use {label}{_headings_of(tops)}. {needs}")
    if len(found) > 1:
        one, other = (reading.label for reading, _ in found[:2])
        raise InputError(f"{one} and {other} could both be meant. Keep one sheet.")
    return found[0]


def split_choice(text: str) -> tuple[str, str | None]:
    """The two halves of FILE#column. A file that exists may have # in its name."""
    if "#" not in text or (not is_url(text) and Path(text).expanduser().exists()):
        return text, None
    marks = [mark.start() for mark in re.finditer("#", text)]
    at = next((at for at in marks if Path(text[:at]).expanduser().is_file()), marks[0])
    return text[:at], text[at + 1 :].strip()


def _is_workbook(path: Path, label: str) -> bool:
    """A download keeps its name only in its label. Many programs export text under the name .xls."""
    if path.suffix.lower() not in WORKBOOKS and not label.lower().endswith(WORKBOOKS):
        return False
    check_file(path, label)
    with path.open("rb") as file:
        return file.read(2).startswith(_WORKBOOK_BEGINNINGS)


def _readings(source: Source, label: str) -> Iterator[Reading]:
    if isinstance(source, pd.DataFrame):
        has_labels = source.index.names != [None] or not pd.api.types.is_integer_dtype(source.index)
        frame = source.reset_index(allow_duplicates=True) if has_labels else source
        yield Reading(label, "\t", lambda: _frame_rows(frame, with_header=True), frame)
    elif _is_workbook(source, label):
        sheets = _read_workbook(source, label)
        for name, sheet in sheets.items():
            own = label if len(sheets) == 1 else f"{label} (sheet {name!r})"
            yield Reading(own, "\t", partial(_frame_rows, sheet, with_header=False))
    else:
        text = read_text(source, label).rstrip("\x1a")
        for separator in SEPARATORS:
            if separator is None or separator in text:
                yield Reading(label, separator, partial(_text_rows, text, separator, label), text)


def _read_workbook(path: Path, label: str) -> dict[Any, pd.DataFrame]:
    try:
        return pd.read_excel(path, sheet_name=None, header=None, dtype=object, keep_default_na=False)
    except Exception as error:  # each engine has errors of its own
        raise InputError(f"Cannot read {label} as a workbook ({error}). Save it again, or as CSV.") from None


def _frame_rows(frame: pd.DataFrame, *, with_header: bool) -> Iterator[Row]:
    if with_header and (header := _row(1, map(str, frame.columns))):
        yield header
    for start, stop in (0, TOP_ROWS), (TOP_ROWS, None):  # the top may be all that is asked for
        part = frame.iloc[start:stop]
        cells = part.astype(str).mask(part.isna(), "").itertuples(index=False, name=None)
        for line, values in enumerate(cells, start=start + 1 + with_header):
            if row := _row(line, values):
                yield row


def _text_rows(text: str, separator: str | None, label: str) -> Iterator[Row]:
    lines = enumerate(io.StringIO(text, newline=None), start=1)
    for number, line in lines:
        if separator is None:
            cells = _cells_between_blanks(line)
        elif '"' not in line or line.lstrip().startswith("#"):  # a comment need not close its quotes
            cells = line.split(separator)
        else:
            cells = _quoted_cells(number, line, lines, separator, label)
        row = _row(number, cells)
        if row and not all(_RULE.fullmatch(cell) for cell in row.cells if cell):
            yield row


def _cells_between_blanks(line: str) -> list[str]:
    line = re.sub(r"^\s*#\s+", "#", line)
    if '"' in line:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return _RUN_IN_MINUS.sub(" -", line).split()  # in fixed widths, −999.9 runs into the cell before it


def _quoted_cells(
    number: int, line: str, later: Iterator[tuple[int, str]], separator: str, label: str
) -> list[str]:
    """Those of the record that begins with `line`. A quoted cell takes as many `later` lines as it needs."""
    taken = [line]

    def feed() -> Iterator[str]:
        yield line
        for _, each in later:
            taken.append(each)
            yield each
        taken.append("")

    try:
        cells = next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
        if len(taken) > 1:  # a stray quote swallows rows, and seldom ends as a cell should
            next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise _QuoteError(f"Cannot use {label}, line {number}: a quote is not closed. Close it.") from None
    if any(_is_like_a_row(each, separator, len(cells)) for each in taken[1:]):
        raise _QuoteError(
            f"Cannot use {label}, line {number}: a quote runs on over what seems another row. Remove it."
        )
    return cells


def _is_like_a_row(line: str, separator: str, width: int) -> bool:
    """Whether a line that ends inside quotes is a row in itself, as when two stray quotes pair up."""
    inside = line.partition('"')[0].split(separator)
    return len(inside) == width and sum(map(has_value, inside)) >= 2


class _QuoteError(InputError):
    pass


def _row(line: int, whole: Iterable[str]) -> Row | None:
    cells = list(map(tidy_cell, whole))
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, width) if cells else None


def _top(rows: Iterator[Row]) -> list[Row]:
    """Under the wrong separator, sound quotes may seem open."""
    top: list[Row] = []
    with suppress(_QuoteError):
        top.extend(islice(rows, TOP_ROWS))
    return top


def _check_quotes(source: Source, label: str) -> None:
    """An open quote may be why nothing was found."""
    if isinstance(source, Path) and not _is_workbook(source, label):
        for reading in _readings(source, label):
            list(islice(reading.rows(), TOP_ROWS))


def _headings_of(tops: list[Table]) -> str:
    """The first of the fullest rows, which is most likely meant as the header."""
    separated = [row for top in tops if top.separator for row in top.rows if len(row.cells) > 1]
    rows = separated or [row for top in tops for row in top.rows]
    if not rows:
        return ", which is empty"
    header = max(rows, key=lambda row: len(row.cells))
    return f", whose line {header.line} has the headings {listed(header.cells)}"
