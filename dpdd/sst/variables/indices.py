"""The climate indices, and the odds of ENSO."""

import numpy as np

from dpdd.earth.months import season_means
from dpdd.formats import ENSO_THRESHOLDS, OBSERVED_MONTHS, QUANTILE_LEVELS
from dpdd.sst.prepare.indices import phase_odds
from dpdd.sst.trajectories import draw_ranks, in_order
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


@variable(
    "climate index of a trajectory that is coherent with the targets'",
    DIFFERENCE,
    ("lead", "climate_index", "draw"),
    of="indices",
    in_hindcast=False,  # unless it has targets
)
def index_member(forecast: IndexForecast) -> np.ndarray:
    assert forecast.ocean.paths
    monthly, plan = forecast.ocean.paths.errors.astype(np.float32), forecast.plan
    errors = np.where(forecast.indices.is_enso[:, None, None], season_means(monthly), monthly)
    ranks = draw_ranks(errors[..., plan.leads].mT, plan, forecast.number)
    return in_order(forecast.distribution, ranks).mT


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
