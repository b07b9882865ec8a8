"""The record: SST in the one form that the rest of dpdd works on."""

import hashlib
import itertools
import logging
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.read.field import Contents, Field, about, find_field
from dpdd.io.read.provenance import Product
from dpdd.io.read.times import choose_months, list_months, parse_span
from dpdd.io.read.values import is_celsius, to_celsius, unpack
from dpdd.io.scratch import Array, Scratch, as_slice, for_xarray
from dpdd.months import MonthLike, as_months

logger = logging.getLogger(__name__)

_BLOCK_VALUES = 2**21  # read at a time
_FEWEST_CELLS_TO_JUDGE = 20  # in a smaller ocean, a month may be empty by chance
_MOST_ZERO_CELLS = 3  # more cells than this that stay at exactly 0 °C are land


def as_record(
    sst: xr.DataArray | xr.Dataset, *, start: MonthLike | None = None, end: MonthLike | None = None
) -> xr.DataArray:
    """Tidy and check anyone's monthly SST. Months outside `start` to `end` are neither loaded nor checked.

    A record is (time, lat, lon), float32 °C, never below freezing and NaN where missing. Its times are the
    first days of consecutive months and its axes ascend. `sst` is never changed, nor copied if it is tidy
    and in memory. A large copy is kept in a temporary file, so read a record by month or by tile.
    """
    if isinstance(sst, xr.DataArray):
        contents = Contents({**sst.coords.variables, "sst": sst.variable}, {})
    elif isinstance(sst, xr.Dataset):
        contents = Contents(sst.variables, sst.attrs)
    else:
        raise InputError(f"The SST must be an xarray DataArray, not {type(sst).__name__}. Try dpdd.open_sst.")
    field = find_field(contents, None, "the SST")
    first, last = parse_span(start, end)
    months = choose_months(field.months, first, last, field.label)
    values: Array | None = _view_if_tidy(field, months)
    scratch = Scratch()
    if values is None:
        values = scratch.array((months.size, *field.grid.shape))
        read_into(values, months, field)
    attrs = field.variable.attrs
    source = str(attrs["source"]) if {"source", "product"} <= set(attrs) else "an array"
    record = new_record(values, months, field.grid.lat, field.grid.lon, field.product, source)
    return checked(record, field.label, scratch, open_ended=end is None)


def _view_if_tidy(field: Field, months: np.ndarray) -> np.ndarray | None:
    first = int(np.argmax(field.months == months[0]))
    steps = slice(first, first + months.size)
    variable, grid = field.variable, field.grid
    if (
        not variable._in_memory
        or variable.dtype != np.float32
        or variable.dims != field.dims
        or field.precision
        or {"_FillValue", "missing_value", "add_offset"} & set(variable.attrs)
        or not np.array_equal(field.months[steps], months)
        or not np.array_equal(grid.rows, np.arange(variable.shape[1]))
        or not np.array_equal(grid.columns, np.arange(variable.shape[2]))
    ):
        return None
    values = field.stored(steps)
    return values if is_celsius(values, field.units) else None


def read_into(values: Array, months: np.ndarray, field: Field) -> None:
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
        stored = field.stored(*(slice(each[0], each[-1] + 1) for each in wanted))
        within, into = [each - each[0] for each in wanted], list(map(np.take, places, wanted))
        values[_outer(into)] = unpack(stored[_outer(within)], field.variable.attrs)
    for place in places[0][places[0] >= 0]:
        with about(f"{months[place]} of {field.label}"):
            to_celsius(month := values[place], field.units, field.precision)
        values[place] = month


def _runs(places: np.ndarray, length: int) -> list[np.ndarray]:
    """The positions that have a place, in groups that each lie within one block of `length`."""
    wanted = np.flatnonzero(places >= 0)
    return np.split(wanted, np.flatnonzero(np.diff(wanted // length)) + 1) if wanted.size else []


def _outer(positions: list[np.ndarray]) -> tuple:
    slices = tuple(map(as_slice, positions))
    return slices if all(isinstance(each, slice) for each in slices) else np.ix_(*positions)


def checked(record: xr.DataArray, label: str, scratch: Scratch, *, open_ended: bool) -> xr.DataArray:
    """Refuse what only the values show. An open-ended record loses the empty months that pad its end."""
    months = as_months(record["time"])
    extremes = [(np.fmin.reduce(month, None), np.fmax.reduce(month, None)) for month in each_month(record)]
    coldest, warmest = np.transpose(extremes)
    blank = np.isnan(warmest)
    if blank.all():
        raise InputError(f"{label} has no ocean: every value is missing. Check the variable and the region.")
    first = record[blank.argmin()].values
    if np.isfinite(first).sum() >= _FEWEST_CELLS_TO_JUDGE:
        if open_ended and blank[-1]:
            size = blank.size - int(blank[::-1].argmin())
            logger.warning("%s has no values after %s.", label, months[size - 1])
            record, blank = record[:size], blank[:size]
        empty = blank | ((warmest == 0) & (coldest == 0))[: blank.size]
        if empty.any():
            raise InputError(
                f"{label} has no values, or only zeros, for {list_months(months[: empty.size][empty])}. "
                "Download or write it again, or give an earlier --init."
            )
    tropics = first[np.abs(record["lat"].values) <= 20]
    tropics = tropics[np.isfinite(tropics)]
    if tropics.size and tropics.min() < 0 < tropics.max() < 10:
        raise InputError(
            f"{label} is near 0 °C in the tropics, so it holds anomalies. Add the climatology back."
        )
    return _without_zero_land(record, label, scratch)


def _without_zero_land(record: xr.DataArray, label: str, scratch: Scratch) -> xr.DataArray:
    """Some files have no mask, and 0 on land. The first year decides, so that later months have no say."""
    first_year = record[:12].values
    if len(first_year) < 12 or np.isnan(first_year).all(axis=0).any():
        return record
    land = ~first_year.any(axis=0)
    if land.sum() <= _MOST_ZERO_CELLS or land.all():
        return record
    logger.warning("%s has no land mask. Taking its %d cells that stay at 0 as land.", label, land.sum())
    masked = scratch.array(record.shape)
    for place, month in enumerate(each_month(record)):
        masked[place] = np.where(land, np.nan, month)
    return record.copy(data=for_xarray(masked))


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
            "time": months.astype("datetime64[ns]"),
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
        state.update(np.where(np.isnan(month), np.float32("nan"), month + 0).astype("<f4").tobytes())
    return state.hexdigest()
