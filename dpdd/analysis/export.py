"""A forecast as a table for a spreadsheet, or as NetCDF that follows CF 1.11."""

import itertools
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.places import at_places
from dpdd.analysis.region import region_forecast
from dpdd.analysis.target import all_targets, target_forecast
from dpdd.earth.geography import Box
from dpdd.errors import InputError
from dpdd.io.files import for_the_user
from dpdd.io.stores.opening import Location, open_forecast
from dpdd.sst.variables import VARIABLES

_DRIVER_DIMS = ("driver", "index_driver")
_COLUMN_DIMS = ("quantile_level", "tercile", "tercile_edge", *_DRIVER_DIMS)  # spread over columns
_INDEX_DIMS = ("climate_index", "enso_index", "phase", "threshold")  # too, where there are only indices
_LABELS = (
    *("init", "lead", "valid_time", "season", "period", "region", "lat", "lon", "distance"),
    *("target_cell_lat", "target_cell_lon", "target_distance", "normal_start", "normal_end"),
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_AXES = ("init", "lat", "lon")  # CF wants these last, and in this order
_TIME_ENCODING = {"units": "days since 1900-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}


def export(
    store: Location,
    out: Path,
    *,
    point: tuple[float, float] | None = None,
    box: Box | None = None,
    target: str | None = None,
    nearest: bool = False,
) -> Path:
    """Write a store, its point (lat, lon), its box's mean or its targets to `out`, a .csv or .nc file."""
    out = Path(out)
    write = {".csv": write_csv, ".nc": write_netcdf}.get(out.suffix.lower())
    if write is None:
        raise InputError(f"Cannot tell the format of {out}. End its name with .csv or .nc.")
    return write(select(open_forecast(store), point, box, target, nearest=nearest), out)


def select(
    forecast: xr.Dataset,
    point: tuple[float, float] | None,
    box: Box | None,
    target: str | None = None,
    *,
    nearest: bool = False,
) -> xr.Dataset:
    """The point, the box's mean, the target or "all" of them, or with none of these the whole."""
    if point is not None and box is not None:
        raise InputError("Give a point or a box, not both.")
    if target is not None:
        if point is not None or box is not None:
            raise InputError("Give a target, or a point or a box, not both.")
        is_all = target == "all" and target not in forecast.indexes.get("target", [])
        return all_targets(forecast) if is_all else target_forecast(forecast, target)
    if point is not None:
        return at_places(forecast.drop_dims(["target", "draw"], errors="ignore"), *point, nearest=nearest)
    return forecast if box is None else region_forecast(forecast, box)


def write_csv(place: xr.Dataset, path: Path) -> Path:
    """A row for each place, init and lead. Temperatures are in °C, and probabilities from 0 to 1."""
    if any({"lat", "lon"} & set(values.dims) for values in place.data_vars.values()):
        raise InputError(
            "A CSV file holds one place. Give a point or a box or a target, or export to a .nc file."
        )
    only_indices = all(set(values.dims) & set(_INDEX_DIMS) for values in place.data_vars.values())
    column_dims = (*_INDEX_DIMS, *_COLUMN_DIMS) if only_indices else _COLUMN_DIMS
    place = place.drop_dims(["lat", "lon"], errors="ignore")
    by_place = ["place"] if "place" in place.dims else ["target"] if "region" in place.coords else []
    times = place.valid_time if "valid_time" in place.coords else place.init
    rows = {dim: place.sizes[dim] for dim in (*by_place, *times.dims) if dim in place.dims}
    columns: dict[str, Any] = {}

    def add(name: str, values: xr.DataArray) -> None:
        columns[name] = values.variable.set_dims(rows).values.ravel()

    for name in _LABELS:
        if name in place.coords and set(place[name].dims) <= set(rows):
            add(name, place[name])
    names = [
        name
        for name, values in place.data_vars.items()
        if {"lead", "period"} & set(values.coords) and set(values.dims) <= {*rows, *column_dims}
    ]
    order: dict[Hashable, int] = {name: position for position, name in enumerate(VARIABLES)}
    table = place[sorted(names, key=lambda name: (place[name].ndim, order.get(name, len(order))))]
    for variable, values in table.compute().data_vars.items():
        dims = sorted((dim for dim in values.dims if dim in column_dims), key=_DRIVER_DIMS.__contains__)
        for labels in itertools.product(*(values[dim].values.tolist() for dim in dims)):
            suffixes = (f"{label:.2f}" if isinstance(label, float) else label for label in labels)
            heading = as_text("_".join([str(variable), *suffixes]))
            add(heading, values.sel(dict(zip(dims, labels, strict=True))))
    columns["temperature_units"] = "degC"
    columns |= {name: as_text(place.attrs[name]) for name in ("product", "source") if name in place.attrs}
    frame = pd.DataFrame(columns)
    users_text = list(columns)
    if "target" in place.coords and "region" in frame:
        frame = frame.rename(columns={"region": "target"}).assign(target=frame.region.map(as_text))
        users_text += frame.target.tolist()
    elif "region" in frame:
        frame["region"] = frame.region.map(as_text).str.replace("°", "")
    encoding = "utf-8" if all(map(str.isascii, users_text)) else "utf-8-sig"  # else Excel misreads it
    with for_the_user(path) as aside:
        frame.to_csv(aside, index=False, float_format="%.6g", encoding=encoding, errors="replace")
    return path


def as_text(value: object) -> str:
    """On one line, and with a quote before what a spreadsheet would run as a formula."""
    text = re.sub(r"[^\S ]+", " ", str(value)).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def write_netcdf(forecast: xr.Dataset, path: Path) -> Path:
    """Each text coordinate, such as `tercile`, becomes a label variable: `tercile_name`."""
    dataset = forecast.drop_encoding()
    for dim in [dim for dim in dataset.indexes if dataset[dim].dtype.kind in "OUT"]:
        labels = xr.Variable(dim, np.array(dataset[dim].values.tolist(), str), dataset[dim].attrs)
        dataset = dataset.drop_vars(str(dim)).assign_coords({f"{dim}_name": labels})
    dataset = dataset.transpose(..., *(dim for dim in _AXES if dim in dataset.dims))
    # The stored extent is the whole grid's, of which this may be a part.
    dataset.attrs = {
        name: value for name, value in forecast.attrs.items() if not name.startswith("geospatial")
    }
    for dim in {"lat", "lon"} & set(dataset.coords):
        dataset.attrs[f"geospatial_{dim}_min"] = float(dataset[dim].min())
        dataset.attrs[f"geospatial_{dim}_max"] = float(dataset[dim].max())
    history = [
        forecast.attrs.get("history"),
        f"{pd.Timestamp.now('UTC'):%Y-%m-%dT%H:%M:%SZ} exported by dpdd",
    ]
    dataset.attrs |= {"Conventions": "CF-1.11, ACDD-1.3", "history": "\n".join(filter(None, history))}
    for name, variable in dataset.variables.items():
        variable.attrs = _cf_attributes(str(name), variable)
        variable.encoding = _encoding(variable, is_coordinate=name in dataset.coords)
    # netCDF4 is not safe in threads, and one chunk at a time keeps the memory small.
    with for_the_user(path) as aside, dask.config.set(scheduler="synchronous"):
        try:
            dataset.to_netcdf(aside, engine="netcdf4")
        except RuntimeError as error:  # all that netCDF4 says of a failed write
            raise OSError(f"{error}, as when the disk is full") from None
    return path


def _cf_attributes(name: str, variable: xr.Variable) -> dict[str, Any]:
    attrs = {"long_name": name.replace("_", " ")} | variable.attrs
    if variable.dtype.kind == "M":
        attrs["units_metadata"] = "leap_seconds: none"
    if name == "member":
        attrs.setdefault("units", "1")
    if "flag_values" in attrs:  # JSON kept no type
        attrs["flag_values"] = np.array(attrs["flag_values"], variable.dtype)
    return attrs


def _encoding(variable: xr.Variable, *, is_coordinate: bool) -> dict[str, Any]:
    if variable.dtype.kind == "M":
        return dict(_TIME_ENCODING)
    if is_coordinate or variable.dtype.kind != "f":
        return {"_FillValue": None}
    chunks = {"chunksizes": tuple(max(sizes) for sizes in variable.chunks)} if variable.chunks else {}
    return {"zlib": True, "complevel": 1, "shuffle": True} | chunks if variable.ndim else {}
