"""A jump of the whole record that lasts, as where two products are spliced."""

from collections.abc import Iterator

import numpy as np

from dpdd.screening.limits import SMALL_SEA, largest_shift

LASTING = 24  # months


def find_jumps(area: np.ndarray, shift: np.ndarray, size: np.ndarray, level: np.ndarray) -> Iterator[int]:
    """The places of steps, from those fields of each month's `Change`."""
    for place in np.flatnonzero(
        (area > SMALL_SEA) & (size > 4.5) & (np.abs(shift) > 0.4 * largest_shift(area))
    ):
        before, after = level[max(0, place - LASTING) : place], level[place : place + LASTING]
        if np.isfinite(before).sum() < 6:
            continue
        # A real jump fades, or is one of many swings as large.
        lasting = (np.nanmedian(after) - np.nanmedian(before)) * np.sign(shift[place])
        swings = np.abs(level[LASTING:] - level[:-LASTING])
        swing = 1.5 * np.nanmedian(swings) if np.isfinite(swings).any() else np.inf
        seen = len(after) / LASTING
        evidence = np.hypot(size[place], seen * lasting / swing)
        is_large = size[place] > 6 and abs(shift[place]) > 0.8 * largest_shift(area[place])
        if lasting > 0.6 * abs(shift[place]) and (is_large or evidence > 9 - 1.5 * seen):
            yield int(place)
