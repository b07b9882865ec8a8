"""Stationary densities of many scalar series at once, each held as a smooth map from a standard normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

_KNOTS = np.linspace(-2, 2, 9)
_SHRINKAGE = 0.3  # toward a Gaussian: a few hundred correlated samples say little about shape
_MOST_BEND = 0.5  # of the slope, which keeps the map steeply rising


@dataclass(frozen=True)
class StationaryMap:
    """x = offset + slope · z + bend · √(1 + z²), where z is standard normal under the stationary density.

    The bend gives the skew. Both tails are linear, so a value beyond every sample stays possible. Hermite
    polynomials of z are orthogonal under the stationary density. The three arrays share one shape.
    """

    offset: np.ndarray
    slope: np.ndarray
    bend: np.ndarray

    @classmethod
    def fit(cls, samples: np.ndarray) -> "StationaryMap":
        """Fit to nine quantiles of standardised `samples`, (..., M). The result's arrays are (..., 1)."""
        ranks = (ndtr(_KNOTS) * samples.shape[-1]).astype(int)
        quantiles = (1 - _SHRINKAGE) * np.sort(samples)[..., ranks] + _SHRINKAGE * _KNOTS
        curve = np.hypot(1, _KNOTS)
        centred = curve - curve.mean()
        # The knots are symmetric, so each least-squares coefficient is a plain projection.
        slope = quantiles @ _KNOTS / (_KNOTS @ _KNOTS)
        bend = np.clip(quantiles @ centred / (centred @ centred), -_MOST_BEND * slope, _MOST_BEND * slope)
        offset = quantiles.mean(axis=-1) - bend * curve.mean()
        return cls(*(array[..., None].astype(samples.dtype) for array in (offset, slope, bend)))

    def value(self, deviate: np.ndarray) -> np.ndarray:
        """x for the normal deviate z."""
        return self.offset + self.slope * deviate + self.bend * np.sqrt(1 + deviate * deviate)

    def deviate(self, value: np.ndarray) -> np.ndarray:
        """z for the value x."""
        ratio = self.bend / self.slope
        rest = 1 - ratio * ratio
        reduced = (value - self.offset) * (1 / (self.slope * rest))
        return reduced - ratio * np.sqrt(reduced * reduced + 1 / rest)

    def gaussian_where(self, condition: np.ndarray) -> "StationaryMap":
        """The same maps, but x = z wherever `condition` holds."""
        return StationaryMap(
            np.where(condition, 0, self.offset),
            np.where(condition, 1, self.slope),
            np.where(condition, 0, self.bend),
        )
