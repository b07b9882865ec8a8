"""What the fit found out about each cell."""

import numpy as np

from dpdd.formats import Status
from dpdd.sst.prepare.trend import Trend
from dpdd.sst.variables.variable import CellForecast, variable

_FALLEN = np.exp(-1)
_FLAGS = {
    "flag_values": list(map(int, Status)),
    "flag_meanings": " ".join(each.name.lower() for each in Status),
}


@variable("how the cell was forecast", _FLAGS, (), dtype=np.int8)
def status(forecast: CellForecast) -> np.ndarray:
    return forecast.prediction.status[forecast.number]


@variable(
    "lag at which the detrended anomaly's autocorrelation first falls to 1/e",
    {"units": "month", "definition": "autocorrelation"},
    (),
)
def decay_time(forecast: CellForecast) -> np.ndarray:
    return np.where(status(forecast) == Status.FITTED, forecast.once(_decay_time), np.nan)


def _decay_time(forecast: CellForecast) -> np.ndarray:
    """The e-folding lag of the autocorrelation of anomalies from a least-squares line.

    The model's own trend leaves part of the slope in, which would pass for memory.
    """
    trained = forecast.plan.trained
    sst, gaps = forecast.cells.sst[:, :trained], forecast.cells.gaps[:, :trained]
    anomaly = sst - Trend.fit(sst, np.inf).at(np.arange(trained))
    anomaly[gaps] = 0
    # A product of two months is known less often than a square is.
    squares = (np.vecdot(anomaly, anomaly) + 1e-12) * (1 - np.count_nonzero(gaps, axis=1) / trained)
    times, waiting, before = np.full(len(sst), np.nan), np.arange(len(sst)), np.ones(len(sst))
    for lag in range(1, trained):
        now = np.vecdot(anomaly[:, lag:], anomaly[:, :-lag]) / squares[waiting]
        fell = now <= _FALLEN
        times[waiting[fell]] = lag - (_FALLEN - now[fell]) / (before - now)[fell]
        anomaly, waiting, before = anomaly[~fell], waiting[~fell], now[~fell]
        if not waiting.size:
            break
    return times
