"""Places and fields on a forecast's grid, whichever way their longitudes are written."""

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.geography import (
    TOLERANCE,
    cell_area,
    cell_holding,
    circles_globe,
    east_of,
    nearest_cell,
    place_name,
)

_WESTERN_EDGE = 20  # A cut through Africa leaves every ocean basin whole.


def area_mean(field: xr.DataArray) -> float:
    """Over the cells that have a value; NaN if none has."""
    return float(field.weighted(cell_area(field.lat)).mean(("lat", "lon")))


def is_global(grid: xr.DataArray | xr.Dataset) -> bool:
    """Whether the grid holds nearly all the ice-free ocean."""
    return circles_globe(grid.lon.values) and bool(grid.lat[0] <= -55 and grid.lat[-1] >= 55)


def pacific_centred(field: xr.DataArray) -> xr.DataArray:
    """A global field with longitudes from 20 to 380. A regional one comes back as it is."""
    if not circles_globe(field.lon.values):
        return field
    lon = (field.lon.values - _WESTERN_EDGE) % 360 + _WESTERN_EDGE
    return field.assign_coords(lon=lon).isel(lon=np.argsort(lon))


def ocean_cell(ocean: xr.DataArray, lat: float, lon: float) -> dict[str, int]:
    """Indexers for `isel` of the cell that holds a place. `ocean` (lat, lon) is False on land."""
    lats, lons, is_ocean = ocean.lat.values, ocean.lon.values, ocean.transpose("lat", "lon").values
    row, column = cell_holding(lat, lon, lats, lons)
    if is_ocean[row, column]:
        return {"lat": row, "lon": column}
    message = f"{place_name(lat, lon)} is on land."
    if is_ocean.any():
        row, column = nearest_cell(lat, lon, lats, lons, is_ocean)
        message += (
            f" The nearest ocean cell is {place_name(lats[row], lons[column])}"
            f" (lat={lats[row]:g}, lon={lons[column]:g})."
        )
    raise InputError(message)


def on_grid(field: xr.DataArray, grid: xr.Dataset, purpose: str) -> xr.DataArray:
    """A user's field on the forecast's own coordinates, NaN where it does not reach."""
    field = field.rename({old: old[:3] for old in ("latitude", "longitude") if old in field.dims})
    for dim in {"lat", "lon"} & set(field.dims):
        wanted = np.atleast_1d(grid[dim]) if dim in grid.coords else np.array([])
        if dim not in field.coords and field.sizes[dim] == wanted.size:
            continue
        same = np.abs(east_of(field[dim].values, wanted[:, None])) < TOLERANCE
        found = same.any(axis=1)
        if not (found.any() and (found.all() or same.any(axis=0).all())):
            raise InputError(
                f"The {purpose}'s {dim} is not the forecast's. Regrid it first, with interp_like."
            )
        field = field.isel({dim: same.argmax(axis=1)}).assign_coords({dim: wanted})
        field = field if found.all() else field.where(xr.DataArray(found, dims=dim))
        field = field if dim in grid.dims else field.squeeze(dim)
    return field
