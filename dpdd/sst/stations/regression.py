"""Ridge regressions of many series with gaps, by the core's EDMD."""

from typing import Any, NamedTuple

import numpy as np

from dpdd.core.edmd import covariances, koopman_matrix


class Regression(NamedTuple):
    coefficients: np.ndarray  # (..., n)
    precision: np.ndarray  # (..., n, n): their inverse covariance, if the weights are inverse variances

    def at(self, dictionary: np.ndarray) -> np.ndarray:
        """(..., M) from (..., n, M)."""
        return (self.coefficients[..., None, :] @ dictionary)[..., 0, :]


def regress(
    dictionary: np.ndarray, target: np.ndarray, weights: np.ndarray, ridge: Any, prior: Any = 0.0
) -> Regression:
    """The k that minimises Σ w (g − k·ψ)² + Σ ridge (k − prior)².

    `dictionary` is ψ, (..., n, M). `target` is g and `weights` is w, both (..., M). A g of NaN has no weight.
    """
    size = dictionary.shape[-2]
    prior = prior + np.zeros((*target.shape[:-1], size))
    root = np.sqrt(weights * np.isfinite(target))[..., None, :]
    left = np.nan_to_num(target)[..., None, :] - prior[..., None, :] @ dictionary
    sums = covariances(dictionary * root, left * root, np.ones(target.shape[-1]))
    return Regression(prior + koopman_matrix(sums, ridge)[..., 0, :], sums.gram + np.eye(size) * ridge)


def harmonics(years: np.ndarray, count: int) -> np.ndarray:
    """(1 + 2 · count, times): a constant, and the cosine and sine of each harmonic of the year."""
    angles = 2 * np.pi * np.arange(1, count + 1)[:, None] * years
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(2 * count, -1)
    return np.vstack([np.ones(len(years)), waves])
