"""From SST, which has seasons and warms, to stationary normal scores, and back."""

from dataclasses import dataclass

import numpy as np

from dpdd.constants import FREEZING, ICE_MARGIN
from dpdd.core.normal_scores import NormalScores
from dpdd.sst.ocean import Ocean

_HALF_LIFE = 20 * 12  # months; recent decades say most about today's warming, ice and variability
_SLOPE_POOLING = 0.8  # share of a calendar month's slope that comes from the whole year
_SLOPE_SHRINKAGE = 0.5  # share that comes from the whole ocean: much of a cell's own slope is chance
_SCALE_POOLING = 0.6  # share of a calendar month's deviation that comes from the whole year
_SCALE_FLOOR = 0.02  # °C
_STEADY = 1e-3  # °C of mean change, about what rounding in a packed file can make
LARGEST_SCORE = 4.5  # a sea that has just begun to thaw would otherwise swamp its fit


def recency_weights(count: int, half_life: float) -> np.ndarray:
    """Weights of `count` months, 1 for the last and halving every `half_life` months before it."""
    return 0.5 ** (np.arange(count)[::-1] / half_life)


def sees_ice(training: np.ndarray) -> np.ndarray:
    """Which cells of (cells, months) have been frozen."""
    return training.min(axis=1) <= FREEZING + ICE_MARGIN


def ocean_warming(ocean: Ocean) -> float:
    """The slope of the mean of all open water, °C a month, over the training months."""
    training = ocean.sst[:, : ocean.trained]
    area = np.cos(np.deg2rad(ocean.cell_lat)) * ~sees_ice(training)
    if not area.any():
        return 0.0
    mean = (area / area.sum()).astype(np.float32) @ training
    return float((mean @ _MonthlyWeights.of(ocean.trained).slope).mean())


@dataclass(frozen=True)
class Trend:
    """A straight line for each cell and calendar month: SST = level + slope · column, in °C."""

    level: np.ndarray  # (cells, 12), indexed by column modulo 12
    slope: np.ndarray

    def at(self, columns: np.ndarray) -> np.ndarray:
        """The lines' values, (cells, *columns.shape)."""
        return self.level[:, columns % 12] + self.slope[:, columns % 12] * columns.astype(np.float32)


@dataclass(frozen=True)
class Anomalies:
    """SST = trend + scale · shape(score), for a chunk of cells. Fitted on the training months alone."""

    trend: Trend
    scale: np.ndarray  # (cells, 12), °C; 0 in a cell that has never varied
    steady: np.ndarray  # (cells, 12): calendar months that have hardly varied, as under winter ice
    shape: NormalScores  # (cells, 1)
    icy: np.ndarray  # (cells,)
    scores: np.ndarray  # (cells, months)

    @classmethod
    def of(cls, sst: np.ndarray, trained: int, warming: float) -> "Anomalies":
        """Standardise `sst`, (cells, months), whose slopes are drawn toward `warming` °C a month."""
        training, weights = sst[:, :trained], _MonthlyWeights.of(trained)
        icy = sees_ice(training)
        # Where ice comes and goes, the months have too little in common to borrow from each other.
        open_water = ~icy[:, None]
        first_year = training[:, :12]
        change = training - first_year[:, np.arange(trained) % 12]
        movement = np.abs(change) @ weights.mean
        steady = movement < _STEADY

        slope = change @ weights.slope
        slope = _blend(slope, slope.mean(axis=1, keepdims=True), _SLOPE_POOLING * open_water)
        slope = _blend(slope, warming * open_water, _SLOPE_SHRINKAGE) * ~steady
        trend = Trend(first_year + change @ weights.mean - slope * weights.centre, slope)

        columns = np.arange(sst.shape[1])
        anomaly = sst - trend.at(columns)
        variance = np.square(anomaly[:, :trained]) @ weights.mean
        yearly = np.sqrt(variance.mean(axis=1, keepdims=True))
        scale = _blend(np.sqrt(variance), yearly, _SCALE_POOLING * open_water) + _SCALE_FLOOR
        anomaly /= scale[:, columns % 12]

        shape = NormalScores.fit(anomaly[:, :trained]).gaussian_where(~open_water)
        scores = np.clip(shape.score(anomaly), -LARGEST_SCORE, LARGEST_SCORE)
        return cls(trend, scale * movement.any(axis=1, keepdims=True), steady, shape, icy, scores)


@dataclass(frozen=True)
class _MonthlyWeights:
    """Matrices (months, 12) that give a series' recency-weighted mean and slope in each calendar month."""

    mean: np.ndarray
    slope: np.ndarray
    centre: np.ndarray  # (12,): the mean column

    @classmethod
    def of(cls, count: int) -> "_MonthlyWeights":
        columns = np.arange(count)[:, None]
        mean = recency_weights(count, _HALF_LIFE)[:, None] * (columns % 12 == np.arange(12))
        mean /= mean.sum(axis=0)
        centre = (mean * columns).sum(axis=0)
        slope = mean * (columns - centre) / (mean * (columns - centre) ** 2).sum(axis=0)
        return cls(*(array.astype(np.float32) for array in (mean, slope, centre)))


def _blend(own: np.ndarray, other: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    return (own + share * (other - own)).astype(np.float32)
