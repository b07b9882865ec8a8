"""What the page's scripts draw from, packed small. `templates/data.js` unpacks it."""

import base64
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from dpdd.analysis import contents, places
from dpdd.analysis.drivers import caveat, driver_names
from dpdd.analysis.layers import LAND_COLOUR, LEAN, map_layers
from dpdd.compute.tiles import on_threads
from dpdd.earth.geography import cell_edges, circles_globe
from dpdd.earth.ice import FREEZING
from dpdd.earth.months import as_months, phase
from dpdd.formats import QUANTILE_LEVELS
from dpdd.report.page.verdict import skill_payload

LEVELS = [0.01, 0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95, 0.99]
"""Enough quantiles to redraw a density, at a twentieth of its size."""

_MOST_BYTES = 13_000_000  # of packed arrays, which leaves the page under 15 MB
_MOST_FORECASTS = 450_000  # cells times leads; about what fits in those bytes
_MISSING = -32768
_QUANTILES = ("sst_quantile", "sst_normal_quantile")
# A value is packed as the step that it lies in. Every boundary between two readings, such as 0.05 or 0.005,
# is a whole number of steps, so the page shows the store's value rounded once.
_DEGREE_STEP = _PROBABILITY_STEP = 0.005
_PART_STEP = 0.01  # parts are many, so they are packed as they are shown
_STEPS = {
    "sst_mean": _DEGREE_STEP,
    "sst_normal": _DEGREE_STEP,
    "anomaly_mean": _DEGREE_STEP,
    "sst_std": _DEGREE_STEP,
    "observed_sst": _DEGREE_STEP,
    "observed_normal": _DEGREE_STEP,
    "sst_change": _DEGREE_STEP,
    "sst_expected": _DEGREE_STEP,
    "skill": 0.005,
    "freezing_probability": _PROBABILITY_STEP,
    "tercile_probability": _PROBABILITY_STEP,
    "season_tercile_probability": _PROBABILITY_STEP,
    "heatwave_probability": _PROBABILITY_STEP,
    "detrended_heatwave_probability": _PROBABILITY_STEP,
}


def grid_payload(forecast: xr.Dataset, ocean: xr.DataArray, taken: int) -> dict[str, Any]:
    """The maps and each cell's forecast; of a grid too fine for the page, each `stride`-th both ways.

    `taken` is the bytes that the targets need.
    """
    if len(set(phase(forecast.lead.values))) == 12:  # the leads' normals then serve the observed months too
        forecast = forecast.drop_vars("observed_normal", errors="ignore")
    shown = {*_STEPS, *_QUANTILES, "anomaly_part", "sst_earlier"} - {"anomaly_mean"}
    forecast = forecast[[name for name in forecast if name in shown]]
    stride = math.ceil(math.sqrt(int(ocean.sum()) * forecast.sizes["lead"] / _MOST_FORECASTS))
    while True:
        thinned = {dim: slice(None, None, stride) for dim in ("lat", "lon")}
        payload = _grid(forecast.isel(thinned).sel(quantile_level=LEVELS).compute(), ocean.isel(thinned))
        if sum(len(array["bytes"]) for array in payload["arrays"].values()) <= _MOST_BYTES - taken:
            return payload | {"stride": stride}
        stride += 1


def time_payload(forecast: xr.Dataset) -> dict[str, Any]:
    """The months, counted from January 1970, the drivers' names and the climate indices."""
    has_past = "lag" in forecast.dims
    return {
        "init": int(as_months(forecast.init).astype(int)),
        "leads": forecast.lead.values.tolist(),
        "observedMonths": contents.observed_months(forecast).astype(int).tolist() if has_past else [],
        "normal": contents.normal_name(forecast),
        "indices": _indices(forecast),
        "drivers": _drivers(forecast) if "driver" in forecast.dims else [],
        "caveat": caveat(forecast),
        "ensoIndex": contents.enso_index(forecast),
    }


def shown_quantiles(quantiles: xr.DataArray) -> list[Any]:
    """Those at `LEVELS`, of one series' (lead, quantile_level)."""
    return listed(quantiles.values[:, np.isin(QUANTILE_LEVELS.round(2), LEVELS)])


def listed(values: xr.DataArray | np.ndarray) -> list[Any]:
    """Nested lists for JSON, which has null for NaN."""
    rounded = np.asarray(values, dtype=float).round(6)
    return np.where(np.isfinite(rounded), rounded.astype(object), None).tolist()  # type: ignore[call-overload]


def pack_finely(values: np.ndarray) -> dict[str, Any]:
    """In the smallest steps that int16 allows: about 0.0002 °C for departures from a mean."""
    step = max(float(np.fmax.reduce(np.abs(values), axis=None, initial=0)), 1) / (-_MISSING - 1)
    return _pack(np.rint(values / step), step)


def reasons(series: xr.Dataset, parts: str, kind: str) -> dict[str, Any]:
    """Of a target or an index: its parts by lead, and what last month's forecast said, if anything."""
    names = {"parts": parts, "earlier": f"{kind}earlier", "expected": f"{kind}expected"}
    held = {key: series[name] for key, name in names.items() if name in series}
    return {
        key: listed(values.transpose("lead", ..., missing_dims="ignore"))
        for key, values in held.items()
        if np.isfinite(values.values).any()
    }


def _drivers(forecast: xr.Dataset, index: str | None = None) -> list[list[tuple[str, ...]]]:
    """By lead, each driver's key, label and phrase."""
    keys = forecast["driver" if index is None else "index_driver"].values.tolist()
    return [
        [(key, *name) for key, name in zip(keys, driver_names(forecast, lead, index), strict=True)]
        for lead in forecast.lead.values.tolist()
    ]


