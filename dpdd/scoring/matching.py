"""Line forecasts up with the record that verifies them, or say why they cannot be."""

import logging
from collections.abc import Iterable

import numpy as np
import xarray as xr

from dpdd import defaults
from dpdd.compute.scratch import as_slice
from dpdd.earth.geography import find_centres
from dpdd.earth.months import as_months
from dpdd.errors import InputError
from dpdd.io.stores.comparable import is_comparable
from dpdd.io.stores.locations import Location
from dpdd.io.stores.metadata import read_metadata
from dpdd.io.stores.opening import list_forecasts, open_store
from dpdd.io.stores.upgrade import upgraded
from dpdd.scoring.rules.rule import LEVELS
from dpdd.sst.outline import LABELS

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-3  # of a quantile level


def open_past_forecasts(path: Location, product: str) -> list[xr.Dataset]:
    """A store, or the forecasts of a folder that belong together, each init's first issue first.

    Of a mixed folder those are taken that are of `product`, of the default method if any is, and on the
    commonest grid.
    """
    stores = [] if read_metadata(path) else list_forecasts(path)
    if not stores:
        return [open_store(path)]
    opened = [open_store(store) for store in stores]
    series: list[list[xr.Dataset]] = []
    for forecast in opened:
        if own := next((each for each in series if is_comparable(each[-1], forecast)), None):
            own.append(forecast)
        else:
            series.append([forecast])

    def merit(each: list[xr.Dataset]) -> tuple[bool, bool, int]:
        newest = each[-1].attrs
        return newest.get("product") == product, newest.get("method") == defaults.METHOD, len(each)

    best = max(series, key=merit)
    if others := len(opened) - len(best):
        logger.warning("Leaving out %d forecasts in %s of another product, method or grid.", others, path)
    return best


def by_init(forecasts: xr.Dataset | Iterable[xr.Dataset]) -> dict[np.datetime64, xr.Dataset]:
    """The dataset that holds each init, in order. Of several, the first with the most leads."""
    datasets = [_tidy(one) for one in ([forecasts] if isinstance(forecasts, xr.Dataset) else forecasts)]
    if not all(is_comparable(datasets[-1], each) for each in datasets):
        raise InputError("The forecasts differ in product, method or grid. Verify each kind by itself.")
    chosen: dict[np.datetime64, xr.Dataset] = {}
    for dataset in sorted(datasets, key=lambda dataset: -dataset.sizes["lead"]):
        for init in as_months(dataset.init):
            chosen.setdefault(init, dataset)
    if repeats := sum(dataset.sizes["init"] for dataset in datasets) - len(chosen):
        logger.info("Leaving out %d repeated forecasts: each init counts once, as first issued.", repeats)
    return dict(sorted(chosen.items()))


def check_product(forecast: xr.Dataset, product: str, holder: str) -> None:
    """`holder` names what has the `product`, for the message."""
    if forecast.attrs.get("product", product) != product:
        raise InputError(
            f"The forecast was made from {forecast.attrs['product']!r}, but {holder} {product!r}. "
            "They must be the same product."
        )


def on_grid_of(forecast: xr.Dataset, field: xr.DataArray, holder: str) -> xr.DataArray:
    """`field`, cut to the forecast's cells, in their order. `holder` names it, for the message."""
    window, centres = {}, {axis: np.atleast_1d(forecast[axis]) for axis in ("lat", "lon")}
    for axis in "lat", "lon":
        window[axis] = found = find_centres(centres[axis], field[axis])
        # Equal centres with other spacing would be cells of another size. A region may wrap round the grid.
        jumps = np.diff(np.sort(found), append=found.min() + field.sizes[axis]) != 1
        if found.min() < 0 or jumps.sum() > 1:
            raise InputError(
                f"The forecast's grid ({_grid_name(forecast)}) is not part of the grid of {holder} "
                f"({_grid_name(field)}). Use data on the grid that the forecast was made on."
            )
    field = field.isel({axis: as_slice(found) for axis, found in window.items()})
    return field.assign_coords({axis: (axis, centres[axis], forecast[axis].attrs) for axis in window})


def _tidy(forecast: xr.Dataset) -> xr.Dataset:
    """Undo any selecting and reordering of a store, and keep only the levels that are scored."""
    if not isinstance(forecast, xr.Dataset) or not {"init", "lead"} <= set(forecast.coords):
        raise InputError("That is not a dpdd forecast: it needs to be a Dataset with an init and a lead.")
    forecast = upgraded(forecast)  # it may have been opened by xarray alone
    if {"lat", "lon"} & (set(forecast.coords) - set(forecast.dims)) or "region" in forecast.coords:
        raise InputError("Scores need a forecast on its grid. Select cells by lists or slices: lat=[0].")
    for dim in "init", "lead":
        if dim not in forecast.dims:
            forecast = forecast.expand_dims(dim)
    for dim in {"lead", "lat", "lon"} & set(forecast.dims):
        if not forecast.indexes[dim].is_monotonic_increasing:
            forecast = forecast.sortby(dim)
    for dim in "tercile", "tercile_edge", "phase", "climate_index", "enso_index":
        if f"{dim}_name" in forecast.coords:  # as exported to NetCDF
            forecast = forecast.assign_coords({dim: forecast[f"{dim}_name"].variable})
    for dim in {"tercile", "tercile_edge"} & {*forecast.coords, *forecast.dims}:
        labels, held = LABELS[str(dim)][0], np.atleast_1d(forecast[dim]).tolist()
        if sorted(held) != sorted(labels):
            raise InputError(f"Scores need every {dim}: {', '.join(labels)}. Select no fewer.")
        if held != labels:
            forecast = forecast.sel({dim: labels})
    if "quantile_level" in forecast.coords:
        distance = np.abs(LEVELS[:, None] - np.atleast_1d(forecast.quantile_level))
        if distance.min(axis=1).max() > _TOLERANCE:
            raise InputError("Scores need the quantile levels 0.05, 0.10, … 0.95. Select no fewer.")
        forecast = forecast.isel(quantile_level=as_slice(distance.argmin(axis=1)))
    return forecast


def _grid_name(data: xr.Dataset | xr.DataArray) -> str:
    lat, lon = np.atleast_1d(data.lat), np.atleast_1d(data.lon)
    return f"{len(lat)} × {len(lon)} cells, lat {lat[0]:g} to {lat[-1]:g}, lon {lon[0]:g} to {lon[-1]:g}"
