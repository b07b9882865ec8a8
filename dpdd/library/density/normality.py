"""Whether a sample may be Gaussian."""

import numpy as np

SIGNIFICANCE = 0.001
ROUNDING = 1e-5  # a spread under this many standard deviations is none, as a delayed coordinate's error is


def looks_gaussian(sample: np.ndarray, overlap: int = 1) -> bool:
    """Whether each column of the standardised (M, d) sample passes Jarque and Bera's test, or is constant."""
    spread = sample.std(axis=0)
    scores = (sample - sample.mean(axis=0))[:, spread > ROUNDING] / spread[spread > ROUNDING]
    squares = scores * scores
    skew, excess = (squares * scores).mean(axis=0), (squares * squares).mean(axis=0) - 3
    statistic = len(sample) / overlap / 6 * (skew**2 + excess**2 / 4)
    return bool(np.all(statistic < -2 * np.log(SIGNIFICANCE / sample.shape[1])))
