"""Tiny datasets in the stored format, and the steps that publish them. No fit is involved."""

import zlib

import numpy as np
import xarray as xr

from dpdd.formats import VERSIONS
from dpdd.io.stores.draft import Draft


def toy(init="2022-06", *, leads=range(1, 13), lon=(0.0, 2.0, 4.0), **attrs):
    month, leads = np.datetime64(init, "M"), np.array(leads)
    values = np.random.default_rng(month.astype(int)).normal(size=(1, leads.size, 2, len(lon))).astype("f4")
    values[:, :, 0] = np.nan  # land, and so a chunk that is all NaN
    valid = (month + leads.astype("m8[M]"))[None]
    dataset = xr.Dataset(
        {
            "sst_mean": xr.DataArray(values, dims=("init", "lead", "lat", "lon")).chunk(lat=1),
            "status": (("init", "lat", "lon"), np.isfinite(values[:, 0]).astype("i1")),
        },
        coords={
            "init": [month.astype("M8[ns]")],
            "lead": ("lead", leads, {"units": "months"}),
            "lat": [0.0, 2.0],
            "lon": list(lon),
            "valid_time": (("init", "lead"), valid.astype("M8[ns]")),
            "season": (("init", "lead"), valid.astype(str).astype(object)),
        },
        attrs={
            "dpdd_format_version": VERSIONS["store"],
            "method": "coupled",
            "product": "toy",
            "date_issued": "2024-01-01T00:00:00Z",
            **attrs,
        },
    )
    for name in ("init", "valid_time"):
        dataset[name].encoding = {"units": "days since 1970-01-01", "dtype": "int32"}
    return dataset


def name_of(*datasets):
    first, last = (dataset.init.values[0].astype("M8[M]") for dataset in (datasets[0], datasets[-1]))
    recipe = repr([datasets[0].attrs, datasets[0].lead.size, datasets[0].lon.values])
    stem = f"forecast-{first}" if first == last else f"hindcast-{first}-{last}"
    return f"{stem}-{zlib.crc32(recipe.encode()):012x}.zarr"


def fill(draft, *datasets, stop=None):
    """Write the inits that the draft lacks, up to `stop`."""
    if not draft.written:
        whole = xr.concat(datasets, "init")
        draft.begin(
            whole.assign({name: values.variable.chunk({"init": 1}) for name, values in whole.items()})
        )
    for position, dataset in list(enumerate(datasets))[draft.written : stop]:
        for name, values in dataset.items():
            draft.write(name, (position,), values.values[0])
        draft.advance(1)
    return draft


def publish(publisher, *datasets):
    """Returns the store's address."""
    name = name_of(*datasets)
    with publisher.claim(name) as folder:
        if not publisher.has(name):
            publisher.publish(fill(Draft(folder), *datasets), name)
    if len(datasets) == 1:
        publisher.move_latest(name)
    return publisher.address(name)
