"""The continuous ranked probability score."""

import numpy as np

from dpdd.scoring.rules.rule import LEVELS, Rule, Truth

_STEP = 0.05


def _terms(quantiles: np.ndarray, truth: Truth) -> np.ndarray:
    """CRPS = 2 ∫ (y − q(τ)) (τ − [y < q(τ)]) dτ, summed over `LEVELS`."""
    error = truth.observed - quantiles
    weighted = LEVELS.astype(error.dtype) @ error
    return 2 * _STEP * (weighted - np.minimum(error, 0, out=error).sum(axis=0))[None]


CRPS = Rule(
    "quantiles",
    _terms,
    lambda means: {"crps": means[0]},
    {"crps": ("continuous ranked probability score", "K")},
    is_loss=True,
)
