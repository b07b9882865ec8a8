"""Parts of a run that no command isolates: `python -m … STAGE ARGUMENTS` prints the seconds that one took."""

import sys
import time
from collections.abc import Callable
from functools import partial

import dask
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import dpdd
from dpdd.defaults import LEADS
from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.formats import ANOMALY_BINS, BIN_WIDTH
from dpdd.sst.prepare.anomalies import Anomalies, mean_warming
from dpdd.sst.prepare.cells import Cells

Work = Callable[[], object]
"""What is timed. A stage imports and reads what it needs before it returns this."""


def generate(folder: str, start: str, resolution: str) -> Work:
    return lambda: write_ersst_files(generate_ocean(start, "2022-12", resolution=float(resolution)), folder)


def refine(source: str, folder: str, start: str, times: str) -> Work:
    """Write a source from `start` on, interpolated to a grid that is so many `times` finer."""

    def finer(month: xr.DataArray) -> xr.DataArray:
        # Weighted by the sea's share, so that coasts keep their values. The first column wraps around.
        wrapped = xr.concat([month, month[..., :1].assign_coords(lon=month.lon[:1] + 360)], "lon")
        values, sea = (each.interp(axes) for each in (wrapped.fillna(0), wrapped.notnull().astype(float)))
        return (values / sea.where(sea >= 0.5)).astype(np.float32)

    def write() -> None:
        for month in range(len(record)):
            write_ersst_files(finer(record[[month]]), folder)

    record = dpdd.open_sst(source, start=start)
    step = float(record.lon[1] - record.lon[0]) / int(times)
    axes = {"lat": np.arange(step / 2 - 90, 90, step), "lon": np.arange(step / 2, 360, step)}
    return write


def local(source: str) -> Work:
    dask.config.set(num_workers=1)
    return partial(dpdd.forecast, dpdd.open_sst(source), method="local", variables="density")


def peer(source: str) -> Work:
    """The same densities as one would first write them: the paper's series, cell by cell."""
    from deeptime.basis import Monomials
    from deeptime.decomposition import EDMD
    from scipy.stats import gaussian_kde

    record, basis = dpdd.open_sst(source), Monomials(2, 1)
    cells = Cells.of(record, len(record))
    anomalies = Anomalies.of(cells.sst, len(record), mean_warming(cells, len(record)))
    on_bins = basis(ANOMALY_BINS[:, None])

    def densities(series: np.ndarray) -> np.ndarray:
        operator = EDMD(basis).fit((series[:-1], series[1:])).fetch_model().operator
        values = basis(series)
        expected = [values[-1] @ np.linalg.matrix_power(operator, lead) for lead in LEADS]
        ratio = np.array(expected).real @ np.linalg.pinv(values.T @ values / len(values)) @ on_bins.T
        density = (gaussian_kde(series[:, 0])(ANOMALY_BINS) * ratio).clip(1e-30)
        return density / density.sum(axis=1, keepdims=True) / BIN_WIDTH

    return lambda: [
        densities(series[:, None].astype(float)) for series in anomalies.deviates if np.ptp(series)
    ]


def fit(source: str, workers: str) -> Work:
    dask.config.set(num_workers=int(workers))
    return partial(dpdd.forecast, dpdd.open_sst(source))


def read(store: str, part: str) -> Work:
    select = {
        "all": lambda dataset: dataset,
        "point": lambda dataset: dataset.density.sel(lat=0, lon=210, method="nearest"),
        "map": lambda dataset: dataset.anomaly_mean.sel(lead=3),
    }[part]
    xr.open_zarr(store)  # the first opening in a process imports xarray's backends
    return lambda: select(xr.open_zarr(store)).load()


if __name__ == "__main__":
    stages: dict[str, Callable[..., Work]] = {
        "generate": generate,
        "refine": refine,
        "local": local,
        "peer": peer,
        "fit": fit,
        "read": read,
    }
    work = stages[sys.argv[1]](*sys.argv[2:])
    xr.DataArray([0]).chunk().load()  # the first computation in a process imports dask's schedulers
    with threadpool_limits(1):
        start = time.perf_counter()
        work()
        print(time.perf_counter() - start)
