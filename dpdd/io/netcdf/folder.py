"""Tell a record's files from the stray ones in its folder, and find the months that each holds."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpdd.earth.months import MONTH, Month, parse_month
from dpdd.errors import InputError
from dpdd.io.addresses import matching_files
from dpdd.io.netcdf.field import Field, find_field
from dpdd.io.netcdf.findings import announce
from dpdd.io.netcdf.meaning import NoSstError
from dpdd.io.netcdf.opening import GRIB_SUFFIXES, File, grib_refusal, is_netcdf, members, open_netcdf
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.provenance import ersst_version, parse_ersst_file_name, plain
from dpdd.io.netcdf.times import repeated_month

_MONTH_IN_NAME = re.compile(r"(?<!\d)([12]\d{3})[-_.]?(0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?(?!\d)")
YEAR_IN_NAME = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
DATED_FOLDER = re.compile(r"[12]\d{3}([-_.]?\d\d){,2}|\d\d")
PRELIMINARY = "_preliminary"  # ends the names of NCEI's newest days


class Part(NamedTuple):
    """A file of the record. A monthly file's month comes from its name, and is checked on reading."""

    path: File
    months: np.ndarray
    label: str


def monthly_part(path: File, month: Month) -> Part:
    return Part(path, np.array([month]), f"{plain(path.name)} ({month})")


def list_parts(location: str, options: ReadOptions, end: Month | None) -> list[Part]:
    """The files of a folder, a zip or a pattern. Those named for a date after `end` are not opened."""
    files = files_at(Path(location))
    if len(files) == 1 and not Path(location).is_dir():
        return [whole_file(files[0], options)]
    ersst = [monthly_part(path, named[1]) for path in files if (named := parse_ersst_file_name(path.name))]
    kept = [part.path for part in ersst] or named_alike(files)
    if strays := sorted({path.name for path in files} - {path.name for path in kept}):
        names = plain(", ".join(strays[:5]))
        announce("ignored", f"Ignoring what is not named like the other files of the source: {names}")
    parts = ersst or _by_name(kept, options) or _by_content(kept, options, end)
    _refuse_mixed_names([part for part in ersst if end is None or part.months[0] <= end])
    return parts


def files_at(path: Path) -> list[File]:
    """The NetCDF files of a zip, a pattern, or a folder with its folders that are named for dates."""
    if path.is_file():
        return members(path, plain(path.name))
    everything = _below(path) if path.is_dir() else matching_files(str(path))
    named = {each for each in everything if is_netcdf(each)}
    # A packed copy beside the unpacked files is not another part of the record.
    loose = [each for each in named if each.suffix.lower() != ".zip" and each.with_suffix("") not in named]
    files: list[File] = [*sorted(loose)] or [
        file for each in sorted(named) for file in members(each, each.name)
    ]
    if files:
        return files
    if any(each.name.lower().endswith(GRIB_SUFFIXES) for each in everything):
        raise grib_refusal(str(path))
    raise InputError(
        f"{path} holds no NetCDF files. Give a folder of .nc files, one such file, or a Zarr store."
    )


def _below(folder: Path) -> list[Path]:
    entries = sorted(folder.iterdir())
    if any(parse_ersst_file_name(each.name) for each in entries):  # a folder among these is a backup
        return entries
    found = []
    for each in entries:
        found += _below(each) if DATED_FOLDER.fullmatch(each.name) and each.is_dir() else [each]
    return found


def doubting_name(field: Field, part: Part) -> Field:
    """A monthly file that is named for the month before its stamp's is likely stamped at its end."""
    named, dating = _MONTH_IN_NAME.search(part.path.name), field.dating
    if named and dating.assumed and np.array_equal(dating.months, [parse_month(named[1] + named[2]) + MONTH]):
        return replace(field, dating=dating._replace(doubt="the files are named for the month before"))
    return field


@contextmanager
def field_in(part: Part, options: ReadOptions, *, at: Path | None = None) -> Iterator[Field]:
    """The part's SST, while its file is open. `at` is where the file lies, if not yet under its name."""
    with open_netcdf(at or part.path, part.label) as contents:
        field = find_field(contents, options, part.label, part.months[0])
        _check_against_name(field, part)
        yield field


def _check_against_name(field: Field, part: Part) -> None:
    """Refuse a file whose months or ERSST version are not those it was listed with."""
    if not np.array_equal(field.months, part.months):
        if field.months.size > 1 and (field.months == field.months[0]).all():
            raise repeated_month(part.label, field.months[0], field.months.size)
        found = " to ".join(map(str, np.unique([*field.months[:1], *field.months[-1:]]))) or "no month"
        raise InputError(
            f"{part.label} holds {found}, which contradicts its name. Replace it with the right file."
        )
    named, version = parse_ersst_file_name(part.path.name), ersst_version(field.product)
    if named and version and version != named[0]:
        raise InputError(
            f"{part.label} is ERSST {version}, not {named[0]}, and versions are never mixed. "
            f"Replace it with the {named[0]} file."
        )


def _refuse_mixed_names(parts: list[Part]) -> None:
    versions = defaultdict(list)
    for part in parts:
        versions[part.path.name.partition(".nc")[0][:-6]].append(part)
    if len(versions) > 1:
        odd, *_, usual = sorted(versions.values(), key=len)
        raise InputError(
            f"{odd[0].label} is of another ERSST version than {usual[0].path.name}, and versions are never "
            "mixed. Keep each version in a folder of its own."
        )


def named_alike(files: list[File]) -> list[File]:
    """The files that differ only in their digits, if they are the great majority; else all."""
    families = defaultdict(list)
    for path in files:
        families[re.sub(r"\d+", "#", path.name.replace(PRELIMINARY, ""))].append(path)
    *others, largest = sorted(families.values(), key=len)
    # A second series may continue the first, as a scenario does a historical run.
    return largest if len(largest) > 3 * len(others) and all(len(other) == 1 for other in others) else files


def _by_name(files: list[File], options: ReadOptions) -> list[Part]:
    """Nothing, unless each file is named for a month and the first holds that month alone."""
    dates = [_MONTH_IN_NAME.search(path.name) for path in files]
    parts = [
        monthly_part(path, np.datetime64(f"{date[1]}-{date[2]}"))
        for path, date in zip(files, dates, strict=True)
        if date
    ]
    if len(parts) < len(files):
        return []
    with open_netcdf(files[0], parts[0].label) as contents:
        months = find_field(contents, options, parts[0].label, parts[0].months[0]).months
    return parts if np.array_equal(np.unique(months), parts[0].months) else []


def _by_content(files: list[File], options: ReadOptions, end: Month | None) -> list[Part]:
    parts: list[Part] = []
    refusals = []
    names_hold_first_years = True
    for path in files:
        named = YEAR_IN_NAME.search(path.name)
        year = np.datetime64(named[0]) if named else None
        if parts and names_hold_first_years and year is not None and end is not None and year > end:
            continue
        try:
            part = whole_file(path, options)
        except NoSstError as error:
            refusals.append(error)
            continue
        names_hold_first_years &= bool(part.months.size and part.months.min().astype("datetime64[Y]") == year)
        parts.append(part)
    if not parts:
        raise refusals[0]
    for refusal in refusals:
        announce("ignored", f"Ignoring a file. {refusal}")
    return parts


def whole_file(path: File, options: ReadOptions) -> Part:
    with open_netcdf(path, label := plain(path.name)) as contents:
        return Part(path, find_field(contents, options, label).months, label)
