"""All the months that a folder of forecasts has issued, as one dataset."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.months import MONTH, as_months, season_initials
from dpdd.errors import InputError, warn
from dpdd.io.stores.comparable import difference
from dpdd.io.stores.locations import Location
from dpdd.io.stores.opening import list_forecasts, open_forecast, read_latest

_BY_INIT = ("date_issued", "dpdd_version", "roni_scaling")  # attributes that become coordinates
_OF_THE_NEWEST = ("product", "source", "citation", "dpdd_format_version")


def open_forecasts(folder: Location, *, like: Location | None = None) -> xr.Dataset:
    """Open every month that a folder holds, lazily, along `init`. Each month is its newest issue.

    A lead, target or variable that a month lacks is NaN there. Each month keeps its own normal, which
    `normal_start` and `normal_end` give, and `date_issued` says when it was made.

    The forecasts are those of one product, grid and method: that of the store `like`, or by default of the
    folder's latest. A `DataWarning` tells of any that this leaves out.

    >>> for month in "2022-05", "2022-06":
    ...     issue = dpdd.forecast(sst, month, leads=1, variables="sst_mean")
    ...     _ = issue.to_zarr(f"issued/forecast-{month}-000000000000.zarr", zarr_format=2)
    >>> dpdd.open_forecasts("issued").sizes["init"]
    2
    """
    stores = list_forecasts(folder)
    if not stores:
        raise InputError(
            f"{folder} holds no forecasts. Give the folder that `dpdd forecast` publishes in, "
            "or open one store with dpdd.open_forecast."
        )
    reference = open_forecast(like or read_latest(folder) or stores[-1])
    newest, others = {}, {}
    for store in stores:  # a month's later issue takes the place of its earlier one
        forecast = open_forecast(store)
        if unlike := difference(forecast, reference):
            others[store] = unlike
        else:
            newest[forecast.init.values[0]] = forecast
    if not newest:
        raise InputError(f"{folder} holds no forecast of the product, grid and method of {like}.")
    if others and like is None:
        warn(
            f"Left out {len(others)} of the forecasts in {folder}: they have another "
            f"{' or '.join(sorted(set(others.values())))} than its latest. "
            f"To open those instead, give like={list(others)[-1]!r}."
        )
    return _joined(list(newest.values()))


def _joined(forecasts: list[xr.Dataset]) -> xr.Dataset:
    """Forecasts of one series, oldest first."""
    grid = {axis: forecasts[-1][axis].variable for axis in ("lat", "lon") if axis in forecasts[-1].coords}
    forecasts = [each.drop_encoding().assign_coords(grid) for each in forecasts]
    labels = _all_labels(forecasts)
    months = [_with_labels(each, labels) for each in forecasts]
    names = dict.fromkeys(name for each in reversed(months) for name in each.variables if name not in labels)
    coordinates = {name for each in months for name in each.coords}
    joined = xr.Dataset(coords=labels, attrs=_shared_attributes(forecasts))
    joined.coords["init"] = _along_init("init", months)
    for name in names:
        if name not in coordinates:
            joined[name] = _along_init(name, months)
        elif name != "init":
            joined.coords[name] = _coordinate(name, forecasts, months)
    for name in _BY_INIT:
        joined.coords[name] = "init", [str(each.attrs.get(name, "")) for each in forecasts]
    return _with_months(joined)


def _all_labels(forecasts: list[xr.Dataset]) -> dict[Hashable, xr.Variable]:
    """Each dimension's labels. Numbers ascend; names keep the newest forecast's order, and older follow."""
    labels = {}
    for dim in dict.fromkeys(dim for each in forecasts for dim in each.indexes if dim != "init"):
        held = [each[dim] for each in reversed(forecasts) if dim in each.indexes]
        values = pd.unique(np.concatenate([each.values for each in held]))
        is_name = values.dtype.kind in "OUT"
        labels[dim] = xr.Variable(dim, values.astype(str) if is_name else np.sort(values), held[0].attrs)
    return labels


def _with_labels(forecast: xr.Dataset, labels: dict[Hashable, xr.Variable]) -> xr.Dataset:
    own = {dim: labels[dim].values for dim in forecast.indexes if dim in labels}
    blanks = {name: _blank(values) for name, values in forecast.variables.items()}
    return forecast.reindex(own, fill_value=blanks, copy=False)


def _blank(values: xr.Variable) -> Any:
    if values.dtype.kind in "OUT":
        return ""
    return np.datetime64("NaT", "ns") if values.dtype.kind == "M" else np.float32("nan")


def _along_init(name: Hashable, months: list[xr.Dataset]) -> xr.Variable:
    """A variable of every month, blank in those that lack it."""
    newest = next(each.variables[name] for each in reversed(months) if name in each.variables)
    blank = _blank(newest)
    lacking = xr.full_like(newest.to_base_variable().chunk(), blank, dtype=np.asarray(blank).dtype)
    pieces = [each.variables.get(name, lacking).to_base_variable() for each in months]
    joined = xr.Variable.concat(pieces, "init")
    joined.attrs = newest.attrs
    return joined


def _coordinate(name: Hashable, forecasts: list[xr.Dataset], months: list[xr.Dataset]) -> xr.Variable:
    """A coordinate such as `target_shape` keeps its dimensions, unless the months disagree about it."""
    held = [each[name] for each in reversed(forecasts) if name in each.coords]
    if "init" in held[0].dims or held[0].ndim != 1:
        return _along_init(name, months)
    (dim,) = held[0].dims
    seen = pd.concat([each.to_series() for each in held])
    changed = seen.groupby(level=0).nunique(dropna=False) > 1
    if changed.any():
        if name == "target_shape":
            warn(
                f"Not every month means the same place by {', '.join(map(repr, changed.index[changed]))}. "
                "Each is as it was issued, and target_shape gives its place."
            )
        return _along_init(name, months)
    labels = next(each.indexes[dim] for each in months if dim in each.indexes)
    values = seen[~seen.index.duplicated()].reindex(labels, fill_value=_blank(held[0].variable))
    return xr.Variable(dim, np.array(values.tolist()), held[0].attrs)


def _shared_attributes(forecasts: list[xr.Dataset]) -> dict[str, Any]:
    return {
        name: value
        for name, value in forecasts[-1].attrs.items()
        if name in _OF_THE_NEWEST or all(each.attrs.get(name) == value for each in forecasts)
    }


def _with_months(joined: xr.Dataset) -> xr.Dataset:
    """A lead has its month, also where an init did not forecast it."""
    if "valid_time" not in joined.coords:
        return joined
    months = as_months(joined.init)[:, None] + joined.lead.values * MONTH
    seasons = [[season_initials(month) for month in row] for row in months]
    if "valid_time_bounds" in joined.coords:
        bounds = np.stack([months, months + MONTH], axis=-1).astype("M8[ns]")
        joined.coords["valid_time_bounds"] = ("init", "lead", "bounds"), bounds
    return joined.assign_coords(
        valid_time=(("init", "lead"), months.astype("M8[ns]"), joined.valid_time.attrs),
        season=(("init", "lead"), seasons, joined.season.attrs),
    )
