"""Scores of the odds of events."""

import numpy as np

from dpdd.scoring.rules.rule import Rule, Truth, ratio

_BINS = 10


def _squared_errors(odds: np.ndarray, truth: Truth) -> np.ndarray:
    """Σ (p − o)² over thresholds: the RPS, or for one the Brier score."""
    return ((odds - truth.observed) ** 2).sum(axis=0, keepdims=True)


def _reliability_terms(odds: np.ndarray, truth: Truth) -> np.ndarray:
    """1, p and o, each in the row of p's bin."""
    values = np.fmax([np.ones_like(odds[0]), odds[0], truth.observed[0]], 0, dtype=np.float32)  # 0 for NaN
    in_bin = (
        np.minimum(values[1] * _BINS, _BINS - 1).astype(np.int8) == np.arange(_BINS, dtype=np.int8)[:, None]
    )
    return (values[:, None] * in_bin.astype(np.float32)).reshape(3 * _BINS, -1)


def _reliability(means: np.ndarray) -> dict[str, np.ndarray]:
    share, probability, frequency = (np.moveaxis(part, 0, -1) for part in np.split(means, 3))
    return {
        "bin_share": share,
        "bin_probability": ratio(probability, share),
        "bin_frequency": ratio(frequency, share),
    }


RPS = Rule(
    "categories",
    _squared_errors,
    lambda means: {"rps": means[0]},
    {"rps": ("ranked probability score", "1")},
    is_loss=True,
)
BRIER = Rule(
    "event", _squared_errors, lambda means: {"brier": means[0]}, {"brier": ("Brier score", "1")}, is_loss=True
)
RELIABILITY = Rule(
    "event",
    _reliability_terms,
    _reliability,
    {
        "bin_share": ("share of forecasts in the bin", "1"),
        "bin_probability": ("mean probability of the forecasts in the bin", "1"),
        "bin_frequency": ("share of the forecasts in the bin that came true", "1"),
    },
    bins="probability_bin",
    models=("forecast", "trend"),
)
