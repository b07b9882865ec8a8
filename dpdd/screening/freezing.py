"""Ice that is stored at a level of the product's own, or as missing. Both become `FREEZING`."""

import numpy as np
from scipy import ndimage

from dpdd.earth.ice import FREEZING, is_ice
from dpdd.earth.months import phase
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.values import ICE
from dpdd.screening.raw_record import RawRecord

_BIN = 0.005  # °C
_BINS = 240  # up from freezing
_WARMEST_LEVEL = -0.95
# A pile of values may be sharp or blurred: its width, the span above it that it must dwarf, its least count,
# and how far past its top ice reaches. All but the count are in bins.
_PILES = ((2, 25, 12, 0), (40, 40, 1000, 10))

_COLD = 1.0  # °C: a cell that has been this cold in a calendar month may freeze in it
_BESIDE_ICE = 3.0  # °C: the coldest neighbour of ice is no warmer
_LOWEST_ICE_LATITUDE = 35


def lower_ice_level(raw: RawRecord) -> list[Finding]:
    given = raw.options.ice_level
    found = (given, given + _BIN) if given is not None else _pile(raw)
    if found is None:
        return []
    raw.maps.replace(lambda month: month <= found[1], FREEZING)
    return [Finding("ice_level", f"Ice is stored as {found[0]:.2f} °C, and is read as {FREEZING} °C.")]


def _pile(raw: RawRecord) -> tuple[float, float] | None:
    """The level and the top of a pile of values that few are colder than, if it is above freezing."""
    counts = np.zeros(_BINS)
    for _, band in raw.maps.opening():
        bins = ((band[band < FREEZING + _BIN * (_BINS - 1)] - ICE) / _BIN).astype(int)
        counts += np.bincount(bins, minlength=_BINS)
    below = np.concatenate([[0], counts.cumsum()])
    for width, span, fewest, reach in _PILES:
        start = int(np.argmax(below[width:] - below[:-width]))
        inside = counts[start : start + width]
        above = counts[start + width : start + width + span].sum()
        if inside.sum() < max(fewest, 3 * above, 3 * below[start]) or counts[0] > inside.sum() / 10:
            continue
        level = FREEZING + _BIN * (start + 0.5 + np.average(np.arange(width), weights=inside))
        if FREEZING + _BIN * (4 + reach) < level < _WARMEST_LEVEL:
            return level, FREEZING + _BIN * (start + width + reach)
    return None


def fill_missing_ice(raw: RawRecord) -> list[Finding]:
    """In a product that leaves ice out, a gap is ice if its season and its neighbours are cold."""
    survey = _cold_seasons(raw)
    if survey is None:
        return []
    cold, seen = survey
    polar = np.abs(raw.lat) >= _LOWEST_ICE_LATITUDE
    for place in range(len(raw.maps)):
        month, may_freeze = raw.maps[place], cold[phase(place)]
        missing = np.isnan(month)
        cold[:, ~seen & polar & (month <= _COLD)] = True  # lasting ice that has thawed at last
        seen |= ~missing
        if missing[seen & ~may_freeze].sum() > (seen & ~may_freeze).sum() / 2:
            continue  # an outage
        coldest = ndimage.minimum_filter(np.where(missing, np.inf, month), 3)
        ice = missing & may_freeze & ((coldest <= _BESIDE_ICE) | np.isinf(coldest))
        if ice.any():
            raw.maps[place] = np.where(ice, ICE, month)
    return [Finding("ice_missing", f"Ice is stored as missing. Gaps in cold seas are read as {FREEZING} °C.")]


def _cold_seasons(raw: RawRecord) -> tuple[np.ndarray, np.ndarray] | None:
    """When each cell may freeze, (12, lat, lon), and which have been seen; if gaps keep to those seasons."""
    if len(raw.maps) < 12:
        return None
    cold, seen = np.zeros((12, *raw.field.grid.shape), bool), np.zeros(raw.field.grid.shape, bool)
    gaps, cases = np.zeros((2, 2))  # in warm seasons and in cold ones
    ice = near_freezing = 0
    gappy_months: set[int] = set()
    for rows, band in raw.maps.opening():
        missing, lowest = np.isnan(band), np.fmin.reduce(band)
        seen[rows] = np.isfinite(lowest)
        ice += int(is_ice(band).sum())
        chilly = (lowest <= _COLD) & (np.abs(raw.lat[rows]) >= _LOWEST_ICE_LATITUDE)
        for each in range(12):
            count = missing[each::12].sum(axis=0)
            years = len(band[each::12])
            here = cold[each, rows] = chilly & (
                (np.fmin.reduce(band[each::12]) <= _COLD) | (2 * count >= years)
            )
            for is_cold, cells in enumerate((seen[rows] & ~here, here)):
                gaps[is_cold] += count[cells].sum()
                cases[is_cold] += years * cells.sum()
            near_freezing += count[here & (lowest <= -1)].sum()
        gappy_months.update(np.flatnonzero((missing & chilly).any(axis=(1, 2))))
    rates = gaps / cases.clip(1)
    recur = len({month // 12 for month in gappy_months}) >= min(3, len(raw.maps) // 12)
    if not (recur and gaps[1] > ice and near_freezing > gaps[1] / 2 and rates[1] > 2 * rates[0]):
        return None
    if raw.mask.sea is not None:
        cold[:, raw.mask.sea & ~seen & (np.abs(raw.lat) >= 60)] = True
    return cold, seen
