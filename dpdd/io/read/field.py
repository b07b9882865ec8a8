"""Find the SST and its axes among the variables of a file, a store or an array."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dpdd.errors import InputError
from dpdd.io.read.grid import REGRID, Grid, regular_grid
from dpdd.io.read.provenance import Product, identify
from dpdd.io.read.times import decode_months
from dpdd.io.read.values import unpack

_SST_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature")
_AXIS_NAMES = {
    "latitude": ("lat", "latitude", "lats", "nav_lat"),
    "longitude": ("lon", "longitude", "lons", "long", "nav_lon"),
    "time": ("time", "valid_time", "time_counter", "date"),
}
_AXIS_UNITS = {
    "latitude": r"degrees?[_ ]?n(orth)?",
    "longitude": r"degrees?[_ ]?e(ast)?",
    "time": r"\w+ since .*",
}
_TEMPERATURE = r"$|[ck]$|deg|°|celsius|kelvin"  # units, which may be absent
_ALL = slice(None)
_AXIS_LETTERS = {"latitude": "y", "longitude": "x", "time": "t"}


class Contents(NamedTuple):
    """Variables with xarray's `dims`, `shape`, `attrs`, `encoding` and indexing; and global attributes."""

    variables: Mapping[Any, Any]
    attrs: Mapping[Any, Any]


class NoSstError(InputError):
    """A readable file that holds something else."""


@dataclass(frozen=True)
class Field:
    """An SST variable whose values have not been read yet."""

    label: str
    variable: Any
    dims: tuple[str | None, str, str]  # of time, latitude and longitude; a single month may have no time
    months: np.ndarray  # of each time step, in the variable's order
    grid: Grid
    product: Product

    @property
    def chunks(self) -> list[int]:
        """How many steps, rows and columns are stored together."""
        sizes = getattr(self.variable, "chunksizes", None) or self.variable.encoding.get(
            "preferred_chunks", {}
        )
        return [int(np.max(sizes.get(dim, 1))) for dim in self.dims]

    @property
    def units(self) -> str:
        return str(self.variable.attrs.get("units")).lower()

    @property
    def precision(self) -> float:
        """The step between packed values, which rounds the freezing point; 0 if they are not packed."""
        scale = self.variable.attrs.get("scale_factor", self.variable.encoding.get("scale_factor", 1))
        return 0 if scale == 1 else abs(float(scale))

    def stored(self, steps: slice = _ALL, rows: slice = _ALL, columns: slice = _ALL) -> np.ndarray:
        """The numbers as they are stored, (time, lat, lon)."""
        wanted = dict(zip(self.dims, (steps, rows, columns), strict=True))
        block = np.asarray(self.variable[tuple(wanted.get(dim, 0) for dim in self.variable.dims)])
        order = [dim for dim in self.variable.dims if dim in wanted]
        block = block.transpose([order.index(dim) for dim in self.dims if dim])
        return block if self.dims[0] else block[None]


