"""Events along trajectories of monthly means. Months run along the last axis."""

import numpy as np


def has_spell(sst: np.ndarray, threshold: np.ndarray, months: int) -> np.ndarray:
    """1 where the SST is above the threshold for so many months running, else 0. NaN if one is unknown."""
    excess = sst - threshold
    spells = np.lib.stride_tricks.sliding_window_view(excess > 0, months, axis=-1).all(axis=-1)
    return np.where(np.isnan(excess).any(axis=-1), np.float32("nan"), spells.any(axis=-1))
