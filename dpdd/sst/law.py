"""The forecast distribution of a cell, and everything that is read off it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from dpdd.constants import ANOMALY_BINS, BIN_WIDTH, FREEZING
from dpdd.core.normal_scores import NormalScores

_REACH = 6.0  # standard deviations; the probability beyond is below float32's resolution
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(36)
_FREEZING = np.float32(FREEZING)


@dataclass(frozen=True)
class Law:
    """SST = max(freezing, centre + scale · T(z)) in °C, with z ~ N(mean, spread²).

    T is the cell's stationary map (`NormalScores`), so the density is DPDD's series closed by Mehler's
    formula: p(x) = p_s(x) · N(z; mean, spread²) / N(z; 0, 1). A scale of 0 makes a point mass.
    `parameters` is float32 (7, ..., cells); indexing a law indexes the axes after the first.
    """

    parameters: np.ndarray

    @classmethod
    def of(
        cls, centre: np.ndarray, scale: np.ndarray, shape: NormalScores, mean: np.ndarray, spread: np.ndarray
    ) -> "Law":
        """A law from arrays that broadcast to (..., cells)."""
        parts = np.broadcast_arrays(centre, scale, shape.offset, shape.slope, shape.bend, mean, spread)
        return cls(np.stack(parts, dtype=np.float32))

    @classmethod
    def join(cls, laws: Sequence["Law"]) -> "Law":
        """The laws of consecutive chunks of cells, as one."""
        return cls(np.concatenate([law.parameters for law in laws], axis=-1))

    def __getitem__(self, index: Any) -> "Law":
        return Law(self.parameters[(slice(None), *np.index_exp[index])])

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """The quantiles, °C, at levels that broadcast against (..., cells)."""
        return self._at(ndtri(level).astype(np.float32))

    def cdf(self, sst: np.ndarray | np.float32) -> np.ndarray:
        """P(SST ≤ sst), for temperatures that broadcast against (..., cells)."""
        return np.where(sst < _FREEZING, np.float32(0), ndtr(self._deviate(sst)))

    def freezing_probability(self) -> np.ndarray:
        return self.cdf(_FREEZING)

    def moments(self) -> np.ndarray:
        """Mean, standard deviation, skewness and excess kurtosis, (4, ..., cells), by quadrature."""
        thaw = np.clip(self._deviate(_FREEZING), -_REACH, _REACH).astype(float)
        nodes, weights = (array.reshape(-1, *(1,) * thaw.ndim) for array in (_NODES, _WEIGHTS))
        half_width = (np.maximum(thaw, 0) + _REACH - thaw) / 2
        deviates = thaw + half_width * (1 + nodes)
        mass = np.concatenate([[ndtr(thaw)], weights * half_width * np.exp(-0.5 * deviates**2)])
        mass[1:] *= ndtr(-thaw) / mass[1:].sum(axis=0)
        values = self._at(np.concatenate([[thaw], deviates]))
        # Measured from the lowest value, a point mass has a spread of exactly 0.
        lowest = values[0].copy()
        values -= lowest
        mean = (mass * values).sum(axis=0)
        values -= mean
        terms = mass * values
        variance, third, fourth = (np.multiply(terms, values, out=terms).sum(axis=0) for _ in range(3))
        spread_out = variance > 1e-12
        divisor = np.where(spread_out, variance, 1)
        shapes = [third / divisor**1.5, fourth / divisor**2 - 3]
        return np.stack([lowest + mean, *np.where(spread_out, [np.sqrt(variance), *shapes], 0)])

    def binned_density(self, normal: np.ndarray) -> np.ndarray:
        """Probability per °C in each of `ANOMALY_BINS` about `normal`, (bins, cells), at one lead."""

        def bin_at(deviate: float) -> np.ndarray:
            steps = np.rint((self._at(np.float32(deviate)) - normal - ANOMALY_BINS[0]) / BIN_WIDTH)
            return np.clip(steps, 0, len(ANOMALY_BINS) - 1).astype(np.int32)

        # Most bins of most cells are empty, so only the run from `first` to `last` is evaluated.
        first, last = bin_at(-_REACH), bin_at(_REACH)
        counts = last - first + 1
        ends = np.cumsum(counts)
        bins = np.arange(counts.sum()) + np.repeat(first + counts - ends, counts)
        upper_edges = np.repeat(normal, counts) + (ANOMALY_BINS + BIN_WIDTH / 2).astype(np.float32)[bins]
        below = ndtr(Law(np.repeat(self.parameters, counts, axis=1))._deviate(upper_edges))
        below[ends - 1] = 1
        mass = np.diff(below, prepend=np.float32(0))
        mass[ends - counts] = below[ends - counts]
        density = np.zeros((len(ANOMALY_BINS), len(normal)), np.float32)
        density[bins, np.repeat(np.arange(len(normal)), counts)] = np.maximum(mass, 0) / BIN_WIDTH
        return density

    def _at(self, deviate: Any) -> np.ndarray:
        """SST where z is `deviate` spreads above its mean."""
        centre, scale, *shape, mean, spread = self.parameters
        return np.maximum(centre + scale * NormalScores(*shape).value(mean + spread * deviate), _FREEZING)

    def _deviate(self, sst: Any) -> np.ndarray:
        """The inverse of `_at`, above freezing. A point mass lies wholly at or below its own value."""
        centre, scale, *shape, mean, spread = self.parameters
        tiny = np.float32(1e-9)
        standardised = (sst - centre + 100 * tiny) / (scale + tiny)
        return (NormalScores(*shape).score(standardised) - mean) / spread
