"""What a forecast is read against: the normal, the trend and the last observations."""

import numpy as np

from dpdd.formats import OBSERVED_MONTHS
from dpdd.ice import at_least_freezing
from dpdd.months import phase
from dpdd.sst.variables.variable import DIFFERENCE, SST, CellForecast, variable


@variable("mean SST of the calendar month over the normal period", SST)
def sst_normal(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.mean[forecast.phases]


@variable("SST of the fitted trend", SST)
def sst_trend(forecast: CellForecast) -> np.ndarray:
    return at_least_freezing(forecast.prediction.anomalies.trend.at(forecast.valid).T)


@variable("forecast mean of SST less the normal", DIFFERENCE)
def anomaly_mean(forecast: CellForecast) -> np.ndarray:
    return forecast.moments[0] - sst_normal(forecast)


@variable("quantile of SST over the normal period", SST, ("lead", "quantile_level"), in_hindcast=False)
def sst_normal_quantile(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.quantiles[forecast.phases]


@variable("observed SST", SST, ("lag",), in_hindcast=False)
def observed_sst(forecast: CellForecast) -> np.ndarray:
    return forecast.cells.observed(_last_months(forecast))


@variable("normal SST of the observed month", SST, ("lag",), in_hindcast=False)
def observed_normal(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.mean[phase(_last_months(forecast))]


def _last_months(forecast: CellForecast) -> np.ndarray:
    return forecast.plan.inits[forecast.number] + np.arange(1 - OBSERVED_MONTHS, 1)
