"""A mixture of Gaussian kernels. Every density here is one, so its integrals are known exactly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from dpdd.core.snapshots import Scaling, mean_and_covariance

_BLOCK = 2**18  # point-kernel pairs at a time, which fit in the cache


@dataclass(frozen=True, eq=False)
class Mixture:
    """The law of `scaling.restore(centres[i] + widths[i] ξ)`, for i drawn by `weights`, ξ standard normal.

    In a marginal, the scaling has fewer rows than the centres have coordinates.
    """

    centres: np.ndarray  # (N, d)
    widths: np.ndarray  # (N,)
    weights: np.ndarray  # (N,), summing to 1
    scaling: Scaling

    @property
    def dimension(self) -> int:
        return len(self.scaling.mean)

    @cached_property
    def locations(self) -> np.ndarray:
        """The centres as states."""
        return self.scaling.restore(self.centres)

    def marginal(self, axes: list[int]) -> "Mixture":
        return replace(self, scaling=Scaling(self.scaling.mean[axes], self.scaling.matrix[axes]))

    def pdf(self, points: np.ndarray) -> np.ndarray:
        """(P,) at (P, d) points."""
        return np.exp(self.logpdf(points))

    def logpdf(self, points: np.ndarray) -> np.ndarray:
        """(P,) at (P, d) points. It stays finite far out in the tails, where the density is rounded to 0."""
        rotation, triangle = np.linalg.qr(self.scaling.matrix.T)
        reduced = Scaling(self.scaling.mean, triangle.T).reduce(points)
        used = self.weights > 1e-14
        centres, widths = self.centres[used] @ rotation, self.widths[used]
        log_heights = np.log(self.weights[used]) - self.dimension * np.log(math.sqrt(2 * math.pi) * widths)
        # log height − |z − c|² / 2h² as one matrix product.
        left = np.column_stack([reduced, (reduced**2).sum(axis=1), np.ones(len(points))])
        right = np.vstack([2 * centres.T, -np.ones(len(centres)), -(centres**2).sum(axis=1)]) / (
            2 * widths**2
        )
        right[-1] += log_heights
        values = np.empty(len(points))
        for rows in _blocks(len(points), len(centres)):
            exponents = left[rows] @ right
            top = exponents.max(axis=1)
            exponents -= top[:, None]
            terms = np.exp(np.maximum(exponents, -300, out=exponents), out=exponents)
            values[rows] = top + np.log(terms.sum(axis=1))
        return values - np.log(np.abs(np.diag(triangle))).sum()

    def cdf(self, points: np.ndarray) -> np.ndarray:
        """(P,) at (P,) points, in one dimension."""
        from scipy.special import ndtr

        locations, deviations = self.locations[:, 0], self._deviations[:, 0]
        values = np.empty(len(points))
        for rows in _blocks(len(points), len(locations)):
            values[rows] = ndtr((points[rows, None] - locations) / deviations) @ self.weights
        return np.minimum(values, 1)

    def quantile(self, level: float) -> float:
        """In one dimension, for a level strictly between 0 and 1."""
        from scipy.optimize import brentq
        from scipy.special import ndtri

        # The mixture's quantile lies among its kernels' own.
        reach = (abs(ndtri(level)) + 1) * self._deviations
        low, high = (self.locations - reach).min(), (self.locations + reach).max()
        total = min(self.weights.sum(), 1)
        return brentq(
            lambda x: self.cdf(np.array([x]))[0] - level * total, low, high, xtol=1e-14 * (high - low)
        )

    def moment(self, order: int, *, central: bool) -> np.ndarray:
        """Of each coordinate, (d,)."""
        locations, deviations = self.locations, self._deviations
        if central:
            locations = locations - self.weights @ locations
        # A Gaussian's moments obey m(k) = mean · m(k − 1) + (k − 1) · variance · m(k − 2).
        previous, current = np.zeros_like(locations), np.ones_like(locations)
        for k in range(order):
            previous, current = current, locations * current + k * deviations**2 * previous
        return self.weights @ current

    def covariance(self) -> np.ndarray:
        """(d, d)."""
        matrix = self.scaling.matrix
        spread = mean_and_covariance(self.centres, self.weights)[1]
        return matrix @ (spread + self.weights @ self.widths**2 * np.eye(len(spread))) @ matrix.T

    def cubature(self) -> tuple[np.ndarray, np.ndarray]:
        """Points, (Q, d), and weights, (Q,), exact for cubics, and for far more in low dimensions."""
        dimension = self.dimension
        if dimension <= 2:
            nodes, shares = hermegauss(16 if dimension == 1 else 4)
            offsets = np.array(list(product(nodes, repeat=dimension)))
            shares = np.prod(list(product(shares / shares.sum(), repeat=dimension)), axis=1)
        else:
            offsets = math.sqrt(dimension) * np.vstack([np.eye(dimension), -np.eye(dimension)])
            shares = np.full(2 * dimension, 0.5 / dimension)
        used = self.weights > 0
        offsets = offsets @ np.linalg.qr(self.scaling.matrix.T)[1]
        points = self.locations[used, None] + self.widths[used, None, None] * offsets
        return points.reshape(-1, dimension), np.outer(self.weights[used], shares).ravel()

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, d)."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        return self.scaling.restore(self.centres[chosen] + self.widths[chosen, None] * noise)

    def even_sample(self, count: int) -> np.ndarray:
        """(count, d): Sobol points, which follow the density more closely than draws do."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        uniform = qmc.Sobol(1 + self.centres.shape[1], rng=0).random(count).clip(1e-9)
        order = self.locations[:, 0].argsort()
        cumulative = np.cumsum(self.weights[order])
        chosen = order[np.searchsorted(cumulative, uniform[:, 0] * cumulative[-1])]
        return self.scaling.restore(self.centres[chosen] + self.widths[chosen, None] * ndtri(uniform[:, 1:]))

    @cached_property
    def _deviations(self) -> np.ndarray:
        """Each kernel's standard deviation along each coordinate, (N, d)."""
        return np.outer(self.widths, np.linalg.norm(self.scaling.matrix, axis=1))


def _blocks(points: int, kernels: int) -> list[slice]:
    size = max(1, _BLOCK // kernels)
    return [slice(start, start + size) for start in range(0, points, size)]
