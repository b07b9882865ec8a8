"""Points and boxes on a forecast's grid, whichever way their longitudes are written."""

import numpy as np
import xarray as xr

from dpdd.errors import InputError

Box = tuple[float, float, float, float]
"""South, north, west and east edges in degrees. A box runs eastward from its west edge."""

_TOLERANCE = 1e-4  # degrees; above the rounding of float32 coordinates
_WESTERN_EDGE = 20  # A cut through Africa leaves every ocean basin whole.


def latitude_name(lat: float) -> str:
    """Such as 10°S."""
    return f"{abs(round(float(lat), 3)):g}°{'N' if lat > 0 else 'S' if lat < 0 else ''}"


def longitude_name(lon: float) -> str:
    """Such as 150°W, from −150 or 210."""
    east = round((float(lon) + 180) % 360 - 180, 3)
    return f"{abs(east):g}°{'' if east in (0, -180) else 'E' if east > 0 else 'W'}"


def place_name(lat: float, lon: float) -> str:
    """Such as 10°S, 150°W."""
    return f"{latitude_name(lat)}, {longitude_name(lon)}"


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """The n + 1 edges of n cells. A lone cell is taken to be 2° wide, as ERSST's are."""
    centres = np.atleast_1d(centres).astype(float)
    if centres.size == 1:
        return centres + np.array([-1.0, 1.0])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def circles_globe(lon: np.ndarray) -> bool:
    """Whether cells with these centres leave no room for another."""
    edges = cell_edges(lon)
    return bool(360 - (edges[-1] - edges[0]) < np.diff(edges).min() / 2)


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
    if not (-90 <= lat <= 90 and -360 <= lon <= 360):
        raise InputError(
            f"lat={lat:g}, lon={lon:g} is no place. Give the latitude (−90 to 90) first, then degrees east."
        )
    lats, lons = ocean.lat.values, ocean.lon.values
    lat_edges, lon_edges = cell_edges(lats), cell_edges(lons)
    if circles_globe(lons) and np.ptp(lat_edges) > 170:
        lat_edges = np.array([-90, 90])  # global grids stop a little short of the poles
    within_lons = circles_globe(lons) or (lon - lon_edges[0]) % 360 <= lon_edges[-1] - lon_edges[0]
    if not (lat_edges[0] <= lat <= lat_edges[-1] and within_lons):
        raise InputError(
            f"{place_name(lat, lon)} is outside the forecast, which covers {extent_name(ocean)}."
        )
    row, column = np.abs(lats - lat).argmin(), np.abs((lons - lon + 180) % 360 - 180).argmin()
    is_ocean = ocean.transpose("lat", "lon").values
    if is_ocean[row, column]:
        return {"lat": int(row), "lon": int(column)}
    message = f"{place_name(lat, lon)} is on land."
    if is_ocean.any():
        closeness = np.where(is_ocean, _cosine_of_arc(lat, lon, lats[:, None], lons), -np.inf)
        row, column = np.unravel_index(closeness.argmax(), closeness.shape)
        message += (
            f" The nearest ocean cell is {place_name(lats[row], lons[column])}"
            f" (lat={lats[row]:g}, lon={lons[column]:g})."
        )
    raise InputError(message)


def box_mask(grid: xr.DataArray, box: Box) -> xr.DataArray:
    """True (lat, lon) where a cell's centre lies in the box or on its edge."""
    try:
        south, north, west, east = map(float, box)
    except (TypeError, ValueError):
        raise InputError(f"{box!r} is not a box. Give four numbers: south, north, west, east.") from None
    if not (-90 <= south <= north <= 90 and -360 <= west <= 360 and -360 <= east <= 720):
        raise InputError(
            f"{box!r} is not a box. Give south, north, west, east in degrees, with −90 ≤ south ≤ north ≤ 90."
        )
    width = 360 if east - west >= 360 else (east - west) % 360
    rows = (grid.lat >= south - _TOLERANCE) & (grid.lat <= north + _TOLERANCE)
    return rows & ((grid.lon - west + _TOLERANCE) % 360 <= width + 2 * _TOLERANCE)


def on_grid(field: xr.DataArray, grid: xr.Dataset, purpose: str) -> xr.DataArray:
    """A user's field on the forecast's own coordinates, NaN where it does not reach."""
    field = field.rename({old: old[:3] for old in ("latitude", "longitude") if old in field.dims})
    for dim in {"lat", "lon"} & set(field.dims):
        wanted = np.atleast_1d(grid[dim]) if dim in grid.coords else np.array([])
        if dim not in field.coords and field.sizes[dim] == wanted.size:
            continue
        same = np.abs((field[dim].values - wanted[:, None] + 180) % 360 - 180) < _TOLERANCE
        found = same.any(axis=1)
        if not (found.any() and (found.all() or same.any(axis=0).all())):
            raise InputError(
                f"The {purpose}'s {dim} is not the forecast's. Regrid it first, with interp_like."
            )
        field = field.isel({dim: same.argmax(axis=1)}).assign_coords({dim: wanted})
        field = field if found.all() else field.where(xr.DataArray(found, dims=dim))
        field = field if dim in grid.dims else field.squeeze(dim)
    return field


def box_name(box: Box) -> str:
    """Such as 5°S to 5°N, 170°W to 120°W."""
    south, north, west, east = map(float, box)
    lats = " to ".join(dict.fromkeys(map(latitude_name, (south, north))))
    lons = " to ".join(dict.fromkeys(map(longitude_name, (west, east))))
    return f"{lats}, {'all longitudes' if east - west >= 360 else lons}"


def extent_name(grid: xr.DataArray | xr.Dataset) -> str:
    """The box that the grid's cell centres span."""
    lats, lons = grid.lat.values, grid.lon.values
    return box_name((lats[0], lats[-1], lons[0], lons[0] + 360 if circles_globe(lons) else lons[-1]))


def _cosine_of_arc(lat: float, lon: float, lats: np.ndarray, lons: np.ndarray) -> np.ndarray:
    here, there = np.radians(lat), np.radians(lats)
    return np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(np.radians(lons - lon))
