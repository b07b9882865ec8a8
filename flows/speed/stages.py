"""Parts of a run that no command isolates: `python -m … STAGE ARGUMENTS` prints the seconds that one took."""

import atexit
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import dpdd
from dpdd.demo import generate_ocean, generate_station, write_ersst_files
from dpdd_flows.speed.days import write_years

Work = Callable[[], object]
"""What is timed. A stage imports and reads what it needs before it returns this."""


def generate(folder: str, start: str, resolution: str) -> Work:
    return lambda: write_ersst_files(generate_ocean(start, "2022-12", resolution=float(resolution)), folder)


def generate_days(folder: str, first_year: str, last_month: str, rows: str, columns: str) -> Work:
    return partial(write_years, Path(folder), int(first_year), last_month, int(rows), int(columns))


def generate_stations(source: str, folder: str, count: str) -> Work:
    """Write `sites.csv`, and for each site a file of up to forty years of daily temperatures."""
    sst = dpdd.open_sst(source).load()
    ocean = sst.isel(time=-1).sel(lat=slice(-60, 60)).to_series().dropna().sample(int(count), random_state=0)

    def write() -> None:
        Path(folder).mkdir()
        sites = ocean.index.to_frame(index=False).rename("site-{}".format)
        sites.to_csv(Path(folder, "sites.csv"), index_label="name")
        for seed, (name, lat, lon) in enumerate(sites.itertuples()):
            days = generate_station(sst, lat, lon, "1800-01-01", seed=seed).tail(40 * 365)
            days.round(2).to_csv(Path(folder, f"{name}.csv"))

    return write


def open_source(source: str) -> Work:
    return partial(dpdd.open_sst, source)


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


def cluster(*command: str) -> Work:
    """A command that fits on two dask.distributed workers, which have just started on this machine."""
    from distributed import LocalCluster

    workers = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    atexit.register(workers.close)
    arguments = [*command, "--scheduler", workers.scheduler_address]
    return partial(subprocess.run, arguments, stdout=subprocess.DEVNULL, check=True)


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
        "generate_days": generate_days,
        "open": open_source,
        "refine": refine,
        "cluster": cluster,
        "fit": fit,
        "read": read,
        "generate_stations": generate_stations,
    }
    work = stages[sys.argv[1]](*sys.argv[2:])
    xr.DataArray([0]).chunk().load()  # the first computation in a process imports dask's schedulers
    with threadpool_limits(1):
        start = time.perf_counter()
        work()
        print(time.perf_counter() - start)
