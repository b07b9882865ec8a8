"""The record: SST in the one form that the rest of dpdd works on."""

import hashlib

import numpy as np
import xarray as xr

from dpdd.io.products import Product


def new_record(
    values: np.ndarray, months: np.ndarray, lat: np.ndarray, lon: np.ndarray, product: Product, source: str
) -> xr.DataArray:
    """Label values (time, lat, lon) that are already tidy."""
    return xr.DataArray(
        values,
        name="sst",
        dims=("time", "lat", "lon"),
        coords={
            "time": months.astype("datetime64[ns]"),
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        attrs={
            "standard_name": "sea_surface_temperature",
            "units": "degree_C",
            "product": product.name,
            "source": source,
            "citation": product.citation,
            "synthetic": int(product.synthetic),
        },
    )


def digest(record: xr.DataArray) -> str:
    """A hex digest of a record's values, grid, months and product, wherever it was read from."""
    state = hashlib.sha256(f"{record.attrs['product']} {record.shape}".encode())
    state.update(record["time"].values.astype("datetime64[M]").astype("<i8").tobytes())
    for axis in ("lat", "lon"):
        state.update((record[axis].values.astype("<f8") + 0.0).tobytes())
    for month in record.values:
        # NaN and zero each have several bit patterns.
        state.update(np.where(np.isnan(month), np.float32("nan"), month + 0).astype("<f4").tobytes())
    return state.hexdigest()
