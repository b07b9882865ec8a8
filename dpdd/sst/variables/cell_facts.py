"""What the fit found out about each cell."""

import numpy as np

from dpdd.core.edmd import time_scales
from dpdd.formats import Status
from dpdd.sst.models.local import one_month_operator
from dpdd.sst.variables.variable import CellForecast, variable

_FLAGS = {
    "flag_values": list(map(int, Status)),
    "flag_meanings": " ".join(each.name.lower() for each in Status),
}


@variable("how the cell was forecast", _FLAGS, (), dtype=np.int8)
def status(forecast: CellForecast) -> np.ndarray:
    return forecast.prediction.status[forecast.number]


@variable("slowest e-folding time of the cell's own anomaly", {"units": "month"}, ())
def decay_time(forecast: CellForecast) -> np.ndarray:
    return np.where(status(forecast) == Status.FITTED, forecast.once(_slowest_time_scale), np.nan)


def _slowest_time_scale(forecast: CellForecast) -> np.ndarray:
    operator, _ = one_month_operator(forecast.prediction.anomalies.deviates[:, : forecast.plan.trained])
    return np.sort(time_scales(np.linalg.eigvals(operator)))[:, -2].clip(
        max=1e9
    )  # the last is the constant's
