"""A table of sites: a name, a latitude and a longitude in each row, however they are spelled."""

import logging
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
    "lat": (r"(decimal|site|dec)?lat(itude|itud|dd?|deg)?|breite(ngrad)?", "y", ("N", "S"), 90),
    "lon": (r"(decimal|site|dec)?(lon(g|gitude|gitud|g?dd?|g?deg)?|lng)|länge(ngrad)?", "x", ("E", "W"), 360),
}
_COMPASS = {"n": "N", "north": "N", "s": "S", "south": "S", "e": "E", "east": "E", "w": "W", "west": "W"}
_PARTS = {  # of an angle, that may have columns of their own
    "minutes": r"(dec(imal)?)?min(ute)?s?",
    "seconds": r"sec(ond)?s?",
    "side": r"n(or)?s|e(or)?w|northsouth|eastwest|hem(i|isphere)?|dir(ection)?|ref",
}
_DATE = re.compile(r"\d+([-/.])\w+\1\d+")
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
    header = table.header(lambda row: all(_column(row, axis) for axis in _AXES)) or _assumed_header(table)
    columns = {axis: _column(header, axis) for axis in _AXES}
    if twice := [axis for axis in _AXES if len(columns[axis]) > 1]:
        raise table.error(header, f"more than one column could be {twice[0]}. Keep one of them.")
    rows = table.below(header)

    def coordinates(row: Row) -> list[str]:
        return [_cell(row, column) for (column,) in columns.values()]

    if rows and all(text and not re.search(r"\d", text) for text in coordinates(rows[0])):
        logger.warning("Line %d of %s is read as units.", (units := rows.pop(0)).line, table.label)
        header = header._replace(
            cells=[f"{cell} {_cell(units, n)}".strip() for n, cell in enumerate(header.cells)]
        )
    for row in table.comments:
        if row.line > header.line and all(_ANGLE.fullmatch(text.upper()) for text in coordinates(row)):
            # "#1 Reef" is a name, but "#1" among plain numbers is a row that was put aside.
            if re.match(r"# ?\d", row.cells[0]) and not (rows and all(r.cells[0].isdigit() for r in rows)):
                rows.append(row)
            else:
                logger.warning("Line %d of %s begins with #, and is left out.", row.line, table.label)
    rows.sort()
    while rows and (not any(coordinates(rows[-1])) or rows[-1].is_total()):
        logger.warning("Line %d of %s is no site, and is left out.", rows.pop().line, table.label)
    for row in rows:
        if row.overflows(header) and table.separator in (",", None):
            raise table.error(row, "it has more cells than the header. Quote those that hold a separator.")
    header = header._replace(cells=[_cell(header, n) for n in range(max(header.width, len(header.cells)))])
    angles = {axis: _angle_columns(header, rows, axis, column) for axis, (column,) in columns.items()}
    used = {column for parts in angles.values() for column in parts.values()}
    others = [column for column in range(len(header.cells)) if column not in used]
    for column in others:
        sides = {_COMPASS.get(_cell(row, column).lower()) for row in rows}
        if _part(header, column) in ("minutes", "seconds") or (sides & {"S", "W"} and None not in sides):
            logger.warning(
                "The column %r of %s is not read as part of a position. If it is, head it as in "
                "lat,lat_min,N/S, after whole degrees.",
                header.cells[column],
                table.label,
            )
    named = _name_column(header, rows, others)
    lats, lons = (_degrees(table, header, rows, axis, parts) for axis, parts in angles.items())
    for row, lat, lon in zip(rows, lats, lons, strict=True):
        yield Site((_cell(row, named) if named is not None else "") or place_name(lat, lon), lat, lon)


def _assumed_header(table: Table) -> Row:
    numeric = [[number(cell) is not None for cell in row.cells] for row in table.rows or table.comments]
    if numeric and all(row == [False, True, True] for row in numeric):
        logger.warning("%s has no header. Its columns are read as name, lat, lon.", table.label)
        return Row(0, ["name", "lat", "lon"])
    raise InputError(
        f"{table.label} is neither GeoJSON nor a table of sites. Give it a header such as name,lat,lon."
    )


def _name_column(header: Row, rows: list[Row], others: list[int]) -> int | None:
    """By its heading, or else the column of text, other than dates, that tells most rows apart."""
    headed = {" ".join(_words(header.cells[column])): column for column in others[::-1]}
    for heading in (each for each in NAME_HEADINGS if each in headed):
        return headed[heading]

    def distinct(column: int) -> int:
        cells = {_cell(row, column) for row in rows}
        return sum(number(cell) is None and not _DATE.match(cell) for cell in cells)

    return max(filter(distinct, others), key=distinct, default=None)


