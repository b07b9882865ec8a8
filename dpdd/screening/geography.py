"""Whether the record lies where its coordinates say: by its coasts, and by where it is warm."""

import math
from collections.abc import Iterator

import numpy as np

from dpdd.earth.continents import land_and_sea
from dpdd.earth.geography import circles_globe

_MOST_POINTS = 180  # along an axis; a finer grid is thinned, as the map of the continents is no finer
_FEWEST_CELLS = 8  # of land and of sea, to judge a fit by
_POOR_FIT = 0.25

_LATITUDES = "its latitudes are in reverse order"
_LONGITUDES = "its longitudes are in reverse order"


def misplacement(mean: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> str:
    """What is wrong with the coordinates of a record's mean map, (lat, lon) in °C, if anything."""
    rows, columns = (slice(None, None, math.ceil(axis.size / _MOST_POINTS)) for axis in (lat, lon))
    is_global = lon.size > 1 and circles_globe(lon)
    mean, lat, lon = mean[rows, columns], lat[rows], lon[columns]
    return (
        _by_coasts(np.isfinite(mean), lat, lon, is_global)
        or _warm_toward_a_pole(mean, lat)
        or _warm_in_the_east_pacific(mean, lat, lon)
    )


def _by_coasts(has_values: np.ndarray, lat: np.ndarray, lon: np.ndarray, is_global: bool) -> str:
    """Values on land are no fault, as lakes and filled land show, unless other coordinates fit the coasts."""
    inland, _ = land_and_sea(lat, lon)
    misfit = _misfit(has_values, lat, lon)
    if (has_values & inland).sum() < max(_FEWEST_CELLS, 0.05 * has_values.sum()) or misfit < _POOR_FIT:
        return ""
    misfits = {cause: _misfit(has_values, *axes) for cause, axes in _other_axes(lat, lon, is_global)}
    cause = min(misfits, key=misfits.__getitem__)
    # A short coast may fit another by chance, so it must fit more closely.
    close_fit = min(misfit / 2, 0.35) if is_global else min(misfit / 4, 0.25)
    if misfits[cause] < close_fit:
        return f"its coasts are not the Earth's, and show that {cause}"
    return ""


def _misfit(has_values: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> float:
    """The share of land that has values plus the share of sea that has none: 0 is a fit, 1 is chance."""
    inland, at_sea = land_and_sea(lat, lon)
    if min(inland.sum(), at_sea.sum()) < _FEWEST_CELLS:
        return 1
    return float(has_values[inland].mean() + (~has_values[at_sea]).mean())


def _other_axes(
    lat: np.ndarray, lon: np.ndarray, is_global: bool
) -> Iterator[tuple[str, tuple[np.ndarray, np.ndarray]]]:
    """The usual mistakes, each with the axes that would undo it."""
    yield _LATITUDES, (lat[::-1], lon)
    yield "its latitudes have the wrong sign", (-lat, lon)
    yield _LONGITUDES, (lat, lon[::-1])
    yield "its longitudes have the wrong sign", (lat, -lon)
    yield "its latitudes and longitudes are both in reverse order", (lat[::-1], lon[::-1])
    for turn in range(5, 360, 5) if is_global else [180]:
        yield f"its longitudes are about {min(turn, 360 - turn)}° off", (lat, lon + turn)
        if is_global:
            yield f"its longitudes run westward from about {turn}°E", (lat, turn - (lon - lon[0]))


def _warm_toward_a_pole(mean: np.ndarray, lat: np.ndarray) -> str:
    for hemisphere in 1, -1:
        poleward = hemisphere * lat
        rows = (poleward >= 15) & (poleward <= 65)
        if _rises(mean[rows], poleward[rows, None], least_span=6, least_rise=3):
            return f"it is warmer toward the pole, as if {_LATITUDES}"
    return ""


def _warm_in_the_east_pacific(mean: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> str:
    east = lon % 360
    rows, columns = np.abs(lat) <= 5, (east >= 165) & (east <= 255)
    if _rises(mean[np.ix_(rows, columns)], east[columns], least_span=30, least_rise=1):
        return f"the equatorial Pacific is warmer in the east than in the west, as if {_LONGITUDES}"
    return ""


def _rises(sst: np.ndarray, position: np.ndarray, least_span: float, least_rise: float) -> bool:
    """Whether `sst` rises steadily with `position`, by `least_rise` °C over `least_span` degrees or more."""
    known = np.isfinite(sst)
    position, sst = np.broadcast_to(position, sst.shape)[known], sst[known]
    if sst.size < _FEWEST_CELLS or np.ptp(position) < least_span or np.ptp(sst) < least_rise:
        return False
    slope = np.polyfit(position, sst, 1)[0]
    return bool(slope * np.ptp(position) > least_rise and np.corrcoef(position, sst)[0, 1] > 0.8)
