"""What each target's anomalies and heat stress are counted from."""

from dataclasses import replace
from typing import Any

import numpy as np

from dpdd.earth.months import MONTH, year_of
from dpdd.sst.variables.variable import TEMPERATURE, CellForecast, variable


@variable("maximum monthly mean, from which heat stress is counted", TEMPERATURE, ("target",))
def target_mmm(forecast: Any) -> np.ndarray:
    """The maximum monthly mean that the user gave, or else the warmest month of the target's normal.

    That is NaN if a month beside it was never observed, since the true peak may lie there.
    """
    given = np.array([each.mmm for each in forecast.prediction.targets], np.float32)
    normal = forecast.normal.mean
    warmest = np.fmax.reduce(normal)
    is_at_gap = np.isnan(np.roll(normal, 1, axis=0) + np.roll(normal, -1, axis=0))
    is_in_doubt = (is_at_gap & (normal == warmest)).any(axis=0)
    return np.where(np.isnan(given) & ~is_in_doubt, warmest, given)


@variable("first year of the target's own normal", {}, ("target",), needs="stations")
def target_normal_start(forecast: CellForecast) -> np.ndarray:
    return np.array([year_of(first) for first, _ in normal_months(forecast)], np.float32)


@variable("last year of the target's own normal", {}, ("target",), needs="stations")
def target_normal_end(forecast: CellForecast) -> np.ndarray:
    return np.array([year_of(last) for _, last in normal_months(forecast)], np.float32)


def normal_months(forecast: CellForecast) -> np.ndarray:
    """(targets, 2): the first and the last month of each one's normal."""
    counts, columns = np.isfinite(forecast.normal.sst), np.array(forecast.normal.columns)
    first, last = columns[counts.argmax(axis=1)], columns[::-1][counts[:, ::-1].argmax(axis=1)]
    return forecast.plan.first_month + np.column_stack([first, last]) * MONTH


target_mmm, target_normal_start, target_normal_end = (
    replace(each, of="targets") for each in (target_mmm, target_normal_start, target_normal_end)
)
