"""Why a month cannot be true, in words that follow "it"."""

import numpy as np

from dpdd.earth.geography import place_name
from dpdd.earth.ice import is_ice
from dpdd.earth.months import phase
from dpdd.io.netcdf.grid import Grid
from dpdd.screening.climatology import OPEN_WATER, Anomaly, Change, RunningClimatology
from dpdd.screening.limits import are_many

_FEWEST_DISTINCT_VALUES = 20  # with fewer, a repeat may be chance
# Some cell of a real sea changes by more than this, in °C for each square degree of open water, and at most:
_STILLNESS, _MOST_STILLNESS = 6e-5, 0.11
_REARRANGEMENTS = {
    "is upside down, with north and south swapped": lambda month: month[::-1],
    "is mirrored, with east and west swapped": lambda month: month[:, ::-1],
    "has its longitudes turned by half of the grid": lambda month: np.roll(
        month, month.shape[1] // 2, axis=1
    ),
}


def can_be_no_chance(repeat: np.ndarray) -> bool:
    """Ice repeats itself, and so may a few rounded values."""
    return np.unique(repeat[np.isfinite(repeat) & ~is_ice(repeat)]).size >= _FEWEST_DISTINCT_VALUES


def stands_still(month: np.ndarray, before: np.ndarray, area: np.ndarray) -> bool:
    """Whether enough open water differs from the month before by no more than rounding."""
    is_open = np.minimum(month, before) > OPEN_WATER
    largest = np.abs(month - before).max(where=is_open, initial=0)
    is_still = largest < _MOST_STILLNESS and largest < _STILLNESS * (is_open * area).sum()
    return bool(is_still) and can_be_no_chance(month[is_open])


def zeros(month: np.ndarray, anomaly: np.ndarray) -> str:
    zero = month == 0
    if not are_many(zero, month) or not are_many(misplaced := zero & (np.abs(anomaly) > 1), month):
        return ""
    is_pile = zero.sum() > 0.75 * (np.abs(month) < 0.25).sum()  # rounded values near 0 have neighbours
    return f"holds zeros in place of {misplaced.sum():,} cells' temperatures" if is_pile else ""


def rearranged(
    month: np.ndarray, change: Change, climatology: RunningClimatology, before: Anomaly, place: int
) -> str:
    """A month whose land, or whose values, fit far better some other way round."""
    land = np.isnan(climatology.normal[phase(place)])
    misplaced = np.isnan(month) != land
    is_odd, has_moved = change.size > 2.5 and change.area > 200, are_many(misplaced, month)
    for cause, undo in _REARRANGEMENTS.items():
        if has_moved and (np.isnan(undo(month)) != land).sum() < misplaced.sum() / 10:
            return cause
        if is_odd:
            undone = climatology.change(climatology.anomaly(undo(month), place), before, place)
            if undone.area >= change.area and undone.size < min(2, 0.4 * change.size):
                return cause
    return ""


def anomalies(month: np.ndarray, anomaly: np.ndarray) -> str:
    known = np.isfinite(anomaly)
    is_near_zero = known.any() and np.abs(month[known]).mean() < min(2.5, np.abs(anomaly[known]).mean() / 3)
    return "is near 0 °C all over, as anomalies are" if is_near_zero else ""


def departure(change: Change, wild: np.ndarray) -> str:
    values = change.values[change.judged]
    if values.size and abs(values.mean()) > values.std():
        return _shifted(values.mean())
    if wild.sum() > 10:
        return f"has wild values in {wild.sum():,} cells"
    return f"differs from the month before by {change.size:.0f} times as much as is usual"


def regional_shift(shift: float, row: int, column: int, grid: Grid) -> str:
    return f"{_shifted(shift)}, around {place_name(grid.lat[row], grid.lon[column])}"


def _shifted(shift: float) -> str:
    return (
        f"is {abs(shift):.1f} °C {'warmer' if shift > 0 else 'colder'} for its season than the month before"
    )
