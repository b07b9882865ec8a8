"""A region's forecast, from the members: they carry the dependence between cells."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.analysis.contents import ocean_mask, require
from dpdd.analysis.places import on_grid
from dpdd.earth.geography import Box, as_box, box_name, cell_area, centres_inside, extent_name
from dpdd.earth.ice import FREEZING
from dpdd.earth.months import season_mean
from dpdd.errors import InputError
from dpdd.io.places.targets import read_targets
from dpdd.sst.targets.weights import footprint
from dpdd.sst.variables.variable import DIFFERENCE, TEMPERATURE

# The mean of a region is the region's mean of these; not so of a spread or a probability.
_LINEAR = (
    "sst_member",
    "sst_mean",
    "sst_normal",
    "sst_trend",
    "anomaly_mean",
    "anomaly_part",
    "season_normal",
    "observed_sst",
    "observed_normal",
)
_GRID_DIMS: set[Hashable] = {"lat", "lon", "latitude", "longitude"}


def region_forecast(forecast: xr.Dataset, where: Any) -> xr.Dataset:
    """See `ds.dpdd.region`."""
    require(forecast, "A region's forecast", "sst_member")
    ocean = ocean_mask(forecast)
    if isinstance(where, str | Path | Mapping) or hasattr(where, "__geo_interface__"):
        name, share = _shape_shares(ocean, where)
    elif np.ndim(where) > 1 or (isinstance(where, xr.DataArray) and _GRID_DIMS & set(where.dims)):
        name, share = "mask", _mask_shares(forecast, where)
    else:
        share, name = centres_inside(as_box(where), ocean.lat, ocean.lon), box_name(as_box(where))
    weights = share * ocean * cell_area(ocean.lat.astype(float))
    used = weights > 0
    if not used.any():
        raise InputError(
            f"No ocean cell has its centre in the region ({name}). The forecast covers "
            f"{extent_name(ocean.lat.values, ocean.lon.values)}; a box is south, north, west, east."
        )
    # Only the chunks that the region touches are read.
    window = {"lat": used.any("lon").values, "lon": used.any("lat").values}
    fields = forecast[[name for name in _LINEAR if name in forecast]].isel(window)
    means = fields.weighted(weights.isel(window)).mean(("lat", "lon"), keep_attrs=True).astype(np.float32)
    region = means.assign_coords(region=name, ocean_cells=int(used.sum()))
    region["sst_member"] = region.sst_member.clip(min=np.float32(FREEZING))  # rounding in the mean
    region["sst_std"] = region.sst_member.std("member", ddof=1).assign_attrs(
        long_name="standard deviation of the region's mean", **DIFFERENCE
    )
    region["sst_quantile"] = _quantiles(region, "quantile of the region's mean")
    region = region.assign(_seasons(region)).assign_attrs(forecast.attrs)
    if "lead" in region.coords:
        region.lead.attrs = forecast.lead.attrs  # arithmetic drops the units, which climpred needs
    region.region.encoding["weights"] = weights.isel(window)  # to average observations alike
    return region


def _shape_shares(ocean: xr.DataArray, where: Any) -> tuple[str, xr.DataArray]:
    """A name and the cells' shares, by the rules for targets. Several features make one region."""
    targets = read_targets(where, shapes_only=True)
    name = ", ".join(each.name for each in targets) if len(targets) <= 3 else f"{len(targets)} places"
    (whole,) = read_targets({"shape" if name == "target" else name[:200]: list(targets)})
    grid = ocean.sortby(["lat", "lon"])
    found, areas = footprint(whole, grid.lat.values, grid.lon.values, grid.values), np.zeros(grid.shape)
    np.add.at(areas, (found.rows, found.columns), found.weights)
    return whole.name, (grid.copy(data=areas) / cell_area(grid.lat)).reindex_like(ocean)


def _mask_shares(forecast: xr.Dataset, mask: Box | xr.DataArray | np.ndarray) -> xr.DataArray:
    if isinstance(mask, xr.DataArray):
        labelled = mask.expand_dims([name for name in _GRID_DIMS & set(mask.coords) if not mask[name].ndim])
    else:
        labelled = xr.DataArray(mask, dims=(*(f"axis_{n}" for n in range(np.ndim(mask) - 2)), "lat", "lon"))
    # A mask from a file often has one time or one depth.
    labelled = labelled.squeeze(
        [dim for dim in labelled.dims if labelled.sizes[dim] == 1 and dim not in _GRID_DIMS]
    )
    shares = on_grid(labelled, forecast, "mask").reset_coords(drop=True).astype(float).fillna(0).compute()
    if not set(shares.dims) <= {"lat", "lon"} or shares.min() < 0 or shares.max() > 1:
        raise InputError("A mask has the dimensions lat and lon, and holds booleans or shares from 0 to 1.")
    return shares


def _quantiles(region: xr.Dataset, long_name: str) -> xr.DataArray:
    return probabilities.stored_levels(region).assign_attrs(long_name=long_name, **TEMPERATURE)


def three_month_means(region: xr.Dataset) -> xr.DataArray:
    """Along each member; NaN at a lead that lacks a neighbour."""
    members, leads = region.sst_member, region.lead.values
    before, after = (
        members.reindex(lead=leads + step).assign_coords(members.lead.coords) for step in (-1, 1)
    )
    if "observed_sst" in region:
        before = before.where((region.lead != 1).variable, region.observed_sst.sel(lag=0).variable)
    return season_mean(before, members, after)


def _seasons(region: xr.Dataset) -> dict[str, xr.DataArray]:
    if "lead" not in region.dims:
        return {}
    seasons = three_month_means(region)
    return {
        "season_mean": seasons.mean("member", skipna=False).assign_attrs(
            long_name="mean of the region's three-month mean", **TEMPERATURE
        ),
        "season_quantile": _quantiles(
            seasons.to_dataset(name="sst_member"), "quantile of the region's three-month mean"
        ),
    }
