"""A store in the making: written init by init in a local folder, then checked."""

import itertools
import json
import math
import shutil
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
import zarr

from dpdd.constants import STATUS_MEANINGS
from dpdd.errors import DpddError
from dpdd.io.store import METADATA, Location, locate, open_forecast


class Draft:
    """A store of `length` inits under `folder`, which goes on from where an earlier run stopped.

    Zarr's own append is not crash-safe. Here the arrays get their full length at once, each init
    fills its own place, and the count of inits moves last. A torn init is simply written again.
    """

    def __init__(self, folder: Path, length: int) -> None:
        self.store = folder / "store"
        self.length = length
        self._count = folder / "inits-written"
        self._arrays: dict[str, zarr.Array] = {}

    @property
    def written(self) -> int:
        return int(self._count.read_text() or 0) if self._count.exists() else 0

    def append(self, dataset: xr.Dataset) -> None:
        """Write the next init. Lazy variables are streamed, chunk by chunk."""
        position = self.written
        if position == 0:
            self._begin(dataset)
        else:
            self._fill(dataset, position)
        write_atomically(self._count, str(position + 1))

    def finish(self) -> None:
        """Consolidate the metadata and check the store. One that fails will be written anew."""
        for torn in self.store.rglob("*.partial"):  # zarr's temporary files, left by a kill
            torn.unlink()
        zarr.consolidate_metadata(self.store, zarr_format=2)
        if fault := find_damage(self.store) or _find_holes(open_forecast(self.store)):
            self._count.unlink(missing_ok=True)
            raise DpddError(f"The new store failed its check and was not published: {fault}. Run again.")

    def _begin(self, dataset: xr.Dataset) -> None:
        shutil.rmtree(self.store, ignore_errors=True)
        dataset = dataset.copy()
        by_init = {str(name): values for name, values in dataset.variables.items() if "init" in values.dims}
        # The index is read whole on opening. All else has a chunk per init, as climpred refuses a mixture.
        by_init["init"].encoding["chunks"] = (self.length,)
        # A chunk that is not there reads as NaN. With every chunk written, its absence shows.
        dataset.to_zarr(self.store, zarr_format=2, consolidated=False, write_empty_chunks=True)
        if self.length > 1:
            for name, values in by_init.items():
                self._array(name).resize(tuple({**values.sizes, "init": self.length}.values()))

    def _fill(self, dataset: xr.Dataset, position: int) -> None:
        # Straight through zarr: xarray's region write opens and compares every array each time.
        lazy = []
        for name, values in dataset.variables.items():
            if "init" not in values.dims:
                continue
            array = self._array(str(name))
            region = tuple(np.s_[position : position + 1] if d == "init" else np.s_[:] for d in values.dims)
            if values.dtype.kind == "M":
                encoding = {"units": array.attrs["units"], "calendar": array.attrs["calendar"]}
                values = xr.coders.CFDatetimeCoder().encode(xr.Variable(values.dims, values, None, encoding))
            if values.chunks is None:
                array[region] = values.values
            else:
                lazy.append((values.data, array, region))
        if lazy:
            sources, targets, regions = map(list, zip(*lazy, strict=True))
            dask.array.store(sources, targets, regions=regions, lock=False)
        if position == self.length - 1:
            zarr.open_group(self.store, zarr_format=2, use_consolidated=False).attrs.update(dataset.attrs)

    def _array(self, name: str) -> zarr.Array:
        if name not in self._arrays:
            array = zarr.open_array(self.store / name, mode="r+", zarr_format=2)
            self._arrays[name] = array.with_config({"write_empty_chunks": True})
        return self._arrays[name]


def find_damage(store: Location) -> str | None:
    """Name a file that the store should have, and that is missing or empty."""
    fs, root = locate(store)
    try:
        metadata = json.loads(fs.cat_file(f"{root}/{METADATA}"))["metadata"]
    except (FileNotFoundError, ValueError, KeyError):
        return f"{METADATA} is missing or damaged"
    present = {path for path, about in fs.find(root, detail=True).items() if about["size"]}
    expected = list(metadata)
    for key, array in metadata.items():
        if key.endswith(".zarray"):
            counts = (math.ceil(n / step) for n, step in zip(array["shape"], array["chunks"], strict=True))
            chunks = (".".join(map(str, index)) or "0" for index in itertools.product(*map(range, counts)))
            expected.extend(key.removesuffix(".zarray") + chunk for chunk in chunks)
    return next((f"{key} is missing or empty" for key in expected if f"{root}/{key}" not in present), None)


def _find_holes(dataset: xr.Dataset) -> str | None:
    if {"sst_mean", "status"} <= set(dataset):
        last = dataset[["sst_mean", "status"]].isel(init=-1).load()
        if not (np.isfinite(last.sst_mean) | (last.status == STATUS_MEANINGS.index("land"))).all():
            return "sst_mean lacks values over the ocean"
    return None


def write_atomically(path: Path, text: str) -> None:
    """Readers see the old text or the new. The caller holds a lock on `path`."""
    aside = path.with_name(f".{path.name}.new")
    try:
        aside.write_text(text)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
