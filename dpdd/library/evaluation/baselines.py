"""The plain forecasts that a model is scored beside."""

import numpy as np

from dpdd.core import edmd


def autoregression(
    x: np.ndarray, y: np.ndarray, starts: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian VAR(1) fitted to (M, d) pairs: its mean, (S, d), and sd, (d,), after some steps."""
    centre, scale = x.mean(axis=0), x.std(axis=0)
    before, after, start = (((states - centre) / scale).T for states in (x, y, starts))
    matrix = edmd.koopman_matrix(edmd.covariances(before, after), 1e-12)
    noise = np.atleast_2d(np.cov(after - matrix @ before))
    covariance = np.zeros_like(noise)
    for _ in range(steps):
        covariance = matrix @ covariance @ matrix.T + noise
    return centre + scale * edmd.advance(matrix, start, steps).T, scale * np.sqrt(
        np.diag(covariance).clip(1e-12)
    )
