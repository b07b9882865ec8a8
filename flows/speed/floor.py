"""The least that a forecast could take: import the libraries, read the input, write cubes of the same size.

Run as `python floor.py SOURCE STORE OUT`. It imports nothing of dpdd's, and writes cubes shaped like STORE's.
"""

import sys
from pathlib import Path

import dask.array  # noqa: F401
import netCDF4
import numpy as np
import scipy.special  # noqa: F401
import xarray as xr


def read_month(path: Path) -> np.ndarray:
    with netCDF4.Dataset(path) as file:
        return file["sst"][0, 0].filled(np.nan)


if __name__ == "__main__":
    source, store, out = map(Path, sys.argv[1:])
    record = np.stack([read_month(path) for path in sorted(source.glob("ersst.*.nc"))])
    cubes = {
        name: xr.Variable(
            cube.dims, np.broadcast_to(record[-1], cube.shape), encoding={"chunks": cube.encoding["chunks"]}
        )
        for name, cube in xr.open_zarr(store, chunks=None).items()
        if "lat" in cube.dims
    }
    xr.Dataset(cubes).to_zarr(out, zarr_format=2)
