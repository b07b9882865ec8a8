"""Where a forecast's values go, and putting them there."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from dpdd.compute.scratch import Array, Scratch, clear_leftovers, for_xarray
from dpdd.compute.tiles import Tile, on_threads
from dpdd.errors import DpddError
from dpdd.formats import MOST_DAILY_PATHS, Status
from dpdd.sst.days.forecast import DayForecast
from dpdd.sst.days.series import Days
from dpdd.sst.first_pass import OceanFit
from dpdd.sst.models.density import CellPrediction
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.climatology import Climatology, normal_columns
from dpdd.sst.prepare.indices import Definition
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.stations.records import Station
from dpdd.sst.stations.sea import Sea
from dpdd.sst.target_forecast import TargetForecast
from dpdd.sst.targets.pooling import TargetPrediction
from dpdd.sst.variables import VARIABLES
from dpdd.sst.variables.variable import CellForecast, IndexForecast, Variable

_FEWEST_FOR_THREADS = 20  # targets; fewer are done before the threads would have started
_ROOM = 1.25  # free disk over what a temporary output needs


class Output(Protocol):
    """A store's `Draft`, or a `TemporaryOutput`."""

    @property
    def folder(self) -> Path | None: ...

    @property
    def written(self) -> int:
        """How many inits are whole."""

    def begin(self, outline: xr.Dataset) -> None: ...

    def labels(self, dim: str) -> list: ...

    def write(self, name: str, region: tuple, values: np.ndarray) -> None: ...

    def advance(self, inits: int) -> None: ...


class TemporaryOutput:
    """A `dataset` in memory or, with a `scratch` folder, in uncompressed files that go when it does."""

    folder = None
    written = 0

    def __init__(self, scratch: Path | None = None) -> None:
        self._scratch = scratch
        self._arrays: dict[str, Array] = {}

    def begin(self, outline: xr.Dataset) -> None:
        if self._scratch is None:
            self._arrays = {str(name): np.empty(each.shape, each.dtype) for name, each in outline.items()}
        else:
            _check_room(self._scratch, _ROOM * outline.nbytes)
            scratch = Scratch(self._scratch)
            self._arrays = {str(name): scratch.array(each.shape) for name, each in outline.items()}
        self.dataset = outline.copy(data={name: for_xarray(each) for name, each in self._arrays.items()})

    def labels(self, dim: str) -> list:
        return self.dataset[dim].values.tolist() if dim in self.dataset.dims else []

    def write(self, name: str, region: tuple, values: np.ndarray) -> None:
        self._arrays[name][region] = values

    def advance(self, inits: int) -> None:
        self.written += inits


def _check_room(folder: Path, needed: float) -> None:
    """The disk is shared with forecasts, which must not fail for want of room."""
    clear_leftovers(folder)
    if needed > shutil.disk_usage(folder).free:
        raise DpddError(
            f"The hindcasts need {needed / 1e9:.1f} GB free in {folder}. Make room there, "
            "or forecast with `--scores none`."
        )


@dataclass(frozen=True)
class Writer:
    """Writes the variables `names` for one plan's inits, the first of which is the output's `start`."""

    output: Output
    names: list[str]
    plan: Plan
    normal: tuple[int, int] | None
    start: int

    def variables(self, of: str) -> list[Variable]:
        return [VARIABLES[name] for name in self.names if VARIABLES[name].of == of]

    def write_indices(self, ocean: OceanFit) -> None:
        """By label, since gaps can take an index away, or bring one, at a later fit."""
        indices, plan, numbers = ocean.indices, self.plan, range(len(self.plan.inits))
        definitions = [Definition(plan.first_month, init, self._period(init)) for init in plan.inits]
        forecasts = [IndexForecast(ocean, plan, n, definitions[n]) for n in numbers if indices.names]
        found = {"climate_index": indices.names, "enso_index": np.array(indices.names)[indices.is_enso]}
        for variable in self.variables("indices"):
            (dim,) = found.keys() & variable.dims
            if wanted := self.output.labels(dim):
                values = np.array(np.nan)
                if forecasts:
                    labelled = xr.DataArray(
                        list(map(variable, forecasts)), {dim: found[dim]}, ("init", *variable.dims)
                    )
                    values = labelled.reindex({dim: wanted}).values
                self.output.write(variable.name, (slice(self.start, self.start + len(numbers)),), values)

    def write_targets(
        self,
        series: Cells,
        prediction: TargetPrediction,
        stations: Sequence[Station],
        sea: Sea | None,
        days: Mapping[int, Days],
    ) -> None:
        """`days` holds the daily series of the targets that have one, by their place."""
        by_day = [each for each in self.variables("targets") if each.needs == "days"]
        for init, of_grid in enumerate(self._forecasts(series, prediction), start=self.start):
            forecast = TargetForecast(of_grid, stations, sea)
            for variable in self.variables("targets"):
                if variable not in by_day:
                    self.output.write(variable.name, (init,), forecast.values(variable))
            if by_day:
                self._write_days(by_day, init, forecast.by_day(days))

    def _write_days(self, variables: list[Variable], init: int, each: Iterator[DayForecast | None]) -> None:
        """Paths are large, so each target's are let go as soon as they are written."""
        summaries = {}
        for variable in (one for one in variables if "draw" not in one.dims):
            shape = [len(self.output.labels(dim)) for dim in variable.dims]
            summaries[variable.name] = np.full(shape, np.nan, np.float32)
        waiting = dict(enumerate(each))
        with_paths = [place for place, forecast in waiting.items() if forecast][:MOST_DAILY_PATHS]

        def write_target(place: int) -> None:
            forecast = waiting.pop(place)
            for variable in variables:
                if variable.name not in summaries:
                    paths = variable(forecast) if place in with_paths else np.array(np.nan)
                    self.output.write(variable.name, (init, place), paths)
                elif forecast:
                    axis = variable.dims.index("target")
                    summaries[variable.name].swapaxes(0, axis)[place] = variable(forecast)

        if len(waiting) < _FEWEST_FOR_THREADS:
            list(map(write_target, list(waiting)))
        else:
            on_threads(write_target, list(waiting))
        for name, values in summaries.items():
            self.output.write(name, (init,), values)

    def write_tile(self, tile: Tile, cells: Cells, prediction: CellPrediction | None) -> None:
        """A tile of land has no prediction, and is written all the same."""
        variables = self.variables("cells")
        forecasts = self._forecasts(cells, prediction) if prediction and variables else repeat(None)
        for number, forecast in zip(range(len(self.plan.inits)), forecasts, strict=False):
            for variable in variables:
                land = np.nan if variable.dtype is np.float32 else Status.LAND.value
                maps = (
                    cells.to_maps(variable(forecast).astype(variable.dtype, copy=False), land)
                    if forecast
                    else np.array(land, variable.dtype)
                )
                self.output.write(variable.name, (self.start + number, ..., tile["lat"], tile["lon"]), maps)

    def _forecasts(self, cells: Cells, prediction: Any) -> Iterator[CellForecast]:
        periods = list(map(self._period, self.plan.inits))
        normals = {period: (Climatology.of(cells.sst, period), dict[Any, Any]()) for period in set(periods)}
        for number, period in enumerate(periods):
            yield CellForecast(cells, self.plan, prediction, number, *normals[period])

    def _period(self, init: int) -> range:
        return normal_columns(self.plan.first_month, init, self.normal)
