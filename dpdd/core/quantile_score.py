"""The continuous ranked probability score of a distribution's quantiles."""

import numpy as np

from dpdd.formats import QUANTILE_LEVELS

LEVELS = QUANTILE_LEVELS[1:-1]
"""0.05, 0.10, … 0.95: the quantiles by which every distribution is judged."""

_STEP = 0.05


def crps(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """2 ∫ (y − q(τ)) (τ − [y < q(τ)]) dτ, summed over `LEVELS`: (...) from (levels, ...) and (...)."""
    error = observed - quantiles
    weighted = np.tensordot(LEVELS.astype(error.dtype), error, 1)
    return 2 * _STEP * (weighted - np.minimum(error, 0, out=error).sum(axis=0))
