"""What a block of observables is. Each observable at a month uses that month and earlier ones only."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean

_AT_ONCE = 96  # months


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
    # A matrix product for each run of months is as quick as scipy's filter, which is slow to import.
    fading = _fading(months, series.dtype)
    carried, fresh = fading[0], fading[1:] / months
    means, last = np.empty_like(series), np.zeros_like(series[..., :1])
    for start in range(0, series.shape[-1], _AT_ONCE):
        run = series[..., start : start + _AT_ONCE]
        length = run.shape[-1]
        means[..., start : start + length] = run @ fresh[:length, :length] + last * carried[:length]
        last = means[..., start + length - 1, None]
    return means


@cache
def _fading(months: float, dtype: np.dtype) -> np.ndarray:
    age = np.arange(_AT_ONCE) - np.arange(-1, _AT_ONCE)[:, None]
    return (age >= 0) * (1 - 1 / months) ** age.clip(0).astype(dtype)
