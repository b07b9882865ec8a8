"""How far a month may be from the one before. Each limit is well past the extreme of ERSST since 1950."""

import numpy as np

from dpdd.io.read.screen.habits import Change

# A small sea changes more as a whole than a large one. By its open water, in square degrees:
_AREAS = np.log([2, 10, 60, 200, 500, 1500, 4000, 15000])
_SIZES = (24, 18, 12, 8, 6.5, 5, 3.8, 3)  # RMS change, in the cells' own deviations
_SHIFTS = (22, 13, 7, 3.8, 2.6, 1.8, 1.2, 0.8)  # mean change, °C
_SHIFT_SIZE = 6  # which must also be this many of its own deviations

SMALL_SEA = 100  # square degrees: in less, a thaw or a storm can move the mean by any number of deviations

_WILD = 4  # °C, which must also be
_WILD_SIZE = 16  # this many of the cell's deviations
_WILD_ANYWHERE = 13  # °C, under ice too


def largest_shift(area: np.ndarray | float) -> np.ndarray:
    return np.interp(np.log(np.maximum(area, 1)), _AREAS, _SHIFTS)


def is_impossible(change: Change) -> bool:
    if change.shift_size > _SHIFT_SIZE:
        share = abs(change.shift) / largest_shift(change.area)
        # A little less will do where the sea as a whole is very steady.
        if share > 1 or (change.area > SMALL_SEA and share > 0.8 and share * change.shift_size > 7.5):
            return True
    return change.size > _SIZES[-1] and bool(change.size > np.interp(np.log(change.area), _AREAS, _SIZES))


def wild_cells(
    anomaly: np.ndarray, before: np.ndarray, variance: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """Those that are far both from their normal and from the month before."""
    distance = np.minimum(np.abs(anomaly), np.abs(anomaly - before))
    wild = distance > _WILD
    if wild.any():
        wild &= (distance > _WILD_ANYWHERE) | (is_open & (distance > _WILD_SIZE * np.sqrt(variance)))
    return wild


def are_many(cells: np.ndarray, month: np.ndarray) -> bool:
    """Too many to set aside: the month itself is at fault."""
    count = np.count_nonzero(cells)
    return bool(count > 10 and count > 0.02 * np.count_nonzero(~np.isnan(month)))
