"""Marine heatwaves in the monthly mean: above the normal, and above the trend."""

import numpy as np

from dpdd.earth.ice import at_least_freezing
from dpdd.sst.variables import references
from dpdd.sst.variables.variable import NUMBER, TEMPERATURE, CellForecast, variable


@variable("monthly mean SST above which there is a marine heatwave", TEMPERATURE)
def heatwave_threshold(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.heatwave_threshold[forecast.phases]


@variable("probability of a marine heatwave in the monthly mean", NUMBER)
def heatwave_probability(forecast: CellForecast) -> np.ndarray:
    return odds_above(forecast, heatwave_threshold(forecast))


@variable("marine heatwave threshold about the trend", TEMPERATURE)
def detrended_heatwave_threshold(forecast: CellForecast) -> np.ndarray:
    return references.sst_trend(forecast) + forecast.once(_margin_above_trend)[forecast.phases]


@variable("probability of a marine heatwave about the trend", NUMBER)
def detrended_heatwave_probability(forecast: CellForecast) -> np.ndarray:
    return odds_above(forecast, detrended_heatwave_threshold(forecast))


def _margin_above_trend(forecast: CellForecast) -> np.ndarray:
    trend = forecast.prediction.anomalies.trend.at(np.array(forecast.normal.columns))
    return forecast.normal.heatwave_margin(at_least_freezing(trend))


def odds_above(forecast: CellForecast, threshold: np.ndarray) -> np.ndarray:
    return np.where(forecast.normal.has_odds[forecast.phases], 1 - forecast.month.cdf(threshold), np.nan)
