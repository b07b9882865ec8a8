"""What is timed against what. Every job is a process of its own, and the repeats are interleaved."""

import os
import platform
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.benchmarks.experiment import Experiment, panels, summary
from dpdd.errors import DpddError, InputError
from dpdd.io.read.provenance import parse_ersst_file_name
from dpdd.months import MONTH
from dpdd.progress import bar

from .measure import measure

_PYTHON = [sys.executable, "-P"]
_DPDD = [*_PYTHON, "-m", "dpdd_flows"]
_STAGE = [*_PYTHON, "-m", "dpdd_flows.speed.stages"]
_FINE, _COARSE = "fine grid", "source's grid, same years"
_HINDCAST = ["--leads", "1,3,6,12", "--variables", "sst_mean,sst_quantile"]


def run(experiment: Experiment) -> dict[str, Any]:
    if not find_spec("deeptime"):
        raise DpddError("The speed benchmark compares with deeptime. Install dpdd with its extra `speed`.")
    years, repeats = experiment.size(21, quick=1), experiment.size(3, quick=1)
    with tempfile.TemporaryDirectory(prefix="dpdd-speed-") as folder:
        scratch = Path(folder)
        jobs = _jobs(experiment, scratch, years)
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
        with bar("speed", repeats * len(jobs)) as advance:
            for _ in range(repeats):
                for name, command in jobs.items():
                    runs[name].append(
                        measure(command, scratch, times_itself=command[: len(_STAGE)] == _STAGE)
                    )
                    advance()
                shutil.rmtree(scratch / "out")  # or the next repeat would find its stores already published

    seconds, gigabytes = (
        {name: summary([each[column] for each in measured]) for name, measured in runs.items()}
        for column in (0, 1)
    )
    aim(experiment, _medians(seconds), _medians(gigabytes), years)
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


def _jobs(experiment: Experiment, scratch: Path, years: int) -> dict[str, list[Any]]:
    """The commands, in an order that puts each store before the jobs that read it."""

    def publish(command: str, source: Path, out: str, *options: Any) -> list[Any]:
        return [*_DPDD, command, "--source", source, "--out", scratch / "out" / out, *options]

    source = Path(experiment.source).expanduser().absolute() if experiment.source else scratch / "ocean"
    if not experiment.source:
        start, step = ("1998-01", 24) if experiment.quick else ("1950-01", 2)
        measure([*_STAGE, "generate", source, start, step], scratch)
    months = [named[1] for path in source.glob("*.nc") if (named := parse_ersst_file_name(path.name))]
    if not months:
        raise InputError(
            "The speed benchmark reads a local folder of ERSST's monthly files. Give one, or no source."
        )
    # The last 25 years, on the source's grid and on a finer one: for ERSST, a quarter of a degree.
    for name, times in (_COARSE, 1), (_FINE, _refinement(experiment)):
        measure([*_STAGE, "refine", source, scratch / name, max(months) - 299 * MONTH, times], scratch)
    inits = ["--start", max(months) - (11 + 12 * years) * MONTH, "--end", max(months) - 12 * MONTH]
    store = scratch / "out" / "forecast" / "latest.zarr"
    jobs = {
        "local": [*_STAGE, "local", source],
        "local, peer": [*_STAGE, "peer", source],
        "forecast": publish("forecast", source, "forecast", "--no-prefect", "--no-page"),
        "floor": [*_PYTHON, Path(__file__).with_name("floor.py"), source, store, scratch / "out" / "floor"],
        "forecast through Prefect": publish("forecast", source, "prefect", "--no-page"),
        "empty flow": [*_PYTHON, "-m", "dpdd_flows.speed.empty_flow"],
        "hindcast": publish("hindcast", source, "hindcast", "--no-prefect", *inits, *_HINDCAST),
        "fit, one worker": [*_STAGE, "fit", source, 1],
        "fit, two workers": [*_STAGE, "fit", source, 2],
        **{
            name: publish("forecast", scratch / name, name, "--no-prefect", "--no-page", "--leads", "1,3")
            for name in (_COARSE, _FINE)
        },
        "read all": [*_STAGE, "read", store, "all"],
        "read a point": [*_STAGE, "read", store, "point"],
        "read a map": [*_STAGE, "read", store, "map"],
        "help": [*_DPDD, "--help"],
    }
    if experiment.against:
        jobs["forecast, other install"] = [
            experiment.against,
            *publish("forecast", source, "other", "--no-prefect")[1:],
        ]
    return jobs


def _refinement(experiment: Experiment) -> int:
    return experiment.size(8, quick=2)


def _medians(table: dict[str, dict[str, Any]]) -> dict[str, float]:
    return {name: each["median"] for name, each in table.items()}


def aim(experiment: Experiment, seconds: dict[str, float], gigabytes: dict[str, float], years: int) -> None:
    for job, against, at_most in [
        ("local", "local, peer", 1 / 15),
        ("forecast", "floor", 4),
        ("fit, two workers", "fit, one worker", 1 / 1.6),
        ("read a point", "read all", 0.1),
        ("read a map", "read all", 0.1),
    ]:
        experiment.aim(f"Time of '{job}' over '{against}'", seconds[job] / seconds[against], at_most)
    experiment.aim(
        f"Time of 'hindcast' over {years} of 'forecast'", seconds["hindcast"] / seconds["forecast"] / years, 1
    )
    per_cell = seconds[_FINE] / seconds[_COARSE] / _refinement(experiment) ** 2
    experiment.aim("Time per cell of the fine grid over the source's", per_cell, 1.3)
    for what, table in (("Time", seconds), ("Memory", gigabytes)) if experiment.against else ():
        experiment.aim(
            f"{what} of 'forecast' over the other install's",
            table["forecast"] / table["forecast, other install"],
            1.1,
        )
    added = seconds["forecast through Prefect"] - seconds["empty flow"] - seconds["forecast"]
    experiment.aim("Seconds through Prefect beyond 'empty flow' and 'forecast'", added, 3)
    experiment.aim("Seconds of 'help'", seconds["help"], 0.5)
    for job, at_most in [("forecast", 1.5), ("hindcast", 2), (_FINE, 2)]:
        experiment.aim(f"Gigabytes of '{job}'", gigabytes[job], at_most)


def _draw(experiment: Experiment, seconds: dict[str, float]) -> None:
    figure, ((ax,),) = panels(1, 1, "Wall time, median of the repeats", height=4)
    medians = np.array(list(seconds.values()))
    ax.bar_label(ax.barh(list(seconds), medians, log=True), fmt="%.3g", padding=3)
    ax.set(xlabel="seconds", xlim=(medians.min() / 2, medians.max() * 3))
    ax.invert_yaxis()
    experiment.save(figure, "times")
