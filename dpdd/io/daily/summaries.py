"""What is kept of a month's days."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dpdd.io.daily.maps import Day, RunningMean

HALF_LIFE = 0.5
"""Of a day's weight among its month's last days, in days."""

Summary = dict[str, np.ndarray]


def month_of_maps(days: Iterable[Day], shape: tuple[int, int]) -> Summary:
    """The `mean` and the `last_days`, each (lat, lon) in °C, and the `days` that have any value.

    The last days are Σ wᵢ xᵢ / Σ wᵢ less the mean, with wᵢ = 2^(i / HALF_LIFE) on the month's day i.
    A cell that lacks over half of the days is missing.
    """
    whole, last, present = RunningMean(shape), RunningMean(shape), []
    for each in days:
        if not np.isnan(each.sst).all():
            whole.add(each.sst)
            last.add(each.sst, 2 ** (each.day / HALF_LIFE))
            present.append(each.day)
    mean = np.where(2 * whole.weight >= len(present), whole.value, np.float32("nan"))
    return {"mean": mean, "last_days": last.value - mean, "days": np.array(present, int)}


def month_of_places(days: Iterable[Day], cells: np.ndarray, weights: Any) -> Summary:
    """The `departures`, (31, places), °C: each place's weighted mean of its cells' days less their months.

    `cells` are positions in the flattened grid, and `weights` is (places, cells). A day on which most of a
    place is missing is NaN. Since each cell counts from its own mean, a missing one makes no jump.
    """
    values, mean = {}, RunningMean(cells.shape)
    for each in days:
        values[each.day] = each.sst.ravel()[cells]
        mean.add(values[each.day])
    departures = np.full((31, weights.shape[0]), np.nan, np.float32)
    month, whole = mean.value, weights.sum(axis=1)
    for day, sst in values.items():
        seen = weights @ ~np.isnan(sst)
        departures[day] = weights @ np.nan_to_num(sst - month) / np.where(2 * seen > whole, seen, np.nan)
    return {"departures": departures}
