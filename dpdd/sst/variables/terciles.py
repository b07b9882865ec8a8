"""The odds of each third of the normal period's range."""

import numpy as np

from dpdd.sst.distributions import Distribution
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.variables.variable import NUMBER, TEMPERATURE, CellForecast, variable


@variable("edge between the normal period's terciles", TEMPERATURE, ("lead", "tercile_edge"))
def tercile_threshold(forecast: CellForecast) -> np.ndarray:
    return forecast.normal.terciles[forecast.phases]


@variable("probability of each tercile of the normal period", NUMBER, ("lead", "tercile"))
def tercile_probability(forecast: CellForecast) -> np.ndarray:
    return tercile_odds(forecast.month, forecast.normal, forecast.phases)


def tercile_odds(distribution: Distribution, normal: Climatology, phases: np.ndarray) -> np.ndarray:
    """(leads, 3, cells). A value on an edge, as ice can be, belongs to the colder category."""
    odds = np.diff(distribution[:, None].cdf(normal.terciles[phases]), axis=1, prepend=0, append=1).clip(0)
    return np.where(normal.has_odds[phases][:, None], odds, np.nan)
