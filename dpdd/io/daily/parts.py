"""The files of a daily record, and the time steps that each holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpdd.earth.months import Month, year_of
from dpdd.errors import InputError
from dpdd.io.daily.cache import DailyCache
from dpdd.io.daily.dates import are_daily, date_steps, day_name, in_months
from dpdd.io.netcdf.axes import find_time
from dpdd.io.netcdf.field import Field, find_field
from dpdd.io.netcdf.findings import announce
from dpdd.io.netcdf.folder import PRELIMINARY, YEAR_IN_NAME, files_at, named_alike
from dpdd.io.netcdf.meaning import NoSstError
from dpdd.io.netcdf.opening import File, open_netcdf
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.provenance import parse_ersst_file_name, plain

PSL_NAME = re.compile(r"sst\.day\.mean\.\d{4}\.")

_DAY_IN_NAME = re.compile(
    r"(?<!\d)([12]\d{3})[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])(?:\d\d){,3}(?!\d)"
)
_MOST_WEEKS = 6  # files named for more of a month's days than this are not weeks or pentads
_MOST_PROBED = 4


class Part(NamedTuple):
    """A file, a store or an array."""

    label: str
    opened: Callable[[], AbstractContextManager[Field]]
    fingerprint: str = ""  # changes whenever the part does; empty if that cannot be known


class Listing(NamedTuple):
    parts: list[Part]
    steps: pd.DataFrame  # as `date_steps` gives them, with each one's `part` and its `step` in that
    goes_on: bool = False  # whether there are later files, which were not opened


def daily_files(location: str, options: ReadOptions) -> list[File]:
    """The record's files in a folder, a zip or a pattern; or none, if it is not daily."""
    files = files_at(Path(location))
    if any(parse_ersst_file_name(file.name) for file in files):
        return []
    dated = [file for file in files if named_day(file.name)]
    if 2 * len(dated) > len(files):
        kept = dated
    else:  # PSL keeps anomalies, errors and ice beside the SST
        kept = [file for file in files if PSL_NAME.match(file.name)] or named_alike(files)
    days_by_month = Counter(day[:7] for day in {named_day(file.name) for file in kept} if day)
    if max(days_by_month.values(), default=0) <= _MOST_WEEKS and not _begins_daily(kept, options):
        return []
    if strays := sorted({file.name for file in files} - {file.name for file in kept}):
        names = plain(", ".join(strays[:5]))
        announce("ignored", f"Ignoring what is not named like the other files of the source: {names}")
    return kept


def list_files(files: Sequence[File], options: ReadOptions, end: Month | None, cache: DailyCache) -> Listing:
    """A file of one day is dated by its name. Any other is opened, unless the cache knows it."""
    return _by_name(files, options) or _by_content(files, options, end, cache)


def named_day(name: str) -> str | None:
    """The date in a file's name, as 2022-06-15."""
    found = _DAY_IN_NAME.search(name)
    return "-".join(found.groups()) if found else None


def fingerprint(file: File) -> str:
    """A file's name, size and times of change. A member of a zip has the zip's."""
    status = (file if isinstance(file, Path) else Path(str(file.root.filename))).stat()
    return f"{file.name} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _part(file: File, options: ReadOptions, day: str | None = None) -> Part:
    label = plain(file.name)
    try:
        return Part(label, partial(_opened, file, label, options, day), fingerprint(file))
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the file and its rights.") from None


@contextmanager
def _opened(file: File, label: str, options: ReadOptions, day: str | None) -> Iterator[Field]:
    """The file's SST. If it was listed for a `day`, it must hold that day alone."""
    month = np.datetime64(day[:7]) if day else None
    with open_netcdf(file, label) as contents:
        # Which month a stamp on its edge belongs to is no question for days.
        field = find_field(contents, replace(options, stamps="start"), label, month)
        if day and find_time(field.beside, field.variable) is not None:
            held = _day_names(date_steps(field, options.stamps))
            if held != [day]:
                found = " to ".join(dict.fromkeys(held[:1] + held[-1:])) or "no day"
                raise InputError(
                    f"{label} holds {found}, which contradicts its name. Replace it with the right file."
                )
        yield field


def _day_names(steps: pd.DataFrame) -> list[str]:
    return list(map(day_name, steps["month"], steps["day"]))


def _steps_in(part: Part, options: ReadOptions) -> pd.DataFrame:
    with part.opened() as field:
        return date_steps(field, options.stamps)


def _begins_daily(files: Sequence[File], options: ReadOptions) -> bool:
    """By the first steps. What is wrong with a file is left for the reader of months to say."""
    found: list[pd.DataFrame] = []
    for file in files[:_MOST_PROBED]:
        with suppress(InputError):
            found.append(_steps_in(_part(file, options), options))
            if sum(map(len, found)) > 2:
                break
    return bool(found) and are_daily(pd.concat(found))


def _by_name(files: Sequence[File], options: ReadOptions) -> Listing | None:
    """Nothing, unless the files are named for a day each and the first holds that day alone."""
    days = [named_day(file.name) for file in files]
    if None in days or 4 * len(set(days)) < 3 * sum(PRELIMINARY not in file.name for file in files):
        return None
    parts = [_part(file, options, day) for file, day in zip(files, days, strict=True)]
    try:
        with parts[0].opened():
            steps = in_months(np.array(days, "datetime64[D]"))
    except (InputError, ValueError):  # or the names are of another calendar
        return None
    return Listing(parts, steps.assign(part=np.arange(len(parts)), step=0))


def _by_content(files: Sequence[File], options: ReadOptions, end: Month | None, cache: DailyCache) -> Listing:
    parts: list[Part] = []
    tables, refusals = [], []
    names_hold_first_years, goes_on = True, False
    for file in files:
        named = YEAR_IN_NAME.search(file.name)
        year = int(named[0]) if named else 0
        if parts and names_hold_first_years and end is not None and year > year_of(end):
            goes_on = True
            continue
        part = _part(file, options)
        try:
            columns = _dated(part, options, cache, str(file))
        except NoSstError as error:
            refusals.append(error)
            continue
        if count := len(columns["month"]):
            names_hold_first_years &= 1970 + columns["month"].min() // 12 == year
            tables.append(pd.DataFrame({**columns, "part": len(parts), "step": np.arange(count)}))
            parts.append(part)
    if not parts:
        raise (
            refusals[0] if refusals else InputError(f"{plain(files[0].name)} holds no days. Write it again.")
        )
    for refusal in refusals:
        announce("ignored", f"Ignoring a file. {refusal}")
    return Listing(parts, pd.concat(tables, ignore_index=True), goes_on)


def _dated(part: Part, options: ReadOptions, cache: DailyCache, path: str) -> dict[str, np.ndarray]:
    """The columns of the part's `date_steps`."""
    name = f"dates/{cache.key(path)}"
    if (columns := cache.load(name, part.fingerprint)) is None:
        columns = {str(key): column.to_numpy() for key, column in _steps_in(part, options).items()}
        cache.save(name, part.fingerprint, columns)
    return columns
