"""What is timed against what. Every job is a process of its own, and the repeats are interleaved."""

import logging
import os
import platform
import shutil
import tempfile
import timeit
from collections import defaultdict
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import dpdd
from dpdd.benchmarks.experiment import Experiment, panels, summary
from dpdd.compute.progress import bar
from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.errors import InputError
from dpdd.io.netcdf.provenance import parse_ersst_file_name
from dpdd_flows.speed.jobs import OTHER, PYTHON, STAGE, Commands, Jobs
from dpdd_flows.speed.measure import measure

logger = logging.getLogger(__name__)

Runs = dict[str, list[float]]
"""By job, a figure for each repeat."""


def run(experiment: Experiment) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="dpdd-speed-") as folder:
        source = _source(experiment, Path(folder))
        jobs = Jobs(source, dpdd.open_sst(source), Path(folder))
        times, peaks = time_in_turns(jobs, _commands(experiment, jobs), experiment.size(3, quick=1))
        reading = time_reading(jobs.store_of("forecast"))
        apart = largest_differences(jobs) if "local, deeptime" in times else {}
        if not experiment.quick:
            # The fine grid takes minutes, which evens out its own noise.
            fine_times, fine_peaks = time_in_turns(jobs, jobs.fine_grid(8), 1)
            times, peaks = times | fine_times, peaks | fine_peaks

    times |= reading
    aim(experiment, _medians(times), _medians(peaks))
    for name, difference in apart.items():
        experiment.aim(f"Largest difference of the deeptime script's {name}, °C", difference, 0.01)
    _draw(experiment, _medians(times))
    return {
        "synthetic_source": experiment.source is None,
        "machine": {
            "cores": os.cpu_count(),
            "system": platform.platform(),
            "python": platform.python_version(),
        },
        "seconds": {job: summary(each) for job, each in times.items()},
        "peak_gigabytes": {job: summary(each) for job, each in peaks.items()},
        "largest_difference_of_script": apart,
    }


def _source(experiment: Experiment, scratch: Path) -> Path:
    """The folder of monthly files."""
    if not experiment.source:
        start, step = ("1998-01", 24) if experiment.quick else ("1950-01", 2)
        write_ersst_files(generate_ocean(start, "2022-12", resolution=step), scratch / "ocean")
        return scratch / "ocean"
    source = Path(experiment.source).expanduser().absolute()
    if not any(parse_ersst_file_name(path.name) for path in source.glob("*.nc")):
        raise InputError(
            "The speed benchmark reads a local folder of ERSST's monthly files. Give one, or no source."
        )
    return source


def _commands(experiment: Experiment, jobs: Jobs) -> Commands:
    years = experiment.size(5, quick=1)
    commands = jobs.defaults(years)
    if experiment.against:
        commands |= jobs.defaults(years, OTHER, experiment.against)
    commands |= jobs.floor() | jobs.local() | jobs.stations(experiment.size(100, quick=2))
    if not find_spec("deeptime"):
        logger.warning("The script with deeptime is left out: install dpdd's `benchmarks` extra.")
        del commands["local, deeptime"]
    if not experiment.quick:  # a server takes as long to start for a small ocean as for a large one
        commands |= jobs.with_servers()
    return commands | {"help": [*PYTHON, "-m", "dpdd_flows", "--help"]}


def time_in_turns(jobs: Jobs, commands: Commands, repeats: int) -> tuple[Runs, Runs]:
    """Seconds, and peak gigabytes. The last turn's stores are left in place."""
    times: Runs = defaultdict(list)
    peaks: Runs = defaultdict(list)
    with bar("speed", repeats * len(commands)) as advance:
        for _ in range(repeats):
            shutil.rmtree(jobs.out, ignore_errors=True)  # or a job would find its store already published
            for job, words in commands.items():
                shutil.rmtree(jobs.scratch / "data", ignore_errors=True)  # so that no cache helps
                command = [word() if callable(word) else word for word in words]
                seconds, gigabytes = measure(
                    command, jobs.scratch, times_itself=command[: len(STAGE)] == STAGE
                )
                times[job].append(seconds)
                peaks[job].append(gigabytes)
                advance()
    return dict(times), dict(peaks)


def time_reading(store: Path) -> Runs:
    """Seconds to open a store with plain xarray, and to load all or part of it."""

    def read(select: Any) -> None:
        select(xr.open_zarr(store, decode_timedelta=False)).load()

    parts = {
        "read all": lambda dataset: dataset,
        "read a point": lambda dataset: dataset.density.sel(lat=0, lon=210, method="nearest"),
        "read a map": lambda dataset: dataset.anomaly_mean.sel(lead=3),
    }
    return {job: timeit.repeat(partial(read, select), number=1, repeat=3) for job, select in parts.items()}


def largest_differences(jobs: Jobs) -> dict[str, float]:
    """By variable, °C: the script's forecast against the command's. Infinite if only one has some cell."""
    script = xr.open_zarr(jobs.out / "local, deeptime", chunks=None)
    command = dpdd.open_forecast(jobs.store_of("local, command")).isel(init=0)
    largest = {}
    for name, theirs in script.items():
        theirs, ours = xr.align(theirs, command[name], join="exact")
        difference = abs(theirs - ours).fillna(np.inf)
        largest[str(name)] = float(difference.where(theirs.notnull() | ours.notnull()).max())
    return largest


def aim(experiment: Experiment, seconds: dict[str, float], gigabytes: dict[str, float]) -> None:
    """Each limit whose jobs were run."""
    for jobs, against, at_most in [
        (["no page"], ["floor"], 1.5),
        (["local, command"], ["local, deeptime"], 0.2),
        (["local, library"], ["local, deeptime"], 0.2),
        (["daily stations"], ["forecast"], 1.5),
        (["read a point"], ["read all"], 0.1),
        (["read a map"], ["read all"], 0.1),
        (["forecast"], ["forecast" + OTHER], 1.1),
        (["hindcast", "verify"], ["hindcast" + OTHER, "verify" + OTHER], 1.1),
    ]:
        if {*jobs, *against} <= seconds.keys():
            ratio = sum(seconds[job] for job in jobs) / sum(seconds[job] for job in against)
            experiment.aim(f"Time of '{' + '.join(jobs)}' over '{' + '.join(against)}'", ratio, at_most)
    if "through Prefect" in seconds:
        added = seconds["through Prefect"] - seconds["empty flow"] - seconds["forecast"]
        experiment.aim("Seconds of 'through Prefect' beyond 'empty flow' and 'forecast'", added, 3)
    experiment.aim("Seconds of 'help'", seconds["help"], 0.5)
    added = gigabytes["daily stations"] - gigabytes["forecast"]
    experiment.aim("Gigabytes of 'daily stations' beyond 'forecast'", added, 0.3)
    for job, at_most in [("forecast", 1.5), ("hindcast", 2), ("fine grid", 2)]:
        if job in gigabytes:
            experiment.aim(f"Gigabytes of '{job}'", gigabytes[job], at_most)


def _medians(runs: Runs) -> dict[str, float]:
    return {job: float(np.median(each)) for job, each in runs.items()}


def _draw(experiment: Experiment, seconds: dict[str, float]) -> None:
    figure, ((ax,),) = panels(1, 1, "Wall time, median of the repeats", height=5)
    medians = np.array(list(seconds.values()))
    ax.bar_label(ax.barh(list(seconds), medians, log=True), fmt="%.3g", padding=3)
    ax.set(xlabel="seconds", xlim=(medians.min() / 2, medians.max() * 3))
    ax.invert_yaxis()
    experiment.save(figure, "times")
