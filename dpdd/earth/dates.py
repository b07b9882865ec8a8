"""Dates in text, however they are spelled. Options, tables and the library's indexes are all read here."""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from dpdd.errors import InputError

NO_DATE = np.datetime64("NaT", "s")

_MONTH_NAMES = [
    "january enero janeiro janvier januar januari gennaio",
    "february febrero fevereiro fevrier februar februari febbraio",
    "march marzo marco mars marz mrz maart mrt marts",
    "april abril avril aprile",
    "may mayo maio mai maj mei maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus augusti",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember desember dicembre",
]

_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_ANY_YEAR = r"(?P<year>\d\d|\d{4})"
_NAME = r"(?P<month>[^\W\d_]{3,})"
_DAY = r"(?P<day>\d\d?)"
_CLEAR_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<year>\d{{4}})[-/.m](?P<month>\d\d?)(?:[-/.]{_DAY})?",  # 2022-06-15, 2022M06
        rf"{_YEAR}[-/. ]{_NAME}(?:[-/. ]{_DAY})?",  # 2022 Jun 15
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?(?:\.0+)?",  # 20220615
        rf"{_YEAR}年(?P<month>\d\d?)月(?:{_DAY}日)?",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",  # 06/2022
        rf"(?:\w+, )?(?:{_DAY}(?:st|nd|rd|th)?[-/. ]*)?{_NAME}[-/., ']*{_ANY_YEAR}",  # 15 June 2022, Jun-22
        rf"(?:\w+, )?{_NAME}[-/. ]+{_DAY}(?:st|nd|rd|th)?[-/, ]+{_ANY_YEAR}",  # June 15, 2022
    )
]
_DAY_FIRST = re.compile(rf"{_DAY}[-/.](?P<month>\d\d?)[-/.]{_ANY_YEAR}")
_MONTH_FIRST = re.compile(rf"(?P<month>\d\d?)[-/.]{_DAY}[-/.]{_ANY_YEAR}")
_CLOCK = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>[a-z]{1,4}|[-+]\d\d(?::?\d\d)?)?$"
)
_UTC = re.compile(r"(z|utc|gmt|\+00:?00)$", re.IGNORECASE)
_ISO_DAYS = re.compile(
    r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?)?)?\n)++", re.ASCII
)
_ISO_LENGTH = len("2022-06-15 12:00:00")
_HOUR = np.timedelta64(1, "h")


def read_dates(cells: Sequence[str], label: str, *, numbers: bool = False) -> np.ndarray:
    """The time of each cell by its own clock, to the second. NaT for a cell that is no date.

    The column as a whole must tell days from months, or it is refused. With `numbers`, decimal years and a
    spreadsheet's counts of days are dates too.
    """
    readings = date_readings(cells, numbers=numbers)
    if len(readings) == 1:
        return readings[0]
    merits = [_dates_and_months_in(each) for each in readings]
    best = merits.index(max(merits))
    if best == 0 and merits[1:2] == merits[:1]:
        for text, one, other in zip(cells, readings[0], readings[1], strict=True):
            if one != other and not np.isnat(one):
                raise InputError(
                    f"Cannot tell the day from the month in {label}, as in {text}. Write it as YYYY-MM-DD."
                )
    return readings[best]


def date_readings(cells: Sequence[str], *, numbers: bool = False) -> list[np.ndarray]:
    """Each way to read the cells: with the day first, with the month first, and perhaps as numbers."""
    if _ISO_DAYS.fullmatch("\n".join(cells) + "\n"):
        with suppress(ValueError):  # a day that does not exist is found below
            return [np.array([cell[:_ISO_LENGTH] for cell in cells], "datetime64[s]")]
    texts = [cell.strip().lower().removeprefix("'") for cell in cells]
    readings = [[_spelled(text, order) for text in texts] for order in (_DAY_FIRST, _MONTH_FIRST)]
    if numbers:
        readings += [list(map(_decimal_year, texts)), list(map(_serial, texts))]
    return [np.array(each, "datetime64[s]") for each in readings]


def is_date(cell: str, *, numbers: bool = False) -> bool:
    return not all(np.isnat(each[0]) for each in date_readings([cell], numbers=numbers))


def read_months(cells: Sequence[str], label: str) -> np.ndarray:
    """The month that each cell stands for, in a column of monthly values. NaT for a cell that is no date."""
    return months_meant(read_dates(cells, label, numbers=True), is_utc(cells), label)


