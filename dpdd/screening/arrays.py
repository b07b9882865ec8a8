"""Make a record of the xarray object that a user passes."""

from dataclasses import replace

import numpy as np
import xarray as xr

from dpdd.compute.scratch import MEMORY_BYTES, Scratch
from dpdd.earth.months import Month, MonthLike, as_months
from dpdd.errors import InputError, warn
from dpdd.io.daily.record import with_days_of
from dpdd.io.daily.source import DailySource
from dpdd.io.netcdf.field import Contents, Field, find_field
from dpdd.io.netcdf.findings import Finding, as_attributes, findings_of
from dpdd.io.netcdf.masks import find_mask
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.record import make_room, read_into
from dpdd.io.netcdf.times import choose_months, parse_span
from dpdd.io.netcdf.values import is_celsius
from dpdd.screening.daily import daily_record
from dpdd.screening.raw_record import Maps, RawRecord
from dpdd.screening.stage import FOUND_ANEW, screened


def as_record(
    sst: xr.DataArray | xr.Dataset,
    options: ReadOptions | None = None,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
) -> xr.DataArray:
    """Tidy and screen monthly or daily SST. Months outside `start` to `end` are neither loaded nor checked.

    A record is (time, lat, lon), float32 °C, never below freezing and NaN where missing. Its times are the
    first days of consecutive months and its axes ascend. `sst` is never changed, nor copied if it is tidy
    and small. A large copy is kept in a temporary file, so read a record by month or by tile.

    A record is screened again too, since it may have been changed. It keeps its findings and what
    was accepted, and only what is new is warned of.
    """
    if not isinstance(sst, xr.DataArray | xr.Dataset):
        raise InputError(f"The SST must be an xarray DataArray, not {type(sst).__name__}. Try dpdd.open_sst.")
    options, earlier = options or ReadOptions(), findings_of(sst.attrs)
    field = _field_of(sst, _unless_applied(options, earlier))
    first, last = parse_span(start, end)
    accepted = [month for each in earlier if each.kind == "accepted" for month in each.months]
    before = ReadOptions.from_attributes(sst.attrs)
    options = replace(
        options,
        accept_months=[*options.accept_months, *accepted],
        accept_doubts=[*options.accept_doubts, *before.accept_doubts],
    )

    attrs = field.variable.attrs
    source = str(attrs["source"]) if {"source", "product"} <= set(attrs) else "an array"
    if daily := DailySource.of(field, options):
        record = daily_record(daily, source, (first, last), Scratch())
    else:
        raw = _raw_record(field, options, first, last)
        record = screened(raw, source, open_ended=end is None)
        record = with_days_of(record, field, Scratch())

    found = findings_of(record.attrs)
    for finding in found:
        if finding.warns and not any(finding.is_within(each) for each in earlier):
            warn(str(finding))
    outdated = {*FOUND_ANEW, *(["stamps"] if field.dating.basis or options.stamps == "start" else [])}
    newest = as_months(record.time)[-1]
    kept = [each.until(newest) for each in earlier if each.kind not in outdated and each not in found]
    record.attrs |= as_attributes([*filter(None, kept), *found])
    record.attrs |= ReadOptions.from_attributes(record.attrs).over(before).as_attributes()
    return record


def _raw_record(field: Field, options: ReadOptions, start: Month | None, end: Month | None) -> RawRecord:
    months = choose_months(field.months, start, end, field.label)
    mask, scratch = find_mask(field, options.land_mask), Scratch()
    view = _view_if_tidy(field, months) if mask.sea is None else None
    if view is None:
        read_into(values := make_room(field, months, scratch), months, field, mask)
    maps = Maps(values) if view is None else Maps(view, copy_to=scratch)
    return RawRecord(maps, months, field, mask, options)


def _unless_applied(options: ReadOptions, earlier: list[Finding]) -> ReadOptions:
    """Stamps that were moved on reading must not be moved again."""
    is_moved = any(each.kind == "stamps" and not each.warns for each in earlier)
    return replace(options, stamps=None) if is_moved else options


def _field_of(sst: xr.DataArray | xr.Dataset, options: ReadOptions) -> Field:
    if isinstance(sst, xr.Dataset):
        return find_field(Contents(sst.variables, sst.attrs), options, "the SST")
    name = "sst" if sst.name is None or sst.name in sst.coords else str(sst.name)
    contents = Contents({**sst.coords.variables, name: sst.variable}, {})
    return find_field(contents, replace(options, variable=name), "the SST")


def _view_if_tidy(field: Field, months: np.ndarray) -> np.ndarray | None:
    first = int(np.argmax(field.months == months[0]))
    steps = slice(first, first + months.size)
    variable, grid = field.variable, field.grid
    if (
        variable.nbytes > MEMORY_BYTES  # a large one may be lazy, and is read in blocks
        or variable.dtype != np.float32
        or variable.dims != field.dims
        or {"_FillValue", "missing_value", "add_offset"} & set(variable.attrs)
        or not np.array_equal(field.months[steps], months)
        or not np.array_equal(grid.rows, np.arange(variable.shape[1]))
        or not np.array_equal(grid.columns, np.arange(variable.shape[2]))
    ):
        return None
    values = field.stored(steps)
    return values if is_celsius(values, field.coding) else None
