"""Daily sources: the memory and time that reading takes, and the skill that the last days add."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import dpdd
from dpdd.benchmarks.experiment import Experiment, panels
from dpdd.earth.months import MONTH, as_months
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd_flows.speed.measure import measure

_PYTHON = [sys.executable, "-P", "-m"]
_STAGE = [*_PYTHON, "dpdd_flows.speed.stages"]
_LEADS = [1, 3, 6]
_TRAINING_YEARS = 21
_FIRST_YEAR = 1970


def run(experiment: Experiment) -> dict[str, Any]:
    """Skill is measured only on a daily `source`. Reading is always measured on generated files."""
    with tempfile.TemporaryDirectory(prefix="dpdd-daily-") as folder:
        numbers = {"reading": reading(experiment, Path(folder))}
    if experiment.source and LAST_DAYS in (record := dpdd.open_sst(experiment.source)).coords:
        numbers["skill"] = skill(experiment, record)
    return numbers


def reading(experiment: Experiment, scratch: Path) -> dict[str, Any]:
    """A year to a file, uncompressed. Each run is a process of its own, and they share one cache."""
    source, years = scratch / "days", experiment.size(25, quick=1)
    rows, columns = experiment.size(250, quick=5), experiment.size(400, quick=8)

    def write(first: int, last: str) -> None:
        measure([*_STAGE, "generate_days", source, first, last, rows, columns], scratch)

    def read() -> tuple[float, float]:
        return measure([*_STAGE, "open", source], scratch, times_itself=True)

    runs, next_year = {}, _FIRST_YEAR + years
    write(_FIRST_YEAR, f"{next_year - 1}-11")
    runs["first reading"] = read()
    write(next_year - 1, f"{next_year - 1}-12")  # the dearest month to add: its whole year is read again
    runs["one more month"] = read()
    write(next_year, f"{next_year + years - 1}-12")
    source = source.rename(scratch / "more days")  # which the cache does not know
    runs["twice the years"] = read()

    for name in "first reading", "twice the years":
        experiment.aim(f"Gigabytes of '{name}'", runs[name][1], 1)
    ratio = runs["one more month"][0] / runs["first reading"][0]
    experiment.aim("Time of 'one more month' over 'first reading'", ratio, 0.2)
    found = {name: {"seconds": seconds, "peak_gigabytes": peak} for name, (seconds, peak) in runs.items()}
    figure, (axes,) = panels(1, 2, f"Reading {years} generated years of {rows * columns:,} cells a day")
    for ax, quantity in zip(axes, ("seconds", "peak_gigabytes"), strict=True):
        ax.barh(list(found), [each[quantity] for each in found.values()])
        ax.set(xlabel=quantity.replace("_", " "))
    experiment.save(figure, "reading")
    return found


def skill(experiment: Experiment, record: xr.DataArray) -> dict[str, Any]:
    """Hindcasts from the record's 22nd year on, with its last days and from its monthly means alone."""
    daily, monthly = _scores(record), _scores(record.drop_vars(LAST_DAYS))
    gain = 1 - daily["crps"] / monthly["crps"]
    experiment.aim("CRPS at lead 1 over that from monthly means", 1 - gain[0], 0.93)
    for lead, coverage in zip(_LEADS, daily["coverage_90"], strict=True):
        experiment.aim(f"Distance of the 90% coverage from 0.9 at lead {lead}", abs(coverage - 0.9), 0.04)
    return {"leads": _LEADS, "crps_gain": gain, "daily": daily, "monthly": monthly}


def _scores(record: xr.DataArray) -> dict[str, np.ndarray]:
    months = as_months(record.time)
    start, end = months[0] + 12 * _TRAINING_YEARS * MONTH, months[-1] - MONTH
    past = dpdd.hindcast(record, start, end, leads=_LEADS, variables="sst_mean,sst_quantile")
    scores = dpdd.verify(past, record, baselines="trend").sel(model="forecast").isel(region=0)
    return {name: scores[name].values for name in ("crps", "coverage_90")}
