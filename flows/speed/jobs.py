"""The commands that the speed benchmark times, by name. Each comes after those whose stores it reads."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from dpdd.earth.months import MONTH, as_months
from dpdd_flows.speed.inputs import write_refined, write_stations

Commands = dict[str, list[Any]]
"""A word of a command may be a function, which gives it when the command is due."""

PYTHON = [sys.executable, "-P"]
STAGE = [*PYTHON, "-m", "dpdd_flows.speed.stages"]
OTHER = ", other install"

_SCRIPTS = Path(__file__).parent
_FINE_YEARS = 40


@dataclass(frozen=True)
class Jobs:
    source: Path  # of monthly files
    sst: xr.DataArray  # what they hold
    scratch: Path

    @property
    def out(self) -> Path:
        """Each job writes to the folder in here that has its name."""
        return self.scratch / "out"

    def store_of(self, job: str) -> Path:
        return next((self.out / job).glob("*-*.zarr"))

    def defaults(self, years: int, suffix: str = "", python: str = sys.executable) -> Commands:
        """A forecast, a hindcast that ends a year before the record does, and its verification."""
        end = as_months(self.sst.time)[-1] - 12 * MONTH
        options: Commands = {
            "forecast": [],
            "hindcast": ["--start", end - (12 * years - 1) * MONTH, "--end", end, "--leads", "1,3,6,12"],
            "verify": [lambda: self.store_of("hindcast" + suffix)],
        }
        return {
            job + suffix: self._dpdd(job + suffix, job, *words, "--no-prefect", python=python)
            for job, words in options.items()
        }

    def floor(self) -> Commands:
        floor = [_SCRIPTS / "floor.py", self.source, lambda: self.store_of("no page"), self.out / "floor"]
        return {"no page": self._forecast("no page", "--no-page"), "floor": [*PYTHON, *floor]}

    def local(self) -> Commands:
        return {
            "local, command": self._forecast("local, command", "--no-page", "--method", "local"),
            "local, library": self._script("local, library", "with_dpdd.py"),
            "local, deeptime": self._script("local, deeptime", "with_deeptime.py"),
        }

    def stations(self, count: int) -> Commands:
        write_stations(self.sst, folder := self.scratch / "stations", count)
        records = [f"--observations={path.stem}={path}" for path in sorted(folder.glob("site-*"))]
        return {
            "daily stations": self._forecast("daily stations", "--targets", folder / "sites.csv", *records)
        }

    def with_servers(self) -> Commands:
        return {
            "through Prefect": self._dpdd("through Prefect", "forecast"),
            "empty flow": [*PYTHON, "-m", "dpdd_flows.speed.empty_flow"],
            "on a cluster": [*STAGE, "cluster", *self._forecast("on a cluster")],
        }

    def fine_grid(self, times: int) -> Commands:
        """Eight `times` finer than ERSST's is a quarter of a degree."""
        write_refined(self.sst[-12 * _FINE_YEARS :], folder := self.scratch / "fine", times)
        return {"fine grid": self._dpdd("fine grid", "forecast", "--no-prefect", source=folder)}

    def _forecast(self, job: str, *options: Any) -> list[Any]:
        return self._dpdd(job, "forecast", "--no-prefect", *options)

    def _dpdd(
        self, job: str, *words: Any, source: Path | None = None, python: str = sys.executable
    ) -> list[Any]:
        places = ["--source", source or self.source, "--out", self.out / job]
        return [python, "-P", "-m", "dpdd_flows", *words, *places]

    def _script(self, job: str, name: str) -> list[Any]:
        return [*PYTHON, _SCRIPTS / name, self.source, self.out / job]
