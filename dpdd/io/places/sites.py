"""A table of sites: a name, a latitude and a longitude in each row."""

import logging
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from dpdd.earth.geography import place_name
from dpdd.io.places.angles import read_angle
from dpdd.io.places.headings import COMPASS, SIDES, Meaning, map_axis, meaning_of
from dpdd.io.places.names import NAME_HEADINGS, REMARK_HEADINGS, naming_field
from dpdd.io.tables.numbers import has_value, number
from dpdd.io.tables.sheets import Source, find_table
from dpdd.io.tables.table import Row, Table, listed, plain

logger = logging.getLogger(__name__)

MOST_ROWS = 20_000

_LARGEST = {"lat": 90, "lon": 360}
_NEEDS = (
    "A table of sites needs a column headed lat and one headed lon. A heading may add a unit and one side, "
    "as in `Latitude (°S)`, but no other words."
)


class Site(NamedTuple):
    name: str
    lat: float
    lon: float
    fields: dict[str, str]  # the row's other cells, by heading


@dataclass
class _Angle:
    """The columns that make up a latitude or a longitude."""

    axis: str
    degrees: int
    side: str | None  # that its heading gives
    parts: dict[str, int] = field(default_factory=dict)  # the columns of its minutes, seconds and side

    @property
    def columns(self) -> list[int]:
        return [self.degrees, *self.parts.values()]


def read_sites(source: Source, label: str, name_field: str | None = None) -> list[Site]:
    """Rows above the header, and notes below the last site, are passed over."""
    table = find_table(source, label, _header, _NEEDS, MOST_ROWS)
    header = _header(table)
    assert header
    header, rows = _site_rows(table, header)
    lat, lon = (_angle_columns(table, header, rows, axis) for axis in SIDES)
    _drop_lone_parts(header, lat, lon)
    _check_decimal_commas(table, header, rows, lat, lon)
    others = [at for at in range(len(header.cells)) if at not in lat.columns + lon.columns]
    fields = {
        header.cells[at].lstrip("# ") or f"column {at + 1}": [row.cell(at) for row in rows] for at in others
    }
    lats, lons = ([_degrees(table, header, row, angle) for row in rows] for angle in (lat, lon))
    for angle, values in (lat, lats), (lon, lons):
        _check_unused_sides(table, header, fields, angle, values)
    named = naming_field(fields, name_field, label) if rows else None
    sites = []
    for at, position in enumerate(zip(lats, lons, strict=True)):
        own = {heading: cells[at] for heading, cells in fields.items()}
        sites.append(Site(own.get(named or "") or place_name(*position), *position, own))
    return sites


def _header(table: Table) -> Row | None:
    """The row that heads both axes. A table of just name, latitude and longitude needs none."""
    widths = {row.width for row in table.rows if not row.is_comment}
    for row in sorted(table.rows, key=lambda row: row.is_comment):
        is_remark = row.is_comment and widths and row.width not in widths
        if not is_remark and all(_degree_columns(row, axis) for axis in SIDES):
            return row
    rows = [row for row in table.rows if not row.is_comment or re.match(r"# ?\d", row.cells[0])]
    if rows and all([number(cell) is not None for cell in row.cells] == [False, True, True] for row in rows):
        return Row(0, ["name", "lat", "lon"], 3)
    return None


def _degree_columns(header: Row, axis: str) -> list[int]:
    """Those headed by the axis; else by the axis and both its sides; else by x or y."""
    meanings = list(map(meaning_of, header.cells))
    whole = [at for at, each in enumerate(meanings) if each and (each.axis, each.part) == (axis, "degrees")]
    if len(whole) > 1:  # LatS after LatM holds seconds
        whole = [at for at in whole if not (at and meanings[at - 1] == Meaning(axis, "minutes"))]
    either_side = [
        at
        for at, each in enumerate(meanings)
        if each == Meaning(axis, "side") and axis in plain(header.cells[at])
    ]
    letter = [at for at, cell in enumerate(header.cells) if map_axis(cell) == axis]
    return whole or either_side or letter


