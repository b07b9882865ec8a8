"""Equally likely states: drawn from weighted ones, moved to a mean and spread, and smoothed."""

import numpy as np

from dpdd.core.snapshots import Scaling, mean_and_covariance, symmetric_power
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.normality import looks_gaussian

PATHS = 4096
"""How many members a density is smoothed from."""

LEAST_VARIANCE = 1e-6
"""Of the stationary one. A single state's density at time 0 has this."""


def resampled(states: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices of states, in order, each as often as its weight deserves to within one."""
    order = states[:, 0].argsort()  # even steps through Sobol points, or through a cycle, would alias
    cumulative = np.cumsum(weights[order])
    steps = (np.arange(count) + rng.random()) / count * cumulative[-1]
    return np.sort(order[np.searchsorted(cumulative, steps)])


def matching(states: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, d) draws of the weighted states, nudged to have exactly their mean and covariance."""
    members = states[resampled(states, weights, count, rng)]
    if len(states) == 1:
        return members
    mean, wanted = mean_and_covariance(states, weights)
    own_mean, own = mean_and_covariance(members, np.full(count, 1 / count))
    floor = 1e-10 * np.trace(wanted) + 1e-30
    nudge = symmetric_power(own, -0.5, floor=floor) @ symmetric_power(wanted, 0.5, floor=floor)
    return mean + (members - own_mean) @ nudge


def recentred(members: np.ndarray, mean: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """(S, P, d) members about a new (S, d) mean, with their spread times `stretch`, (d,).

    Half of them make the whole move, each by a different amount. The spread thus grows with the distance, and
    an interval still holds what the members themselves foresaw.
    """
    count, own = members.shape[1], members.mean(axis=1, keepdims=True)
    shares = np.random.default_rng(0).permutation(np.linspace(-1, 1, count).clip(0))
    return own + stretch * (members - own) + (shares / shares.mean())[:, None] * (mean[:, None] - own)


def bandwidth(scores: np.ndarray, dimension: int = 1) -> np.ndarray:
    """For samples of unit variance down the first axis: Silverman's, for a Gaussian of their entropy."""
    from scipy.special import ndtri

    levels = np.linspace(0.01, 0.99, int(np.clip(len(scores) // 15, 5, 34)))
    gaps = np.diff(np.quantile(scores, levels, axis=0), axis=0).clip(1e-3)
    narrowing = np.exp(np.log(gaps).mean(axis=0) - np.log(np.diff(ndtri(levels))).mean())
    return np.minimum(narrowing, 1) * len(scores) ** (-1 / (min(dimension, 3) + 4))


def smoothed(members: np.ndarray, bounds: np.ndarray, scaling: Scaling, *, kernels: bool = False) -> Mixture:
    """A density with the mean and covariance of (P, d) standardised members.

    It is one Gaussian if that fits, unless `kernels` are asked for.
    """
    count, dimension = members.shape
    weights = np.full(count, 1 / count)
    mean, covariance = mean_and_covariance(members, weights)
    floor = max(LEAST_VARIANCE, 1e-13 * np.trace(covariance))
    root = symmetric_power(covariance, 0.5, floor=floor)
    placed = Scaling(scaling.restore(mean), scaling.matrix @ root)
    views = (members - mean) @ np.hstack([np.eye(dimension), np.linalg.eigh(covariance)[1]])
    if looks_gaussian(views) and not kernels:
        return Mixture(np.zeros((1, dimension)), np.ones(1), np.ones(1), placed)
    centres, spread = Scaling(mean, root).reduce(members), views.std(axis=0)
    width = bandwidth(views[:, spread > 1e-6] / spread[spread > 1e-6], dimension).min(initial=0.9)
    room = (np.abs(members[:, None] - bounds) / np.sqrt(np.diag(covariance) + floor)).min(axis=(1, 2))
    # Kernels widen in the tails, where the members are few, and narrow toward a bound.
    widths = width * np.sqrt((centres**2).mean(axis=1) / 2).clip(1, 4)
    widths = np.clip(room / 2, width / 4, widths)
    return Mixture(centres * np.sqrt(1 - np.mean(widths**2)), widths, weights, placed)
