"""The stations' forecasts, in the form that the targets' variables are read from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpdd.sst.prepare.cells import Cells
from dpdd.sst.stations.model import StationModel
from dpdd.sst.stations.normals import StationClimatology
from dpdd.sst.stations.records import Station
from dpdd.sst.stations.sea import Sea
from dpdd.sst.variables.variable import CellForecast


def station_forecast(stations: Sequence[Station], sea: Sea, of_grid: CellForecast) -> CellForecast:
    """From the same init as `of_grid`, which like `sea` is of all the targets. The stations are ready."""
    places, init = [each.place for each in stations], of_grid.plan.inits[of_grid.number]
    cells = as_cells(stations)
    for station in stations:
        station.check_is_like(of_grid.cells.sst[station.place], init)
    own = StationModel(sea[places], of_grid.plan, of_grid.number).predict(stations)
    plan = replace(of_grid.plan, inits=np.array([init]))
    gridded: Any = of_grid.prediction  # a `TargetPrediction`
    prediction = replace(
        gridded,
        month=own.month,
        season=own.season,
        anomalies=replace(gridded.anomalies, trend=own.trend),
        errors=own.errors,
        plan=plan,
        parts=own.parts,
        targets=[gridded.targets[place] for place in places],
    )
    normal = StationClimatology.of_stations(stations, of_grid.normal.columns, init)
    return CellForecast(cells, plan, prediction, 0, normal, {})


def as_cells(stations: Sequence[Station]) -> Cells:
    """As the cells of a grid with one column. Their gaps stay NaN."""
    sst, nowhere = np.array([each.sst for each in stations], np.float32), np.zeros(len(stations))
    return Cells((len(stations), 1), sst, np.isnan(sst), nowhere, nowhere, np.arange(len(stations)))
