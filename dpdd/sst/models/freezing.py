"""The distribution in cells that freeze. Its numbers were fitted to ERSST hindcasts of 1991 to 2011."""

import numpy as np
from scipy.special import ndtr

from dpdd.sst.distributions.parametric import stretched

THAW_TAIL = 0.4
"""A sea that loses its ice can warm far more than a Gaussian allows. See `Distribution.tail`."""

# Mean and standard deviation of max(0, N(α, 1)), tabulated over α.
_ALPHA = np.linspace(-2.5, 6, 171)
_MEAN = _ALPHA * ndtr(_ALPHA) + np.exp(-0.5 * _ALPHA**2) / np.sqrt(2 * np.pi)
_DEVIATION = np.sqrt(_ALPHA * _MEAN + ndtr(_ALPHA) - _MEAN**2)

# Ice is either there or not, so a Gaussian is too sure of both. Its α, and the α that gives true odds:
_STATED = np.array([-2.5, -2.2, -1.6, -1, 0, 1.6, 3, 5])
_TRUE = np.array([-2.5, -1.45, -1.12, -0.85, -0.21, 1.04, 2.54, 5])
_LINGERING = np.array([0, 0.2, 0.6, 1, 1, 1, 0.67, 0])  # where it matters that ice outlasts a short forecast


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


def with_true_odds(
    mean: np.ndarray, spread: np.ndarray, floor: np.ndarray, lead: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and spread of the Gaussian whose odds of freezing are calibrated.

    α = (mean − floor) / spread is mapped from `_STATED` to `_TRUE`. The result allows for `THAW_TAIL`.
    """
    stated = (mean - floor) / spread
    alpha = (
        stated
        + np.interp(stated, _STATED, _TRUE - _STATED)
        - np.interp(stated, _STATED, _LINGERING) * (0.3 / lead - 0.1)
    )
    # Where the sea is likelier open than not, the mean stays.
    spread = spread * np.where(
        stated > 0, np.interp(stated, _ALPHA, _MEAN) / np.interp(alpha, _ALPHA, _MEAN), 1
    )
    return floor - stretched(-alpha, THAW_TAIL) * spread, spread
