"""From a forecast mean and variance of normal scores to a distribution of SST."""

import numpy as np
from scipy.special import ndtr

from dpdd.constants import FREEZING
from dpdd.core.normal_scores import NormalScores
from dpdd.sst.anomalies import Anomalies
from dpdd.sst.law import Law

_LEAST_SPREAD = 0.02

# Mean and standard deviation of max(0, N(α, 1)), tabulated over α.
_ALPHA = np.linspace(-2.5, 6, 171)
_MEAN = _ALPHA * ndtr(_ALPHA) + np.exp(-0.5 * _ALPHA**2) / np.sqrt(2 * np.pi)
_DEVIATION = np.sqrt(_ALPHA * _MEAN + ndtr(_ALPHA) - _MEAN**2)


def close(anomalies: Anomalies, columns: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Law:
    """The law, (inits, leads, cells), of the months in `columns`, (leads, inits).

    `mean` and `variance` are (cells, leads, inits).
    """
    centre, scale = anomalies.trend.at(columns), anomalies.scale[:, columns % 12]
    varies = scale > 0
    # What a fit learned in other months says nothing of one that has never thawed. Nor is its ice certain.
    mean = np.where(anomalies.steady[:, columns % 12], 0, mean)
    spread = np.where(varies, np.sqrt(variance.clip(_LEAST_SPREAD**2)), 1)
    icy = anomalies.icy[:, None, None] & varies
    mean[icy], spread[icy] = uncensor(mean[icy], spread[icy], (FREEZING - centre[icy]) / scale[icy])
    shape = NormalScores(
        *(a[:, 0] for a in (anomalies.shape.offset, anomalies.shape.slope, anomalies.shape.bend))
    )
    return Law.of(centre.T, scale.T, shape, mean.T, spread.T)


def uncensor(mean: np.ndarray, spread: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and spread of the Gaussian that has the given ones once it is censored at `floor`.

    The fit sees temperatures that freezing has already censored. Censoring its Gaussian again would run warm,
    and would never give ice more than an even chance.
    """
    height = (mean - floor) / spread
    alpha = np.interp(height, _MEAN / _DEVIATION, _ALPHA)
    widened = spread / np.interp(alpha, _ALPHA, _DEVIATION)
    far = height >= _ALPHA[-1]
    return np.where(far, mean, floor + alpha * widened), np.where(far, spread, widened)
