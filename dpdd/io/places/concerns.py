"""What a file says matters at a target: its season, its threshold and its maximum monthly mean."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from dpdd.earth.seasons import season_months, season_text
from dpdd.errors import InputError
from dpdd.io.tables.numbers import number
from dpdd.io.tables.table import plain

_HEADING = re.compile(r"(season|threshold|mmm)(?:in)?(?:deg|degrees?|o)?(c|celsius|f|fahrenheit|k|kelvin)?")
_OTHER_UNIT = re.compile(r"(?<![a-z])(deg)?(f|fahrenheit|k|kelvin)\W*$|[℉K]", re.IGNORECASE)
_CELSIUS = re.compile(r"\s*(℃|[°º]\s*C?|(deg\s*)?C)$", re.IGNORECASE)
_COLDEST, _WARMEST = -2, 40  # °C


def concern_of(heading: str) -> str | None:
    """`season`, `threshold` or `mmm`, if the heading is one of them, with or without a unit."""
    match = _HEADING.fullmatch(plain(heading))
    return match[1] if match else None


def read_concerns(features: Iterable[Mapping[str, str]], holder: str) -> dict[str, Any]:
    """The values that the fields of one target's features give. A blank says nothing."""
    found: dict[str, Any] = {}
    for fields in features:
        for heading, cell in fields.items():
            concern = concern_of(heading)
            if concern is None or _is_blank(cell):
                continue
            value = _season(cell, holder) if concern == "season" else _temperature(heading, cell, holder)
            if found.setdefault(concern, value) != value:
                raise InputError(f"{holder} has the {concern} {found[concern]} and also {value}. Keep one.")
    return found


def _is_blank(cell: str) -> bool:
    value = number(cell.strip())
    return value is not None and math.isnan(value)


def _season(cell: str, holder: str) -> str:
    if months := season_months(cell):
        return season_text(months)
    raise InputError(
        f"The season of {holder}, {cell[:40]!r}, is no run of months. "
        "Write it as in Jul-Sep or Dec-Mar, or rename the field."
    )


def _temperature(heading: str, cell: str, holder: str) -> float:
    value = number(_CELSIUS.sub("", cell.strip()))
    if value is None or not _COLDEST <= value <= _WARMEST or _OTHER_UNIT.search(heading):
        raise InputError(
            f"{holder} has {cell[:40]!r} under {heading!r}. Give a temperature in °C, "
            f"from {_COLDEST} to {_WARMEST}, or leave it empty."
        )
    return value
