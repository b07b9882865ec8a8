"""Text tables as people and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dpdd.errors import InputError

MOST_BYTES = 100_000_000

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "-", "--", "—", "."}
_PLAIN = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # stripped, and without the empty ones at the end
    width: int = 0  # with those

    def is_total(self) -> bool:
        return self.cells[0].lower().strip(":") in ("total", "sum", "mean", "average")

    def overflows(self, header: "Row") -> bool:
        """Whether it has a cell that lies under no heading, not even a blank one."""
        return len(self.cells) > len(header.cells) and max(self.width, len(self.cells)) > header.width


@dataclass(frozen=True)
class Table:
    """The rows that hold something, with any titles and notes. `separator` is None for blanks."""

    label: str
    rows: list[Row]
    separator: str | None
    comments: list[Row] = field(default_factory=list)  # the lines that begin with #, which may be headings

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"Cannot use {self.label}, line {row.line}: {cause}")

    def header(self, is_header: Callable[[Row], bool]) -> Row | None:
        """The first such row, or else the last such comment that is as wide as some row."""
        widths = {row.width for row in self.rows or self.comments}
        comments = [row for row in self.comments[::-1] if row.width in widths]
        return next(filter(is_header, self.rows + comments), None)

    def below(self, header: Row) -> list[Row]:
        """Without repeats of the header."""
        return [row for row in self.rows if row.line > header.line and row.cells != header.cells]


def read_rows(path: Path, label: str | None = None) -> Table:
    """Any usual encoding, line ending and separator. Lines that begin with # are kept apart."""
    label = label or path.name
    lines = io.StringIO(read_text(path, label), newline=None).read().split("\n")
    comments = {}
    for at, line in enumerate(lines):
        if (start := line.lstrip('" \t')).startswith(("#", "sep=")) and "#n/a" not in line[:5].lower():
            lines[at] = ""
            if start[0] == "#":
                comments[at + 1] = line
    separator = _separator([line for line in lines if line.strip()] or list(comments.values()))
    return Table(
        label,
        list(_rows(lines, separator, label)),
        separator,
        # One at a time, since a comment need not close its quotes.
        [
            row._replace(line=line)
            for line, text in comments.items()
            for row in _rows([text[:10_000] if separator else text.lstrip("# \t")], separator, label)
        ],
    )


def _rows(lines: list[str], separator: str | None, label: str) -> Iterator[Row]:
    if separator is None:
        numbered = list(enumerate((re.findall(r'"[^"]*"|\S+', line) for line in lines), start=1))
    else:
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
        try:
            numbered = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise InputError(
                f"Cannot use {label}, line {reader.line_num}: {error}. Close its quotes."
            ) from None
    for line, whole in numbered:
        cells = [" ".join((cell if separator else cell.strip('"')).split()) for cell in whole]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, len(whole))


def number(cell: str) -> float | None:
    """A cell's value: NaN for a blank or a word such as NA, and None for other text. 1,5 is 1.5."""
    text = cell.translate(_PLAIN)
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text).removeprefix("'")
    if text.lower() in _BLANKS:
        return float("nan")
    if "," in text and ("." in text or text.count(",") > 1):  # one of them groups the thousands
        text = text.replace("." if text.count(",") == 1 and text.rfind(",") > text.rfind(".") else ",", "")
    text = text.replace(",", ".")
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


def read_text(path: Path, label: str) -> str:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"{label} has {size:,} bytes, past the limit of {MOST_BYTES:,}. Cut it down.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the path.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:4096] or raw.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{label} is not a text file. Unpack it, or save it as CSV.")
    try:
        return raw.decode("utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _separator(lines: list[str]) -> str | None:
    """Of those that most lines hold, the one that frees most numbers. Commas lose ties."""
    sample = [
        re.sub(r'"[^"]*"', lambda quoted: "x" if number(quoted[0][1:-1]) is None else "0", line)
        for line in lines[:: max(1, len(lines) // 200)]
    ]

    def merit(separator: str | None) -> tuple[int, int]:
        values = (number(cell.strip()) for line in sample for cell in line.split(separator))
        holders = sum(separator in line for line in sample) if separator else 0
        return sum(value is not None and not math.isnan(value) for value in values), holders

    merits = {separator: merit(separator) for separator in ("\t", ";", "|", ",", None)}
    likely = [
        separator
        for separator, (_, holders) in merits.items()
        # In a short table, titles and notes may be most of the lines.
        if holders > len(sample) / 2 or (len(sample) < 8 and merits[separator] > merits[None])
    ]
    return max(likely, key=merits.__getitem__, default=None)