def is_utc(cells: Sequence[str]) -> bool:
    return any(_UTC.search(cell) for cell in cells[:3])


def months_meant(times: np.ndarray, in_utc: bool, label: str) -> np.ndarray:
    """The months of monthly values, which are those of their times but for one case.

    East of Greenwich, a month's first midnight falls in the month before once it is saved as UTC.
    """
    months = times.astype("datetime64[M]")
    known = times[~np.isnat(times)]
    following = np.timedelta64(1, "M")
    hours_left = (known.astype("datetime64[M]") + following - known) / _HOUR
    may_be_midnights = in_utc and known.size and ((hours_left >= 0.5) & (hours_left <= 14)).all()
    if not may_be_midnights or (hours_left == 12).all():
        return months
    if np.ptp(hours_left) and _are_local_midnights(known):  # summer time gives the zone away
        return months + following
    raise InputError(
        f"The times in {label}, such as {known[0]} UTC, may end their months or be local midnights that "
        "begin the next. Write the months as YYYY-MM."
    )


@lru_cache(maxsize=1000)
def month_number(cell: str) -> int | None:
    """1 to 12, from a number, or from a name in a West European language, whole or cut short."""
    if re.fullmatch(r"\d\d?([.,]0+)?", cell, re.ASCII):
        number = int(re.split("[.,]", cell)[0])
        return number if 1 <= number <= 12 else None
    word = unicodedata.normalize("NFKD", cell.lower().rstrip(".")).encode("ascii", "ignore").decode()
    found = [number for number, names in enumerate(_MONTH_NAMES, start=1) if f" {word}" in f" {names}"]
    return found[0] if len(word) >= 3 and word.isalpha() and len(found) == 1 else None


def _dates_and_months_in(times: np.ndarray) -> tuple[int, int]:
    """Monthly dates read the wrong way round all fall in January."""
    known = times[~np.isnat(times)]
    return known.size, np.unique(known.astype("datetime64[M]")).size


def _spelled(text: str, order: re.Pattern[str]) -> np.datetime64:
    clock = _CLOCK.search(text)
    if clock is None:
        return _midnight(text, order)
    return _midnight(text[: clock.start()], order) + _time_of_day(clock[0])


@lru_cache(maxsize=1000)  # a logger writes each date many times
def _midnight(date: str, order: re.Pattern[str]) -> np.datetime64:
    match = next(filter(None, (form.fullmatch(date) for form in (*_CLEAR_FORMS, order))), None)
    if not match or not (month := month_number(match["month"])):
        return NO_DATE
    year, day = int(match["year"]), int(match.groupdict().get("day") or 1)
    if len(match["year"]) == 2:  # the latest such year that is not in the future
        this_year = datetime.date.today().year
        year = this_year - (this_year - year) % 100
    try:
        return np.datetime64(f"{year:04}-{month:02}-{day:02}", "s")
    except ValueError:
        return NO_DATE


@lru_cache(maxsize=2000)
def _time_of_day(text: str) -> np.timedelta64:
    clock = _CLOCK.search(text)
    assert clock
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    return np.timedelta64(3600 * hour + 60 * int(clock["minute"]) + int(clock["second"] or 0), "s")


def _decimal_year(text: str) -> np.datetime64:
    """As twelve equal months. A value that rounding left a little short of a month's start is in it."""
    if not re.fullmatch(rf"{_YEAR}([.,]\d+)?", text):
        return NO_DATE
    months = min(int(float(f"0.{text[5:]}0") * 12 + 0.07), 11)
    return np.datetime64(f"{text[:4]}-{months + 1:02}", "s")


def _serial(text: str) -> np.datetime64:
    """A spreadsheet's count of days."""
    if not re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", text, re.ASCII):
        return NO_DATE
    return np.datetime64("1899-12-30", "s") + np.timedelta64(
        round(86400 * float(text.replace(",", "."))), "s"
    )


def _are_local_midnights(times: np.ndarray) -> bool:
    instants = [each.replace(tzinfo=datetime.UTC) for each in times.tolist()]
    zones = map(zoneinfo.ZoneInfo, zoneinfo.available_timezones())
    return any(all(each.astimezone(zone).time() == datetime.time() for each in instants) for zone in zones)
