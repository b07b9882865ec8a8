"""A newest month that is a climatology, put there until the real one is out."""

import numpy as np

from dpdd.screening.climatology import OPEN_WATER
from dpdd.screening.raw_record import RawRecord, possible

_FEWEST_YEARS = 10  # of a climatology
_MOST_YEARS = 100
_FEWEST_CELLS, _MOST_CELLS = 12, 5000
# The least `distance_from_climatology` of a real month, by its open water in square degrees, with a margin.
_AREAS, _LEAST_DISTANCES = np.log([50, 500, 4000, 15000]), (0.04, 0.1, 0.2, 0.42)
_BASIN = 4000  # square degrees; in less, the pattern of a month says too little without its level


def is_climatology(raw: RawRecord, place: int) -> bool:
    distance, area = distance_from_climatology(raw, place)
    return bool(distance < np.interp(np.log(max(area, 1)), _AREAS, _LEAST_DISTANCES))


def distance_from_climatology(raw: RawRecord, place: int) -> tuple[float, float]:
    """How near a month is to a mean of the same calendar month over any run of years, and the area compared.

    The distance is an RMS over cells, as a share of the usual year's distance from the mean of all years.
    """
    newest = possible(raw.maps[place])
    cells = np.flatnonzero(newest > OPEN_WATER)
    earlier = range(place % 12, place, 12)[-_MOST_YEARS:]
    if cells.size < _FEWEST_CELLS or len(earlier) < _FEWEST_YEARS:
        return np.inf, 0
    area = float(((newest > OPEN_WATER) * raw.area).sum())
    cells = cells[:: -(-cells.size // _MOST_CELLS)]
    years = np.stack([possible(raw.maps[each].ravel()[cells]) for each in earlier])
    departures = years - newest.ravel()[cells]
    is_complete = np.isfinite(departures).all(axis=0)
    departures = departures[:, is_complete].astype(float)
    if departures.shape[1] < _FEWEST_CELLS:
        return np.inf, 0
    if area > _BASIN:  # a climatology may be of other years, or have been raised to today's level
        departures -= departures.mean(axis=1, keepdims=True)
    usual = np.median(np.sqrt(((departures - departures.mean(axis=0)) ** 2).mean(axis=1)))
    totals = np.concatenate([np.zeros_like(departures[:1]), departures.cumsum(axis=0)])
    products = totals @ totals.T / totals.shape[1]
    first, last = np.triu_indices(len(totals), _FEWEST_YEARS)
    squares = products[first, first] - 2 * products[first, last] + products[last, last]
    nearest = (np.sqrt(squares.clip(0)) / (last - first)).min()
    return (float(nearest / usual), area * float(is_complete.mean())) if usual else (np.inf, 0)
