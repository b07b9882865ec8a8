"""From the expected values of the basis to a true density.

The series p_s · ψᵀ G⁻¹ E[ψ] has the right expectations but may be negative, and clipping it would spoil
them. So the density of greatest entropy with the series' mean and covariance supplies what the dictionary
cannot see, what is still negative is cut off, and the mean and covariance are put back.
"""

from dataclasses import dataclass, replace

import numpy as np

from dpdd.core.snapshots import Scaling, mean_and_covariance, symmetric_power
from dpdd.library.density.ensembles import LEAST_VARIANCE
from dpdd.library.density.mixture import Mixture

_SLACK = 1e-4  # how loosely a moment is held, so that an impossible one still has an answer


@dataclass(frozen=True, eq=False)
class Closure:
    """What is needed to weight the stationary density's N kernels anew."""

    stationary: Mixture
    bounds: np.ndarray  # (2, d): where the states cannot go, with a small margin
    values: np.ndarray  # (N, n): the basis at the kernels
    inverse_gram: np.ndarray  # (n, n)
    statistics: np.ndarray  # (N, q): an orthonormal basis of the quadratics
    slack: np.ndarray  # (q,): large for a statistic that the dictionary sees poorly

    @classmethod
    def build(cls, stationary: Mixture, bounds: np.ndarray, values: np.ndarray) -> "Closure":
        masses, centres = stationary.weights, stationary.centres
        inverse_gram = _inverse_root(values, masses, least=1e-4)
        inverse_gram = inverse_gram @ inverse_gram.T
        rows, columns = np.triu_indices(centres.shape[1])
        quadratics = np.hstack([centres, centres[:, rows] * centres[:, columns]])
        quadratics -= masses @ quadratics
        quadratics = quadratics @ _inverse_root(quadratics, masses, least=1e-8)
        overlap = quadratics.T * masses @ values
        seen, directions = np.linalg.eigh(overlap @ inverse_gram @ overlap.T)
        seen = np.clip(seen, 1e-9, 1)
        return cls(stationary, bounds, values, inverse_gram, quadratics @ directions, (1 - seen) / seen)

    @property
    def holds_quadratics(self) -> bool:
        """Whether the dictionary spans them all, so that the series' mean and covariance are exact."""
        return bool(self.slack.max() < 1e-8)

    def series(self, expected: np.ndarray) -> np.ndarray:
        """The signed mass of each kernel, (N,), that gives the basis these expectations."""
        return self.stationary.weights * (self.values @ (self.inverse_gram @ expected))

    def covariance(self, expected: np.ndarray) -> np.ndarray:
        """The series', (d, d), where the stationary one is the identity."""
        return mean_and_covariance(self.stationary.centres, self.series(expected))[1]

    def repaired(self, expected: np.ndarray) -> Mixture:
        """A density with the series' mean and covariance, and nearly the rest of its expectations."""
        series = self.series(expected)
        target, slack = series @ self.statistics, self.slack + _SLACK
        smooth = tilted(self.stationary.weights, self.statistics, target, slack)
        filled = smooth + self.series(expected - smooth @ self.values)
        weights = tilted(np.maximum(filled, 0), self.statistics, target, slack)
        if self.holds_quadratics:
            mixture = self._smoothed(weights, series)
            inside = [np.diff(mixture.marginal([axis]).cdf(ends)) for axis, ends in enumerate(self.bounds.T)]
            if min(inside) > 0.98:
                return mixture
        return self._smoothed(weights)

    def clipped(self, series: np.ndarray) -> Mixture:
        """The positive part of the signed masses, renormalised."""
        weights = np.maximum(series, 0)
        return self._smoothed(weights / weights.sum())

    def _smoothed(self, weights: np.ndarray, series: np.ndarray | None = None) -> Mixture:
        """Kernels add variance, so stretch them to the mean and covariance of `series`, or of the weights."""
        centres, widths, scaling = self.stationary.centres, self.stationary.widths, self.stationary.scaling
        identity = np.eye(centres.shape[1])
        mean, spread = mean_and_covariance(centres, weights)
        if series is None:  # weight on a few kernels says little about the spread, so they keep their width
            wanted_mean, wanted = mean, spread + weights**2 @ widths**2 * identity
        else:
            wanted_mean, wanted = mean_and_covariance(centres, series)
        # A negative variance is an error of that size, so its modulus is the honest spread.
        stretch = symmetric_power(wanted, 0.5, floor=LEAST_VARIANCE)
        stretch = stretch @ symmetric_power(spread + weights @ widths**2 * identity, -0.5)
        moved = Scaling(scaling.restore(wanted_mean - stretch @ mean), scaling.matrix @ stretch)
        return replace(self.stationary, weights=weights, scaling=moved)


def _inverse_root(values: np.ndarray, masses: np.ndarray, *, least: float) -> np.ndarray:
    """W such that `values @ W` is orthonormal under `masses`, less directions of variance under `least`."""
    scaled = values * np.sqrt(masses)[:, None]
    variances, directions = np.linalg.eigh(scaled.T @ scaled)
    kept = variances > least
    return directions[:, kept] / np.sqrt(variances[kept])


def tilted(masses: np.ndarray, statistics: np.ndarray, target: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Weights ∝ masses · exp(statistics · a) that minimise relative entropy + Σ (mean − target)² / 2 slack.

    Newton's method on the dual problem, which is convex in a.
    """
    used = masses > 0
    logs, statistics = np.log(masses[used]), statistics[used] - target

    def dual(tilt: np.ndarray) -> tuple[float, np.ndarray]:
        exponents = logs + statistics @ tilt
        top = exponents.max()
        weights = np.exp(np.maximum(exponents - top, -200))
        total = weights.sum()
        return top + np.log(total) + slack @ tilt**2 / 2, weights / total

    tilt = np.zeros(len(target))
    cost, weights = dual(tilt)
    for _ in range(60):
        mean, covariance = mean_and_covariance(statistics, weights)
        gradient = mean + slack * tilt
        step = np.linalg.lstsq(covariance + np.diag(slack), gradient, rcond=1e-15)[0]
        if gradient @ step < 1e-8:
            break
        for _ in range(40):
            trial = dual(tilt - step)
            if trial[0] <= cost - 0.1 * gradient @ step:
                break
            step /= 2
        else:
            break
        tilt, (cost, weights) = tilt - step, trial
    result = np.zeros(len(masses))
    result[used] = weights
    return result
