"""Land that is stored as a temperature: it never changes, and is unlike the water beside it."""

import numpy as np
from scipy import ndimage

from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.options import option
from dpdd.screening.raw_record import OPENING, RawRecord

_FEWEST_MONTHS = 12
_MOST_STILL_SEA_CELLS = 3  # where nothing is masked
_UNLIKE = 3  # °C beyond all that the neighbours have been
_WARMEST_ICE = -1
_LASTING_ICE_LATITUDE = 58  # nearer to the equator, all ice thaws each year


def mask_land(raw: RawRecord) -> list[Finding]:
    lowest, highest = np.empty((2, *raw.field.grid.shape), np.float32)
    count = np.empty(lowest.shape, int)
    for rows, band in raw.maps.opening():
        lowest[rows], highest[rows] = np.fmin.reduce(band), np.fmax.reduce(band)
        count[rows] = len(band) - np.isnan(band).sum(axis=0)
    still = (lowest == highest) & (count >= max(_FEWEST_MONTHS, min(len(raw.maps), OPENING) // 4))
    varying = lowest < highest
    if not (still.any() and varying.any()):
        return []

    near_low = ndimage.minimum_filter(np.where(varying, lowest, np.inf), 3)
    near_high = ndimage.maximum_filter(np.where(varying, highest, -np.inf), 3)
    coast = still & np.isfinite(near_low)
    unlike = coast & ((lowest < near_low - _UNLIKE) | (lowest > near_high + _UNLIKE))
    icy = lowest <= _WARMEST_ICE
    misplaced = still & (np.abs(raw.lat) < np.where(icy, _LASTING_ICE_LATITUDE, 35)) & (lowest < 5)

    # Cells that hold one value are judged together, as an inland cell has no water to compare with.
    values, groups = np.unique(lowest[still], return_inverse=True)
    sizes, coasts, unlikes, misplaceds = (
        np.bincount(groups, each[still]) for each in (still, coast, unlike, misplaced)
    )
    is_land = (misplaceds > 0) | (unlikes > coasts / 5) | np.isinf(values)
    if count.all():
        is_land |= (values > _WARMEST_ICE) & (sizes > _MOST_STILL_SEA_CELLS)
        is_land |= unlikes > _MOST_STILL_SEA_CELLS
    if not is_land.any():
        return []
    land = np.zeros(still.shape, bool)
    land[still] = is_land[groups]
    raw.maps.replace(lambda _: land, np.nan)

    usual = values[np.argmax(sizes * is_land)]
    held = "are outside the valid range" if np.isinf(usual) else f"stay at {round(float(usual), 2) + 0:g} °C"
    text = f"{land.sum():,} cells that {held} are taken as land."
    if (land & icy & ~misplaced).any():
        text += f" Lasting sea ice may be among them: {option('land_mask')} tells it from land."
        return [Finding("land", text, warns=True)]
    return [Finding("land", text)]
