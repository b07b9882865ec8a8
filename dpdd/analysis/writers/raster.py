"""Variables laid out as a GIS expects them: an even grid in WGS 84, with longitudes from −180 to 180."""

import difflib
from collections.abc import Sequence

import numpy as np
import xarray as xr

from dpdd.analysis.writers.table import split_by_label
from dpdd.earth.geography import (
    TOLERANCE,
    Box,
    as_box,
    box_name,
    cell_edges,
    centres_inside,
    east_of,
    extent_name,
)
from dpdd.errors import InputError

_MOST_SHIFT = 0.1  # of a cell, between its centre and its place on an even grid; Gaussian grids pass


def as_raster(forecast: xr.Dataset, variables: str | Sequence[str], box: Box | None = None) -> xr.Dataset:
    """The named variables as float32, with the coordinate system in `crs`. Both axes ascend.

    A `box` keeps the cells whose centres are in it. GDAL does not wrap longitudes, so a map that crosses
    180° runs the whole way round, with NaN between its two parts. A cell astride 180° stands at both ends.
    """
    import pyproj

    names = variables.split(",") if isinstance(variables, str) else variables
    maps = _chosen(forecast, [name.strip() for name in names if name.strip()]).sortby(["lat", "lon"])
    lat_step, lon_step = _step(maps.lat.values), _step(_unbroken(maps.lon.values))
    if box is not None:
        maps = _cut(maps, as_box(box))
    lons = east_of(maps.lon.values.astype(float))
    columns = np.arange(lons.size)
    astride = np.abs(lons) + lon_step / 2 > 180 + TOLERANCE
    lons = np.append(lons, lons[astride] - np.copysign(360, lons[astride]))
    maps = maps.isel(lon=np.append(columns, columns[astride]))
    maps = _on_even_axis(maps.astype(np.float32), "lon", lons, lon_step)
    maps = _on_even_axis(maps, "lat", maps.lat.values.astype(float), lat_step)
    maps = maps.assign({name: values.assign_attrs(grid_mapping="crs") for name, values in maps.items()})
    crs = xr.Variable((), np.int32(0), pyproj.CRS("EPSG:4326").to_cf())
    return maps.assign(crs=crs).assign_attrs(forecast.attrs)


def _chosen(forecast: xr.Dataset, names: list[str]) -> xr.Dataset:
    """A name is a variable's, or that of one of its slices, such as `tercile_probability_above`."""
    maps = {str(name): values for name, values in forecast.items() if {"lat", "lon"} <= set(values.dims)}
    if not maps:
        raise InputError("This dataset has nothing on a grid of lat and lon. Start from the whole forecast.")
    if not names:
        raise InputError(f"Name the variables to map. Choose from {', '.join(maps)}.")
    chosen = {}
    for name in names:
        offered = dict(maps)
        for whole, values in maps.items():
            if name not in maps and name.startswith(f"{whole}_"):
                offered.update(split_by_label(values, set(values.dims) - {"init", "lead", "lat", "lon"}))
        if name not in offered:
            near = difflib.get_close_matches(name, offered, 5, 0)
            raise InputError(f"There is no map of {name!r}. The nearest names are {', '.join(near)}.")
        values = offered[name]
        if name not in maps:  # two slices of one variable have different labels
            values = values.drop_vars(set(forecast[values.name].dims) - set(values.dims))
        chosen[name] = values.assign_attrs(long_name=_long_name(values, name))
    return xr.Dataset(chosen)


def _long_name(values: xr.DataArray, name: str) -> str:
    label = name.removeprefix(str(values.name)).lstrip("_")
    return ": ".join(filter(None, [values.attrs.get("long_name", name), label]))


def _cut(maps: xr.Dataset, box: Box) -> xr.Dataset:
    inside = centres_inside(box, maps.lat, maps.lon)
    if not inside.any():
        raise InputError(
            f"No cell has its centre in the box ({box_name(box)}). The forecast covers "
            f"{extent_name(maps.lat.values, maps.lon.values)}; a box is south, north, west, east."
        )
    return maps.isel(lat=inside.any("lon").values, lon=inside.any("lat").values)


def _unbroken(lons: np.ndarray) -> np.ndarray:
    """Ascending longitudes from just after their widest gap, as a selection across Greenwich needs."""
    gaps = np.diff(lons, prepend=lons[-1] - 360)
    return np.sort((lons - lons[gaps.argmax()]) % 360)


def _step(centres: np.ndarray) -> float:
    return float(np.diff(cell_edges(centres)).mean())


def _on_even_axis(maps: xr.Dataset, dim: str, centres: np.ndarray, step: float) -> xr.Dataset:
    """The cells, whose `centres` come in any order, on an axis of equal steps with NaN in its gaps."""
    steps = (centres - centres.min()) / step
    places = steps.round().astype(int)
    if np.abs(steps - places).max() > _MOST_SHIFT or np.unique(places).size < places.size:
        raise InputError(
            f"A GIS needs evenly spaced cells, and this forecast's {dim} is not so from −180° to 180°. "
            "Regrid it with interp, or export it to .nc without --variables."
        )
    if places.max():
        step = np.ptp(centres) / places.max()
        axis = np.arange(places.max() + 1)
    else:  # GDAL works out a cell's size from two centres
        axis = np.array([-1, 0] if centres[0] > 0 else [0, 1])
    degrees = (centres.min() + step * axis).round(8)
    even = maps.assign_coords({dim: places}).reindex({dim: axis})
    return even.assign_coords({dim: (dim, degrees, maps[dim].attrs)})
