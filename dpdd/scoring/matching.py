"""Line forecasts up with the record that verifies them, or say why they cannot be."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from dpdd.constants import DEFAULT_METHOD
from dpdd.errors import InputError
from dpdd.io.store import METADATA, Location, list_forecasts, locate, open_forecast
from dpdd.scoring.rules import LEVELS

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-3  # degrees, and quantile levels


def open_past_forecasts(path: Location, product: str) -> list[xr.Dataset]:
    """A store, or the forecasts of a folder that belong together, each init's first issue first.

    Of a mixed folder those are taken that are of `product`, of the default method if any is, and on the
    commonest grid.
    """
    fs, root = locate(path)
    stores = [] if fs.exists(f"{root}/{METADATA}") else list_forecasts(path)
    if not stores:
        return [open_forecast(path)]
    opened = [open_forecast(store) for store in stores]
    counts = Counter(map(_series, opened))
    best = max(counts, key=lambda key: (key[0] == product, key[1] == DEFAULT_METHOD, counts[key]))
    if others := len(opened) - counts[best]:
        logger.warning("Leaving out %d forecasts in %s of another product, method or grid.", others, path)
    return [forecast for forecast in opened if _series(forecast) == best]


def by_init(forecasts: xr.Dataset | Iterable[xr.Dataset]) -> dict[np.datetime64, xr.Dataset]:
    """Each init's forecast, in order. Of several, the first with the most leads."""
    datasets = [_tidy(one) for one in ([forecasts] if isinstance(forecasts, xr.Dataset) else forecasts)]
    if len(set(map(_series, datasets))) > 1:
        raise InputError("The forecasts differ in product, method or grid. Verify each kind by itself.")
    chosen: dict[np.datetime64, xr.Dataset] = {}
    for dataset in sorted(datasets, key=lambda dataset: -dataset.sizes["lead"]):
        for number, init in enumerate(dataset.init.values.astype("datetime64[M]")):
            chosen.setdefault(init, dataset.isel(init=number))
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
    """`field`, cut to the forecast's region. `holder` names it, for the message."""
    window = {}
    for axis in "lat", "lon":
        distance = np.abs((forecast[axis].values[:, None] - field[axis].values + 180) % 360 - 180)
        window[axis] = found = distance.argmin(axis=1)
        # Equal centres with other spacing would be cells of another size.
        if distance.min(axis=1).max() > _TOLERANCE or (np.diff(found) % field.sizes[axis] != 1).any():
            raise InputError(
                f"The forecast's grid ({_grid_name(forecast)}) is not part of the grid of {holder} "
                f"({_grid_name(field)}). Use data on the grid that the forecast was made on."
            )
    if any(not np.array_equal(found, np.arange(field.sizes[axis])) for axis, found in window.items()):
        field = field.isel(window)
    return field.assign_coords({axis: forecast[axis].variable for axis in window})


def _tidy(forecast: xr.Dataset) -> xr.Dataset:
    """Undo any selecting and reordering of a store, and keep only the levels that are scored."""
    if not isinstance(forecast, xr.Dataset) or not {"init", "lead", "lat", "lon"} <= set(forecast.coords):
        raise InputError(
            "That is not a dpdd forecast: it needs to be a Dataset with init, lead, lat and lon."
        )
    for dim in "init", "lead", "lat", "lon":
        if dim not in forecast.dims:
            forecast = forecast.expand_dims(dim)
        if not forecast.indexes[dim].is_monotonic_increasing:
            forecast = forecast.sortby(dim)
    if "quantile_level" in forecast.coords:
        distance = np.abs(LEVELS[:, None] - np.atleast_1d(forecast.quantile_level))
        if distance.min(axis=1).max() > _TOLERANCE:
            raise InputError("Scores need the quantile levels 0.05, 0.10, … 0.95. Select no fewer.")
        if len(LEVELS) < forecast.sizes["quantile_level"]:
            found = distance.argmin(axis=1)
            is_run = (np.diff(found) == 1).all()
            forecast = forecast.isel(quantile_level=slice(found[0], found[-1] + 1) if is_run else found)
    return forecast.transpose("init", "lead", ..., "lat", "lon")


def _series(forecast: xr.Dataset) -> tuple[Hashable, ...]:
    grid = (tuple(forecast[axis].values) for axis in ("lat", "lon"))
    return forecast.attrs.get("product"), forecast.attrs.get("method"), *grid


def _grid_name(data: xr.Dataset | xr.DataArray) -> str:
    lat, lon = data.lat.values, data.lon.values
    return f"{len(lat)} × {len(lon)} cells, lat {lat[0]:g} to {lat[-1]:g}, lon {lon[0]:g} to {lon[-1]:g}"
