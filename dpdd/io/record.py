"""The record: SST in the one form that the rest of dpdd works on."""

import hashlib
import logging

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.field import Contents, Field, about, find_field
from dpdd.io.products import Product
from dpdd.io.times import choose_months, list_months, parse_span
from dpdd.io.values import is_celsius, to_celsius
from dpdd.months import MonthLike

logger = logging.getLogger(__name__)

_TILE_VALUES = 2**21  # read at a time
_FEWEST_CELLS_TO_JUDGE = 20  # in a smaller ocean, a month may be empty by chance
_MOST_ZERO_CELLS = 3  # more cells than this that stay at exactly 0 °C are land


def as_record(
    sst: xr.DataArray | xr.Dataset, *, start: MonthLike | None = None, end: MonthLike | None = None
) -> xr.DataArray:
    """Tidy and check anyone's monthly SST. Months outside `start` to `end` are neither loaded nor checked.

    A record is (time, lat, lon), float32 °C, never below freezing and NaN where missing. Its times are the
    first days of consecutive months and its axes ascend. `sst` is never changed, nor copied if it is tidy.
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
    values = _view_if_tidy(field, months)
    if values is None:
        values = np.empty((months.size, field.grid.lat.size, field.grid.lon.size), np.float32)
        read_into(values, months, field)
    attrs = field.variable.attrs
    source = str(attrs["source"]) if {"source", "product"} <= set(attrs) else "an array"
    record = new_record(values, months, field.grid.lat, field.grid.lon, field.product, source)
    return checked(record, field.label, open_ended=end is None)


def _view_if_tidy(field: Field, months: np.ndarray) -> np.ndarray | None:
    first = int(np.argmax(field.months == months[0]))
    steps = slice(first, first + months.size)
    variable, grid = field.variable, field.grid
    if (
        variable.dtype != np.float32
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


def read_into(values: np.ndarray, months: np.ndarray, field: Field) -> None:
    """Fill those of `months` that `field` holds, a few of its stored chunks at a time."""
    grid, places = field.grid, (field.months - months[0]).astype(int)
    wanted = np.flatnonzero((places >= 0) & (places < months.size))
    chunk_steps, chunk_rows = field.chunks
    tile_steps = chunk_steps * max(1, _TILE_VALUES // (chunk_steps * values[0].size))
    tile_rows = chunk_rows * max(1, _TILE_VALUES // (tile_steps * chunk_rows * grid.lon.size))
    row_places = np.argsort(grid.rows)
    for steps in np.split(wanted, np.flatnonzero(np.diff(wanted // tile_steps)) + 1) if wanted.size else ():
        for row in range(0, grid.lat.size, tile_rows):
            rows = slice(row, row + tile_rows)
            tile = field.read(slice(steps[0], steps[-1] + 1), rows)
            for step in steps:
                values[places[step], row_places[rows]] = tile[step - steps[0]].take(grid.columns, axis=1)
    for place in places[wanted]:
        with about(f"{months[place]} of {field.label}"):
            to_celsius(values[place], field.units, field.precision)


def checked(record: xr.DataArray, label: str, *, open_ended: bool) -> xr.DataArray:
    """Refuse what only the values show. An open-ended record loses the empty months that pad its end."""
    values, months = record.values, record["time"].values.astype("datetime64[M]")
    warmest = np.fmax.reduce(values, (1, 2))
    blank = np.isnan(warmest)
    if blank.all():
        raise InputError(f"{label} has no ocean: every value is missing. Check the variable and the region.")
    first = values[blank.argmin()]
    if np.isfinite(first).sum() >= _FEWEST_CELLS_TO_JUDGE:
        if open_ended and blank[-1]:
            size = blank.size - int(blank[::-1].argmin())
            logger.warning("%s has no values after %s.", label, months[size - 1])
            record, blank, warmest = record[:size], blank[:size], warmest[:size]
        empty = blank | ((warmest == 0) & (np.fmin.reduce(record.values, (1, 2)) == 0))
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
    return _without_zero_land(record, label)


def _without_zero_land(record: xr.DataArray, label: str) -> xr.DataArray:
    """Some files have no mask, and 0 on land. The first year decides, so that later months have no say."""
    first_year = record.values[:12]
    if len(first_year) < 12 or np.isnan(first_year).all(axis=0).any():
        return record
    land = ~first_year.any(axis=0)
    if land.sum() <= _MOST_ZERO_CELLS or land.all():
        return record
    logger.warning("%s has no land mask. Taking its %d cells that stay at 0 as land.", label, land.sum())
    return record.copy(data=np.where(land, np.float32("nan"), record.values))


def new_record(
    values: np.ndarray, months: np.ndarray, lat: np.ndarray, lon: np.ndarray, product: Product, source: str
) -> xr.DataArray:
    """Label values (time, lat, lon) that are already tidy."""
    return xr.DataArray(
        values,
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
    state.update(record["time"].values.astype("datetime64[M]").astype("<i8").tobytes())
    for axis in ("lat", "lon"):
        state.update((record[axis].values.astype("<f8") + 0.0).tobytes())
    for month in record.values:
        # NaN and zero each have several bit patterns.
        state.update(np.where(np.isnan(month), np.float32("nan"), month + 0).astype("<f4").tobytes())
    return state.hexdigest()
