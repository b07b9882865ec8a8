"""What a block of observables is. Each observable at a month uses that month and earlier ones only."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from dpdd.core.edmd import stacked_product
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean

_AT_ONCE = 32  # months


class Observable(NamedTuple):
    values: np.ndarray  # a cell's own: (cells, months). Shared by all: (any number, months)
    driver: str  # whose part of the forecast it gives
    penalty: float | None  # the ridge in each cell's fit, whose weights sum to 1; None keeps it out of that
    pooled_penalty: float = 1.0  # of a cell's own observable in its latitude's fit, relative to the others


class Block:
    """Made in the first pass, and sent to every tile: keep what is needed, and not the ocean itself."""

    shared: Sequence[Observable] = ()

    def __init__(self, ocean: Ocean) -> None:
        pass

    def own(self, cells: Cells, deviates: np.ndarray) -> Sequence[Observable]:
        """The observables that differ from cell to cell. `deviates` are the cells' own, (cells, months)."""
        return ()


def running_mean(series: np.ndarray, months: float) -> np.ndarray:
    """The exponential mean along the last axis: m[t] = m[t − 1] + (x[t] − m[t − 1]) / months, from m = 0."""
    return _fading_sums(series / months, 1 - 1 / months)


def _fading_sums(series: np.ndarray, kept: float) -> np.ndarray:
    """s[t] = x[t] + kept · s[t − 1], by matrix products. scipy's filter is slow to import."""
    *rows, length = series.shape
    runs = np.zeros((*rows, math.ceil(length / _AT_ONCE), _AT_ONCE), series.dtype)
    runs.reshape(*rows, -1)[..., :length] = series
    fading = _fading(kept, series.dtype)
    if length > _AT_ONCE:  # the runs' ends obey the same rule, and each enters the next run's first month
        ends = stacked_product(runs, fading[:, -1:])[..., :-1, 0]
        runs[..., 1:, 0] += kept * _fading_sums(ends, kept**_AT_ONCE)
    return stacked_product(runs, fading).reshape(*rows, -1)[..., :length]


@cache
def _fading(kept: float, dtype: np.dtype) -> np.ndarray:
    age = np.arange(_AT_ONCE) - np.arange(_AT_ONCE)[:, None]
    left = (age >= 0) * kept ** age.clip(0)
    return np.where(left > 1e-20, left, 0).astype(dtype)  # denormal numbers are slow
