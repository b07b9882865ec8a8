"""Solutions that owe nothing to DPDD, and the errors measured against them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import eigh_tridiagonal


@dataclass(frozen=True, eq=False)
class FokkerPlanck:
    """∂p/∂t = ∂(V′ p)/∂x + ∂²p/∂x² by finite volumes that keep detailed balance, solved exactly in time."""

    grid: np.ndarray
    stationary: np.ndarray
    eigenvalues: np.ndarray
    modes: np.ndarray

    @classmethod
    def solve(cls, potential: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> "FokkerPlanck":
        """`grid` is evenly spaced, with reflecting ends."""
        spacing, rise = grid[1] - grid[0], np.diff(potential(grid))
        leaving = (np.append(np.exp(-rise / 2), 0) + np.append(0, np.exp(rise / 2))) / spacing**2
        values, modes = eigh_tridiagonal(-leaving, np.full(len(rise), spacing**-2))
        weights = np.exp(-potential(grid))
        return cls(grid, weights / (weights.sum() * spacing), values[::-1], modes[:, ::-1])

    def evolve(self, distribution: Any, times: np.ndarray) -> np.ndarray:
        """The density on the grid, (T, P), from a distribution with a `cdf`. The end cells take its tails."""
        spacing, root = self.grid[1] - self.grid[0], np.sqrt(self.stationary)
        initial = np.diff(distribution.cdf(self.grid[:-1] + spacing / 2), prepend=0, append=1) / spacing
        return (
            (np.exp(np.outer(times, self.eigenvalues)) * (initial / root @ self.modes)) @ self.modes.T * root
        )

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent draws from the stationary density."""
        spacing = self.grid[1] - self.grid[0]
        cells = rng.choice(self.grid, count, p=self.stationary * spacing)
        return cells + spacing * rng.uniform(-0.5, 0.5, count)


def double_well_potential(x: np.ndarray) -> np.ndarray:
    return x**4 + x**3 / 3 - 2.5 * x**2


def double_well_density(x: np.ndarray) -> np.ndarray:
    """The stationary density, not normalised."""
    return np.exp(-double_well_potential(x))


def double_well() -> FokkerPlanck:
    # Wider, and 1/√p_s would drown the solution in rounding error.
    return FokkerPlanck.solve(double_well_potential, np.linspace(-2.8, 2.7, 551))


def ornstein_uhlenbeck(mean: float, variance: float, times: np.ndarray) -> list[Any]:
    """The exact law of dX = −X dt + √2 dW at each time, from a Gaussian."""
    return [stats.norm(mean * decay, np.sqrt(1 + (variance - 1) * decay**2)) for decay in np.exp(-times)]


def ornstein_uhlenbeck_pairs(
    count: int, dt: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Independent stationary pairs, drawn from the exact transition."""
    x, noise = rng.standard_normal((2, count))
    return x, np.exp(-dt) * x + np.sqrt(-np.expm1(-2 * dt)) * noise


def relative_l2(density: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """‖p − p_ref‖ / ‖p_ref‖ along the last axis, on an even grid."""
    return np.linalg.norm(density - reference, axis=-1) / np.linalg.norm(reference, axis=-1)


def rmse(values: np.ndarray, reference: np.ndarray) -> float:
    """Over all times and coordinates."""
    return float(np.sqrt(np.mean((values - reference) ** 2)))
