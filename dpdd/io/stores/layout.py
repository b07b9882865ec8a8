"""Lay a dataset out as a local store of Zarr's format 2, described as xarray would.

xarray's own writer takes 5 ms for each array, and scores have 200 of them.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.conventions import encode_dataset_coordinates

from dpdd.io.stores.chunks import MOST_CHUNK_VALUES, ChunkedArray

_COMPRESSOR = {"id": "zstd", "level": -5, "checksum": True}
"""The checksum is part of Zstandard's own frame, so every reader verifies it.

This level takes half the time of level 1, for stores that are a sixth larger.
"""


def write_dataset(dataset: xr.Dataset, folder: Path, *, skip_lazy: bool = False) -> None:
    """Into a new `folder`. With `skip_lazy`, the values that dask backs are left for a `ChunkedArray`."""
    variables, attrs = encode_dataset_coordinates(dataset)
    _describe(folder, ".zgroup", {}, attrs)
    for name, variable in variables.items():
        if variable.dtype.kind == "M":
            variable = xr.coders.CFDatetimeCoder().encode(variable)
            variable.data = variable.data.astype(variable.encoding.get("dtype", np.int64))
        is_text = variable.dtype.kind in "OT"  # of any length
        layout = {
            "shape": variable.shape,
            "chunks": variable.encoding.get("chunks") or _chunks(variable),
            "dtype": "|O" if is_text else variable.dtype.str,
            "fill_value": "NaN" if variable.dtype.kind == "f" else None,
            "order": "C",
            "filters": [{"id": "vlen-utf8"}] if is_text else None,
            "dimension_separator": ".",
            "compressor": _COMPRESSOR,
        }
        _describe(
            folder / str(name), ".zarray", layout, variable.attrs | {"_ARRAY_DIMENSIONS": variable.dims}
        )
        array = ChunkedArray(folder / str(name))
        if variable.chunks is None:
            array.write((), variable.values)
        elif not skip_lazy:
            for region in array.regions():
                array.write(region, variable[region].compute(scheduler="synchronous").values)


def _chunks(variable: xr.Variable) -> list[int]:
    """Those of dask. Else a large array is cut along its first dimensions, and never its last two."""
    shape = variable.shape
    if variable.chunks:
        return [sizes[0] for sizes in variable.chunks]
    room = [MOST_CHUNK_VALUES // max(math.prod(shape[axis + 1 :]), 1) for axis in range(len(shape) - 2)]
    return [max(size, 1) for size in (*map(min, shape, room), *shape[-2:])]


def _describe(folder: Path, file: str, layout: dict[str, Any], attrs: dict[str, Any]) -> None:
    folder.mkdir(parents=True)
    for name, document in (file, layout | {"zarr_format": 2}), (".zattrs", attrs):
        (folder / name).write_text(json.dumps(document, indent=2, default=_plain))


def _plain(value: np.ndarray | np.generic) -> Any:
    return value.tolist()
