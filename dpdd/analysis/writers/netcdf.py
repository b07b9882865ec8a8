"""NetCDF that follows CF 1.11."""

import re
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from dpdd.io.files import for_the_user

_AXES = ("init", "lat", "lon")  # CF wants these last, and in this order
_TIME_ENCODING = {"units": "days since 1900-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}


def write_netcdf(forecast: xr.Dataset, path: Path) -> Path:
    """Each text coordinate, such as `tercile`, becomes a label variable: `tercile_name`."""
    # CF's names have no full stop, as the map of one quantile would.
    dataset = forecast.drop_encoding().rename({name: re.sub(r"\W", "_", str(name)) for name in forecast})
    # A plain variable, since CF takes the bounds of a coordinate of two dimensions for a polygon's corners.
    dataset = dataset.reset_coords({"valid_time_bounds"} & set(dataset.coords))
    for dim in [dim for dim in dataset.indexes if dataset[dim].dtype.kind in "OUT"]:
        labels = xr.Variable(dim, np.array(dataset[dim].values.tolist(), str), dataset[dim].attrs)
        dataset = dataset.drop_vars(str(dim)).assign_coords({f"{dim}_name": labels})
    dataset = dataset.transpose(..., *(dim for dim in _AXES if dim in dataset.dims))
    # The stored extent is the whole grid's, of which this may be a part.
    dataset.attrs = {
        name: value
        for name, value in forecast.attrs.items()
        if not name.startswith(("geospatial", "coordinates"))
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
    if name == "valid_time":
        attrs.pop("bounds", None)
    if name in ("member", "draw"):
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
