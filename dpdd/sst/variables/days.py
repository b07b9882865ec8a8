"""What is forecast by the day, for targets that have daily values. Each function gives one target's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dpdd.formats import DHW_LEVELS, QUANTILE_LEVELS
from dpdd.sst.days.forecast import DayForecast
from dpdd.sst.days.heat import quantiles_of_known
from dpdd.sst.variables.variable import NUMBER, SST, Variable, variable

HEATING_WEEKS = {"units": "K week"}
DAY_COUNT = {"units": "1"}  # not "days", which xarray would decode as a length of time

_BY_LEVEL = ("lead", "target", "quantile_level")


def _daily(long_name: str, attrs: dict[str, Any], dims: tuple[str, ...]) -> Callable[[Any], Variable]:
    describe = variable(long_name, attrs, dims, needs="days", in_hindcast="lead" in dims)
    return lambda function: replace(describe(function), of="targets")


@_daily("quantile of the month's highest Degree Heating Weeks", HEATING_WEEKS, _BY_LEVEL)
def target_dhw_quantile(forecast: DayForecast) -> np.ndarray:
    return quantiles_of_known(forecast.peak_dhw, QUANTILE_LEVELS).T


@_daily(
    "probability of reaching that level of heat stress in the month", NUMBER, ("lead", "target", "dhw_level")
)
def target_dhw_probability(forecast: DayForecast) -> np.ndarray:
    return np.heaviside(forecast.peak_dhw[..., None] - DHW_LEVELS, 1).mean(axis=1)


@_daily("quantile of the month's number of days in a marine heatwave", DAY_COUNT, _BY_LEVEL)
def target_heatwave_days_quantile(forecast: DayForecast) -> np.ndarray:
    return quantiles_of_known(forecast.heatwave_days, QUANTILE_LEVELS).T.round()


@_daily("daily SST of a trajectory, whose monthly means are target_member", SST, ("target", "day", "draw"))
def target_day_member(forecast: DayForecast) -> np.ndarray:
    return forecast.paths


@_daily("observed daily SST", SST, ("target", "past_day"))
def target_day_observed(forecast: DayForecast) -> np.ndarray:
    return forecast.observed
