"""Intervals on a skill score that allow for neighbouring inits sharing their weather."""

from functools import lru_cache

import numpy as np

CONFIDENCE = 0.95
FEWEST_INITS = 24
_LONGEST_BLOCK = 24  # months: an El Niño and the La Niña after it
_FEWEST_BLOCKS = 4
_DRAWS = 2000


def skill_interval(losses: np.ndarray, baseline_losses: np.ndarray) -> np.ndarray:
    """Low and high ends, (2, ...), of 1 − Σ losses / Σ baseline_losses, by a circular block bootstrap.

    Both arguments have inits, in order, along their first axis. NaN with fewer than `FEWEST_INITS`.
    """
    count = len(losses)
    if count < FEWEST_INITS:
        return np.full((2, *np.broadcast_shapes(losses.shape[1:], baseline_losses.shape[1:])), np.nan)
    own, baseline = (np.tensordot(_repeats(count), values, 1) for values in (losses, baseline_losses))
    skill = 1 - own / np.where(baseline > 0, baseline, np.nan)
    # Sorted first, since that is much quicker than numpy's partition.
    return np.quantile(
        np.sort(np.moveaxis(skill, 0, -1)), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=-1
    )


@lru_cache(maxsize=4)
def _repeats(count: int) -> np.ndarray:
    """(draws, count): how often each init is drawn."""
    block = min(_LONGEST_BLOCK, count // _FEWEST_BLOCKS)
    drawn = circular_blocks(count, block, _DRAWS, np.random.default_rng(0))
    repeats = np.zeros((_DRAWS, count))
    np.add.at(repeats, (np.arange(_DRAWS)[:, None], drawn), 1)
    return repeats


def circular_blocks(count: int, block: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """(draws, count): indices below `count`, drawn in runs of `block` that wrap around."""
    starts = rng.integers(count, size=(draws, -(-count // block), 1))
    return (starts + np.arange(block)).reshape(draws, -1)[:, :count] % count
