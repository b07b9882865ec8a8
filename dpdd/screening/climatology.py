"""How a record behaves: each cell's seasons, and how much its anomaly changes from month to month.

They are learnt from the opening by medians, which a few bad months do not move, and then follow the record.
"""

from typing import NamedTuple

import numpy as np

from dpdd.earth.months import phase
from dpdd.screening.raw_record import OPENING, RawRecord, median, possible

OPEN_WATER = -1  # °C. Where the normal is colder, a thaw can be of any size
_LEAST_DEVIATION = 0.15  # °C, of a cell's change
_LEAST_SHIFT_DEVIATION = 0.03  # °C, of the mean change
_DEVIATIONS_PER_MEDIAN = 1.6  # of absolute changes; a little more than a Gaussian's
_NORMAL_YEARS, _VARIANCE_MONTHS = 20, 120  # how long each remembers
_GAP_MEMORY = np.float32(0.8)
_ZERO = np.float32(0)


class Anomaly(NamedTuple):
    """A map to compare a month with."""

    values: np.ndarray  # °C, with no NaN
    guessed: np.ndarray  # where it was not observed


class Change(NamedTuple):
    """From one map of anomalies to another, over open water."""

    values: np.ndarray  # °C, 0 where it is not judged
    judged: np.ndarray
    area: float  # square degrees
    size: float  # RMS, in each cell's own deviations, without the worst cell: one cell spoils no month
    shift: float  # mean, °C; steady cells count most
    shift_size: float  # in its own deviations
    level: float  # the same mean, of the anomaly itself


class RunningClimatology:
    def __init__(self, raw: RawRecord) -> None:
        shape, self._area = raw.field.grid.shape, raw.area
        self.normal = np.empty((12, *shape), np.float32)  # by `phase`
        self.variance = np.empty(shape, np.float32)
        self.counts = np.zeros(min(len(raw.maps), OPENING), int)  # of cells with a value in each month
        sums = np.zeros((2, self.counts.size - 1))
        for rows, stored in raw.maps.opening():
            band, phases = possible(stored), phase(np.arange(len(stored)))
            self.counts += np.isfinite(band).sum(axis=(1, 2))
            normal = self.normal[:, rows] = np.stack([_usual(band[each::12]) for each in range(12)])
            is_open = np.minimum(normal, np.roll(normal, 1, axis=0)) > OPEN_WATER
            changes = np.diff(band - normal[phases], axis=0)
            changes[~is_open[phases[1:]]] = np.nan
            known = np.isfinite(changes)
            deviation = np.where(known.sum(axis=0) >= 12, _DEVIATIONS_PER_MEDIAN * median(np.abs(changes)), 1)
            self.variance[rows] = deviation**2 + _LEAST_DEVIATION**2
            weights = self._area[rows] / self.variance[rows]
            sums += [
                np.einsum("tij,ij->t", each, weights) for each in (np.where(known, changes, _ZERO), known)
            ]
        shifts = np.abs(sums[0, sums[1] > 0] / sums[1, sums[1] > 0])
        usual_shift = _DEVIATIONS_PER_MEDIAN * float(np.median(shifts)) if shifts.size else 1
        self._shift_variance = usual_shift**2 + _LEAST_SHIFT_DEVIATION**2

    def anomaly(self, month: np.ndarray, place: int) -> np.ndarray:
        return month - self.normal[phase(place)]

    def is_open(self, place: int) -> np.ndarray:
        return np.minimum(self.normal[phase(place)], self.normal[phase(place - 1)]) > OPEN_WATER

    def change(self, anomaly: np.ndarray, before: Anomaly, place: int) -> Change:
        judged = self.is_open(place) & np.isfinite(anomaly)
        values = np.where(judged, anomaly - before.values, _ZERO)
        areas = judged * self._area
        weights = areas / self.variance
        area, shift_variance = float(areas.sum()), self._shift_variance
        if not area:
            return Change(values, judged, 0, 0, 0, 0, np.nan)
        if (guessed := before.guessed & judged).any():  # the change from a guess is larger
            weights[guessed] /= 4
            shift_variance *= 1 + 8 * areas[guessed].sum() / area
        weighted, total = weights * values, float(weights.sum())
        squares = weighted * values
        size = np.sqrt(max(float(squares.sum()) - float(squares.max()), 0) / area)
        shift = float(weighted.sum()) / total
        level = shift + float(np.vdot(weights, before.values)) / total
        return Change(values, judged, area, size, shift, abs(shift) / np.sqrt(shift_variance), level)

    def learn(self, month: np.ndarray, change: Change, before: Anomaly, place: int) -> Anomaly:
        """Take in a month that has passed, and return its anomaly."""
        normal = self.normal[phase(place)]
        missing = np.isnan(month)
        if (new := np.isnan(normal) & ~missing).any():
            normal[new] = month[new]
        anomaly = np.where(missing, _ZERO, month - normal)
        normal += anomaly / _NORMAL_YEARS
        squares = np.minimum(change.values**2, 25 * self.variance) + _LEAST_DEVIATION**2
        self.variance += (squares - self.variance) * change.judged / _VARIANCE_MONTHS
        if change.area:
            square = min(change.shift**2, 25 * self._shift_variance) + _LEAST_SHIFT_DEVIATION**2
            self._shift_variance += (square - self._shift_variance) / _VARIANCE_MONTHS
        return Anomaly(np.where(missing, _GAP_MEMORY * before.values, anomaly), missing)


def _usual(years: np.ndarray) -> np.ndarray:
    """One calendar month's median, where enough years have a value: a bad month may put some on land."""
    return np.where(4 * np.isfinite(years).sum(axis=0) >= len(years), median(years), np.float32("nan"))
