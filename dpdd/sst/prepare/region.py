"""A region's own record, and the record of the whole ocean from which its first pass learns."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from dpdd.compute.scratch import as_slice
from dpdd.earth.geography import (
    TOLERANCE,
    Box,
    as_box,
    box_name,
    cell_edges,
    centres_inside,
    circles_globe,
    covers,
    extent_name,
    find_centres,
)
from dpdd.earth.months import as_months, column_of
from dpdd.errors import InputError
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd.sst.prepare.indices import BOXES

Grid = TypeVar("Grid", xr.DataArray, xr.Dataset)

_SAME = 0.011  # °C: a copy may have been rounded to hundredths


class Records(NamedTuple):
    record: xr.DataArray  # of the cells that are forecast
    ocean: xr.DataArray | None  # of the same months. None if the first pass has only `record`


def records_for(source: xr.DataArray, region: Any = None, ocean: xr.DataArray | None = None) -> Records:
    """The source's cells in `region`. The first pass sees `ocean`, or else the whole source."""
    box = as_region(region)
    record = source if box is None else within(source, box)
    if box is not None and not np.isfinite(record[-12:].values).any():
        raise InputError(
            f"The region {box_name(box)} holds no sea. Give south, north, west, east in that order."
        )
    if ocean is not None:
        _check_reach(ocean)
        return Records(record, _same_months(ocean, record))
    return Records(record, None if record.shape == source.shape else source)


def as_region(region: Any) -> Box | None:
    """From four numbers, or from text such as "-45,-35,140,155"."""
    if region is None:
        return None
    return as_box(tuple(region.replace("−", "-").split(",")) if isinstance(region, str) else region)


def within(grid: Grid, box: Box) -> Grid:
    """Lazily, the cells whose centres are in the box. Across Greenwich, longitudes start below 0."""
    lats, lons = grid.lat.values, grid.lon.values
    south, north, west, east = box
    rows = np.flatnonzero(centres_inside((south, north, 0, 360), lats, 0))
    columns = np.flatnonzero(centres_inside((-90, 90, west, east), 0, lons))
    if min(rows.size, columns.size) < 2:
        raise InputError(
            f"The region {box_name(box)} holds {rows.size} × {columns.size} cells of a grid that covers "
            f"{extent_name(lats, lons)}, and needs 2 × 2. Widen it, or forecast one place with --targets."
        )
    if (np.diff(columns) == 1).all():
        return grid.isel(lat=as_slice(rows), lon=as_slice(columns))
    if not circles_globe(lons):
        raise InputError(
            f"The region {box_name(box)} takes two separate pieces of {extent_name(lats, lons)}. "
            "A region runs eastward: give its west edge first."
        )
    columns = columns[np.argsort((lons[columns] - west + TOLERANCE) % 360)]
    ascending = np.where(columns >= columns[0], lons[columns] - 360, lons[columns])
    cut = grid.isel(lat=as_slice(rows), lon=columns)
    return cut.assign_coords(lon=("lon", ascending.astype(lons.dtype), grid.lon.attrs))


def is_part_of(record: xr.DataArray, ocean: xr.DataArray) -> bool:
    """Whether the record is a box of the ocean's own cells. Only their first year is compared."""
    rows, columns = (find_centres(record[axis], ocean[axis]) for axis in ("lat", "lon"))
    are_adjacent = (np.diff(rows) == 1).all() and (np.diff(columns) % ocean.sizes["lon"] == 1).all()
    if min(rows.min(), columns.min()) < 0 or not are_adjacent:
        return False
    if (LAST_DAYS in record.coords) != (LAST_DAYS in ocean.coords):
        return False
    theirs = ocean.variable[:12, as_slice(rows)].values[..., columns]
    return np.allclose(record.variable[:12].values, theirs, rtol=0, atol=_SAME, equal_nan=True)


def what_it_lacks(record: xr.DataArray) -> str | None:
    """Words for a first pass that has only this record. None if that is the whole ocean."""
    lats, lons = record.lat.values, record.lon.values
    if _is_global(lats, lons):
        return None
    unseen = "other basins" if covers(BOXES["nino34"][0], lats, lons) else "ENSO or other basins"
    return (
        f"The source covers only {extent_name(lats, lons)}, so the forecast cannot see {unseen}, and is "
        "likely less accurate for it. Give a global record with --ocean (ocean= in Python)."
    )


def _is_global(lats: np.ndarray, lons: np.ndarray) -> bool:
    edges = cell_edges(lats)
    return circles_globe(lons) and edges[0] <= -20 and edges[-1] >= 20


def _check_reach(ocean: xr.DataArray) -> None:
    lats, lons = ocean.lat.values, ocean.lon.values
    if not _is_global(lats, lons):
        raise InputError(
            f"The record given as the ocean covers only {extent_name(lats, lons)}. Give one that circles the "
            "globe and holds the tropics, such as ERSST."
        )


def _same_months(ocean: xr.DataArray, record: xr.DataArray) -> xr.DataArray:
    held, wanted = as_months(ocean.time), as_months(record.time)
    if held[0] > wanted[0]:
        raise InputError(
            f"The ocean's record starts in {held[0]}, and the source in {wanted[0]}. Give a longer ocean, or "
            f"start the source later, as with DPDD_RECORD_START={held[0]}."
        )
    if held[-1] < wanted[-1]:
        raise InputError(
            f"The ocean's record ends in {held[-1]}, and the forecast needs {wanted[-1]}. Run again when it "
            f"has that month, or forecast from {held[-1]}."
        )
    first = column_of(wanted[0], held[0])
    return ocean[first : first + len(wanted)]