def _grid(forecast: xr.Dataset, ocean: xr.DataArray) -> dict[str, Any]:
    columns = places.pacific_centred(ocean.assign_coords(column=("lon", np.arange(ocean.lon.size))))
    forecast, is_ocean = forecast.isel(lon=columns.column.values), columns.values

    def at_sea(field: xr.DataArray) -> np.ndarray:
        return field.transpose(*(["lead"] if "lead" in field.dims else []), ..., "lat", "lon").values[
            ..., is_ocean
        ]

    forecast = forecast.assign(anomaly_mean=forecast.sst_mean - forecast.sst_normal)
    if "sst_earlier" in forecast:
        forecast = forecast.assign(sst_change=forecast.sst_mean - forecast.sst_earlier)
    counts: dict[str, tuple] = {"ocean": (is_ocean.ravel(),)}
    for name, step in _STEPS.items():
        if name in forecast:
            counts[name] = _in_steps(at_sea(forecast[name]), step), step, -step / 2
    for name in _QUANTILES:
        if name in forecast:
            # The gaps between quantiles are smoother in space than the quantiles, and so pack smaller.
            steps = _in_steps(at_sea(forecast[name].sel(quantile_level=LEVELS)), _DEGREE_STEP)
            counts[name] = np.diff(steps, axis=1, prepend=0), _DEGREE_STEP
    unseen = []
    if "anomaly_part" in forecast:
        parts = at_sea(forecast.anomaly_part).astype(float)
        unseen = forecast.driver.values[~(np.abs(parts) > 0).any(axis=(0, 2))].tolist()
        counts["anomaly_part"] = np.rint(parts / _PART_STEP), _PART_STEP
    layers = map_layers(forecast)
    counts |= {f"map:{name}": (at_sea(layer.classes),) for name, layer in layers.items()}
    return {
        "lat": listed(ocean.lat),
        "lon": listed(columns.lon),
        "storeLon": listed(ocean.lon[columns.column.values]),
        "latEdges": listed(cell_edges(ocean.lat.values).clip(-90, 90)),
        "lonEdges": listed(cell_edges(columns.lon.values)),
        "isGlobal": places.is_global(ocean),
        "circlesGlobe": circles_globe(ocean.lon.values),
        "levels": LEVELS,
        "normalScores": listed(ndtri(LEVELS)),
        "freezing": FREEZING,
        "degreeStep": _DEGREE_STEP,
        "landColour": LAND_COLOUR,
        "unseenDrivers": unseen,
        "lean": LEAN,
        "layers": {
            name: {
                "title": layer.title,
                "note": layer.note,
                "blank": layer.blank,
                "ramps": [asdict(ramp) for ramp in layer.ramps],
            }
            for name, layer in layers.items()
        },
        "arrays": dict(zip(counts, on_threads(lambda each: _pack(*each), counts.values()), strict=True)),
    }


def _in_steps(values: np.ndarray, step: float) -> np.ndarray:
    """The step that each value lies in, or ends."""
    return np.ceil(values.astype(float) / step).astype(np.float32)


def _pack(counts: np.ndarray, step: float = 1, origin: float = 0) -> dict[str, Any]:
    """Whole numbers that stand for origin + count · step: as int16 differences from one to the next, all low
    bytes first, then deflated."""
    # Unlike `maximum`, `fmax` turns NaN into _MISSING.
    whole = np.fmax(counts.astype(np.float32).clip(_MISSING + 1, -_MISSING - 1), _MISSING)
    differences = np.diff(whole.astype("<i2").ravel(), prepend=np.int16(0))
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has runs, but no longer repeats to search for
    deflated = packer.compress(differences.view(np.uint8).reshape(-1, 2).T.tobytes()) + packer.flush()
    return {
        "shape": counts.shape,
        "step": step,
        "origin": origin,
        "bytes": base64.b64encode(deflated).decode(),
    }


def _indices(forecast: xr.Dataset) -> dict[str, Any]:
    held = forecast.climate_index.values.tolist() if "index_quantile" in forecast else []
    indices: dict[str, Any] = {}
    for key in (key for key in contents.INDEX_NAMES if key in held):
        index = forecast.sel(climate_index=key)
        indices[key] = {
            "name": contents.INDEX_NAMES[key],
            "quantiles": listed(index.index_quantile.sel(quantile_level=LEVELS).transpose("lead", ...)),
            "observed": listed(index.observed_index) if "observed_index" in index else [],
            "skill": skill_payload(index, "index_"),
        }
        if "index_mean" in index:
            indices[key] |= {"mean": listed(index.index_mean), **reasons(index, "index_part", "index_")}
        if "index_part" in index:
            indices[key]["drivers"] = _drivers(forecast, key)
        if "unguided_index_mean" in index:
            indices[key]["unguided"] = listed(index.unguided_index_mean)
        if "guidance_mean" in index and "guidance_weight" in index:
            models = (index.sel(guidance_model=name) for name in index.guidance_model.values)
            indices[key]["guidance"] = [
                {
                    "name": str(each.guidance_model.item()),
                    "means": listed(each.guidance_mean),
                    "weights": listed(each.guidance_weight),
                }
                for each in models
                if each.guidance_mean.notnull().any()
            ]
        if "enso_probability" in forecast and key in forecast.enso_index:
            odds = forecast.enso_probability.sel(enso_index=key, phase=list(contents.PHASE_NAMES))
            indices[key]["phases"] = listed(odds.transpose("lead", ...))
        if "enso_exceedance" in forecast and key in forecast.enso_index:
            reached = forecast.enso_exceedance.sel(enso_index=key, threshold=[2, 1.5, 1, -1, -1.5, -2])
            strong = xr.where(reached.threshold > 0, reached, 1 - reached)
            indices[key]["strengths"] = listed(strong.transpose("threshold", "lead"))
    return indices
