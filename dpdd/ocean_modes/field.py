"""What modes are sought in: SST less its seasons and its warming."""

import math

import numpy as np

from dpdd.earth.geography import cell_area
from dpdd.earth.ice import is_ice
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.trend import Trend

_MOST_CELLS = 5000  # the leading components are smooth, so a sample of the cells finds them
_ROUNDING = 1e-3  # °C
_MOST_ICE = 0.02  # share of the months
_LEAST_OPEN_WATER = 0.2  # share of the area


def anomalies(sst: np.ndarray) -> np.ndarray:
    """(series, months), °C, less a line for each calendar month and a cubic that the months share.

    Warming has not been steady. What a line left of it would be the slowest mode.
    """
    left, time = _less_lines(sst), np.linspace(-1, 1, sst.shape[1])
    curves = np.linalg.qr(_less_lines(np.array([time**2, time**3])).T)[0].astype(left.dtype)
    left -= left @ curves @ curves.T
    return left * (left.std(axis=1, keepdims=True) > _ROUNDING)


def _less_lines(series: np.ndarray) -> np.ndarray:
    return series - Trend.fit(series, half_life=np.inf, pooling=0).at(np.arange(series.shape[1]))


def weighted_field(cells: Cells) -> np.ndarray:
    """(some cells, months): anomalies, weighted so that their squares sum to a mean over the area.

    Ice makes anomalies erratic and seasonal, so icy cells count only where there is little else.
    """
    area, is_open = cell_area(cells.lat), is_ice(cells.sst).mean(axis=1) <= _MOST_ICE
    chosen = np.flatnonzero(is_open | (area[is_open].sum() < _LEAST_OPEN_WATER * area.sum()))
    chosen = chosen[:: math.ceil(len(chosen) / _MOST_CELLS)]
    weights = np.sqrt(area[chosen, None] / area[chosen].sum()).astype(np.float32)
    return anomalies(cells.sst[chosen]) * weights
