"""The stationary density as a mixture of kernels: estimated from the states, or laid over a given pdf."""

import math
from typing import Any

import numpy as np

from dpdd.core.checks import evaluate_density
from dpdd.core.snapshots import Scaling, thinned
from dpdd.errors import InputError
from dpdd.library.density.mixture import Mixture

LATTICE_SIDES = {1: 4000, 2: 160, 3: 36}
"""Kernels along each axis, in the dimensions where a given density is tabulated."""

_MOST_KERNELS = 20_000
_PILOT_KERNELS = 2000


def estimate_density(states: np.ndarray, *, variable: bool) -> Mixture:
    """A kernel density estimate from (M, d) states, with kernels shaped like the states' covariance.

    The bandwidth is Silverman's, but for a Gaussian with the data's entropy rather than its variance, so
    separate wells, thin attractors and heavy tails are not smeared. If `variable`, it grows as p^(−1/2), or
    p^(−1/d) above two dimensions, and shrinks toward a bound of the data.
    """
    scaling, dimension = Scaling.whitening(states), states.shape[1]
    reduced = scaling.reduce(states)
    independent = len(reduced) / _lingering(reduced)
    if dimension > 2:
        reduced = thinned(reduced, _MOST_KERNELS)
    spread, rate = _entropic_spread(reduced), -1 / (dimension + 4)
    # A forecast is sharper than p_s, and in one dimension there are samples to spare.
    scale = spread * ((dimension + 2) / 4) ** rate * (0.7 if dimension == 1 else 1)
    bandwidth = scale * min(independent, len(reduced)) ** rate
    cell = scale * len(reduced) ** rate / (8 if dimension == 1 else 2)
    centres, weights = _merged(reduced, cell)
    if not variable:
        return Mixture(centres, np.full(len(centres), bandwidth), weights, scaling)

    sample = reduced if dimension <= 2 else thinned(reduced, _PILOT_KERNELS)
    width = spread * min(independent, len(sample)) ** rate
    kernels, shares = _merged(sample, width / 2)
    pilot = Mixture(kernels, np.full(len(kernels), width), shares, scaling)
    locations = scaling.restore(centres)
    density = pilot.pdf(locations)
    logs = np.log(np.maximum(density, 1e-4 * density.max()))
    # Broad kernels of unlike widths would make every forecast too peaked, so only narrow ones vary much.
    most = np.clip(0.3 / bandwidth, 1.15, 4)
    widths = bandwidth * np.exp((weights @ logs - logs) / max(dimension, 2)).clip(1 / most, most)
    room = np.abs(locations[:, None] - find_bounds(states)) / states.std(axis=0)
    widths = np.minimum(widths, room.min(axis=(1, 2)) / 2)
    return Mixture(centres, np.maximum(widths, cell), weights, scaling)


def tabulate_density(density: Any, states: np.ndarray) -> tuple[Mixture, float]:
    """Narrow kernels on a lattice around the states, weighted by `density`; and that density's integral."""
    scaling, dimension = Scaling.whitening(states), states.shape[1]
    reduced = scaling.reduce(states)
    for margin in np.outer([0.25, 0.5, 1], np.ptp(reduced, axis=0)) / dimension:
        low, high = reduced.min(axis=0) - margin, reduced.max(axis=0) + margin
        spacing = max(np.exp(np.log(high - low).mean()), (high - low).max() / 4) / LATTICE_SIDES[dimension]
        axes = [np.arange(start, stop, spacing) for start, stop in zip(low, high, strict=True)]
        centres = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
        weights = evaluate_density(density, scaling.restore(centres), "stationary")
        rim = ((centres == centres[0]) | (centres == centres[-1])).any(axis=1)
        if weights[rim].max() <= 1e-5 * weights.max():
            break
    if not weights.any():
        raise InputError("The stationary density is zero around the data. Check its units.")
    used = weights > 1e-14 * weights.max()
    # At 0.7 of the spacing, the kernels' sum ripples by 1e-4.
    widths, total = np.full(used.sum(), 0.7 * spacing), weights[used].sum()
    integral = total * spacing**dimension * abs(np.linalg.det(scaling.matrix))
    return Mixture(centres[used], widths, weights[used] / total, scaling), integral


def find_bounds(states: np.ndarray) -> np.ndarray:
    """Lower and upper bounds, (2, d): an extreme that the states crowd against, and otherwise infinity."""
    extremes = np.array([states.min(axis=0), states.max(axis=0)])
    crowds = np.array([(np.abs(states - edge) < 0.2 * states.std(axis=0)).sum(axis=0) for edge in extremes])
    return np.where(crowds > max(15, 0.01 * len(states)), extremes, [[-np.inf], [np.inf]])


def _lingering(reduced: np.ndarray) -> int:
    """How many consecutive states count as one: the lag over which they move half a standard deviation."""
    lag, head = 1, reduced[:100_000]
    while lag < len(head) / 50 and np.mean((head[lag:] - head[:-lag]) ** 2) < 0.25:
        lag = math.ceil(1.3 * lag)
    return lag


def _entropic_spread(reduced: np.ndarray) -> float:
    """The standard deviation of the round Gaussian with the entropy of the whitened states."""
    from scipy.spatial import KDTree

    dimension = reduced.shape[1]
    sample = np.unique(thinned(reduced, _PILOT_KERNELS), axis=0)
    neighbours = min(16, len(sample) // 2) or 1
    reach = KDTree(sample).query(thinned(sample, 500), k=[neighbours + 1])[0].clip(1e-9, 10)
    log_ball = dimension / 2 * math.log(math.pi) - math.lgamma(dimension / 2 + 1)
    log_side = np.log(reach).mean() + (log_ball + math.log(len(sample) / neighbours)) / dimension
    return min(math.exp(log_side) / math.sqrt(2 * math.pi * math.e), 1.0)


def _merged(points: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """The centroid and the share of the points in each occupied cube of side `cell`."""
    cubes = np.floor(points / cell)
    order = np.lexsort(cubes.T)
    starts = np.flatnonzero(np.append(True, np.diff(cubes[order], axis=0).any(axis=1)))
    counts = np.diff(starts, append=len(points))
    return np.add.reduceat(points[order], starts) / counts[:, None], counts / len(points)
