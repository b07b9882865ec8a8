"""What is to be forecast, from what. A monthly forecast is a hindcast with one init."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from dpdd.earth.months import MONTH, Month, MonthLike, as_months, column_of, parse_month
from dpdd.errors import InputError
from dpdd.io.daily.record import has_days
from dpdd.io.netcdf.record import LAST_DAYS, digest
from dpdd.io.places.targets import Target
from dpdd.io.tables.observations import Observations
from dpdd.io.tables.predictors import Predictor
from dpdd.sst import drivers
from dpdd.sst.days.series import Days
from dpdd.sst.models import METHODS
from dpdd.sst.prepare.climatology import normal_period
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.settings import Settings
from dpdd.sst.stations.records import Station, stations_of
from dpdd.sst.targets.observed import daily_series, monthly_series
from dpdd.sst.targets.weights import PlacedTargets, place_targets
from dpdd.sst.variables import VARIABLES
from dpdd.sst.variables.variable import Variable

DECIDING_CODE = (
    "sst",
    "core/components.py",
    "core/dictionaries.py",
    "core/edmd.py",
    "core/operator.py",
    "core/spectrum.py",
    "core/stationary_map.py",
    "earth/geography.py",
    "earth/ice.py",
    "earth/months.py",
    "earth/shapes.py",
    "formats.py",
    "scoring/series_skill.py",
    "scoring/skill.py",
)
"""What turns a record into a store's values. Readers are not here, since the record has its own digest."""

_OF_GUIDANCE = [name for name, each in VARIABLES.items() if each.needs == "guidance"]


@cache
def code_digest(package: Path = Path(__file__).parents[1], names: tuple[str, ...] = DECIDING_CODE) -> str:
    """Of `DECIDING_CODE`, so that a new plot or page renames no store."""
    paths = (package / name for name in names)
    files = (file for path in paths for file in (sorted(path.rglob("[!.]*.py")) if path.is_dir() else [path]))
    return hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()


@dataclass(frozen=True)
class Hindcast:
    """Inits from `start` to `end`, with a fit at the first and every `refit_months` after it."""

    start: Month
    end: Month
    refit_months: int

    @classmethod
    def of(cls, start: MonthLike, end: MonthLike, refit_months: int) -> "Hindcast":
        first, last = parse_month(start), parse_month(end)
        if first > last:
            raise InputError(f"The start, {first}, is after the end, {last}. Swap them.")
        if refit_months < 1:
            raise InputError(f"Cannot refit every {refit_months} months. Give 1 or more.")
        return cls(first, last, refit_months)


