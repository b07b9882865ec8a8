"""Lay one init's products out as the dataset that is published."""

import uuid
from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from dpdd.constants import ANOMALY_BINS, MEMBERS, OBSERVED_MONTHS, QUANTILE_LEVELS
from dpdd.months import MONTH
from dpdd.sst.ocean import Ocean
from dpdd.sst.products import Cube, Products
from dpdd.sst.variables import DIFFERENCE, NUMBER, VARIABLES

_TIME_ENCODING = {"units": "days since 1800-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}
_INITIALS = "JFMAMJJASOND"

# Tiles of one lead serve both a map and a point. Rows are also what one task computes.
_TILE_ROWS, _TILE_COLUMNS, _DENSITY_TILE_COLUMNS = 30, 180, 30
_MAP_TILE = (90, 180)

LABELS: dict[str, tuple[Any, dict[str, Any]]] = {
    "anomaly": (ANOMALY_BINS, {"long_name": "centre of a bin of SST less the normal", **DIFFERENCE}),
    "quantile_level": (QUANTILE_LEVELS, {"long_name": "probability of not exceeding the quantile", **NUMBER}),
    "member": (np.arange(1, MEMBERS + 1), {"long_name": "member", "standard_name": "realization"}),
    "tercile": (["below", "near", "above"], {"long_name": "tercile of the normal period"}),
    "tercile_edge": (["lower", "upper"], {"long_name": "edge of the middle tercile"}),
    "lag": (np.arange(1 - OBSERVED_MONTHS, 1), {"long_name": "months from init to the observed month"}),
}


def gridded_variables(products: Products, names: Sequence[str]) -> xr.Dataset:
    """The variables in `names` with their own coordinates. The large ones are lazy."""
    ocean, variables = products.ocean, {}
    for name in names:
        spec, values = VARIABLES[name], getattr(products, name)()
        data: np.ndarray | dask.array.Array
        tile: tuple[int, ...]
        if callable(values):
            extra = len(LABELS[spec.dims[-1]][0])
            data = _lazy_maps(values, ocean, len(products.plan.leads), extra)
            tile = (1, extra, _TILE_ROWS, _DENSITY_TILE_COLUMNS if name == "density" else _TILE_COLUMNS)
        else:
            data = (
                ocean.to_maps(values, land=0).astype(np.int8) if name == "status" else ocean.to_maps(values)
            )
            tile = (*data.shape[:-2], *_MAP_TILE)
        encoding = {"chunks": (1, *map(min, tile, data.shape))}
        attrs = {"long_name": spec.long_name, **spec.attrs}
        variables[name] = xr.Variable(("init", *spec.dims, "lat", "lon"), data[None], attrs, encoding)
    labels = {dim: (dim, *LABELS[dim]) for name in names for dim in VARIABLES[name].dims if dim in LABELS}
    return xr.Dataset(variables, labels)


def coordinates(
    ocean: Ocean, init: np.datetime64, leads: np.ndarray, normal: tuple[np.datetime64, np.datetime64]
) -> dict[str, xr.Variable]:
    """The coordinates that every store has."""

    def times(dims: tuple[str, ...], months: Any, **attrs: str) -> xr.Variable:
        return xr.Variable(dims, np.array([months]).astype("datetime64[ns]"), attrs, dict(_TIME_ENCODING))

    def year(month: np.datetime64, which: str) -> xr.Variable:
        return xr.Variable(
            "init", [month.astype(object).year], {"long_name": f"{which} year of the normal period"}
        )

    valid = init + leads * MONTH
    return {
        "init": times(
            ("init",), init, long_name="last observed month", standard_name="forecast_reference_time"
        ),
        "lead": xr.Variable(
            "lead",
            leads,
            {"long_name": "months after init", "standard_name": "forecast_period", "units": "months"},
        ),
        "valid_time": times(("init", "lead"), valid, long_name="month forecast", standard_name="time"),
        "season": xr.Variable(
            ("init", "lead"),
            [list(map(_season_name, valid))],
            {"long_name": "three months centred on valid_time"},
        ),
        "normal_start": year(normal[0], "first"),
        "normal_end": year(normal[1], "last"),
        "lat": xr.Variable(
            "lat",
            ocean.lat,
            {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
        ),
        "lon": xr.Variable(
            "lon",
            ocean.lon,
            {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east", "axis": "X"},
        ),
    }


def _season_name(centre: np.datetime64) -> str:
    date = centre.astype(object)
    return "".join(_INITIALS[(date.month + step) % 12] for step in (-2, -1, 0)) + f" {date.year}"


def _lazy_maps(cube: Cube, ocean: Ocean, leads: int, extra: int) -> dask.array.Array:
    """(leads, extra, lat, lon), computed a lead and a band of rows at a time so that a store streams out."""

    def band(block_info: dict) -> np.ndarray:
        (lead, _), _, rows, _ = block_info[None]["array-location"]
        rows = slice(*rows)
        return ocean.to_maps(cube(lead, ocean.cells_in(rows)), rows)[None]

    shape = (leads, extra, *ocean.mask.shape)
    chunks = dask.array.core.normalize_chunks((1, -1, _TILE_ROWS, -1), shape)
    meta = np.empty((0,) * len(shape), np.float32)
    return dask.array.map_blocks(band, chunks=chunks, meta=meta, name=f"cube-{uuid.uuid4().hex}")
