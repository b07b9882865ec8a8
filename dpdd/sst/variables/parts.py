"""Each mean forecast, split by driver."""

import numpy as np

from dpdd.sst import drivers
from dpdd.sst.models.paths import around
from dpdd.sst.variables.references import sst_normal
from dpdd.sst.variables.variable import DIFFERENCE, CellForecast, IndexForecast, variable


@variable(
    "a driver's part of the mean anomaly", DIFFERENCE, ("lead", "driver"), needs="drivers", in_hindcast=False
)
def anomaly_part(forecast: CellForecast) -> np.ndarray:
    parts = drivers.adding_up(forecast.prediction.parts[:, forecast.number], forecast.moments[0])
    parts[0] -= sst_normal(forecast)
    return parts.swapaxes(0, 1)


@variable(
    "a driver's part of the index's mean",
    DIFFERENCE,
    ("lead", "index_driver", "climate_index"),
    of="indices",
    needs="drivers",
    in_hindcast=False,
)
def index_part(forecast: IndexForecast) -> np.ndarray:
    plan, number = forecast.plan, forecast.number
    sums = np.cumsum(drivers.stacked(forecast.ocean.parts, plan.drivers), axis=0)
    so_far = [
        forecast.indices.point(around(each[:, number], plan.leads), plan.valid[number], forecast.definition)
        for each in sums
    ]
    return np.diff(so_far, axis=0, prepend=0).swapaxes(0, 1)
