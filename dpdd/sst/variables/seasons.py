"""The three-month mean centred on each valid month."""

import numpy as np

from dpdd.formats import QUANTILE_LEVELS
from dpdd.sst.variables.terciles import tercile_odds
from dpdd.sst.variables.variable import NUMBER, SST, TEMPERATURE, CellForecast, variable


@variable("forecast mean of three-month SST", SST, needs="seasons")
def season_mean(forecast: CellForecast) -> np.ndarray:
    return forecast.season.moments(1)[0]


@variable("forecast quantile of three-month SST", SST, ("lead", "quantile_level"), needs="seasons")
def season_quantile(forecast: CellForecast) -> np.ndarray:
    return forecast.season[:, None].quantile(QUANTILE_LEVELS[:, None])


@variable("mean three-month SST over the normal period", SST)
def season_normal(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.seasons.mean[forecast.phases]


@variable("edge between the terciles of three-month SST", TEMPERATURE, ("lead", "tercile_edge"))
def season_tercile_threshold(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.seasons.terciles[forecast.phases]


@variable("probability of each tercile of three-month SST", NUMBER, ("lead", "tercile"), needs="seasons")
def season_tercile_probability(forecast: CellForecast) -> np.ndarray:
    return tercile_odds(forecast.season, forecast.normal.seasons, forecast.phases)
