"""Line forecasts up with the record that verifies them, or say why they cannot be."""

import itertools
import logging
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from dpdd.constants import DEFAULT_METHOD
from dpdd.errors import InputError
from dpdd.io.store import METADATA, Location, list_forecasts, locate, open_forecast
from dpdd.scoring.rules import LEVELS

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-3  # degrees, and quantile levels
_BYTES_AT_ONCE = 120_000_000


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
    """The dataset that holds each init, in order. Of several, the first with the most leads."""
    datasets = [_tidy(one) for one in ([forecasts] if isinstance(forecasts, xr.Dataset) else forecasts)]
    if len(set(map(_series, datasets))) > 1:
        raise InputError("The forecasts differ in product, method or grid. Verify each kind by itself.")
    chosen: dict[np.datetime64, xr.Dataset] = {}
    for dataset in sorted(datasets, key=lambda dataset: -dataset.sizes["lead"]):
        for init in dataset.init.values.astype("datetime64[M]"):
            chosen.setdefault(init, dataset)
    if repeats := sum(dataset.sizes["init"] for dataset in datasets) - len(chosen):
        logger.info("Leaving out %d repeated forecasts: each init counts once, as first issued.", repeats)
    return dict(sorted(chosen.items()))


def stream(
    holders: Mapping[np.datetime64, xr.Dataset], variables: Callable[[xr.Dataset], list[str]]
) -> Iterator[tuple[np.datetime64, xr.Dataset]]:
    """Each init's chosen variables, in memory. A few are read together, as dask is slow to start."""
    for _, run in itertools.groupby(holders, key=lambda init: id(holders[init])):
        inits = list(run)
        holder = holders[inits[0]]
        wanted, stamps = holder[variables(holder)], holder.init.values.astype("datetime64[M]")
        count = max(1, _BYTES_AT_ONCE * len(stamps) // max(1, wanted.nbytes))
        for batch in (inits[start : start + count] for start in range(0, len(inits), count)):
            loaded = wanted.isel(init=_as_slice([np.argmax(stamps == init) for init in batch])).compute()
            yield from ((init, loaded.isel(init=number)) for number, init in enumerate(batch))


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


def normal_rows(forecast: xr.Dataset, init: np.datetime64, first_month: np.datetime64) -> range:
    """Where one init's normal period lies in a record. Its first and last years may be partial."""
    start = np.datetime64(f"{int(forecast.normal_start)}-01")
    start = max(start, np.datetime64(forecast.attrs.get("training_start", first_month), "M"))
    end = min(np.datetime64(f"{int(forecast.normal_end)}-12"), init)
    if start < first_month:
        raise InputError(
            f"The forecast's normal period starts in {start}, but the source starts in {first_month}. "
            "Use the source that made the forecast."
        )
    return range((start - first_month).astype(int), (end - first_month).astype(int) + 1)


def _tidy(forecast: xr.Dataset) -> xr.Dataset:
    """Undo any selecting and reordering of a store, and keep only the levels that are scored."""
    if not isinstance(forecast, xr.Dataset) or not {"init", "lead"} <= set(forecast.coords):
        raise InputError("That is not a dpdd forecast: it needs to be a Dataset with an init and a lead.")
    if {"lat", "lon"} & (set(forecast.coords) - set(forecast.dims)) or "region" in forecast.coords:
        raise InputError("Scores need a forecast on its grid. Select cells by lists or slices: lat=[0].")
    for dim in "init", "lead":
        if dim not in forecast.dims:
            forecast = forecast.expand_dims(dim)
    for dim in {"lead", "lat", "lon"} & set(forecast.dims):
        if not forecast.indexes[dim].is_monotonic_increasing:
            forecast = forecast.sortby(dim)
    if "quantile_level" in forecast.coords:
        distance = np.abs(LEVELS[:, None] - np.atleast_1d(forecast.quantile_level))
        if distance.min(axis=1).max() > _TOLERANCE:
            raise InputError("Scores need the quantile levels 0.05, 0.10, … 0.95. Select no fewer.")
        forecast = forecast.isel(quantile_level=_as_slice(distance.argmin(axis=1)))
    return forecast.transpose("init", "lead", ..., "lat", "lon", missing_dims="ignore")


def _as_slice(positions: Sequence[np.intp] | np.ndarray) -> slice | np.ndarray:
    """A slice where one will do: it copies nothing."""
    return slice(positions[0], positions[-1] + 1) if (np.diff(positions) == 1).all() else np.array(positions)


def _series(forecast: xr.Dataset) -> tuple[Hashable, ...]:
    grid = (tuple(forecast[axis].values) for axis in ("lat", "lon") if axis in forecast.dims)
    return forecast.attrs.get("product"), forecast.attrs.get("method"), *grid


def _grid_name(data: xr.Dataset | xr.DataArray) -> str:
    lat, lon = data.lat.values, data.lon.values
    return f"{len(lat)} × {len(lon)} cells, lat {lat[0]:g} to {lat[-1]:g}, lon {lon[0]:g} to {lon[-1]:g}"
