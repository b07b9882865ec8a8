"""Places and fields on a forecast's grid, whichever way their longitudes are written."""

from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis.contents import ocean_mask
from dpdd.earth.geography import (
    Box,
    cell_area,
    cell_holding,
    centres_inside,
    circles_globe,
    distance,
    find_centres,
    nearest_cell,
    place_name,
)
from dpdd.errors import InputError

_WESTERN_EDGE = 20  # A cut through Africa leaves every ocean basin whole.


def area_mean(field: xr.DataArray, box: Box = (-90, 90, 0, 360)) -> float:
    """Over the cells in the box that have a value; NaN if none has."""
    values, lat = field.transpose("lat", "lon").values, field.lat.values[:, None]
    area = cell_area(lat) * (centres_inside(box, lat, field.lon.values) & ~np.isnan(values))
    return float(np.nansum(area * values) / area.sum()) if area.any() else np.nan


def is_global(grid: xr.DataArray | xr.Dataset) -> bool:
    """Whether the grid holds nearly all the ice-free ocean."""
    return circles_globe(grid.lon.values) and bool(grid.lat[0] <= -55 and grid.lat[-1] >= 55)


def pacific_centred(field: xr.DataArray) -> xr.DataArray:
    """A global field with longitudes from 20 to 380. A regional one comes back as it is."""
    if not circles_globe(field.lon.values):
        return field
    lon = (field.lon.values - _WESTERN_EDGE) % 360 + _WESTERN_EDGE
    return field.assign_coords(lon=lon).isel(lon=np.argsort(lon))


def at_places(forecast: xr.Dataset, lat: Any, lon: Any, *, nearest: bool = False) -> xr.Dataset:
    """See `ds.dpdd.point`."""
    ocean = ocean_mask(forecast)
    given = [each if isinstance(each, xr.DataArray) else _along_places(each) for each in (lat, lon)]
    try:
        lats, lons = xr.broadcast(*xr.align(*given, join="exact"))
    except ValueError:
        raise InputError(
            f"Give as many latitudes as longitudes, not {np.size(lat)} and {np.size(lon)}."
        ) from None
    cells = [
        ocean_cell(ocean, *place, nearest=nearest)
        for place in zip(lats.values.flat, lons.values.flat, strict=True)
    ]
    labels = lats.reset_coords(drop=True).drop_attrs()
    found = forecast.isel(
        {
            dim: labels.copy(data=np.reshape([cell[dim] for cell in cells], lats.shape))
            for dim in ("lat", "lon")
        }
        if lats.ndim
        else cells[0]
    )
    if not nearest:
        return found
    away = distance(lats.values, lons.values, found.lat.values, found.lon.values)
    return found.assign_coords(
        distance=(lats.dims, away, {"long_name": "to the cell's centre", "units": "km"})
    )


def _along_places(degrees: Any) -> xr.DataArray:
    values = np.asarray(degrees, float)
    if values.ndim > 1 or not values.size:
        raise InputError("Give a latitude and a longitude, or a list of each.")
    return xr.DataArray(values, dims=("place",)[: values.ndim])


def ocean_cell(ocean: xr.DataArray, lat: float, lon: float, *, nearest: bool = False) -> dict[str, int]:
    """Indexers for `isel` of the cell that holds a place. `ocean` (lat, lon) is False on land."""
    lats, lons, is_ocean = ocean.lat.values, ocean.lon.values, ocean.transpose("lat", "lon").values
    row, column = cell_holding(lat, lon, lats, lons)
    if is_ocean[row, column]:
        return {"lat": row, "lon": column}
    message = f"{place_name(lat, lon)} is on land."
    if is_ocean.any():
        row, column = nearest_cell(lat, lon, lats, lons, is_ocean)
        if nearest:
            return {"lat": row, "lon": column}
        message += (
            f" The nearest ocean cell is {place_name(lats[row], lons[column])}"
            f" (lat={lats[row]:g}, lon={lons[column]:g}). To take it, use nearest=True or --nearest."
        )
    raise InputError(message)


def on_grid(field: xr.DataArray, grid: xr.Dataset, purpose: str) -> xr.DataArray:
    """A user's field on the forecast's own coordinates, NaN where it does not reach."""
    field = field.rename({old: old[:3] for old in ("latitude", "longitude") if old in field.dims})
    for dim in {"lat", "lon"} & set(field.dims):
        wanted = np.atleast_1d(grid[dim]) if dim in grid.coords else np.array([])
        if dim not in field.coords and field.sizes[dim] == wanted.size:
            continue
        places = find_centres(wanted, field[dim])
        found = places >= 0
        if not (found.any() and (found.all() or (find_centres(field[dim], wanted) >= 0).all())):
            raise InputError(
                f"The {purpose}'s {dim} is not the forecast's. Regrid it first, with interp_like."
            )
        field = field.isel({dim: places.clip(0)}).assign_coords({dim: wanted})
        field = field if found.all() else field.where(xr.DataArray(found, dims=dim))
        field = field if dim in grid.dims else field.squeeze(dim)
    return field
