"""A table as rows of text, whatever it was read from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dpdd.errors import InputError


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # stripped, and without the empty ones at the end
    width: int = 0  # with those

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and self.cells[0].upper() != "#N/A"

    @property
    def is_total(self) -> bool:
        return self.cells[0].lower().strip(":") in ("total", "sum", "mean", "average")

    def overflows(self, header: "Row") -> bool:
        """Whether it has a cell that lies under no heading, not even a blank one."""
        return len(self.cells) > len(header.cells) and max(self.width, len(self.cells)) > header.width


@dataclass(frozen=True)
class Table:
    """The rows that hold something, with any titles, comments and notes."""

    label: str
    rows: list[Row]
    separator: str | None  # None for blanks; a workbook's or a DataFrame's is a tab

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"Cannot use {self.label}, line {row.line}: {cause}")

    def below(self, header: Row) -> list[Row]:
        """Without comments, and without repeats of the header."""
        rows = (row for row in self.rows if row.line > header.line)
        return [row for row in rows if not row.is_comment and row.cells != header.cells]

    def check_widths(self, header: Row, rows: Sequence[Row]) -> None:
        """Cells beyond the headings are how a decimal comma or a name with a blank shifts a row."""
        for row in rows if self.separator in (",", None) else ():
            if row.overflows(header):
                raise self.error(
                    row, "it has more cells than the header. Quote those that hold a comma or a blank."
                )


def tidy_cell(cell: str) -> str:
    return " ".join(cell.replace("\0", "").split())


def plain(heading: object) -> str:
    """A heading as it is looked up: `Año (UTC)` is `ano`, and `Niño 3.4 [°C]` is `nino34`."""
    text = unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", str(heading))).casefold()
    return "".join(filter(str.isalnum, text))


def listed(headings: Sequence[str]) -> str:
    """For a message."""
    return ", ".join(repr(each[:60]) for each in headings[:30])


def columns_headed(header: Row, names: Sequence[str]) -> list[int]:
    return [column for column, heading in enumerate(header.cells) if plain(heading) in names]
