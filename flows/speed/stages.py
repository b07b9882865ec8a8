"""Parts of a run that no command isolates: `python -m … STAGE ARGUMENTS` prints the seconds that one took."""

import atexit
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

import dpdd
from dpdd_flows.speed.days import write_years

Work = Callable[[], object]
"""What is timed. A stage imports and reads what it needs before it returns this."""


def generate_days(folder: str, first_year: str, last_month: str, rows: str, columns: str) -> Work:
    return partial(write_years, Path(folder), int(first_year), last_month, int(rows), int(columns))


def open_source(source: str) -> Work:
    return partial(dpdd.open_sst, source)


def cluster(*command: str) -> Work:
    """A command that fits on two dask.distributed workers, which have just started on this machine."""
    from distributed import LocalCluster

    workers = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    atexit.register(workers.close)
    arguments = [*command, "--scheduler", workers.scheduler_address]
    return partial(subprocess.run, arguments, stdout=subprocess.DEVNULL, check=True)


if __name__ == "__main__":
    stages: dict[str, Callable[..., Work]] = {
        "generate_days": generate_days,
        "open": open_source,
        "cluster": cluster,
    }
    work = stages[sys.argv[1]](*sys.argv[2:])
    xr.DataArray([0]).chunk().load()  # the first computation in a process imports dask's schedulers
    with threadpool_limits(1):
        start = time.perf_counter()
        work()
        print(time.perf_counter() - start)
