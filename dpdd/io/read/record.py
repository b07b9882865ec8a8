"""The record: SST in the one form that the rest of dpdd works on."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from dpdd.errors import InputError, warn
from dpdd.io.read.field import Contents, Field, about, find_field
from dpdd.io.read.findings import Finding, as_attributes, findings_of
from dpdd.io.read.masks import Mask, find_mask
from dpdd.io.read.options import Options
from dpdd.io.read.provenance import Product, plain
from dpdd.io.read.screen.stage import FOUND_ANEW, screen
from dpdd.io.read.screen.subject import Maps, Subject
from dpdd.io.read.times import choose_months, parse_span
from dpdd.io.read.values import is_celsius, to_celsius
from dpdd.io.scratch import Array, Scratch, as_slice, for_xarray
from dpdd.months import Month, MonthLike, as_months

MOST_VALUES = 4 * 10**9

_BLOCK_VALUES = 2**21  # read at a time
_MANY_VALUES = 2**27


def as_record(
    sst: xr.DataArray | xr.Dataset,
    options: Options | None = None,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    first_init: Month | None = None,
) -> xr.DataArray:
    """Tidy and screen anyone's monthly SST. Months outside `start` to `end` are neither loaded nor checked.

    A record is (time, lat, lon), float32 °C, never below freezing and NaN where missing. Its times are the
    first days of consecutive months and its axes ascend. `sst` is never changed, nor copied if it is tidy
    and in memory. A large copy is kept in a temporary file, so read a record by month or by tile.

    A record is screened again too, since it may have been changed. It keeps its findings and the months
    that were accepted, and only what is new is warned of.
    """
    if not isinstance(sst, xr.DataArray | xr.Dataset):
        raise InputError(f"The SST must be an xarray DataArray, not {type(sst).__name__}. Try dpdd.open_sst.")
    options, earlier = options or Options(), findings_of(sst.attrs)
    field = _field_of(sst, _unless_applied(options, earlier))
    first, last = parse_span(start, end)
    months = choose_months(field.months, first, last, field.label)
    accepted = [month for each in earlier if each.kind == "accepted" for month in each.months]
    options = replace(options, accept_months=[*options.accept_months, *accepted])

    mask, scratch = find_mask(field, options.land_mask), Scratch()
    view = _view_if_tidy(field, months) if mask.sea is None else None
    if view is None:
        read_into(values := make_room(field, months, scratch), months, field, mask)
    maps = Maps(values) if view is None else Maps(view, copy_to=scratch)
    attrs = field.variable.attrs
    source = str(attrs["source"]) if {"source", "product"} <= set(attrs) else "an array"
    subject = Subject(maps, months, field, mask, options)
    record = screened(subject, source, open_ended=end is None, first_init=first_init)

    found = findings_of(record.attrs)
    for finding in found:
        if finding.warns and not any(finding.is_within(each) for each in earlier):
            warn(str(finding))
    outdated = {*FOUND_ANEW, *(["stamps"] if field.dating.basis or options.stamps == "start" else [])}
    kept = [each.until(months[-1]) for each in earlier if each.kind not in outdated and each not in found]
    record.attrs |= as_attributes([*filter(None, kept), *found])
    return record


def _unless_applied(options: Options, earlier: list[Finding]) -> Options:
    """Stamps that were moved on reading must not be moved again."""
    is_moved = any(each.kind == "stamps" and not each.warns for each in earlier)
    return replace(options, stamps=None) if is_moved else options


def _field_of(sst: xr.DataArray | xr.Dataset, options: Options) -> Field:
    if isinstance(sst, xr.Dataset):
        return find_field(Contents(sst.variables, sst.attrs), options, "the SST")
    name = "sst" if sst.name is None or sst.name in sst.coords else str(sst.name)
    contents = Contents({**sst.coords.variables, name: sst.variable}, {})
    return find_field(contents, replace(options, variable=name), "the SST")


def screened(subject: Subject, source: str, *, open_ended: bool, first_init: Month | None) -> xr.DataArray:
    """The record, with its findings. An open-ended one loses the empty months that pad its end."""
    size, findings = screen(subject, open_ended, first_init)
    grid, product = subject.field.grid, subject.field.product
    record = new_record(subject.maps.values, subject.months, grid.lat, grid.lon, product, plain(source))
    record.attrs |= as_attributes(findings)
    return record[:size]


def _view_if_tidy(field: Field, months: np.ndarray) -> np.ndarray | None:
    first = int(np.argmax(field.months == months[0]))
    steps = slice(first, first + months.size)
    variable, grid = field.variable, field.grid
    if (
        not variable._in_memory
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


def make_room(field: Field, months: np.ndarray, scratch: Scratch) -> Array:
    """An array for the record. A header can declare any size, so a large record must first show values."""
    shape = (months.size, *field.grid.shape)
    with about(field.label):
        if (size := math.prod(shape)) > MOST_VALUES:
            raise InputError(
                f"its {size:,} values are past the limit of {MOST_VALUES:,}. Coarsen it or cut out a region."
            )
    if size > _MANY_VALUES and field.chunks[0] <= 12:
        step = int(np.argmax(field.months == months[0]))
        first = field.unpacked(slice(step, step + 1))
        if not ((np.abs(first) < 400) & (first != 0)).any():
            raise InputError(
                f"{field.label} declares {size:,} values, but has none for {months[0]}. Write it again."
            )
    return scratch.array(shape)


def read_into(values: Array, months: np.ndarray, field: Field, mask: Mask) -> None:
    """Fill those of `months` that `field` holds, a few of its stored chunks at a time."""
    # Where each of the field's steps, rows and columns belongs, or −1.
    places = [np.where(np.isin(field.months, months), (field.months - months[0]).astype(int), -1)]
    for dim, order in zip(field.dims[1:], (field.grid.rows, field.grid.columns), strict=True):
        places.append(np.full(field.variable.shape[field.variable.dims.index(dim)], -1))
        places[-1][order] = np.arange(order.size)
    block = field.chunks
    for axis in 2, 1, 0:
        block[axis] = min(places[axis].size, block[axis] * max(1, _BLOCK_VALUES // math.prod(block)))
    for wanted in itertools.product(*map(_runs, places, block)):
        block_values = field.unpacked(*(slice(each[0], each[-1] + 1) for each in wanted))
        within, into = [each - each[0] for each in wanted], list(map(np.take, places, wanted))
        values[_outer(into)] = block_values[_outer(within)]
    for place in places[0][places[0] >= 0]:
        values[place] = _tidied(values[place], months[place], field, mask)


def read_month(field: Field, mask: Mask) -> np.ndarray:
    """The map, (lat, lon), of a field that holds one month."""
    sst = field.unpacked()[0].take(field.grid.rows, 0).take(field.grid.columns, 1)
    return _tidied(sst.astype(np.float32, copy=False), field.months[0], field, mask)


def _tidied(sst: np.ndarray, month: Month, field: Field, mask: Mask) -> np.ndarray:
    if mask.sea is not None:
        sst[~mask.sea] = np.nan
    with about(f"{month} of {field.label}"):
        to_celsius(sst, field.coding)
    return sst


def _runs(places: np.ndarray, length: int) -> list[np.ndarray]:
    """The positions that have a place, in groups that each lie within one block of `length`."""
    wanted = np.flatnonzero(places >= 0)
    return np.split(wanted, np.flatnonzero(np.diff(wanted // length)) + 1) if wanted.size else []


def _outer(positions: list[np.ndarray]) -> tuple:
    slices = tuple(map(as_slice, positions))
    return slices if all(isinstance(each, slice) for each in slices) else np.ix_(*positions)


def each_month(record: xr.DataArray) -> Iterator[np.ndarray]:
    """The (lat, lon) values of one month at a time."""
    return (
        month for start in range(0, len(record), 12) for month in record.variable[start : start + 12].values
    )


def new_record(
    values: Array, months: np.ndarray, lat: np.ndarray, lon: np.ndarray, product: Product, source: str
) -> xr.DataArray:
    """Label values (time, lat, lon) that are already tidy."""
    return xr.DataArray(
        for_xarray(values),
        name="sst",
        dims=("time", "lat", "lon"),
        coords={
            "time": ("time", months.astype("datetime64[ns]"), {"long_name": "start of the month"}),
            "lat": ("lat", lat.copy(), {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon.copy(), {"standard_name": "longitude", "units": "degrees_east"}),
        },
        attrs={
            "standard_name": "sea_surface_temperature",
            "units": "degree_C",
            "product": product.name,
            "source": source,
            "citation": product.citation,
            "synthetic": int(product.synthetic),
        },
    )


def digest(record: xr.DataArray) -> str:
    """A hex digest of a record's values, grid, months and product, wherever it was read from."""
    state = hashlib.sha256(f"{record.attrs['product']} {record.shape}".encode())
    state.update(as_months(record["time"]).astype("<i8").tobytes())
    for axis in ("lat", "lon"):
        state.update((record[axis].values.astype("<f8") + 0.0).tobytes())
    for month in each_month(record):
        # NaN and zero each have several bit patterns.
        plain_month = np.add(month, 0, order="C").astype("<f4", copy=False)
        plain_month[np.isnan(month)] = np.nan
        state.update(plain_month.data)
    return state.hexdigest()