@dataclass(frozen=True)
class Request:
    """`record` ends at the last init. Making a request refuses what cannot be forecast."""

    record: xr.DataArray
    settings: Settings
    hindcast: Hindcast | None = None
    targets: tuple[Target, ...] = ()
    predictors: tuple[Predictor, ...] = ()
    guidance: xr.DataArray | None = None  # as `read_guidance` gives it
    observations: tuple[Observations, ...] = ()
    ocean: xr.DataArray | None = None  # what the first pass sees in place of `record`, from the same month on

    def __post_init__(self) -> None:
        first, years = self.first_month, METHODS[self.settings.method].cells.fewest_years
        if self.inits[0] < first:
            raise InputError(
                f"The init {self.inits[0]} is outside the record, which starts in {first}. "
                "Choose a later month."
            )
        if self.inits[0] < (earliest := first + (12 * years - 1) * MONTH):
            cure = f"Start in {earliest} or later" if earliest <= self.inits[-1] else "Use a longer record"
            raise InputError(
                f"A forecast needs {years} years of record, and {first} to {self.inits[0]} is only "
                f"{column_of(self.inits[0], first) + 1} months. {cure}."
            )
        normal_period(first, self.inits[0], self.settings.normal)
        unknown = sorted(set(self.settings.variables or ()) - set(VARIABLES))
        if not self.targets and (idle := [each.name for each in self.variables if each.of == "targets"]):
            raise InputError(f"{idle[0]} is a variable of targets, and there are none. Give --targets.")
        if self.guidance is None and (
            idle := [name for name in self.settings.variables or () if name in _OF_GUIDANCE]
        ):
            raise InputError(f"{idle[0]} needs guidance. Give --guidance.")
        self._check_stations()
        if unknown or self.settings.variables == ():
            raise InputError(
                f"There is no variable {', '.join(unknown)!r}. Choose from {', '.join(VARIABLES)}."
            )

    def _check_stations(self) -> None:
        for station in self.stations:
            if shortfall := station.shortfall(self.first_month, len(station.sst) - 1):
                raise InputError(shortfall)
        for each in (VARIABLES[name] for name in self.settings.variables or () if name in VARIABLES):
            if each.needs == "days" and self.hindcast and not each.in_hindcast:
                raise InputError(f"A hindcast cannot hold {each.name}. Make a forecast from that init.")
            if each.needs in self._lacking:
                kind = "daily values" if each.needs == "days" else "its own values"
                cure = (
                    "--observations, or targets on a daily source"
                    if each.needs == "days"
                    else "--observations"
                )
                raise InputError(f"{each.name} needs a target with {kind}. Give {cure}.")

    @cached_property
    def stations(self) -> list[Station]:
        names = [each.name for each in self.targets]
        return stations_of(self.observations, names, as_months(self.record.time))

    @cached_property
    def days(self) -> dict[int, Days]:
        """The targets' daily series, by place: a station's own, and on a daily source the others' cells'."""
        if not any(each.needs == "days" for each in self.variables):
            return {}
        found: dict[int, Days | None] = {}
        if self.has_days_of_cells and (placed := self.placed_targets):
            monthly = monthly_series(self.targets, placed, self.record, self._trained)
            found |= enumerate(daily_series(placed, self.record, monthly))
        found |= {each.place: each.days for each in self.stations}
        return {place: days for place, days in found.items() if days}

    @property
    def has_days_of_cells(self) -> bool:
        """Whether some target takes its days from the source."""
        return has_days(self.record) and len(self.targets) > len(self.stations)

    @property
    def _lacking(self) -> set[str]:
        """The needs of variables that no target meets."""
        any_days = self.has_days_of_cells or any(each.days for each in self.stations)
        return {need for need, met in (("stations", self.stations), ("days", any_days)) if not met}

    @property
    def kind(self) -> str:
        return "hindcast" if self.hindcast else "forecast"

    @property
    def is_daily(self) -> bool:
        """Whether the record was made from days."""
        return LAST_DAYS in self.record.coords

    @cached_property
    def first_month(self) -> Month:
        return as_months(self.record.time)[0]

    @cached_property
    def inits(self) -> np.ndarray:
        last = as_months(self.record.time)[-1]
        return np.arange(self.hindcast.start if self.hindcast else last, last + MONTH)

    @cached_property
    def variables(self) -> list[Variable]:
        """Targets get all of theirs, and the indices' draws, unless the settings name some of theirs."""
        asked, known = self.settings.variables, VARIABLES.values()
        usual = [each for each in known if each.in_hindcast or not self.hindcast]
        if asked is None:
            chosen = [each for each in usual if each.of != "targets"]
        else:
            chosen = [each for each in known if each.name in asked]
        if self.targets and not any(each.of == "targets" for each in chosen):
            chosen += [each for each in usual if each.of == "targets"]
            chosen += [] if VARIABLES["index_member"] in chosen else [VARIABLES["index_member"]]
        chosen = [each for each in chosen if each.needs not in self._lacking]
        if any(each.needs == "days" for each in chosen) and VARIABLES["target_mmm"] not in chosen:
            chosen.append(VARIABLES["target_mmm"])  # heat stress means nothing without it
        return [each for each in chosen if self.guidance is not None or each.name not in _OF_GUIDANCE]

    @property
    def drivers(self) -> tuple[str, ...]:
        return drivers.names((each.name for each in self.predictors), guided=self.guidance is not None)

    @property
    def _trained(self) -> int:
        """The months that the first fit sees."""
        return column_of(self.inits[0], self.first_month) + 1

    @cached_property
    def placed_targets(self) -> PlacedTargets | None:
        return place_targets(self.targets, self.record, self._trained) if self.targets else None

    @cached_property
    def input_digest(self) -> str:
        """Of the record, and of the predictors and guidance up to the last init."""
        if self.guidance is None and self.ocean is None and not self.stations and not self.predictors:
            return digest(self.record)
        return hashlib.sha256(self.outside_digest(self.inits[-1]) + digest(self.record).encode()).hexdigest()

    def outside_digest(self, last: Month) -> bytes:
        """Of the ocean, predictors, guidance and observations up to the month `last`."""
        state = hashlib.sha256()
        if self.ocean is not None:
            state.update(digest(self.ocean[: column_of(last, self.first_month) + 1]).encode())
        for each in self.predictors:
            known = each.months <= last
            state.update(each.name.encode() + each.months[known].tobytes() + each.values[known].tobytes())
        if self.guidance is not None:
            state.update(
                self.guidance.sel(init=slice(None, str(last))).to_series().dropna().to_csv().encode()
            )
        for station in self.stations:
            state.update(station.name.encode() + station.digest(self.first_month, last))
        return state.digest()

    def plans(self, skip: int = 0) -> list[Plan]:
        """One for each fit, but for those that served the first `skip` inits."""
        columns, needs = (
            column_of(self.inits[skip:], self.first_month),
            {each.needs for each in self.variables},
        )
        step, leads = self.hindcast.refit_months if self.hindcast else 1, np.array(self.settings.leads)
        asked = "seasons" in needs, "members" in needs, self.drivers if "drivers" in needs else ()
        return [
            Plan(self.first_month, int(served[0]) + 1, served, leads, *asked, is_daily=self.is_daily)
            for served in (columns[start : start + step] for start in range(0, len(columns), step))
        ]
