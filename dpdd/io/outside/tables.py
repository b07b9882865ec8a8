"""Text tables as people and spreadsheets save them."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dpdd.errors import InputError

MOST_BYTES = 100_000_000

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "-", "--", "—", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # stripped, and without the empty ones at the end


@dataclass(frozen=True)
class Table:
    """The rows that hold something, with any titles and notes. `separator` is None for blanks."""

    label: str
    rows: list[Row]
    separator: str | None

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"Cannot use {self.label}, line {row.line}: {cause}")


def read_rows(path: Path, label: str | None = None) -> Table:
    """Any usual encoding, line ending and separator. Lines that begin with # are left out."""
    label = label or path.name
    text = read_text(path, label)
    lines = io.StringIO(text, newline=None).read().split("\n")
    lines = [
        "" if line.lstrip('" \t').startswith(("#", "sep=")) and "#n/a" not in line[:5].lower() else line
        for line in lines
    ]
    separator = _separator([line for line in lines if line.strip()])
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
    rows = []
    for line, cells in numbered:
        cells = [" ".join((cell if separator else cell.strip('"')).split()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return Table(label, rows, separator)


def number(cell: str) -> float | None:
    """A cell's value: NaN for a blank or a word such as NA, and None for other text. 1,5 is 1.5."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell.replace("−", "-")).removeprefix("'")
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
    """The first that most lines hold. Commas come last, since they may be decimal."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:: max(1, len(lines) // 200)]]
    for separator in "\t;|,":
        counts = Counter(line.count(separator) for line in sample)
        if counts[0] < len(sample) / 2 or (len(sample) < 8 and separator in "".join(sample[-1:])):
            return separator
    return None
