"""How far a month may be from the one before. Each limit is well past the extreme of ERSST since 1950."""

import numpy as np
from scipy import ndimage

from dpdd.screening.climatology import Change
from dpdd.screening.raw_record import RawRecord, median

# A small sea changes more as a whole than a large one. By its open water, in square degrees:
_AREAS = np.log([2, 10, 60, 200, 500, 1500, 4000, 15000])
_SIZES = (24, 18, 12, 8, 6.5, 5, 3.8, 3)  # RMS change, in the cells' own deviations
_SHIFTS = (22, 13, 7, 3.8, 2.6, 1.8, 1.2, 0.8)  # mean change, °C
_SHIFT_SIZE = 6  # which must also be this many of its own deviations

SMALL_SEA = 100  # square degrees: in less, a thaw or a storm can move the mean by any number of deviations

_REGION = 12, 40  # degrees of latitude and longitude
_REGION_AREA = 300  # square degrees of open water, at least
_REGION_CELLS = 4  # that have shifted, at least
_REGION_SHIFT, _REGION_SIZE = 2.6, 4.8  # mean change, in °C and in its cells' deviations

_WILD = 4  # °C, which must also be
_WILD_SIZE = 16  # this many of the cell's deviations
_LONE_WILD_SIZE = 8  # or this many, if it is as far from its neighbours too
_ICE_EDGE_LATITUDE = 50  # beyond it, single cells near ice make real jumps of 15 deviations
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
    anomaly: np.ndarray, before: np.ndarray, variance: np.ndarray, is_open: np.ndarray, raw: RawRecord
) -> np.ndarray:
    """Those that are far both from their normal and from the month before."""
    distance = np.minimum(np.abs(anomaly), np.abs(anomaly - before))
    wild = distance > _WILD
    if wild.any():
        size = np.where(is_open, distance / np.sqrt(variance), 0)
        size /= np.where(np.abs(raw.lat) < _ICE_EDGE_LATITUDE, 1, 2.5)
        rows, columns = np.nonzero(wild & (size > _LONE_WILD_SIZE))
        wild &= (distance > _WILD_ANYWHERE) | (size > _WILD_SIZE)
        if rows.size and not raw.is_coarse:  # where neighbours are too far away to go by
            padded = np.pad(anomaly, 2, constant_values=np.nan)
            around = np.stack([padded[rows + i, columns + j] for i in range(5) for j in range(5)])
            is_lone = np.abs(anomaly[rows, columns] - median(around)) > 0.85 * distance[rows, columns]
            wild[rows, columns] |= is_lone & (
                np.isfinite(around).sum(axis=0) >= 20
            )  # coasts have their own ways
    return wild


def shifted_region(change: Change, variance: np.ndarray, raw: RawRecord) -> tuple[float, int, int] | None:
    """The mean change and the central cell of a region that is shifted, though the whole sea hides it."""
    far = np.abs(change.values) > _REGION_SHIFT
    if change.area < _REGION_AREA or np.vdot(far.sum(axis=1), raw.area) < _REGION_AREA / 3:
        return None
    window = [max(2, round(span / step)) for span, step in zip(_REGION, raw.steps, strict=True)]
    areas = change.judged * raw.area
    far_cells, area, weight, total = (
        ndimage.uniform_filter(each, window, mode="constant") * np.prod(window)
        for each in (far.astype(np.float32), areas, areas / variance, areas / variance * change.values)
    )
    shift = np.where(area >= _REGION_AREA, total / weight.clip(1), 0)
    shift[far_cells.round() < _REGION_CELLS] = 0
    shift[shift**2 * weight < _REGION_SIZE**2 * area] = 0
    row, column = divmod(int(np.abs(shift).argmax()), shift.shape[1])
    return (float(shift[row, column]), row, column) if abs(shift[row, column]) > _REGION_SHIFT else None


def are_many(cells: np.ndarray, month: np.ndarray) -> bool:
    """Too many to set aside: the month itself is at fault."""
    count = np.count_nonzero(cells)
    return bool(count > 10 and count > 0.02 * np.count_nonzero(~np.isnan(month)))