def _column(row: Row, axis: str) -> list[int]:
    """The columns that are headed by just that axis; else by it among other words; else by x or y."""
    pattern, letter, *_ = _AXES[axis]
    headings = [_words(cell) for cell in row.cells]
    spelled = [[bool(re.fullmatch(pattern, word)) for word in words] for words in headings]
    other = _AXES["lon" if axis == "lat" else "lat"][0]
    alone = [not any(re.fullmatch(other, word) for word in words) for words in headings]
    among = [column for column, each in enumerate(spelled) if any(each) and alone[column]]
    return (
        [column for column, each in enumerate(spelled) if each == [True]]
        or [column for column in among if not _part(row, column)]
        or among
        or [column for column, words in enumerate(headings) if words == [letter]]
    )


def _part(header: Row, column: int, axes: tuple[str, ...] = tuple(_AXES)) -> str | None:
    """Which of `_PARTS` the column holds, going by its heading, for one of the `axes`."""
    headings = ["".join(_words(cell)) for cell in header.cells]
    axis = "|".join(_AXES[each][0] for each in axes)
    if any(re.fullmatch(rf"({axis})?max(imum)?({axis})?", each) for each in headings):
        parts = {"side": _PARTS["side"]}  # min is a minimum
    else:
        parts = _PARTS
    for part, pattern in parts.items():
        if re.fullmatch(rf"({axis})?({pattern})({axis})?", headings[column]):
            return part
    if re.fullmatch(rf"({axis})m", headings[column]):  # LatD, LatM, LatS
        return "minutes"
    follows_minutes = column and re.fullmatch(rf"({axis})m", headings[column - 1])
    return "seconds" if follows_minutes and re.fullmatch(rf"({axis})s", headings[column]) else None


def _angle_columns(header: Row, rows: list[Row], axis: str, degrees: int) -> dict[str, int]:
    """The columns that make up one angle, by the part that each holds."""
    found, (*_, sides, _) = {"degrees": degrees}, _AXES[axis]
    is_whole = all(re.fullmatch(r"[-+−]?\d+([.,]0+)?\s*°?", _cell(row, degrees)) for row in rows)
    for column in (column for column in range(len(header.cells)) if column != degrees):
        part, heading = _part(header, column, (axis,)), "".join(_words(header.cells[column]))
        values = {_COMPASS.get(_cell(row, column).lower().rstrip(".")) for row in rows}
        is_own = bool(re.search(_AXES[axis][0], heading))
        is_next = column - 1 in found.values()
        if part == "side" or (not heading and is_next):
            is_clear = is_own or not re.match("dir|ref", heading) or is_next  # and no wind's direction
            if values & set(sides) and is_clear:
                found.setdefault("side", column)
        elif part and is_whole and (is_own or is_next) and (part == "minutes" or "minutes" in found):
            found.setdefault(part, column)
    return found


def _degrees(table: Table, header: Row, rows: list[Row], axis: str, columns: dict[str, int]) -> list[float]:
    """From −16.5, 16.5°S or 16°30′S. Under "Latitude (°S)", or beside a column with S, 16.5 is south too."""
    *_, (positive, negative), largest = _AXES[axis]
    heading = header.cells[columns["degrees"]]
    headed = {_COMPASS.get(word) for word in _words(heading)} & {positive, negative}
    values, doubled, unsigned = [], [], False
    for row in rows:
        parts = {part: _cell(row, column) for part, column in columns.items()}
        beside = parts.pop("side", "").rstrip(".")
        if len(parts) > 1:
            parts["degrees"] = re.split("[.,°]", parts["degrees"])[0]
        text = " ".join(parts.values()).strip()
        value, own = _angle(text)
        side = own or _COMPASS.get(beside.lower(), beside) or (negative if headed == {negative} else positive)
        if value is None or side not in (positive, negative) or not abs(value) <= largest:
            raise table.error(
                row,
                f"{f'{text} {beside}'.strip()!r} under {heading!r} is not an angle. "
                f"Give degrees up to {largest}, such as -16.5 or 16.5{negative}.",
            )
        if side == negative and value < 0:
            doubled.append((row, text))
        unsigned |= side == negative and (value > 0 or (value < 0 and bool(own)))
        values.append(-abs(value) if side == negative else value)
    # A minus may repeat the S or undo it. If every such row has one, it repeats it.
    for row, text in doubled[:1]:
        fault = f"{text!r} under {heading!r} has a minus sign and is also marked {negative}"
        if unsigned:
            raise table.error(row, f"{fault}, which could mean either side. Keep one of the two.")
        logger.warning("In %s, %s. Such angles are read as %s.", table.label, fault, negative)
    return values


def _angle(cell: str) -> tuple[float | None, str | None]:
    """Its degrees, and its letter if it has one."""
    text = unicodedata.normalize("NFKC", cell.replace("º", "°").replace("˚", "°").replace("″", '"'))
    if not (angle := _ANGLE.fullmatch(text.upper().replace("−", "-"))):
        return number(text), None
    before, sign, *parts, after = angle.groups()
    amounts = [float(part.replace(",", ".")) for part in parts if part]
    if (before and after) or max(amounts[1:], default=0) >= 60:
        return None, None
    size = sum(amount / 60**order for order, amount in enumerate(amounts))
    return -size if sign == "-" else size, before or after


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", heading.lower().replace("º", " "))
