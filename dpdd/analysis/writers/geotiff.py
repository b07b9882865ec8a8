"""Maps as a GeoTIFF, with a band for each lead."""

import itertools
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from dpdd.analysis.writers.table import labelled_name
from dpdd.earth.geography import cell_edges
from dpdd.earth.months import MONTH, as_months
from dpdd.errors import InputError
from dpdd.io.files import for_the_user

_MOST_BANDS = 65_535  # the format's own limit
_ATTRIBUTES = ("title", "product", "citation", "method", "date_issued", "synthetic")
_LAYOUT = {"compress": "deflate", "predictor": 3, "interleave": "band", "bigtiff": "if_safer"}


def write_geotiff(raster: xr.Dataset, path: Path) -> Path:
    """Write the result of `as_raster`. Bands run by variable, then label, then init, then lead."""
    try:
        import rasterio
    except ImportError:
        raise InputError(
            'A GeoTIFF needs rasterio, of the extra "dpdd[gis]". Install it with: pip install rasterio. '
            "Or export the map to a .nc file, which a GIS opens too."
        ) from None
    maps = raster.drop_vars("crs").sortby("lat", ascending=False)
    stacks = [_in_band_order(values) for values in maps.data_vars.values()]
    count = sum(stack.size for stack in stacks) // (maps.lat.size * maps.lon.size)
    if count > _MOST_BANDS:
        raise InputError(
            f"A GeoTIFF holds {_MOST_BANDS:,} bands, not {count:,}. Name fewer variables, or export to .nc."
        )
    (north, south), (west, east) = (cell_edges(maps[dim].values)[[0, -1]] for dim in ("lat", "lon"))
    width, height = maps.lon.size, maps.lat.size
    transform = rasterio.Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    grid = {"width": width, "height": height, "crs": "EPSG:4326", "transform": transform}
    bands = {"count": count, "dtype": "float32", "nodata": np.nan}
    with for_the_user(path) as aside, rasterio.MemoryFile() as memory:
        # In memory first: GDAL may only log a write that fails, as on a full disk.
        with memory.open(driver="GTiff", **grid, **bands, **_LAYOUT) as file:
            file.update_tags(**{name: maps.attrs[name] for name in _ATTRIBUTES if name in maps.attrs})
            written = 0
            for stack in stacks:
                written += _write_bands(file, stack, first=written + 1)
        aside.write_bytes(memory.getbuffer())
    return path


def _in_band_order(values: xr.DataArray) -> xr.DataArray:
    return values.transpose(..., "init", "lead", "lat", "lon", missing_dims="ignore")


def _write_bands(file: Any, stack: xr.DataArray, first: int) -> int:
    """Write a variable from the band `first` on, a few whole maps at a time. Returns how many it has."""
    tags = _band_tags(stack)
    for number, band in enumerate(tags, first):
        file.set_band_description(number, _description(band))
        file.set_band_unit(number, stack.attrs.get("units", ""))
        file.update_tags(number, **band)
    values = stack.chunk(dict.fromkeys(stack.dims, "auto") | {"lat": -1, "lon": -1}).data
    numbers = first + np.arange(len(tags)).reshape(*stack.shape[:-2], 1, 1)
    for block in dask.array.core.slices_from_chunks(values.chunks):
        maps = values[block].compute().reshape(-1, *stack.shape[-2:])
        file.write(maps, numbers[block[:-2]].ravel().tolist())
    return len(tags)


def _band_tags(stack: xr.DataArray) -> list[dict[str, str]]:
    """For each band, what it shows and of which month."""
    labels = [dim for dim in stack.dims[:-2] if dim not in ("init", "lead")]
    inits = np.atleast_1d(as_months(stack.init))
    leads = np.atleast_1d(stack.lead).tolist() if "lead" in stack.coords else [None]
    tags = []
    for *label, init, lead in itertools.product(
        *(stack[dim].values.tolist() for dim in labels), inits, leads
    ):
        band = {"variable": labelled_name(stack.name, *label), "init": str(init)}
        band |= {name: stack.attrs[name] for name in ("long_name", "units") if name in stack.attrs}
        if lead is not None:
            band |= {"lead": str(lead), "valid_time": str(init + lead * MONTH)}
        tags.append(band)
    return tags


def _description(band: dict[str, str]) -> str:
    """Such as `sst_mean 2022-09 (lead 3 from 2022-06)`."""
    if "lead" not in band:
        return "{variable} (from {init})".format(**band)
    return "{variable} {valid_time} (lead {lead} from {init})".format(**band)
