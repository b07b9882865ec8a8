"""The distribution that models forecast, and everything that is read off it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from dpdd.core.stationary_map import StationaryMap
from dpdd.formats import ANOMALY_BINS, BIN_WIDTH

_REACH = 6.0  # standard deviations; the probability beyond is below float32's resolution
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(36)
_SMOOTH_NODES, _SMOOTH_MASS = np.polynomial.hermite_e.hermegauss(14)
_SMOOTH_MASS /= _SMOOTH_MASS.sum()
_AT_ONCE = 9000  # cases, whose nodes then stay in the processor's cache
_TAIL_START = 1.2  # standard deviations


def stretched(deviate: Any, tail: Any) -> Any:
    """ζ + tail · max(ζ − 1.2, 0)², which gives a standard normal ζ an exponential upper tail."""
    return (
        deviate + tail * np.maximum(deviate - _TAIL_START, 0, dtype=np.result_type(deviate, np.float32)) ** 2
    )


def _nodes_above(thaw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and their mass, (nodes, cases), for a standard normal whose mass below `thaw` all lies on it."""
    nodes, weights = (each.astype(thaw.dtype)[:, None] for each in (_NODES, _WEIGHTS))
    deviates = thaw + (np.maximum(thaw, 0) + _REACH - thaw) / 2 * (1 + nodes)
    mass = weights * np.exp(-0.5 * deviates**2)
    return np.vstack([thaw, deviates]), np.vstack([ndtr(thaw), mass * (ndtr(-thaw) / mass.sum(axis=0))])


