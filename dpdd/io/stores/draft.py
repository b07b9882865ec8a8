"""A store in the making: written piece by piece in a local folder, then checked."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

from dpdd.errors import DpddError
from dpdd.formats import Status
from dpdd.io.files import remove_leftovers, write_text
from dpdd.io.stores.chunks import ChunkedArray
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.layout import write_dataset
from dpdd.io.stores.metadata import seal
from dpdd.io.stores.opening import open_store


class Draft:
    """A store under `folder`, which goes on from where an earlier run stopped.

    Zarr's own append is not crash-safe. Here the arrays get their full size at once, each piece fills its own
    chunks, and the count of inits moves last. What was torn is simply written again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.store = self.folder / "store"
        self._count = self.folder / "inits-written"
        self._arrays: dict[str, ChunkedArray] = {}

    @property
    def written(self) -> int:
        return int(self._count.read_text() or 0) if self._count.exists() else 0

    def begin(self, outline: xr.Dataset) -> None:
        """Write the coordinates and attributes. Variables that dask backs are left for `write`."""
        shutil.rmtree(self.store, ignore_errors=True)
        self._arrays.clear()
        write_dataset(outline, self.store, skip_lazy=True)

    def labels(self, dim: str) -> list:
        path = self.store / dim
        return np.asarray(zarr.open_array(path, mode="r", zarr_format=2)).tolist() if path.exists() else []

    def write(self, name: str, region: tuple, values: np.ndarray) -> None:
        """Threads and processes may write at once, to regions that share no chunk."""
        if name not in self._arrays:
            self._arrays[name] = ChunkedArray(self.store / name)
        self._arrays[name].write(region, values)

    def advance(self, inits: int) -> None:
        write_text(self._count, str(self.written + inits))

    def date_now(self) -> None:
        """A store is issued when it is whole, which for a hindcast may be days after it was begun."""
        group = zarr.open_group(self.store, mode="r+", zarr_format=2, use_consolidated=False)
        group.attrs["date_issued"] = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")

    def finish(self) -> None:
        """Consolidate the metadata and check the store. One that fails will be written anew."""
        for array in self.store.glob("*/"):
            remove_leftovers(array)
        seal(self.store)
        if fault := find_damage(self.store) or _find_holes(open_store(self.store)):
            self._count.unlink(missing_ok=True)
            raise DpddError(f"The new store failed its check and was not published: {fault}. Run again.")


def _find_holes(dataset: xr.Dataset) -> str | None:
    if {"sst_mean", "status"} <= set(dataset):
        last = dataset[["sst_mean", "status"]].isel(init=-1).load()
        if not (np.isfinite(last.sst_mean) | (last.status == Status.LAND)).all():
            return "sst_mean lacks values over the ocean"
    return None
