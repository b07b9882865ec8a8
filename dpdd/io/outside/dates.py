"""The months in a column of a table, however they are spelled."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dpdd.errors import InputError
from dpdd.months import MONTH, Month, as_months

_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[t ]\d\d?:\d\d.*")
_EASTERN_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[t ](?:1\d|2[0-3]):(?:00|30|45):00(?:\.0+)?(?:z|\+00:?00)")
_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_SHORT = r"(?P<year>\d\d|\d{4})"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}(?:[-/. ]|m)(?P<month>\d\d?|[a-z]+)(?:[-/. ]\d\d?)?",
        rf"{_YEAR}(?P<month>\d\d)(?:\d\d|\.0)?",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"(?:\d\d?[-/. ]+)?(?P<month>[a-z]+)[-/. ]+(?:\d\d?,? )?{_SHORT}",
    )
]
_DAY_FIRST = re.compile(rf"\d\d?[-/.](?P<month>\d\d?)[-/.]{_SHORT}", re.ASCII)
_MONTH_FIRST = re.compile(rf"(?P<month>\d\d?)[-/.]\d\d?[-/.]{_SHORT}", re.ASCII)


def month_number(cell: str) -> int | None:
    """1 to 12, from a number or an English name."""
    if re.fullmatch(r"\d\d?([.,]0+)?", cell, re.ASCII):
        return number if 1 <= (number := int(re.split("[.,]", cell)[0])) <= 12 else None
    name = cell.lower().rstrip(".")
    return _NAMES.index(name[:3]) + 1 if name[:3] in _NAMES and name.isalpha() else None


def month_of(year: str, month: str) -> Month | None:
    number = month_number(month)
    if not number or not re.fullmatch(r"(1[6-9]|2[01])\d\d([.,]0+)?", year, re.ASCII):
        return None
    return np.datetime64(f"{year[:4]}-{number:02}")


def read_months(cells: Sequence[str], label: str) -> list[Month | None]:
    """None for a cell that is no date. The column as a whole tells days from months, or it is refused."""
    texts = [_without_clock(cell.lower().removeprefix("'")) for cell in cells]
    distinct = set(texts)
    day_first, month_first = (
        {text: _read(text, [*_FORMS, form]) for text in distinct} for form in (_DAY_FIRST, _MONTH_FIRST)
    )
    readings = [
        day_first,
        month_first,
        *({text: read(text) for text in distinct} for read in (_decimal_year, _serial)),
    ]

    def merit(reading: dict[str, Month | None]) -> tuple[int, int]:
        found = [month for month in reading.values() if month is not None]
        return len(found), len(set(found))

    best = max(readings, key=merit)
    if best is day_first and merit(day_first) == merit(month_first) and day_first != month_first:
        unclear = next(text for text in texts if day_first[text] != month_first[text])
        raise InputError(f"Cannot tell the day from the month in {label}, as in {unclear}. Write YYYY-MM.")
    return [best[text] for text in texts]


def _without_clock(text: str) -> str:
    """A local midnight east of Greenwich, saved as UTC, falls on the day before its own."""
    if match := _EASTERN_MIDNIGHT.fullmatch(text):
        with suppress(ValueError):
            return str(np.datetime64(match[1]) + np.timedelta64(1, "D"))
    return _CLOCK.sub("", text)


def _read(text: str, forms: list[re.Pattern[str]]) -> Month | None:
    if not (match := next(filter(None, (form.fullmatch(text) for form in forms)), None)):
        return None
    year = match["year"]
    return month_of(year if len(year) == 4 else ("20" if int(year) < 48 else "19") + year, match["month"])


def _decimal_year(text: str) -> Month | None:
    if not re.fullmatch(rf"{_YEAR}[.,]\d+", text):
        return None
    return np.datetime64(f"{text[:4]}-01") + min(int(float(f"0.{text[5:]}") * 12 + 0.07), 11) * MONTH


def _serial(text: str) -> Month | None:
    """A spreadsheet's count of days."""
    days = np.timedelta64(int(text), "D") if re.fullmatch(r"[1-5]\d{4}", text, re.ASCII) else None
    return None if days is None else as_months(np.datetime64("1899-12-30") + days)
