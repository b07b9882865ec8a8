"""The paper's four stochastic systems, and their simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

DT = 0.01
"""The paper's time step."""


@dataclass(frozen=True, eq=False)
class System:
    """dX = drift(X) dt + noise dW. `drift` takes and returns coordinates down the rows, (d, ...)."""

    drift: Callable[[np.ndarray], np.ndarray]
    noise: np.ndarray  # (d, d)
    runge_kutta: bool = False  # for the drift; otherwise Euler–Maruyama

    def step(self, state: np.ndarray, rng: np.random.Generator, dt: float = DT) -> np.ndarray:
        """(d, ...) one step later."""
        slope = self.drift(state)
        if self.runge_kutta:
            second = self.drift(state + dt / 2 * slope)
            third = self.drift(state + dt / 2 * second)
            slope = (slope + 2 * second + 2 * third + self.drift(state + dt * third)) / 6
        return state + dt * slope + np.sqrt(dt) * self.noise @ rng.standard_normal(state.shape)

    def trajectories(
        self, count: int, length: int, rng: np.random.Generator, *, every: int = 1
    ) -> np.ndarray:
        """(count, length, d): independent, stationary after 20 time units, and kept at `every`-th step."""
        start = 1 + rng.standard_normal((count, len(self.noise)))
        return self.ensemble(start, 20 + np.arange(length) * every * DT, rng).transpose(1, 0, 2)

    def ensemble(self, start: np.ndarray, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Members that begin at `start`, (N, d), at rising `times`: (T, N, d)."""
        state, members = np.ascontiguousarray(start.T), []
        for steps in np.diff(np.round(times / DT).astype(int), prepend=0):
            for _ in range(steps):
                state = self.step(state, rng)
            members.append(state.T)
        return np.array(members)


_DAMPING = np.array([[1, 0.25], [0.25, 1]])


def _turbulence(state: np.ndarray) -> np.ndarray:
    u, v = state
    return np.array([u * v / 2 + v, -u * u / 2 - u]) - _DAMPING @ state / 2


def _lorenz(state: np.ndarray) -> np.ndarray:
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


DOUBLE_WELL = System(lambda x: -4 * x * (x - 1) * (x + 1.25), np.sqrt([[2.0]]))
ORNSTEIN_UHLENBECK = System(lambda x: -x, np.sqrt([[2.0]]))
# Any factor of Λ gives the noise the same law as the paper's Λ^½.
TURBULENCE = System(_turbulence, np.linalg.cholesky(_DAMPING))
LORENZ = System(_lorenz, 0.1 * np.eye(3), runge_kutta=True)
