"""Find a variable's latitudes, longitudes and times among the variables beside it."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dpdd.earth.months import Month
from dpdd.errors import InputError
from dpdd.io.netcdf.grid import REGRID, Grid, check_size, regular_grid
from dpdd.io.netcdf.meaning import NoSstError
from dpdd.io.netcdf.stamps import MOST_STEPS, Dating, date
from dpdd.io.netcdf.units import degrees_north_or_east
from dpdd.io.netcdf.values import unpack

_NAMES = {
    "latitude": ("lat", "latitude", "lats", "nav_lat"),
    "longitude": ("lon", "longitude", "lons", "long", "nav_lon"),
    "time": ("valid_time", "time", "time_counter", "date"),  # beside the first, `time` is a reference time
}
_UNITS = {
    "latitude": r"degrees?[_ ]?(n|north|south)",
    "longitude": r"degrees?[_ ]?(e|east|w|west)",
    "time": r"\w+ since .*",
}
_LETTERS = {"latitude": "y", "longitude": "x", "time": "t"}


def find_grid(variables: Mapping[Any, Any], variable: Any) -> tuple[tuple[str, str], Grid]:
    """The dimensions of latitude and longitude, and their grid."""
    if (longest := max(variable.shape, default=0)) > 1_000_000:
        raise InputError(f"it declares an axis of {longest:,} points, past the limit of 1,000,000. {REGRID}")
    axes = [_find_axis(variables, variable, axis) for axis in ("latitude", "longitude")]
    for axis, found in zip(("latitude", "longitude"), axes, strict=True):
        if found is None:
            raise InputError(f"its {_over(variable)} has no {axis} axis. {REGRID}")
    sizes = list(
        {dim: size for axis in axes for dim, size in zip(axis.dims, axis.shape, strict=True)}.values()
    )
    check_size(sizes[0], math.prod(sizes[1:]))
    (lat_dim, lat), (lon_dim, lon) = map(_points, axes, ("latitude", "longitude"))
    if lat_dim == lon_dim:
        raise InputError(f"its points lie along {lat_dim!r}, not on a grid. {REGRID}")
    # A whole globe in radians that does not say so.
    if (
        not any("units" in axis.attrs for axis in axes)
        and 2.9 < np.ptp(lat) < 3.15
        and 6.1 < np.ptp(lon) < 6.29
    ):
        lat, lon = np.degrees(lat), np.degrees(lon)
    return (lat_dim, lon_dim), regular_grid(lat, lon)


def find_times(
    variables: Mapping[Any, Any], variable: Any, stamps: str | None, month: Month | None
) -> tuple[str | None, Dating]:
    """The dimension of time, and its months. `month` is the one in the file's name, if any."""
    time = find_time(variables, variable)
    if time is None and month is not None:
        return None, Dating(np.array([month]))
    long = [] if time is None else [dim for dim, size in zip(time.dims, time.shape, strict=True) if size != 1]
    if time is None or len(long) > 1:
        raise NoSstError(f"its {_over(variable)} has no time axis. Give monthly or daily means.")
    if (steps := math.prod(time.shape)) > MOST_STEPS:
        raise InputError(
            f"it declares {steps:,} time steps, past the limit of {MOST_STEPS:,}. Split it into years."
        )
    dim = next(iter(long or time.dims), None)
    return dim, date(time, find_bounds(variables, time, dim), stamps, month)


def find_time(variables: Mapping[Any, Any], variable: Any) -> Any:
    """The variable of its times, or None."""
    return _find_axis(variables, variable, "time")


def find_bounds(variables: Mapping[Any, Any], time: Any, dim: str | None) -> Any:
    """The variable of the steps' starts and ends, (steps, 2) or (2, steps); or None."""
    steps = math.prod(time.shape)
    names = (time.attrs.get("bounds"), time.encoding.get("bounds"), f"{dim}_bnds", f"{dim}_bounds")
    beside = (variables[name] for name in map(str, names) if name in variables)
    return next((each for each in beside if each.shape in ((steps, 2), (2, steps))), None)


def _over(variable: Any) -> str:
    return f"variable over ({', '.join(map(str, variable.dims))})"


def _find_axis(variables: Mapping[Any, Any], variable: Any, axis: str) -> Any:
    """The variable for an axis: by its name, else by its attributes, else by its letter. None if absent."""
    near = {
        str(key).lower(): each
        for key, each in variables.items()
        if each is not variable and set(each.dims) <= set(variable.dims) and (each.dims or axis == "time")
    }

    def is_described(each: Any) -> bool:
        dates = axis == "time" and getattr(getattr(each, "dtype", None), "kind", "") == "M"
        units = str(each.attrs.get("units")).lower()
        return bool(dates or each.attrs.get("standard_name") == axis or re.fullmatch(_UNITS[axis], units))

    def rank(each: Any) -> tuple[bool, bool]:
        return bool(each.dims), each.attrs.get("standard_name") != "forecast_reference_time"

    named = [near[name] for name in _NAMES[axis] if name in near]
    if named and rank(best := max(named, key=rank))[1]:
        return best
    if found := [*named, *filter(is_described, near.values())]:
        return max(found, key=rank)
    lettered = near.get(_LETTERS[axis])
    if lettered is not None and axis != "time":
        if len(lettered.dims) > 1 or not str(lettered.attrs.get("units", "degrees")).startswith(
            ("deg", "rad")
        ):
            return None  # metres
        points = np.asarray(lettered[...])
        if np.array_equal(points - (points[:1] == 1), np.arange(points.size)):
            return None  # the numbers of rows and columns
    return lettered


def _points(found: Any, axis: str) -> tuple[str, np.ndarray]:
    points = np.asarray(found[...])
    if points.dtype.kind in "iu":
        points = unpack(points, found.attrs)
    points = degrees_north_or_east(points, found.attrs.get("units"))
    if points.ndim == 1:
        return found.dims[0], points
    # Some regular grids repeat their axes in two dimensions.
    varying = [index for index in range(points.ndim) if not np.ptp(points, axis=index).max() < 1e-4]
    if len(varying) != 1:
        raise InputError(f"its grid is curvilinear: {axis} varies in two dimensions. {REGRID}")
    return found.dims[varying[0]], points[
        tuple(slice(None) if i in varying else 0 for i in range(points.ndim))
    ]
