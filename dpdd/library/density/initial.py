"""Any initial distribution as weighted states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.core.checks import as_points, check_choice, evaluate_density
from dpdd.core.snapshots import Scaling, mean_and_covariance, symmetric_power
from dpdd.errors import InputError

METHODS = ("auto", "quadrature", "samples", "importance")

_POINTS = 2**13


@dataclass(frozen=True, eq=False)
class Start:
    states: np.ndarray  # (Q, d)
    weights: np.ndarray  # (Q,); their sum is 1, or for a pdf the estimate of its integral

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, (Σ w)² / Σ w²."""
        shares = self.weights / self.weights.sum()
        return float(1 / (shares @ shares))


def is_density(p0: Any) -> bool:
    """Whether p₀ is a pdf or a distribution, rather than states."""
    return callable(p0) or hasattr(p0, "pdf") or hasattr(p0, "rvs")


def discretise(
    p0: Any, method: str, data: np.ndarray, stationary: Callable[[], np.ndarray], seed: int | None
) -> Start:
    """`data` are the training states, (M, d), and `stationary()` gives p_s there."""
    check_choice(method, "method", METHODS)
    dimension = data.shape[1]
    if not is_density(p0):
        if method not in ("auto", "samples"):
            raise InputError(f"method={method!r} needs a density, but p0 is an array of states.")
        return _equally_weighted(p0, dimension)
    if method == "importance":
        return _nonzero(Start(data, evaluate_density(p0, data, "p0") / stationary() / len(data)))
    if hasattr(p0, "ppf") and method != "samples":
        return _by_quantiles(p0, dimension)
    if hasattr(p0, "rvs") and method != "quadrature":
        return _equally_weighted(
            p0.rvs(size=2 * _POINTS, random_state=np.random.default_rng(seed)), dimension
        )
    if method == "samples":
        raise InputError("method='samples' needs samples or a scipy distribution, but p0 is a pdf.")
    return _by_quadrature(p0, data, seed)


def _equally_weighted(values: Any, dimension: int) -> Start:
    states = as_points(values, dimension, "p0")
    if not len(states):
        raise InputError("p0 holds no states.")
    return Start(states, np.full(len(states), 1 / len(states)))


def _by_quantiles(distribution: Any, dimension: int) -> Start:
    """The trapezoidal rule in the normal score, which follows any shape and reaches far into the tails."""
    from scipy.special import ndtr

    if dimension != 1:
        raise InputError(f"p0 has one dimension and the system {dimension}. Use a multivariate distribution.")
    scores = np.linspace(-6, 6, 2001)
    weights = np.exp(-(scores**2) / 2)
    return Start(as_points(distribution.ppf(ndtr(scores)), 1, "p0"), weights / weights.sum())


def _by_quadrature(density: Any, data: np.ndarray, seed: int | None) -> Start:
    """Sobol points of a Gaussian that begins wide around the data and closes in on the pdf."""
    from scipy.stats import qmc

    dimension = data.shape[1]
    scores = qmc.MultivariateNormalQMC(np.zeros(dimension), rng=seed).random(_POINTS)
    gaussian = np.exp(-(scores**2).sum(axis=1) / 2) / (2 * np.pi) ** (dimension / 2)
    scaling = Scaling.whitening(data)
    mean, root = np.zeros(dimension), (1 + 2 / dimension) * np.eye(dimension)
    for attempt in range(10):
        states = scaling.restore(mean + scores @ root)
        volume = np.linalg.det(root) * abs(np.linalg.det(scaling.matrix)) / _POINTS
        start = _nonzero(Start(states, evaluate_density(density, states, "p0") / gaussian * volume))
        if attempt and start.effective_size > _POINTS / 10:
            break
        mean, covariance = mean_and_covariance(
            scaling.reduce(start.states), start.weights / start.weights.sum()
        )
        # Few effective points say little about the spread, so some of the old spread is kept.
        root = symmetric_power(
            (1 + 2 / dimension) * covariance + root @ root / (4 * start.effective_size), 0.5
        )
    return start


def _nonzero(start: Start) -> Start:
    used = start.weights > 0
    if not used.any():
        raise InputError(
            "p0 is zero wherever it was tried: it lies outside the data, or is very narrow. "
            "Check its units, or pass samples of it."
        )
    return Start(start.states[used], start.weights[used])
