"""What then happened at a place, to set beside its forecast."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.geography import cell_holding, find_centres
from dpdd.earth.months import as_months
from dpdd.errors import InputError
from dpdd.io.netcdf.units import as_celsius
from dpdd.io.places.targets import Target
from dpdd.screening.source import open_sst
from dpdd.sst.days.series import FEWEST_DAYS
from dpdd.sst.targets.weights import footprint


def outcomes(single: xr.Dataset, observed: Any) -> xr.DataArray:
    """The observed mean, °C, of each month that one place's forecast covers (lead); NaN where unknown.

    `observed` is a dated series of that place, a record (time, lat, lon), or a source for `open_sst`.
    """
    if isinstance(observed, str | os.PathLike):
        observed = open_sst(os.fspath(observed))
    if isinstance(observed, xr.Dataset) and len(observed.data_vars) == 1:
        (observed,) = observed.data_vars.values()
    units = getattr(observed, "attrs", {}).get("units")
    if isinstance(observed, xr.DataArray):
        on_grid = {"time", "lat", "lon"} == set(observed.dims)
        observed = _place_mean(single, observed) if on_grid else observed
        observed = observed.to_series() if observed.ndim == 1 else observed
    if not isinstance(observed, pd.Series) or not isinstance(
        observed.index, pd.DatetimeIndex | pd.PeriodIndex
    ):
        raise InputError("Give as observed the result of dpdd.open_sst, or a series with dates as its index.")
    means = _monthly_means(observed).reindex(pd.DatetimeIndex(single.valid_time.values).to_period("M"))
    return single.lead.copy(data=as_celsius(means.to_numpy(float), units)).drop_attrs()


def _monthly_means(series: pd.Series) -> pd.Series:
    dates = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    days = series.groupby(dates.tz_localize(None).normalize()).mean()
    months = days.groupby(days.index.to_period("M"))
    is_monthly = np.unique(as_months(days.index)).size == days.size
    return months.mean().where(is_monthly | (months.count() >= FEWEST_DAYS))


def _place_mean(single: xr.Dataset, record: xr.DataArray) -> xr.DataArray:
    """(time), by the weights that the forecast of the place used."""
    record = record.sortby(["lat", "lon"]).transpose("time", "lat", "lon")
    lats, lons = record.lat.values, record.lon.values
    is_target = "region" in single.coords and "target_shape" in single.coords
    if is_target and "target_basis" in single.coords and single.target_basis == "observations":
        raise InputError("This target is forecast for its own thermometer. Give that series as observed.")
    if is_target:
        target = Target(str(single.region.item()), single.target_shape.values.item())
        found = footprint(target, lats, lons, record.notnull().any("time").values)
        rows, columns, weights = found.rows, found.columns, found.weights
    elif "region" in single.coords:
        rows, columns, weights = _region_cells(single, lats, lons)
    else:
        row, column = cell_holding(single.lat.item(), single.lon.item(), lats, lons)
        rows, columns, weights = np.array([row]), np.array([column]), np.ones(1)
    cells = record.isel(lat=xr.Variable("cell", rows), lon=xr.Variable("cell", columns)).compute()
    sea = xr.DataArray(weights, dims="cell") * cells.notnull().any("time")
    if not sea.any():
        raise InputError("The observed record has no values at this place. Give the forecast's own source.")
    is_seen = (sea * cells.notnull()).sum("cell") >= sea.sum() / 2
    return cells.weighted(sea).mean("cell").where(is_seen)


def _region_cells(single: xr.Dataset, lats: np.ndarray, lons: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows, columns and weights of a region's cells."""
    if (weights := single.region.encoding.get("weights")) is not None:
        rows, columns = find_centres(weights.lat, lats), find_centres(weights.lon, lons)
        if min(rows.min(), columns.min()) >= 0:
            grid = np.meshgrid(rows, columns, indexing="ij")
            return *map(np.ravel, grid), weights.transpose("lat", "lon").values.ravel()
    raise InputError(
        "This region's cells cannot be found in the observed record. Give the forecast's own source "
        "with the result of ds.dpdd.region, or give the region's mean as a series."
    )
