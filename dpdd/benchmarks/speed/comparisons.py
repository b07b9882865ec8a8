"""What is timed against what. Every job is a process of its own, and the repeats are interleaved."""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.benchmarks.experiment import Experiment, panels, summary
from dpdd.errors import DpddError, InputError
from dpdd.io.products import parse_ersst_file_name
from dpdd.months import MONTH
from dpdd.progress import bar

_PYTHON = [sys.executable, "-P"]
_DPDD = [*_PYTHON, "-m", "dpdd_flows"]
_STAGE = [*_PYTHON, "-m", "dpdd.benchmarks.speed.stages"]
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
                    runs[name].append(_measure(command, scratch))
                    advance()
                shutil.rmtree(scratch / "out")  # or the next repeat would find its stores already published

    seconds, gigabytes = (
        {name: summary([each[column] for each in measured]) for name, measured in runs.items()}
        for column in (0, 1)
    )
    _aim(experiment, _medians(seconds), _medians(gigabytes), years)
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

    def generate(name: str, resolution: float) -> Path:
        start = "1998-01" if experiment.quick else "1950-01"
        _measure([*_STAGE, "generate", scratch / name, start, resolution], scratch)
        return scratch / name

    def publish(command: str, source: Path, out: str, *options: Any) -> list[Any]:
        return [*_DPDD, command, "--source", source, "--out", scratch / "out" / out, *options]

    step = experiment.size(2, quick=25)
    source = Path(experiment.source).expanduser().absolute() if experiment.source else generate("ocean", step)
    months = [named[1] for path in source.glob("*.nc") if (named := parse_ersst_file_name(path.name))]
    if not months:
        raise InputError(
            "The speed benchmark reads a local folder of ERSST's monthly files. Give one, or no source."
        )
    large = generate("large-ocean", step / 3.2)  # 3.2² ≈ 10 times the cells
    inits = ["--start", max(months) - (11 + 12 * years) * MONTH, "--end", max(months) - 12 * MONTH]
    store = scratch / "out" / "forecast" / "latest.zarr"
    return {
        "local": [*_STAGE, "local", source],
        "local, peer": [*_STAGE, "peer", source],
        "forecast": publish("forecast", source, "forecast", "--no-prefect"),
        "floor": [*_PYTHON, Path(__file__).with_name("floor.py"), source, store, scratch / "out" / "floor"],
        "forecast through Prefect": publish("forecast", source, "prefect"),
        "empty flow": [*_PYTHON, "-m", "dpdd_flows.empty_flow"],
        "hindcast": publish("hindcast", source, "hindcast", "--no-prefect", *inits, *_HINDCAST),
        "fit, one worker": [*_STAGE, "fit", source, 1],
        "fit, two workers": [*_STAGE, "fit", source, 2],
        "forecast, ten times the cells": publish("forecast", large, "large", "--no-prefect"),
        "read all": [*_STAGE, "read", store, "all"],
        "read a point": [*_STAGE, "read", store, "point"],
        "read a map": [*_STAGE, "read", store, "map"],
        "help": [*_DPDD, "--help"],
    }


def _measure(command: list[Any], scratch: Path) -> tuple[float, float]:
    """Wall seconds and peak gigabytes of a process. A stage reports the seconds of its own work."""
    # The user's settings would change what is measured, or send it to their server.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("DPDD_", "PREFECT_"))
    }
    environment["DPDD_DATA_DIR"] = str(scratch / "data")
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        log.seek(0)
        if process.returncode:
            raise DpddError(f"A timed command failed: {' '.join(map(str, command))}\n{log.read()[-2000:]}")
        if command[: len(_STAGE)] == _STAGE:
            seconds = json.load(output)
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _medians(table: dict[str, dict[str, Any]]) -> dict[str, float]:
    return {name: each["median"] for name, each in table.items()}


def _aim(experiment: Experiment, seconds: dict[str, float], gigabytes: dict[str, float], years: int) -> None:
    large = "forecast, ten times the cells"
    for job, against, at_most in [
        ("local", "local, peer", 1 / 15),
        ("forecast", "floor", 4),
        ("fit, two workers", "fit, one worker", 1 / 1.6),
        (large, "forecast", 12),
        ("read a point", "read all", 0.1),
        ("read a map", "read all", 0.1),
    ]:
        experiment.aim(f"Time of '{job}' over '{against}'", seconds[job] / seconds[against], at_most)
    experiment.aim(
        f"Time of 'hindcast' over {years} of 'forecast'", seconds["hindcast"] / seconds["forecast"] / years, 1
    )
    added = seconds["forecast through Prefect"] - seconds["empty flow"] - seconds["forecast"]
    experiment.aim("Seconds through Prefect beyond 'empty flow' and 'forecast'", added, 3)
    experiment.aim("Seconds of 'help'", seconds["help"], 0.5)
    for job, at_most in [("forecast", 1.5), ("hindcast", 2), (large, 4)]:
        experiment.aim(f"Gigabytes of '{job}'", gigabytes[job], at_most)


def _draw(experiment: Experiment, seconds: dict[str, float]) -> None:
    figure, ((ax,),) = panels(1, 1, "Wall time, median of the repeats", height=4)
    medians = np.array(list(seconds.values()))
    ax.bar_label(ax.barh(list(seconds), medians, log=True), fmt="%.3g", padding=3)
    ax.set(xlabel="seconds", xlim=(medians.min() / 2, medians.max() * 3))
    ax.invert_yaxis()
    experiment.save(figure, "times")