def _site_rows(table: Table, header: Row) -> tuple[Row, list[Row]]:
    """The header, with any row of units joined to it, and the rows of sites."""
    axes = [_degree_columns(header, axis)[0] for axis in SIDES]

    def has_position(row: Row) -> bool:
        return all(re.search(r"\d", row.cell(at)) for at in axes)

    header = _with_sides_above(table, header, axes)
    rows = table.below(header)
    is_numbered = bool(rows) and all(row.cells[0].isdigit() for row in rows)
    for row in table.rows:
        if row.is_comment and row.line > header.line and has_position(row):
            if re.match(r"# ?\d", row.cells[0]) and not is_numbered:
                rows.append(row)
            else:
                logger.info("Line %d of %s begins with #, and is left out.", row.line, table.label)
    rows.sort()
    if rows and all(rows[0].cell(at) and not re.search(r"\d", rows[0].cell(at)) for at in axes):
        units = rows.pop(0)
        joined = [f"{cell} {units.cell(at)}" if at in axes else cell for at, cell in enumerate(header.cells)]
        header = header._replace(cells=joined)
        if not all(_degree_columns(header, axis) for axis in SIDES):
            raise table.error(
                units, f"{listed([units.cell(at) for at in axes])} are neither angles nor units."
            )
    while rows and (rows[-1].is_total or not any(rows[-1].cell(at) for at in axes)):
        logger.info("Line %d of %s is no site, and is left out.", rows.pop().line, table.label)
    table.check_widths(header, rows)
    return header._replace(cells=list(map(header.cell, range(max(header.width, len(header.cells)))))), rows


def _with_sides_above(table: Table, header: Row, axes: list[int]) -> Row:
    """A header of two rows may have `South` above `Latitude`."""
    above = next((row for row in table.rows if row.line == header.line - 1), None)
    cells = list(header.cells)
    for axis, at in zip(SIDES, axes, strict=True):
        is_bare = meaning_of(cells[at]) == Meaning(axis, "degrees")
        if above and is_bare and _side(above.cell(at)) in SIDES[axis]:
            cells[at] += f" {above.cell(at)}"
    return header._replace(cells=cells)


def _check_decimal_commas(table: Table, header: Row, rows: list[Row], lat: _Angle, lon: _Angle) -> None:
    """Among commas, `-16,5,145,25` fills the position's columns and two more, of which one is for remarks."""
    first, second = sorted([lat.degrees, lon.degrees])
    if table.separator != "," or lat.parts or lon.parts or second != first + 1 or not rows:
        return
    if not any(plain(heading) in REMARK_HEADINGS for heading in header.cells[second + 1 : second + 3]):
        return
    if all(re.fullmatch(r"-?\d+,\d+,-?\d+,\d+", ",".join(row.cells[first : first + 4])) for row in rows):
        raise table.error(
            rows[0],
            "its commas may mark decimals too. Write the positions with a decimal point, as in 16.0 or 16.5.",
        )


def _angle_columns(table: Table, header: Row, rows: list[Row], axis: str) -> _Angle:
    degrees, *more = _degree_columns(header, axis)
    if more:
        alike = [header.cells[at] for at in (degrees, *more)]
        raise table.error(header, f"each of {listed(alike)} could be {axis}. Keep one of them.")
    own = meaning_of(header.cells[degrees])
    angle = _Angle(axis, degrees, own.side if own else None)
    is_whole = all(re.fullmatch(r"[-+−]?\d+([.,]0+)?\s*°?", row.cell(degrees)) for row in rows)
    for at, heading in enumerate(header.cells):
        if at == degrees or _is_minimum(heading, header):
            continue
        cells = [row.cell(at) for row in rows]
        meaning = meaning_of(heading) if heading else _unheaded_part(cells, angle)
        if meaning is None:
            continue
        holds_sides = any(_side(cell) in SIDES[axis] for cell in cells)
        is_own = meaning.axis == axis
        follows = meaning.axis is None and at - 1 in angle.columns
        part = "seconds" if meaning.part == "degrees" else meaning.part  # LatS
        if part == "side":
            if (is_own and any(cells)) or (holds_sides and (follows or _is_hemisphere(heading))):
                angle.parts.setdefault(part, at)
        elif (is_own or follows) and is_whole and (part == "minutes" or "minutes" in angle.parts):
            angle.parts.setdefault(part, at)
    return angle


