"""Principal components of a field of many series."""

import numpy as np


def principal_components(field: np.ndarray, trained: int, count: int) -> np.ndarray:
    """Projections of `field`, (series, times), on the leading patterns of its first `trained` times.

    Returns (count or fewer, times), scaled so that the first has unit variance over those times.
    """
    return principal_patterns(field[:, :trained], count) @ field


def principal_patterns(training: np.ndarray, count: int) -> np.ndarray:
    """(count or fewer, series): what gives `principal_components` from a field."""
    from scipy.linalg import eigh

    trained = training.shape[1]
    count = min(count, *training.shape)
    power, series = eigh(
        (training.T @ training).astype(float), subset_by_index=(trained - count, trained - 1)
    )
    power = power.clip(1e-6 * power[-1] + 1e-12)
    patterns = training @ (series * np.sqrt(trained / power / power[-1])).astype(training.dtype)
    return patterns.T[::-1]
