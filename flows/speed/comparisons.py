"""What is timed against what. Every job is a process of its own, and the repeats are interleaved."""

import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.benchmarks.experiment import Experiment, panels, summary
from dpdd.compute.progress import bar
from dpdd.earth.months import MONTH, Month
from dpdd.errors import InputError
from dpdd.io.netcdf.provenance import parse_ersst_file_name
from dpdd_flows.speed.measure import measure

_PYTHON = [sys.executable, "-P"]
_STAGE = [*_PYTHON, "-m", "dpdd_flows.speed.stages"]
_FINE, _COARSE = "fine grid", "source's grid, same years"
_STATIONS = "forecast with daily stations"
_ON_CLUSTER, _OTHER = ", cluster", ", other install"


def run(experiment: Experiment) -> dict[str, Any]:
    repeats = experiment.size(3, quick=1)
    with tempfile.TemporaryDirectory(prefix="dpdd-speed-") as folder:
        scratch = Path(folder)
        jobs = _jobs(experiment, scratch)
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
        # The fine grid takes minutes, which evens out its own noise.
        turns = [[name for name in jobs if not (turn and name.startswith(_FINE))] for turn in range(repeats)]
        with bar("speed", sum(map(len, turns))) as advance:
            for names in turns:
                for name in names:
                    command = [each() if callable(each) else each for each in jobs[name]]
                    times_itself = command[: len(_STAGE)] == _STAGE
                    runs[name].append(measure(command, scratch, times_itself=times_itself))
                    advance()
                shutil.rmtree(scratch / "out")  # or the next repeat would find its stores already published

    seconds, gigabytes = (
        {name: summary([each[column] for each in measured]) for name, measured in runs.items()}
        for column in (0, 1)
    )
    aim(experiment, _medians(seconds), _medians(gigabytes))
    _draw(experiment, _medians(seconds))
    return {
        "synthetic_source": experiment.source is None,
        "machine": {
            "cores": os.cpu_count(),
            "system": platform.platform(),
            "python": platform.python_version(),
        },
        "seconds": seconds,
        "peak_gigabytes": gigabytes,
    }


def _jobs(experiment: Experiment, scratch: Path) -> dict[str, list[Any]]:
    """The commands, in an order that puts each store before the jobs that read it."""
    source, last = _source(experiment, scratch)
    # The last 25 years, on the source's grid and on a finer one: for ERSST, a quarter of a degree.
    for name, times in (_COARSE, 1), (_FINE, _refinement(experiment)):
        measure([*_STAGE, "refine", source, scratch / name, last - 299 * MONTH, times], scratch)
    out, years = scratch / "out", experiment.size(5, quick=1)
    inits = ["--start", last - (11 + 12 * years) * MONTH, "--end", last - 12 * MONTH, "--leads", "1,3,6,12"]

    def dpdd(name: str, *words: Any, source: Path = source, python: str = sys.executable) -> list[Any]:
        return [python, "-P", "-m", "dpdd_flows", *words, "--source", source, "--out", out / name]

    def defaults(suffix: str, python: str) -> dict[str, list[Any]]:
        def hindcast() -> Path:
            return next((out / f"hindcast{suffix}").glob("hindcast-*.zarr"))

        options: dict[str, list[Any]] = {"forecast": [], "hindcast": inits, "verify": [hindcast]}
        return {
            name + suffix: dpdd(name + suffix, name, *words, "--no-prefect", python=python)
            for name, words in options.items()
        }

    def two_leads(name: str, grid: str) -> list[Any]:
        return dpdd(name, "forecast", "--no-prefect", "--no-page", "--leads", "1,3", source=scratch / grid)

    count, stations = experiment.size(100, quick=2), scratch / "stations"
    measure([*_STAGE, "generate_stations", source, stations, count], scratch)
    records = [f"--observations={path.stem}={path}" for path in sorted(stations.glob("site-*"))]
    store = out / "forecast" / "latest.zarr"
    return {
        **defaults("", sys.executable),
        **(defaults(_OTHER, experiment.against) if experiment.against else {}),
        _STATIONS: dpdd(
            "stations", "forecast", "--no-prefect", "--targets", stations / "sites.csv", *records
        ),
        "forecast, no page": dpdd("no page", "forecast", "--no-prefect", "--no-page"),
        "floor": [*_PYTHON, Path(__file__).with_name("floor.py"), source, store, out / "floor"],
        "forecast through Prefect": dpdd("prefect", "forecast"),
        "empty flow": [*_PYTHON, "-m", "dpdd_flows.speed.empty_flow"],
        f"forecast{_ON_CLUSTER}": [*_STAGE, "cluster", *dpdd("cluster", "forecast", "--no-prefect")],
        "fit, one worker": [*_STAGE, "fit", source, 1],
        "fit, two workers": [*_STAGE, "fit", source, 2],
        **{grid: two_leads(grid, grid) for grid in (_COARSE, _FINE)},
        _FINE + _ON_CLUSTER: [*_STAGE, "cluster", *two_leads("fine cluster", _FINE)],
        "read all": [*_STAGE, "read", store, "all"],
        "read a point": [*_STAGE, "read", store, "point"],
        "read a map": [*_STAGE, "read", store, "map"],
        "help": [*_PYTHON, "-m", "dpdd_flows", "--help"],
    }


