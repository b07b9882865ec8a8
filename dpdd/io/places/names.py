"""Which field of a table or a GIS file names its places."""

from collections.abc import Mapping, Sequence

from dpdd.earth.dates import is_date
from dpdd.errors import InputError
from dpdd.io.addresses import is_url
from dpdd.io.places.concerns import concern_of
from dpdd.io.tables.numbers import number
from dpdd.io.tables.table import listed, plain

NAME_HEADINGS = (
    *("name", "sitename", "stationname", "reefname", "locationname", "placename", "target"),
    *("site", "station", "reef", "location", "place", "sanctuary", "reserve", "park", "farm"),
    *("label", "title", "nom", "nombre", "nome", "navn"),
)
"""The likeliest first."""

_ID_HEADINGS = ("siteid", "stationid", "code", "id")
REMARK_HEADINGS = ("note", "notes", "comment", "comments", "remarks", "description")


def naming_field(fields: Mapping[str, Sequence[str]], chosen: str | None, label: str) -> str | None:
    """That `chosen` by FILE#field; else one with a known heading; else the one field of distinct text.

    `fields` holds each heading's cells. None if nothing names the places.
    """
    if chosen is not None:
        for heading in fields:
            if heading.casefold() == chosen.casefold():
                return heading
        raise InputError(f"{label} has no field {chosen!r}. Choose from {listed(list(fields))}.")
    if headed := _first_headed(fields, NAME_HEADINGS):
        return headed
    unclaimed = [key for key in fields if plain(key) not in REMARK_HEADINGS and not concern_of(key)]
    texts = [key for key in unclaimed if all(map(_is_text, fields[key]))]
    distinct = [key for key in texts if len(set(fields[key])) == len(fields[key])]
    unlike_ids = [key for key in distinct if plain(key) not in _ID_HEADINGS]
    if len(unlike_ids) > 1 and len(fields[distinct[0]]) > 1:
        raise InputError(
            f"Any of {listed(unlike_ids)} could name the places in {label}. "
            f"Choose one, as in {label}#{unlike_ids[0]}, or head it `name`."
        )
    if unlike_ids:
        return unlike_ids[0]
    if identity := _first_headed(fields, _ID_HEADINGS):
        return identity
    # What is left may repeat a name, or leave a few out.
    mostly_text = [key for key in unclaimed if 2 * sum(map(_is_text, fields[key])) > len(fields[key])]
    candidates = texts or mostly_text
    return candidates[0] if len(candidates) == 1 and len(set(fields[candidates[0]])) > 1 else None


def _first_headed(fields: Mapping[str, Sequence[str]], headings: Sequence[str]) -> str | None:
    filled = {plain(key): key for key in reversed(list(fields)) if any(fields[key])}
    return next((filled[heading] for heading in headings if heading in filled), None)


def _is_text(cell: str) -> bool:
    return number(cell) is None and not is_date(cell) and not is_url(cell)
