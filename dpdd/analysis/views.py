"""The part of the world that a map shows. A view is a box whose east edge is above its west edge."""

from typing import Any

import numpy as np
import xarray as xr

from dpdd.earth.geography import Box, as_box, box_name, cell_edges, east_of, extent_name
from dpdd.errors import InputError

_MARGIN = 8  # degrees of latitude around a target, and twice that of longitude


def view_of(region: Any) -> Box:
    """A user's box, which runs eastward and may cross any meridian."""
    south, north, west, east = as_box(region)
    width = 360 if east - west >= 360 else (east - west) % 360
    if not width or south == north:
        raise InputError(f"The region {region!r} has no area. Give south, north, west, east of a wider one.")
    return south, north, west, west + width


def target_outlines(targets: xr.Dataset) -> list[str]:
    """Where each target is, as WKT. A lone site is at its own place, and not at its cell's centre."""
    shapes, lats, lons = (targets[f"target_{each}"].values.ravel() for each in ("shape", "lat", "lon"))
    return [
        f"POINT ({lon} {lat})" if shape.startswith("MULTIPOINT") and "," not in shape else shape
        for shape, lat, lon in zip(shapes, lats, lons, strict=True)
    ]


def view_around(lines: list[np.ndarray]) -> Box | None:
    """Lines (points, 2) of longitude and latitude, with a margin; None if they go most of the way round."""
    if not lines:
        return None
    degrees = [np.arange(np.floor(line[:, 0].min()), np.ceil(line[:, 0].max()) + 1) for line in lines]
    covered = np.unique(np.concatenate(degrees) % 360)
    gaps = np.diff(covered, prepend=covered[-1] - 360)
    if gaps.max() <= 4 * _MARGIN:
        return None
    west, width = covered[gaps.argmax()], 360 - gaps.max()
    lats = np.concatenate(lines)[:, 1]
    return lats.min() - _MARGIN, lats.max() + _MARGIN, west - 2 * _MARGIN, west + width + 2 * _MARGIN


def in_view(field: xr.DataArray, view: Box, rim: int = 0) -> xr.DataArray:
    """The cells that reach into the view, and `rim` more on each side, with longitudes as the view's are."""
    south, north, west, east = view
    middle, field = (west + east) / 2, field.sortby("lat")
    half_height, half_width = (np.diff(cell_edges(field[dim].values)).min() / 2 for dim in ("lat", "lon"))
    field = field.assign_coords(lon=middle + east_of(field.lon.values.astype(float), middle)).sortby("lon")
    lats, lons = field.lat.values, field.lon.values
    # How many cells lie between each one and the view; negative for those that reach into it.
    rows_away = (np.maximum(south - lats, lats - north) - half_height) / (2 * half_height)
    columns_away = (np.maximum(west - lons, lons - east) - half_width) / (2 * half_width)
    part = field.isel(lat=rows_away < rim, lon=columns_away < rim)
    is_broken = (np.diff(part.lon) > 8 * half_width).any()  # it holds both ends of a regional grid
    if rows_away.min() >= 0 or columns_away.min() >= 0 or is_broken:
        raise InputError(
            f"The region ({box_name(view)}) is no one part of the forecast, which covers "
            f"{extent_name(field.lat.values, field.lon.values)}. A region is south, north, west, east."
        )
    return part
