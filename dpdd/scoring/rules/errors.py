"""Errors and correlations of the mean."""

import numpy as np

from dpdd.scoring.rules.rule import Rule, Truth

_LEAST_VARIANCE = 1e-5  # of the mean square; any less is float32's rounding


def _terms(mean: np.ndarray, truth: Truth) -> np.ndarray:
    terms = [mean - truth.observed, (mean - truth.observed) ** 2]
    for origin in truth.origins["normal"], truth.origins["trend"]:
        x, y = mean - origin, truth.observed - origin
        terms += [x, y, x * x, y * y, x * y]
    return np.array(terms)


def _scores(means: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "bias": means[0],
        "rmse": means[1] ** 0.5,
        "anomaly_correlation": _correlation(*means[2:7]),
        "detrended_correlation": _correlation(*means[7:]),
    }


def _correlation(x: np.ndarray, y: np.ndarray, xx: np.ndarray, yy: np.ndarray, xy: np.ndarray) -> np.ndarray:
    x_variance, y_variance = xx - x * x, yy - y * y
    both_vary = (x_variance > _LEAST_VARIANCE * xx) & (y_variance > _LEAST_VARIANCE * yy)
    return ((xy - x * y) / np.where(both_vary, x_variance * y_variance, np.nan) ** 0.5).clip(-1, 1)


ERRORS = Rule(
    "mean",
    _terms,
    _scores,
    {
        "rmse": ("root mean square error of the mean", "K"),
        "bias": ("forecast mean less the observation", "K"),
        "anomaly_correlation": ("correlation of anomalies from the normal", "1"),
        "detrended_correlation": ("correlation of anomalies from trend climatology", "1"),
    },
)
