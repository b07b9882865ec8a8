"""The record: SST in the one form that the rest of dpdd works on."""

import hashlib
import itertools
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dpdd.compute.scratch import Array, Scratch, as_slice, for_xarray
from dpdd.earth.months import Month, as_months
from dpdd.errors import InputError
from dpdd.io.netcdf.field import Field, about
from dpdd.io.netcdf.masks import Mask
from dpdd.io.netcdf.provenance import Product
from dpdd.io.netcdf.values import to_celsius

MOST_VALUES = 4 * 10**9

LAST_DAYS = "last_days"
"""The coordinate, (time, lat, lon), that a record has if it was made from days."""

_BLOCK_VALUES = 2**21  # read at a time
_MANY_VALUES = 2**27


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
    maps = [record, record[LAST_DAYS]] if LAST_DAYS in record.coords else [record]
    for month in itertools.chain.from_iterable(map(each_month, maps)):
        # NaN and zero each have several bit patterns.
        plain_month = np.add(month, 0, order="C").astype("<f4", copy=False)
        plain_month[np.isnan(month)] = np.nan
        state.update(plain_month.data)
    return state.hexdigest()
