"""What a stored variable is, and what its function is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from dpdd.earth.months import phase
from dpdd.sst.distributions import Distribution
from dpdd.sst.first_pass import OceanFit
from dpdd.sst.models.density import CellPrediction
from dpdd.sst.models.paths import Paths, around
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.prepare.indices import Definition, Indices
from dpdd.sst.prepare.plan import Plan

T = TypeVar("T")

Need = Literal["seasons", "members", "drivers", "guidance", "stations", "days"]
"""What the plan must ask of the model, or the request hold."""

TEMPERATURE = {"units": "degree_Celsius", "units_metadata": "temperature: on_scale"}
DIFFERENCE = {"units": "degree_Celsius", "units_metadata": "temperature: difference"}
NUMBER = {"units": "1"}
SST = {**TEMPERATURE, "standard_name": "sea_surface_temperature"}


@dataclass(frozen=True)
class Variable:
    """Calling one gives its values for one init, shaped as `dims` and, for a map, with cells last."""

    function: Callable[[Any], np.ndarray]
    attrs: dict[str, Any]
    dims: tuple[str, ...]  # after init, and before a map's lat and lon
    of: Literal["cells", "targets", "indices"]  # the function takes a `CellForecast`, or an `IndexForecast`
    needs: Need | None
    in_hindcast: bool  # by default
    dtype: type

    @property
    def name(self) -> str:
        return self.function.__name__

    def __call__(self, forecast: Any) -> np.ndarray:
        return self.function(forecast)


def variable(
    long_name: str,
    attrs: dict[str, Any],
    dims: tuple[str, ...] = ("lead",),
    *,
    of: Literal["cells", "indices"] = "cells",
    needs: Need | None = None,
    in_hindcast: bool = True,
    dtype: type = np.float32,
) -> Callable[[Callable[[Any], np.ndarray]], Variable]:
    """Make a function the stored variable of its name."""
    return lambda function: Variable(
        function, {"long_name": long_name, **attrs}, dims, of, needs, in_hindcast, dtype
    )


@dataclass(frozen=True)
class CellForecast:
    """Some cells' forecast from one of a plan's inits. Distributions are (leads, cells)."""

    cells: Cells
    plan: Plan
    prediction: CellPrediction
    number: int  # among the plan's inits
    normal: Climatology
    kept: dict[Callable, Any] = field(repr=False)  # shared by the inits that have this normal

    @property
    def valid(self) -> np.ndarray:
        return self.plan.valid[self.number]

    @property
    def phases(self) -> np.ndarray:
        """Of the valid months, to index the normal by."""
        return phase(self.valid)

    @cached_property
    def month(self) -> Distribution:
        return self.prediction.month[self.number]

    @cached_property
    def season(self) -> Distribution:
        assert self.prediction.season, "a variable that uses this needs seasons"
        return self.prediction.season[self.number]

    @cached_property
    def moments(self) -> np.ndarray:
        return self.month.moments()

    def once(self, function: Callable[["CellForecast"], T]) -> T:
        """The function's value, which must depend on the fit and the normal alone, and not on the init."""
        if function not in self.kept:
            self.kept[function] = function(self)
        return self.kept[function]


@dataclass(frozen=True)
class IndexForecast:
    """The indices' forecast from one of a plan's inits. Distributions are (leads, indices), in °C."""

    ocean: OceanFit
    plan: Plan
    number: int
    definition: Definition

    @property
    def indices(self) -> Indices:
        return self.ocean.indices

    @cached_property
    def distribution(self) -> Distribution:
        return self.of(self.ocean.paths)

    def of(self, paths: Paths | None) -> Distribution:
        assert paths, "the grid covers an index"
        month, season = (paths.gaussian(self.plan, season=each)[self.number] for each in (False, True))
        valid, means = self.plan.valid[self.number], around(paths.mean[:, self.number], self.plan.leads)
        return self.indices.forecast(month, season, valid, self.definition, means)
