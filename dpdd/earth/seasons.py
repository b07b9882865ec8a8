"""A season of the user's own: a run of calendar months, which may cross the new year."""

import re
from itertools import pairwise

from dpdd.earth.dates import month_number

# Spelled out because `strftime` follows the machine's locale.
_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_INITIALS = "".join(name[0] for name in _NAMES) * 2
_WHOLE_YEAR = re.compile(r"all( year)?|(all )?year[- ]round|whole year|annual")
_RANGE = re.compile(r"\s*(?:[-‐‑–—−~:]+|\.\.+)\s*|\s+(?:to|through|thru|until|till|bis|tot|til|al?|à)\s+")
_LIST = re.compile(r"(?:[\s,;/&+]|\band\b)+")


def season_months(text: str) -> list[int] | None:
    """The months in their order, 1 to 12, of `Nov-Feb`, `November to February`, `11-2`, `NDJF` or a list.

    None if the text is no single run of months.
    """
    text = text.strip().lower().removeprefix("from ")
    if _WHOLE_YEAR.fullmatch(text):
        return _run(1, 12)
    parts = _RANGE.split(text)
    is_range = len(parts) == 2
    names = parts if len(parts) > 1 else _LIST.split(text)
    months = [month for month in map(month_number, names) if month]
    if len(months) < len(names):
        start = _INITIALS.find(text.upper()) if 3 <= len(text) <= 12 else -1
        return _run(start + 1, start + len(text)) if start >= 0 else None
    is_unbroken = len(months) <= 12 and all(after == month % 12 + 1 for month, after in pairwise(months))
    return _run(months[0], months[-1]) if is_range or is_unbroken else None


def season_text(months: list[int]) -> str:
    """Such as `Jul-Sep`, or `Jul` for one month."""
    first, last = _NAMES[months[0] - 1], _NAMES[months[-1] - 1]
    return first if first == last else f"{first}-{last}"


def next_season(months: list[int], now: int) -> range:
    """The leads of a season's next occurrence, from the month `now` (1 to 12). It may be under way."""
    last = (months[-1] - now - 1) % 12 + 1
    return range(last - len(months) + 1, last + 1)


def _run(first: int, last: int) -> list[int]:
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