def _unheaded_part(cells: list[str], angle: _Angle) -> Meaning:
    """A heading that is merged over degrees, minutes, seconds and side stands only above the first."""
    if not any(map(has_value, cells)):
        return Meaning(None, "side")
    return Meaning(None, "seconds" if "minutes" in angle.parts else "minutes")


def _is_minimum(heading: str, header: Row) -> bool:
    """`lat_min` beside `lat_max` holds no minutes."""
    name = plain(heading)
    return "min" in name and name.replace("min", "max") in map(plain, header.cells)


def _is_hemisphere(heading: str) -> bool:
    return plain(heading).startswith("hemi")


def _drop_lone_parts(header: Row, *angles: _Angle) -> None:
    """After the position, `m` may be a depth and `direction` the wind's, unless both angles have one."""
    first, last = sorted(angles, key=lambda angle: angle.degrees)
    for part, at in list(last.parts.items()):
        meaning = meaning_of(header.cells[at])
        is_said = (meaning and meaning.axis) or _is_hemisphere(header.cells[at])
        if part not in first.parts and not is_said:
            del last.parts[part]


def _degrees(table: Table, header: Row, row: Row, angle: _Angle) -> float:
    """Under "Latitude (°S)", or beside a column with S, 16.5 is −16.5."""
    positive, negative = SIDES[angle.axis]
    text = row.cell(angle.degrees)
    if "minutes" in angle.parts:
        fractions = [row.cell(angle.parts[part]) for part in ("minutes", "seconds") if part in angle.parts]
        text = " ".join([re.split("[.,°]", text)[0], *fractions]).strip()
    beside = row.cell(angle.parts["side"]) if "side" in angle.parts else ""
    value, letter = read_angle(text)
    side = letter or _side(beside) or beside or angle.side or positive
    shown = f"{f'{text} {beside}'.strip()!r} under {header.cells[angle.degrees]!r}"
    largest = _LARGEST[angle.axis]
    if value is None or side not in (positive, negative) or not abs(value) <= largest:
        raise table.error(
            row, f"{shown} is not an angle. Give degrees up to {largest}, such as -16.5 or 16.5{negative}."
        )
    if "dms" in plain(header.cells[angle.degrees].replace("(", "")) and re.fullmatch(r"-?\d+\.\d+", text):
        raise table.error(
            row, f"{shown} may hold minutes after its point. Write it as 16°30′, or head it lat."
        )
    if side == negative and value < 0 and not beside:
        raise table.error(
            row,
            f"{shown} has a minus sign and is also marked {negative}, which could mean either side. "
            "Keep one of the two.",
        )
    return -abs(value) if side == negative else value


def _side(cell: str) -> str | None:
    return COMPASS.get(cell.lower().rstrip("."))


def _check_unused_sides(
    table: Table, header: Row, fields: dict[str, list[str]], angle: _Angle, values: list[float]
) -> None:
    """Refuse angles with no sign beside a column of N and S, or E and W, under a heading that we lack."""
    positive, negative = SIDES[angle.axis]
    if angle.side or "side" in angle.parts or min(values, default=0) < 0:
        return
    for heading, cells in fields.items():
        holds_sides = {negative} <= set(map(_side, cells)) <= {positive, negative}
        if _is_hemisphere(heading):  # such as Southern or SW
            holds_sides = any(re.match(f"[NS]?{negative}", cell.upper()) for cell in cells)
        if holds_sides and plain(heading) not in NAME_HEADINGS:
            raise table.error(
                header,
                f"the column {heading!r} may give the side of each {angle.axis}. "
                f"If it does, head it {positive}/{negative}; if not, leave it out.",
            )
