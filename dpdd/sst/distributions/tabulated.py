"""A distribution known at points of its CDF, as stores and scores hold it."""

from dataclasses import dataclass

import numpy as np

from dpdd.earth.ice import FREEZING
from dpdd.formats import ANOMALY_BINS, BIN_WIDTH, QUANTILE_LEVELS

_FREEZING = np.float32(FREEZING)  # as stored: the float64 value lies just below it
_BIN_EDGES = np.append(ANOMALY_BINS, ANOMALY_BINS[-1] + BIN_WIDTH) - BIN_WIDTH / 2
_MEMBER_TAIL = 0.6  # standard deviations; puts the 1% quantile of 50 members where a Gaussian has it


@dataclass(frozen=True)
class Tabulated:
    """Values, °C, and the probability of not passing each, ascending along the last axis; linear between."""

    values: np.ndarray
    levels: np.ndarray

    @classmethod
    def of_cells(
        cls, density: np.ndarray, quantiles: np.ndarray, normal: np.ndarray, frozen: np.ndarray
    ) -> "Tabulated":
        """The density's bin edges, the quantiles and the mass at freezing are all exact points of one CDF.

        With all of them it stays sharp where it is narrower than a bin or reaches past the end bins.
        """
        normal, frozen = np.asarray(normal)[..., None], np.asarray(frozen)[..., None]
        edges = normal + _BIN_EDGES.astype(np.float32)
        # The end bins have no outer edge, so theirs must at least clear the outermost quantiles.
        edges[..., 0] = np.minimum(edges[..., 0], 2 * quantiles[..., 0] - quantiles[..., 1])
        edges[..., -1] = np.maximum(edges[..., -1], 2 * quantiles[..., -1] - quantiles[..., -2])
        mass = np.cumsum(density, axis=-1, dtype=np.float32)
        below = np.concatenate([np.zeros_like(frozen), mass / mass[..., -1:]], axis=-1)
        below = np.where(edges <= _FREEZING, frozen, np.maximum(below, frozen))

        levels = np.broadcast_to(QUANTILE_LEVELS.astype(np.float32), quantiles.shape)
        sst = np.concatenate([np.full_like(normal, _FREEZING), edges, quantiles], axis=-1).clip(_FREEZING)
        is_constant = (quantiles[..., :1] == quantiles[..., -1:]) & (quantiles[..., :1] > _FREEZING)
        sst = np.where(is_constant, quantiles[..., :1], sst)
        # Both rise together, so sorting each alone keeps the pairs, and irons out rounding too.
        return cls(np.sort(sst), np.sort(np.concatenate([frozen, below, levels], axis=-1)))

    @classmethod
    def of_members(cls, members: np.ndarray) -> "Tabulated":
        """One more draw falls below the k-th of n members with probability k / (n + 1)."""
        ordered = np.sort(members)
        tail = _MEMBER_TAIL * members.std(axis=-1, keepdims=True)
        sst = np.concatenate([ordered[..., :1] - tail, ordered, ordered[..., -1:] + tail], axis=-1)
        return cls(sst.clip(_FREEZING), np.broadcast_to(np.linspace(0, 1, sst.shape[-1]), sst.shape))

    def cdf(self, value: np.ndarray) -> np.ndarray:
        """P(x ≤ value), for values that broadcast against the cases."""
        passed = (self.values <= value[..., None]).sum(axis=-1)
        return np.where(passed == 0, 0, _interpolate(value, self.values, self.levels, passed))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """The lowest value whose CDF reaches each level. They broadcast against the cases."""
        return _interpolate(level, self.levels, self.values, (self.levels < level[..., None]).sum(axis=-1))

    def moment(self, order: np.ndarray) -> np.ndarray:
        """E[x^order]: the first value's point mass, plus Simpson's rule between values."""
        values = self.values.astype(float)
        power, middle = values**order, ((values[..., 1:] + values[..., :-1]) / 2) ** order
        between = (power[..., :-1] + 4 * middle + power[..., 1:]) / 6
        return self.levels[..., 0] * power[..., 0] + (np.diff(self.levels) * between).sum(axis=-1)


def _interpolate(at: np.ndarray, x: np.ndarray, y: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Linearly between the points `upper` − 1 and `upper`, and level beyond the ends."""
    pair = (upper[..., None] + np.array([-1, 0])).clip(0, x.shape[-1] - 1)
    shape = (*upper.shape, x.shape[-1])
    (x0, x1), (y0, y1) = (
        np.moveaxis(np.take_along_axis(np.broadcast_to(values, shape), pair, -1), -1, 0) for values in (x, y)
    )
    return y0 + (y1 - y0) * (np.clip(at, x0, x1) - x0) / np.where(x1 > x0, x1 - x0, 1)
