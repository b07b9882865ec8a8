"""The climate indices, and the odds of ENSO."""

import numpy as np

from dpdd.formats import ENSO_THRESHOLDS, OBSERVED_MONTHS, QUANTILE_LEVELS
from dpdd.sst.prepare.indices import phase_odds
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER, IndexForecast, variable


@variable("forecast mean of the climate index", DIFFERENCE, ("lead", "climate_index"), of="indices")
def index_mean(forecast: IndexForecast) -> np.ndarray:
    return forecast.distribution.point()


@variable(
    "forecast quantile of the climate index",
    DIFFERENCE,
    ("lead", "climate_index", "quantile_level"),
    of="indices",
)
def index_quantile(forecast: IndexForecast) -> np.ndarray:
    return forecast.distribution[..., None].quantile(QUANTILE_LEVELS)


@variable("probability of each ENSO phase", NUMBER, ("lead", "enso_index", "phase"), of="indices")
def enso_probability(forecast: IndexForecast) -> np.ndarray:
    return phase_odds(forecast.distribution[:, forecast.indices.is_enso])


@variable(
    "probability that the index is at or above the threshold",
    NUMBER,
    ("lead", "enso_index", "threshold"),
    of="indices",
)
def enso_exceedance(forecast: IndexForecast) -> np.ndarray:
    return 1 - forecast.distribution[:, forecast.indices.is_enso, None].cdf(ENSO_THRESHOLDS)


@variable("observed climate index", DIFFERENCE, ("lag", "climate_index"), of="indices", in_hindcast=False)
def observed_index(forecast: IndexForecast) -> np.ndarray:
    return forecast.indices.observed(forecast.definition, forecast.definition.init + 1)[
        :, -OBSERVED_MONTHS:
    ].T
