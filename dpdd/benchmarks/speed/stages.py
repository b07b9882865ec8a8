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
from dpdd.constants import ANOMALY_BINS, BIN_WIDTH, DEFAULT_LEADS
from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.sst.anomalies import Anomalies, ocean_warming
from dpdd.sst.fit import fit_graph
from dpdd.sst.indices import Indices
from dpdd.sst.indices_fit import fit_indices
from dpdd.sst.ocean import Ocean
from dpdd.sst.plan import Plan

Work = Callable[[], object]
"""What is timed. A stage imports and reads what it needs before it returns this."""


def generate(folder: str, start: str, resolution: str) -> Work:
    return lambda: write_ersst_files(generate_ocean(start, "2022-12", resolution=float(resolution)), folder)


def local(source: str) -> Work:
    dask.config.set(num_workers=1)
    return partial(dpdd.forecast, dpdd.open_sst(source), method="local", variables="density")


def peer(source: str) -> Work:
    """The same densities as one would first write them: the paper's series, cell by cell."""
    from deeptime.basis import Monomials
    from deeptime.decomposition import EDMD
    from scipy.stats import gaussian_kde

    ocean, basis = _ocean(source), Monomials(2, 1)
    anomalies = Anomalies.of(ocean.sst, ocean.trained, ocean_warming(ocean))
    on_bins = basis(ANOMALY_BINS[:, None])

    def densities(series: np.ndarray) -> np.ndarray:
        operator = EDMD(basis).fit((series[:-1], series[1:])).fetch_model().operator
        values = basis(series)
        expected = [values[-1] @ np.linalg.matrix_power(operator, lead) for lead in DEFAULT_LEADS]
        ratio = np.array(expected).real @ np.linalg.pinv(values.T @ values / len(values)) @ on_bins.T
        density = (gaussian_kde(series[:, 0])(ANOMALY_BINS) * ratio).clip(1e-30)
        return density / density.sum(axis=1, keepdims=True) / BIN_WIDTH

    return lambda: [densities(series[:, None].astype(float)) for series in anomalies.scores if np.ptp(series)]


def fit(source: str, workers: str) -> Work:
    ocean = _ocean(source)
    plan = Plan(
        ocean.trained, np.array([ocean.trained - 1]), np.array(DEFAULT_LEADS), seasons=True, members=True
    )
    outlook = fit_indices(ocean, Indices.of(ocean), plan, "coupled").enso_outlook
    return lambda: fit_graph(ocean, plan, "coupled", outlook).compute(workers=int(workers))


def read(store: str, part: str) -> Work:
    select = {
        "all": lambda dataset: dataset,
        "point": lambda dataset: dataset.density.sel(lat=0, lon=210, method="nearest"),
        "map": lambda dataset: dataset.anomaly_mean.sel(lead=3),
    }[part]
    xr.open_zarr(store)  # the first opening in a process imports xarray's backends
    return lambda: select(xr.open_zarr(store)).load()


def _ocean(source: str) -> Ocean:
    record = dpdd.open_sst(source)
    return Ocean.of(record, record.time.values[-1].astype("datetime64[M]"))


if __name__ == "__main__":
    stages: dict[str, Callable[..., Work]] = {
        "generate": generate,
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