@dataclass(frozen=True)
class Distribution:
    """x = max(floor, centre + scale · T(z)) in °C, with z ~ N(z_mean, z_spread²). A scale of 0 is certainty.

    T is the stationary map `shape`, so the density is DPDD's series closed by Mehler's formula:
    p(x) = p_s(x) · N(z; z_mean, z_spread²) / N(z; 0, 1). Without it, this is a Gaussian censored at `floor`.
    The arrays broadcast to the shape of `centre`, which ends in cells, and are indexed together.
    """

    centre: np.ndarray
    scale: np.ndarray
    floor: float = -np.inf
    shape: StationaryMap | None = None
    z_mean: Any = 0.0
    z_spread: Any = 1.0
    tail: Any = 0.0  # how much heavier than a Gaussian's the upper tail of z is: see `stretched`

    def __getitem__(self, index: Any) -> "Distribution":
        return self._map(lambda values: values[index])

    def quantile(self, level: Any) -> np.ndarray:
        """At levels that broadcast against the cases."""
        return self._at(ndtri(level).astype(self.centre.dtype))

    def cdf(self, value: Any) -> np.ndarray:
        """P(x ≤ value), for values that broadcast against the cases."""
        return ndtr(self._deviate(value)) * (value >= self._floor)

    def point(self) -> np.ndarray:
        """The one value that is scored: the mean, or a plain Gaussian's centre, as baselines are defined."""
        return self.moments(1)[0] if self.shape else self._at(0.0)

    def probability_at_floor(self) -> np.ndarray:
        return self.cdf(self._floor)

    def moments(self, count: int = 4) -> np.ndarray:
        """Mean, standard deviation, skewness and excess kurtosis, or the mean alone: (4 or 1, ..., cells)."""
        if self.centre.ndim > 1 and self.centre.size > _AT_ONCE:
            rows = max(1, _AT_ONCE // self.centre[0].size)
            if rows == 1:
                return np.stack([self[row].moments(count) for row in range(len(self.centre))], axis=1)
            runs = range(0, len(self.centre), rows)
            return np.concatenate([self[start : start + rows].moments(count) for start in runs], axis=1)
        flat = self._map(np.ravel)
        thaw = np.clip(flat._deviate(max(self._floor, -1e6)), -_REACH, _REACH)
        # Most cases are smooth, and far from the floor. They need far fewer nodes, and share them.
        nodes, mass = (each.astype(thaw.dtype)[:, None] for each in (_SMOOTH_NODES, _SMOOTH_MASS))
        moments = replace(flat, tail=0.0)._moments(nodes, mass, count)
        if (rough := np.flatnonzero((thaw > -_REACH) | (flat.tail != 0))).size:
            moments[:, rough] = flat[rough]._moments(*_nodes_above(thaw[rough]), count)
        return moments.reshape(count, *self.centre.shape)

    def _moments(self, deviates: np.ndarray, mass: np.ndarray, count: int) -> np.ndarray:
        """By quadrature over ascending `deviates`, (nodes, cases)."""
        values = replace(self, centre=np.zeros_like(self.centre), floor=-np.inf)._at(deviates)
        # Measured from the lowest value, a point mass has a spread of exactly 0.
        lowest = np.maximum(values[0], self._floor - self.centre)
        np.maximum(np.subtract(values, lowest, out=values), 0, out=values)
        terms = mass * values
        above = terms.sum(axis=0)
        mean = np.maximum(self.centre + lowest, self._floor) + above
        if count == 1:
            return mean[None]
        values -= above
        terms = np.multiply(mass, values, out=terms)
        variance, third, fourth = (np.multiply(terms, values, out=terms).sum(axis=0) for _ in range(3))
        spread_out = variance > 1e-12
        divisor = np.where(spread_out, variance, 1)
        shapes = [third / (divisor * np.sqrt(divisor)), fourth / divisor**2 - 3]
        return np.stack([mean, *np.where(spread_out, [np.sqrt(variance), *shapes], 0)])

    def binned_density(self, normal: np.ndarray) -> np.ndarray:
        """Probability per °C in each of `ANOMALY_BINS` about `normal`: (bins, cells), at one lead."""

        def bin_at(deviate: float) -> np.ndarray:
            steps = np.rint((self._at(deviate) - normal - ANOMALY_BINS[0]) / BIN_WIDTH)
            return np.clip(steps, 0, len(ANOMALY_BINS) - 1).astype(np.int32)

        # Most bins of most cells are empty, so only the run from `first` to `last` is evaluated.
        first, last = bin_at(-_REACH), bin_at(_REACH)
        counts = last - first + 1
        ends = np.cumsum(counts)
        bins = np.arange(counts.sum()) + np.repeat(first + counts - ends, counts)
        upper_edges = np.repeat(normal, counts) + (ANOMALY_BINS + BIN_WIDTH / 2).astype(np.float32)[bins]
        below = ndtr(self._map(lambda values: np.repeat(values, counts))._deviate(upper_edges))
        below[ends - 1] = 1
        mass = np.diff(below, prepend=np.float32(0))
        mass[ends - counts] = below[ends - counts]
        density = np.zeros((len(ANOMALY_BINS), len(normal)), np.float32)
        density[bins, np.repeat(np.arange(len(normal)), counts)] = np.maximum(mass, 0) / BIN_WIDTH
        return density

    @property
    def _floor(self) -> Any:
        """In the values' own precision, so that what is stored at the floor counts as on it."""
        return self.centre.dtype.type(self.floor)

    def _at(self, deviate: Any) -> np.ndarray:
        """The value where z is `deviate` spreads above its mean."""
        z = self.z_mean + self.z_spread * (stretched(deviate, self.tail) if np.any(self.tail) else deviate)
        values = np.asarray(self.scale * (self.shape.value(z) if self.shape else z) + self.centre)
        return values if self.floor == -np.inf else np.maximum(values, self._floor, out=values)

    def _deviate(self, value: Any) -> np.ndarray:
        """The inverse of `_at`, above the floor. A point mass lies wholly at or below its own value."""
        standardised = (value - self.centre + 1e-7) / (self.scale + 1e-9)
        z = self.shape.deviate(standardised) if self.shape else standardised
        deviate = (z - self.z_mean) / self.z_spread
        if not np.any(self.tail):
            return deviate
        beyond = np.maximum(deviate - _TAIL_START, 0)
        return np.minimum(deviate, _TAIL_START) + 2 * beyond / (1 + np.sqrt(1 + 4 * self.tail * beyond))

    def _map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Distribution":
        shape = self.centre.shape
        return _mapped(
            self, lambda each: function(each if each.shape == shape else np.broadcast_to(each, shape))
        )


def _mapped(holder: Any, function: Callable[[np.ndarray], np.ndarray]) -> Any:
    """Not a closure, which would refer to itself and so keep the arrays until the next collection."""
    if isinstance(holder, Distribution | StationaryMap):
        return type(holder)(*(_mapped(each, function) for each in vars(holder).values()))
    return function(holder) if isinstance(holder, np.ndarray) and holder.ndim else holder
