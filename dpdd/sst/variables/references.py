"""What a forecast is read against: the normal, the trend and the last observations."""

import numpy as np

from dpdd.earth.ice import at_least_freezing
from dpdd.earth.months import phase
from dpdd.formats import OBSERVED_MONTHS
from dpdd.sst.variables.variable import DIFFERENCE, SST, CellForecast, variable


@variable("mean SST of the calendar month over the normal period", SST)
def sst_normal(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.mean[forecast.phases]


@variable("SST of the fitted trend", SST)
def sst_trend(forecast: CellForecast) -> np.ndarray:
    return at_least_freezing(forecast.prediction.anomalies.trend.at(forecast.valid).T)


@variable("SST by damped persistence about the fitted trend", SST, in_hindcast=False)
def sst_persistence(forecast: CellForecast) -> np.ndarray:
    """The init's anomaly times its regression coefficient, over starts within a month of that time of year.

    It is the rival that the page shows beside earlier forecasts, where there is no record to fit one on.
    """
    init, starts = forecast.plan.inits[forecast.number], forecast.plan.starts
    anomaly = forecast.cells.sst - forecast.prediction.anomalies.trend.at(
        np.arange(forecast.cells.sst.shape[1])
    )
    now = anomaly[:, :starts] * (phase(np.arange(starts) - init + 1) <= 2)
    products = np.stack([np.vecdot(now, anomaly[:, lead : lead + starts]) for lead in forecast.plan.leads])
    return at_least_freezing(sst_trend(forecast) + products / (np.vecdot(now, now) + 1e-8) * anomaly[:, init])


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
