"""All the targets' forecast from one init: the grid's, with stations in place of their cells, and days."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dpdd.earth.months import MONTH
from dpdd.sst.days.forecast import DayForecast
from dpdd.sst.days.series import Days, last_day
from dpdd.sst.stations.forecast import station_forecast
from dpdd.sst.stations.records import Station
from dpdd.sst.stations.sea import Sea
from dpdd.sst.variables import VARIABLES
from dpdd.sst.variables.target_normals import normal_months
from dpdd.sst.variables.variable import CellForecast, Variable


class TargetForecast:
    """`of_grid` and `sea` are of every target. `sea` is needed only if there are `stations`."""

    def __init__(self, of_grid: CellForecast, stations: Sequence[Station], sea: Sea | None) -> None:
        self._of_grid, self._init = of_grid, of_grid.plan.inits[of_grid.number]
        ready = [each for each in stations if each.is_ready(self._init)]
        self._ready = [each.place for each in ready]
        self._waiting = [each.place for each in stations if each not in ready]
        self._of_stations = station_forecast(ready, sea, of_grid) if ready and sea else None
        self._values: dict[str, np.ndarray] = {}

    def values(self, variable: Variable) -> np.ndarray:
        """Shaped as its `dims`. A station that does not have its five years yet is NaN."""
        if variable.name not in self._values:
            self._values[variable.name] = values = np.array(variable(self._of_grid))
            axis = variable.dims.index("target")
            values.swapaxes(0, axis)[self._waiting] = np.nan
            if self._of_stations:
                values.swapaxes(0, axis)[self._ready] = variable(self._of_stations).swapaxes(0, axis)
        return self._values[variable.name]

    def by_day(self, days: Mapping[int, Days]) -> Iterator[DayForecast | None]:
        """One for each target in turn, or None. `days` holds the daily series, by the target's place."""
        plan = self._of_grid.plan
        monthly, mmm = self.values(VARIABLES["target_member"]), self.values(VARIABLES["target_mmm"])
        normals = normal_months(self._of_grid)
        if self._of_stations:
            normals[self._ready] = normal_months(self._of_stations)
        init = plan.first_month + self._init * MONTH
        for place, (first, last) in enumerate(normals):
            if place in days and place not in self._waiting and days[place].are_enough(last_day(init)):
                yield DayForecast(days[place], init, plan.leads, monthly[:, place], (first, last), mmm[place])
            else:
                yield None
