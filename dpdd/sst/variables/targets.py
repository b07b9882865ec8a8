"""Users' targets. Most variables are a cell's, worked out for the target's own series."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dpdd.earth.months import phase, season_means
from dpdd.sst.trajectories import in_order
from dpdd.sst.variables import distribution, heatwaves, parts, references, seasons, terciles
from dpdd.sst.variables.variable import NUMBER, SST, TEMPERATURE, CellForecast, Variable, variable


def _for_targets(of_cells: Variable) -> Variable:
    """Such as `target_mean` from `sst_mean`. `target` follows the first dimension."""

    def function(forecast: Any) -> np.ndarray:
        return np.moveaxis(of_cells(forecast), -1, 1)

    function.__name__ = target_name(of_cells.name)
    attrs = of_cells.attrs | {"long_name": f"{of_cells.attrs['long_name']}, for the target"}
    dims = (of_cells.dims[0], "target", *of_cells.dims[1:])
    in_hindcast = of_cells.needs != "drivers"  # which would slow every cell's fit
    return replace(of_cells, function=function, attrs=attrs, dims=dims, of="targets", in_hindcast=in_hindcast)


def target_name(name: str) -> str:
    """What a cell's variable is called for targets."""
    return f"target_{name.removeprefix('sst_').removesuffix('_sst')}"


@variable("SST of a trajectory that is coherent across leads and targets", SST, ("lead", "draw"))
def sst_member(forecast: Any) -> np.ndarray:
    return in_order(forecast.month, forecast.prediction.draw_ranks(forecast.number))


@variable("warmest SST of the calendar month on record", TEMPERATURE)
def sst_record(forecast: CellForecast) -> np.ndarray:
    return _warmest(forecast, lambda observed: observed)


@variable("probability of the warmest such month on record", NUMBER)
def record_probability(forecast: CellForecast) -> np.ndarray:
    return heatwaves.odds_above(forecast, sst_record(forecast))


@variable("warmest three-month SST at that time of year on record", TEMPERATURE)
def season_record(forecast: CellForecast) -> np.ndarray:
    return _warmest(forecast, season_means)


@variable("probability of the warmest such three months on record", NUMBER, needs="seasons")
def season_record_probability(forecast: CellForecast) -> np.ndarray:
    odds = 1 - forecast.season.cdf(season_record(forecast))
    return np.where(forecast.normal.seasons.has_odds[forecast.phases], odds, np.nan)


def _warmest(forecast: CellForecast, means: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    past = means(forecast.cells.observed(np.arange(forecast.plan.inits[forecast.number] + 1)).T)
    return np.stack([np.fmax.reduce(past[:, each::12], axis=1) for each in phase(forecast.valid)])


@variable("temperature that matters to the user at the target", TEMPERATURE, ("target",))
def target_threshold(forecast: Any) -> np.ndarray:
    return np.array([each.threshold for each in forecast.prediction.targets], np.float32)


_OF_CELLS = (
    *(distribution.sst_mean, distribution.sst_std, distribution.sst_quantile, sst_member),
    *(references.sst_normal, references.sst_trend, references.anomaly_mean, parts.anomaly_part),
    *(references.observed_sst, references.observed_normal, distribution.freezing_probability),
    *(each for module in (terciles, seasons, heatwaves) for each in vars(module).values()),
    *(sst_record, record_probability, season_record, season_record_probability),
)

TARGET_VARIABLES = [_for_targets(each) for each in _OF_CELLS if isinstance(each, Variable)]
TARGET_VARIABLES.append(replace(target_threshold, of="targets"))

CELL_NAMES = {target_name(each.name): each.name for each in _OF_CELLS if isinstance(each, Variable)}
"""By a target's variable, the name that it has for a cell or a region."""
