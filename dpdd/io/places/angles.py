"""Angles as people write them: −16.5, 16.5°S or 16°30′S."""

import re
import unicodedata

from dpdd.io.tables.numbers import number

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?{_PART}\s*(?:[°:\s]\s*(?:{_PART}\s*(?:['′’:\s]\s*(?:{_PART}\s*(?:[\"”]|'')?)?)?)?)?"
    r"\s*([NSEW])?"
)


def read_angle(cell: str) -> tuple[float | None, str | None]:
    """Its degrees, or None if it is no angle; and its letter, if it has one."""
    text = unicodedata.normalize("NFKC", cell.replace("º", "°").replace("˚", "°").replace("″", '"'))
    if not (angle := _ANGLE.fullmatch(text.upper().replace("−", "-"))):
        return number(text), None
    before, sign, *parts, after = angle.groups()
    amounts = [float(part.replace(",", ".")) for part in parts if part]
    if (before and after) or max(amounts[1:], default=0) >= 60:
        return None, None
    size = sum(amount / 60**order for order, amount in enumerate(amounts))
    return -size if sign == "-" else size, before or after
