"""Principal components of a field of many series."""

import numpy as np


def principal_components(field: np.ndarray, trained: int, count: int) -> np.ndarray:
    """Projections of `field`, (series, times), on the leading patterns of its first `trained` times.

    Returns (count or fewer, times), scaled so that the first has unit variance over those times.
    """
    from scipy.linalg import eigh

    training = field[:, :trained]
    count = min(count, *training.shape)
    power, series = eigh(
        (training.T @ training).astype(float), subset_by_index=(trained - count, trained - 1)
    )
    power = power.clip(1e-6 * power[-1] + 1e-12)
    patterns = training @ (series * np.sqrt(trained / power / power[-1])).astype(field.dtype)
    return patterns.T[::-1] @ field
