"""A table of sites: a name, a latitude and a longitude in each row, however they are spelled."""

import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dpdd.errors import InputError
from dpdd.geography import place_name
from dpdd.io.outside.tables import Row, Table, number

logger = logging.getLogger(__name__)

NAME_HEADINGS = (
    *("name", "site name", "sitename", "station name", "reef name", "location name", "place name", "target"),
    *("site", "station", "reef", "location", "place", "label", "title", "nom", "nombre", "nome"),
    *("site id", "station id", "code", "id"),
)
"""The likeliest first."""

_AXES = {
    "lat": (r"(decimal|site|dec)?lat(itude|itud|dd|deg)?|breite(ngrad)?", "y", ("N", "S"), 90),
    "lon": (r"(decimal|site|dec)?(lon(g|gitude|gitud|dd|deg)?|lng)|länge(ngrad)?", "x", ("E", "W"), 360),
}
_COMPASS = {"n": "N", "north": "N", "s": "S", "south": "S", "e": "E", "east": "E", "w": "W", "west": "W"}
_TOTALS = ("total", "sum", "mean", "average")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?{_PART}\s*(?:[°:\s]\s*(?:{_PART}\s*(?:['′’:\s]\s*(?:{_PART}\s*(?:[\"”]|'')?)?)?)?)?"
    r"\s*([NSEW])?"
)


class Site(NamedTuple):
    name: str
    lat: float
    lon: float


def read_sites(table: Table) -> Iterator[Site]:
    """Rows above the header, and notes below the last site, are passed over."""
    header, rows = _header(table)
    columns = {axis: _column(header, axis) for axis in _AXES}
    headings = [" ".join(_words(cell)) for cell in header.cells]
    named = next((headings.index(each) for each in NAME_HEADINGS if each in headings), None)
    if named is None:  # the first column of words
        others = (column for column in range(len(headings)) if [column] not in columns.values())
        named = next((c for c in others if rows and number(_cell(rows[0], c)) is None), None)
    if twice := [axis for axis in _AXES if len(columns[axis]) > 1]:
        raise table.error(header, f"more than one column could be {twice[0]}. Keep one of them.")

    def coordinates(row: Row) -> list[str]:
        return [_cell(row, column) for (column,) in columns.values()]

    if rows and all(text and not re.search(r"\d", text) for text in coordinates(rows[0])):
        logger.warning("Line %d of %s is read as units.", (units := rows.pop(0)).line, table.label)
        header = Row(
            header.line, [f"{cell} {_cell(units, n)}".strip() for n, cell in enumerate(header.cells)]
        )
    while rows and (not any(coordinates(rows[-1])) or rows[-1].cells[0].lower().strip(":") in _TOTALS):
        logger.warning("Line %d of %s is no site, and is left out.", rows.pop().line, table.label)
    for row in (row for row in rows if row.cells != header.cells):
        if len(row.cells) > len(header.cells) and table.separator in (",", None):
            raise table.error(row, "it has more cells than the header. Quote those that hold a separator.")
        lat, lon = (_degrees(table, row, header, column, axis) for axis, (column,) in columns.items())
        yield Site((_cell(row, named) if named is not None else "") or place_name(lat, lon), lat, lon)


def _header(table: Table) -> tuple[Row, list[Row]]:
    for position, row in enumerate(table.rows):
        if all(_column(row, axis) for axis in _AXES):
            return row, table.rows[position + 1 :]
    numeric = [[number(cell) is not None for cell in row.cells] for row in table.rows]
    if numeric and all(row == [False, True, True] for row in numeric):
        logger.warning("%s has no header. Its columns are read as name, lat, lon.", table.label)
        return Row(0, ["name", "lat", "lon"]), list(table.rows)
    raise InputError(
        f"{table.label} is neither GeoJSON nor a table of sites. Give it a header such as name,lat,lon."
    )


def _column(row: Row, axis: str) -> list[int]:
    """The columns that are headed by just that axis; else by it among other words; else by x or y."""
    pattern, letter, *_ = _AXES[axis]
    headings = [_words(cell) for cell in row.cells]
    spelled = [[bool(re.fullmatch(pattern, word)) for word in words] for words in headings]
    other = _AXES["lon" if axis == "lat" else "lat"][0]
    alone = [not any(re.fullmatch(other, word) for word in words) for words in headings]
    return (
        [column for column, each in enumerate(spelled) if each == [True]]
        or [column for column, each in enumerate(spelled) if any(each) and alone[column]]
        or [column for column, words in enumerate(headings) if words == [letter]]
    )


def _degrees(table: Table, row: Row, header: Row, column: int, axis: str) -> float:
    """From −16.5, 16.5°S or 16°30′S. Under a heading such as "Latitude (°S)", 16.5 is south too."""
    *_, (positive, negative), largest = _AXES[axis]
    text = unicodedata.normalize(
        "NFKC", _cell(row, column).replace("º", "°").replace("˚", "°").replace("″", '"')
    )
    headed = {_COMPASS.get(word) for word in _words(header.cells[column])} & {positive, negative}
    value, side = number(text), negative if headed == {negative} else positive
    if value is None and (angle := _ANGLE.fullmatch(text.upper().replace("−", "-"))):
        before, sign, *parts, after = angle.groups()
        amounts = [float(part.replace(",", ".")) for part in parts if part]
        if not (before and after) and max(amounts[1:], default=0) < 60:
            value = sum(amount / 60**order for order, amount in enumerate(amounts)) * (
                -1 if sign == "-" else 1
            )
            side = before or after or side
    if value is not None and side == negative:
        value = -value if value >= 0 else math.nan  # −16°S could mean either
    if value is None or side not in (positive, negative) or not abs(value) <= largest:
        raise table.error(
            row,
            f"{text!r} under {header.cells[column]!r} is not an angle. "
            f"Give degrees up to {largest}, such as -16.5 or 16.5{negative}.",
        )
    return value


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", heading.lower().replace("º", " "))
