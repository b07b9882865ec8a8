"""From a thermometer's raw readings to sound means in °C: units, fill values and spikes.

A reading is judged by those up to the end of its own month, so later ones change no earlier forecast.
"""

import re

import numpy as np

from dpdd.errors import InputError

_COLDEST, _WARMEST = -3, 42  # °C; anything beyond is a fill value or a fault
_MOST_DEGREES = 99  # °F, from which a value is more likely a row of nines
_KELVINS = 270, 315
_FAHRENHEIT = re.compile(
    r"fahrenheit|℉|([°º*(\[]|^t|deg|temp|sst|wtmp)(rees?|erature)?[ _,.]*f(?![a-z0-9])", re.IGNORECASE
)
_MOST_TOO_WARM = 0.02  # share of the readings

_NEIGHBOURS = 5  # on each side
_REACH = np.timedelta64(15, "D")
_LEAST_SPIKE, _SURE_SPIKE = 3, 9  # °C
_SPIKE_IN_STEPS = 15  # times the usual step between two readings
_USUAL_STEPS = 60

_MONTHLY_SPIKE = 6  # °C, from the same month of earlier years and from the month before


def in_celsius(values: np.ndarray, heading: str, unit: str, label: str) -> np.ndarray:
    """NaN for what no sea can have. Kelvins show themselves; °F must be declared."""
    is_kelvin = (values > _KELVINS[0]) & (values < _KELVINS[1])
    is_degrees = (values > _COLDEST) & (values < _MOST_DEGREES)
    if _has_variety(values[is_kelvin], values[is_degrees]):
        values = values - 273.15
    elif unit.upper() == "F" or _FAHRENHEIT.search(f"{heading} {unit}"):
        values = np.where(is_degrees, (values - 32) / 1.8, np.nan)
        if np.sum(values < _COLDEST) > is_degrees.sum() / 2:
            raise InputError(f"As °F, most values in {label} are below freezing. Correct the unit.")
    else:
        too_warm = values[is_degrees & (values > _WARMEST)]
        if len(too_warm) > _MOST_TOO_WARM * is_degrees.sum() and len(np.unique(too_warm)) > 2:
            raise InputError(
                f"Values in {label}, such as {np.median(too_warm):g}, are too warm for °C. If all are in °F, "
                "head the column `temperature (°F)`, or give a Series that name."
            )
    return np.where((values > _COLDEST) & (values < _WARMEST), values, np.nan)


def means_by(unit: str, times: np.ndarray, sst: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days ("D") or months ("M") of ascending `times`, and the mean in each."""
    periods = times.astype(f"datetime64[{unit}]")
    starts = np.flatnonzero(np.append(True, periods[1:] != periods[:-1]))
    return periods[starts], np.add.reduceat(sst, starts) / np.diff(starts, append=len(sst))


def is_zero_fill(sst: np.ndarray) -> np.ndarray:
    """Which of some ascending readings are exactly 0, though the last other one was nowhere near it."""
    last_other = np.maximum.accumulate(np.arange(len(sst)) * (sst != 0))
    return (sst == 0) & ((sst[last_other] == 0) | (sst[last_other] > _LEAST_SPIKE))


def is_spike(times: np.ndarray, sst: np.ndarray) -> np.ndarray:
    """Which of some ascending readings stand far from those before them, and from those after.

    A run of one value counts as one reading, so a stuck sensor is a spike too.
    """
    starts = np.flatnonzero(np.diff(sst, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(sst))
    values, first, last = sst[starts], times[starts], times[starts + lengths - 1]
    steps = np.abs(np.diff(values, prepend=values[0]))
    jumps = np.flatnonzero(steps > _LEAST_SPIKE)[:, None]
    near = (jumps + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)).clip(0, len(values) - 1)
    months = first.astype("datetime64[M]")
    suspects = np.unique(near[months[jumps] <= months[near]])

    def departure(side: int) -> np.ndarray:
        """From the median of the neighbours on one side; NaN if there are none."""
        wanted = suspects[:, None] + side * np.arange(1, _NEIGHBOURS + 1)
        others, own = wanted.clip(0, len(values) - 1), first[suspects, None]
        in_time = months[others] <= months[suspects, None]
        is_near = np.abs((first if side > 0 else last)[others] - own) <= _REACH
        neighbours = np.ma.array(values[others], mask=~(is_near & in_time & (others == wanted)))
        return values[suspects] - np.ma.median(neighbours, axis=1).filled(np.nan)

    found = np.zeros(len(values), bool)
    if suspects.size:
        usual = np.median(steps[(suspects[:, None] - np.arange(1, _USUAL_STEPS + 1)).clip(0)], axis=1)
        limit = np.clip(_SPIKE_IN_STEPS * usual, _LEAST_SPIKE, _SURE_SPIKE)
        before, after = departure(-1), departure(1)
        found[suspects] = (np.fmin(before, after) > limit) | (np.fmax(before, after) < -limit)
    return np.repeat(found, lengths)


def is_monthly_spike(months: np.ndarray, sst: np.ndarray) -> np.ndarray:
    """Which of some ascending monthly means jump far from the same month of the five years before.

    The first five years are judged by each other, since no forecast starts before they are over.
    """
    columns = (months - months[0]).astype(int)
    series = np.full(60 + columns[-1] + 1, np.nan)
    series[columns] = sst
    first = np.maximum(columns - 60, columns % 12)
    others = np.ma.masked_invalid(series[first[:, None] + np.arange(0, 60, 12)])
    # Of only two years, either could be the spike.
    anomaly = np.where(others.count(axis=1) > 2, sst - np.ma.median(others, axis=1).filled(np.nan), 0)
    return (np.abs(anomaly) > _MONTHLY_SPIKE) & (np.abs(np.diff(anomaly, prepend=0)) > _MONTHLY_SPIKE)


def _has_variety(values: np.ndarray, others: np.ndarray) -> bool:
    """Whether `values` are the readings, and `others` at most their fill values."""
    return values.size > 0 and len(np.unique(values)) > len(np.unique(others))