@contextmanager
def about(label: str) -> Iterator[None]:
    """Say what a refusal is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot use {label}: {error}") from None


def find_field(contents: Contents, name: str | None, label: str, month: np.datetime64 | None = None) -> Field:
    """Describe the SST in `contents`, reading its axes only. `month` serves where it has no time at all."""
    with about(label):
        variables = contents.variables
        name = _choose_variable(variables, name)
        sst = variables[name]
        if re.search(
            r"anomal(y|ies)\b", f"{sst.attrs.get('long_name')} {sst.attrs.get('standard_name')}", re.I
        ):
            raise InputError(
                f"{name!r} holds anomalies, and dpdd needs temperatures. Add the climatology back."
            )
        (lat_dim, lat), (lon_dim, lon) = (
            _horizontal_axis(variables, sst, axis) for axis in ("latitude", "longitude")
        )
        if lat_dim == lon_dim:
            raise InputError(f"its points lie along {lat_dim!r}, not on a grid. {REGRID}")
        grid = regular_grid(lat, lon)
        time_dim, months = _time_axis(variables, sst, month)
        for dim, size in zip(sst.dims, sst.shape, strict=True):
            if dim not in (time_dim, lat_dim, lon_dim) and size != 1:
                raise InputError(
                    f"{name!r} has {size} entries along {dim!r}. Select one, such as the surface."
                )
        product = identify({**contents.attrs, **sst.attrs})
        return Field(label, sst, (time_dim, lat_dim, lon_dim), months, grid, product)


def _choose_variable(variables: Mapping[Any, Any], name: str | None) -> Any:
    if name in variables:
        return name
    if name is None:
        for usual in _SST_NAMES:
            if found := [key for key in variables if str(key).lower() == usual]:
                return found[0]
    maps = [
        key
        for key, each in variables.items()
        if len(each.dims) >= 3 and not re.search("bnds|bounds|vertices", str(key))
    ]
    if name is None:
        described = [key for key in maps if _is_called_sst(variables[key].attrs)]
        temperatures = [
            key for key in maps if re.match(_TEMPERATURE, str(variables[key].attrs.get("units", "")), re.I)
        ]
        if len(found := described or temperatures) == 1:
            return found[0]
    cause = "it is not clear which variable is the SST" if name is None else f"it has no variable {name!r}"
    choices = ", ".join(map(str, maps or variables))
    raise NoSstError(
        f"{cause}. Name one of its own ({choices}) with --sst-variable, or `variable=` in Python."
    )


def _is_called_sst(attrs: Mapping[str, Any]) -> bool:
    names = (str(attrs.get(key)).lower().replace("_", " ") for key in ("standard_name", "long_name"))
    return any(name.endswith("sea surface temperature") for name in names)


def _find_axis(variables: Mapping[Any, Any], sst: Any, axis: str) -> Any:
    """The variable for an axis: by its name, else by its attributes, else by its letter. None if absent."""
    near = {
        str(key).lower(): each
        for key, each in variables.items()
        if each is not sst and set(each.dims) <= set(sst.dims)
    }
    if axis != "time":
        near = {key: each for key, each in near.items() if each.dims}
    if named := [near[name] for name in _AXIS_NAMES[axis] if name in near]:
        return max(named, key=lambda each: bool(each.dims))
    for each in near.values():
        units = str(each.attrs.get("units")).lower()
        dates = axis == "time" and np.dtype(getattr(each, "dtype", float)).kind == "M"
        if dates or each.attrs.get("standard_name") == axis or re.fullmatch(_AXIS_UNITS[axis], units):
            return each
    lettered = near.get(_AXIS_LETTERS[axis])
    if lettered is not None and axis != "time":
        points = np.asarray(lettered[...]).ravel()
        in_degrees = str(lettered.attrs.get("units", "degrees")).startswith("deg")
        if not in_degrees or np.array_equal(points - (points[0] == 1), np.arange(points.size)):
            return None  # metres, or the numbers of rows and columns
    return lettered


def _horizontal_axis(variables: Mapping[Any, Any], sst: Any, axis: str) -> tuple[str, np.ndarray]:
    found = _find_axis(variables, sst, axis)
    if found is None:
        raise InputError(f"its SST, over ({', '.join(map(str, sst.dims))}), has no {axis} axis. {REGRID}")
    points = np.asarray(found[...])
    if points.dtype.kind in "iu":
        points = unpack(points, found.attrs)
    if points.ndim == 1:
        return found.dims[0], points
    # Some regular grids repeat their axes in two dimensions.
    varying = [index for index in range(points.ndim) if not np.ptp(points, axis=index).max() < 1e-4]
    if len(varying) != 1:
        raise InputError(f"its grid is curvilinear: {axis} varies in two dimensions. {REGRID}")
    return found.dims[varying[0]], points[
        tuple(slice(None) if i in varying else 0 for i in range(points.ndim))
    ]


def _time_axis(
    variables: Mapping[Any, Any], sst: Any, month: np.datetime64 | None
) -> tuple[str | None, np.ndarray]:
    time = _find_axis(variables, sst, "time")
    if time is None and month is not None:
        return None, np.array([month])
    if time is None or len(time.dims) > 1:
        raise NoSstError(
            f"its SST, over ({', '.join(map(str, sst.dims))}), has no time axis. Give monthly means."
        )
    stamps = np.asarray(time[...]).ravel()
    bounds = variables.get(str(time.attrs.get("bounds")))
    if bounds is not None and bounds.shape == (stamps.size, 2):
        # Some models stamp a mean at the end of its month, which is the first instant of the next.
        lower, upper = np.asarray(bounds[...]).T
        stamps = np.where(stamps == upper, lower + (upper - lower) / 2, stamps)
    return (time.dims[0] if time.dims else None), decode_months(stamps, time.attrs)
