"""Angles as people write them: −16.5, 16.5°S or 16°30′S."""

import re
import unicodedata

from dpdd.io.tables.numbers import number

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""
    ([NSEW])? \s* ([-+])? {_PART} \s*                   # a side or a sign, and degrees
    (?: [-°:\s] \s* (?: {_PART} \s*                     # minutes
    (?: [-':\s] \s* (?: {_PART} \s* (?:"|'')? )? )?     # seconds
    )? )? \s* ([NSEW])?
    """,
    re.VERBOSE,
)
_MARKS = str.maketrans("º˚′’‘´″”−–", "°°''''\"\"--")
_SIDE_WORD = re.compile(r"NORTH|SOUTH|EAST|WEST")


def read_angle(cell: str) -> tuple[float | None, str | None]:
    """Its degrees, or None if it is no angle; and its letter, if it has one."""
    text = unicodedata.normalize("NFKC", cell.translate(_MARKS)).upper()
    text = _SIDE_WORD.sub(lambda word: word[0][0], text)
    if not (angle := _ANGLE.fullmatch(text)):
        return number(text), None
    before, sign, *parts, after = angle.groups()
    amounts = [float(part.replace(",", ".")) for part in parts if part]
    has_inner_fraction = any(amount % 1 for amount in amounts[:-1])  # as in the range 16.5-17
    if (before and after) or has_inner_fraction or max(amounts[1:], default=0) >= 60:
        return None, None
    if "-" in text.lstrip("-") and not (before or after):  # 16-30 may be a range
        return None, None
    size = sum(amount / 60**order for order, amount in enumerate(amounts))
    return -size if sign == "-" else size, before or after