def _source(experiment: Experiment, scratch: Path) -> tuple[Path, Month]:
    """The folder of monthly files, and its last month."""
    source = Path(experiment.source).expanduser().absolute() if experiment.source else scratch / "ocean"
    if not experiment.source:
        start, step = ("1998-01", 24) if experiment.quick else ("1950-01", 2)
        measure([*_STAGE, "generate", source, start, step], scratch)
    months = [named[1] for path in source.glob("*.nc") if (named := parse_ersst_file_name(path.name))]
    if not months:
        raise InputError(
            "The speed benchmark reads a local folder of ERSST's monthly files. Give one, or no source."
        )
    return source, max(months)


def _refinement(experiment: Experiment) -> int:
    return experiment.size(8, quick=2)


def _medians(table: dict[str, dict[str, Any]]) -> dict[str, float]:
    return {name: each["median"] for name, each in table.items()}


def aim(experiment: Experiment, seconds: dict[str, float], gigabytes: dict[str, float]) -> None:
    for job, against, at_most in [
        ("forecast, no page", "floor", 2),
        (_STATIONS, "forecast", 1.5),
        ("fit, two workers", "fit, one worker", 1 / 1.6),
        (_FINE + _ON_CLUSTER, _FINE, 1.3),
        ("read a point", "read all", 0.1),
        ("read a map", "read all", 0.1),
    ]:
        experiment.aim(f"Time of '{job}' over '{against}'", seconds[job] / seconds[against], at_most)
    per_cell = seconds[_FINE] / seconds[_COARSE] / _refinement(experiment) ** 2
    experiment.aim("Time per cell of the fine grid over the source's", per_cell, 1.3)
    for what, table, jobs, at_most in [
        ("Time", seconds, ["forecast"], 1),
        ("Memory", gigabytes, ["forecast"], 1.1),
        ("Time", seconds, ["hindcast", "verify"], 1 / 1.5),
    ]:
        if experiment.against:
            own, other = (sum(table[job + suffix] for job in jobs) for suffix in ("", _OTHER))
            experiment.aim(f"{what} of '{', '.join(jobs)}' over the other install's", own / other, at_most)
    added = seconds["forecast through Prefect"] - seconds["empty flow"] - seconds["forecast"]
    experiment.aim("Seconds through Prefect beyond 'empty flow' and 'forecast'", added, 3)
    experiment.aim(
        f"Gigabytes of '{_STATIONS}' beyond 'forecast'", gigabytes[_STATIONS] - gigabytes["forecast"], 0.3
    )
    experiment.aim("Seconds of 'help'", seconds["help"], 0.5)
    for job, at_most in [("forecast", 1.5), ("hindcast", 2), (_FINE, 2)]:
        experiment.aim(f"Gigabytes of '{job}'", gigabytes[job], at_most)


def _draw(experiment: Experiment, seconds: dict[str, float]) -> None:
    figure, ((ax,),) = panels(1, 1, "Wall time, median of the repeats", height=5)
    medians = np.array(list(seconds.values()))
    ax.bar_label(ax.barh(list(seconds), medians, log=True), fmt="%.3g", padding=3)
    ax.set(xlabel="seconds", xlim=(medians.min() / 2, medians.max() * 3))
    ax.invert_yaxis()
    experiment.save(figure, "times")
