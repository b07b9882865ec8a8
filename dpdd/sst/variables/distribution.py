"""The distribution of each month's SST."""

import numpy as np

from dpdd.formats import ANOMALY_BINS, MEMBERS, QUANTILE_LEVELS
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER, SST, CellForecast, variable


@variable(
    "probability density of the SST anomaly",
    {**DIFFERENCE, "units": "K-1"},
    ("lead", "anomaly"),
    in_hindcast=False,
)
def density(forecast: CellForecast) -> np.ndarray:
    month, normals = forecast.month, forecast.normal.mean[forecast.phases]
    densities = np.empty((len(normals), len(ANOMALY_BINS), len(forecast.cells)), np.float32)
    for lead, normal in enumerate(normals):
        densities[lead] = month[lead].binned_density(normal)
    return densities


@variable("forecast mean of SST", SST)
def sst_mean(forecast: CellForecast) -> np.ndarray:
    return forecast.moments[0]


@variable("forecast standard deviation of SST", DIFFERENCE)
def sst_std(forecast: CellForecast) -> np.ndarray:
    return forecast.moments[1]


@variable("forecast skewness of SST", NUMBER)
def sst_skewness(forecast: CellForecast) -> np.ndarray:
    return forecast.moments[2]


@variable("forecast excess kurtosis of SST", NUMBER)
def sst_kurtosis(forecast: CellForecast) -> np.ndarray:
    return forecast.moments[3]


@variable("forecast quantile of SST", SST, ("lead", "quantile_level"))
def sst_quantile(forecast: CellForecast) -> np.ndarray:
    return forecast.month[:, None].quantile(QUANTILE_LEVELS[:, None])


@variable("probability that the sea is at its freezing point", NUMBER)
def freezing_probability(forecast: CellForecast) -> np.ndarray:
    return forecast.month.probability_at_floor()


@variable(
    "SST of a trajectory that is coherent in space and time",
    SST,
    ("lead", "member"),
    needs="members",
    in_hindcast=False,
)
def sst_member(forecast: CellForecast) -> np.ndarray:
    """The Schaake shuffle: evenly spaced quantiles, ordered as the errors of the same past starts."""
    month, count = forecast.month, len(forecast.cells)
    members = np.empty((len(forecast.plan.leads), MEMBERS, count), np.float32)
    for lead, errors in enumerate(forecast.prediction.member_errors[:, :, forecast.number].swapaxes(0, 1)):
        places = errors.argsort().T * count + np.arange(count)
        members[lead].put(places, month[lead].quantile((np.arange(MEMBERS)[:, None] + 0.5) / MEMBERS))
    return members
