"""The seasons and the warming of monthly series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.earth.months import at_phases, in_phase

_STEADY = 1e-3  # °C of mean change, about what rounding in a packed file can make


def recency_weights(count: int, half_life: float) -> np.ndarray:
    """Weights of `count` months, 1 for the last and halving every `half_life` months before it."""
    return 0.5 ** (np.arange(count)[::-1] / half_life)


def monthly_weights(count: int, half_life: float) -> np.ndarray:
    """(count, 12): a series times this is its recency-weighted mean in each phase of the year."""
    weights = recency_weights(count, half_life)[:, None] * in_phase(np.arange(count))
    return weights / weights.sum(axis=0)


def blend(own: np.ndarray, other: Any, share: Any) -> np.ndarray:
    return (own + share * (other - own)).astype(own.dtype)


@dataclass(frozen=True)
class Trend:
    """A straight line for each series and phase of the year: level + slope · column, in °C."""

    level: np.ndarray  # (series, 12)
    slope: np.ndarray
    movement: np.ndarray  # the mean distance from the first year's value

    @classmethod
    def fit(
        cls, training: np.ndarray, half_life: float, *, pooling: Any = 1, shrinkage: Any = 0, toward: Any = 0
    ) -> "Trend":
        """Recency-weighted lines through (series, months).

        A month's slope takes the share `pooling` from its whole year's, and then `shrinkage` from `toward`.
        """
        columns = np.arange(training.shape[1])
        mean = monthly_weights(len(columns), half_life)
        centre = columns @ mean
        rise = mean * (columns[:, None] - centre) / (mean * (columns[:, None] - centre) ** 2).sum(axis=0)
        mean, rise, centre = (array.astype(training.dtype) for array in (mean, rise, centre))
        # Measured from the first year, a month that never changes has exactly its own value.
        change = training - at_phases(training[:, :12], columns)
        slope, movement = change @ rise, np.abs(change) @ mean
        slope = blend(blend(slope, slope.mean(axis=1, keepdims=True), pooling), toward, shrinkage)
        slope *= movement >= _STEADY
        return cls(training[:, :12] + change @ mean - slope * centre, slope, movement)

    @property
    def steady(self) -> np.ndarray:
        """(series, 12): the months that have hardly varied, as under winter ice."""
        return self.movement < _STEADY

    def at(self, columns: np.ndarray) -> np.ndarray:
        """The lines' values, (series, *columns.shape)."""
        months = in_phase(columns.ravel()).T
        design = np.vstack([months * columns.ravel(), months]).astype(self.level.dtype)
        return (np.hstack([self.slope, self.level]) @ design).reshape(len(self.level), *columns.shape)
