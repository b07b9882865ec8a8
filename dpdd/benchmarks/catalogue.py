"""Systems that the paper does not use, each as a step that can be taken from any states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpdd.benchmarks.systems import LORENZ, System

Step = Callable[[np.ndarray, np.random.Generator], np.ndarray]

_SPIN_UP = 300


@dataclass(frozen=True, eq=False)
class Case:
    kind: Literal["linear", "lorenz", "wells", "other"]
    step: Step  # from (N, d) states to the next samples
    start: tuple[float, ...]
    leads: tuple[int, ...]  # in samples

    def trajectories(self, count: int, length: int, rng: np.random.Generator) -> np.ndarray:
        """(count, length, d), independent and stationary."""
        path = [self.start + 0.01 * rng.standard_normal((count, len(self.start)))]
        for _ in range(_SPIN_UP + length - 1):
            path.append(self.step(path[-1], rng))
        return np.stack(path[_SPIN_UP:], axis=1)


def _sampled(system: System, dt: float, substeps: int) -> Step:
    def step(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        state = np.ascontiguousarray(states.T)
        for _ in range(substeps):
            state = system.step(state, rng, dt / substeps)
        return state.T

    return step


def _linear(dimension: int) -> Case:
    """Modes that keep 0.95 down to 0.5 of themselves, mixed by a rotation and sheared."""
    rotation = np.linalg.qr(np.random.default_rng(dimension).standard_normal((dimension, dimension)))[0]
    matrix = (
        rotation @ (np.diag(np.linspace(0.95, 0.5, dimension)) + 0.1 * np.eye(dimension, k=1)) @ rotation.T
    )
    return Case(
        "linear", lambda x, rng: x @ matrix + rng.standard_normal(x.shape), (0,) * dimension, (1, 5, 20)
    )


def _three_wells(state: np.ndarray) -> np.ndarray:
    """Down the potential |z|⁴ − 2 |z|² − Re z³ / 2 of the plane."""
    x, y = state
    return 4 * state * (1 - x * x - y * y) + 1.5 * np.array([x * x - y * y, -2 * x * y])


def _lorenz96(state: np.ndarray) -> np.ndarray:
    ring = np.concatenate([state[-2:], state, state[:1]])
    return (ring[3:] - ring[:-3]) * ring[1:-2] - state + 8


def _square_root(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """dX = (1 − X) dt + √X dW, exactly, over a time of 0.1."""
    scale = -np.expm1(-0.1) / 4
    return scale * rng.noncentral_chisquare(4, states * np.exp(-0.1) / scale)


def _ricker(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return states * np.exp(2.8 * (1 - states) + 0.05 * rng.standard_normal(states.shape))


_FOUR_WELLS = System(lambda x: 8 * np.sin(2 * np.pi * x) - x**5 / 4, np.sqrt([[2.0]]))
_VAN_DER_POL = System(lambda s: np.array([s[1], 2 * (1 - s[0] ** 2) * s[1] - s[0]]), 0.3 * np.eye(2))

CASES = {
    **{f"linear, {dimension}-D": _linear(dimension) for dimension in (1, 5, 20)},
    "Lorenz-63": Case("lorenz", _sampled(LORENZ, 0.1, 10), (1, 1, 20), (5, 10, 20)),
    "four wells, 1-D": Case("wells", _sampled(_FOUR_WELLS, 0.02, 5), (0.5,), (5, 50)),
    "three wells, 2-D": Case("wells", _sampled(System(_three_wells, np.eye(2)), 0.05, 5), (1, 0), (5, 50)),
    "square-root diffusion": Case("other", _square_root, (1,), (1, 10)),
    "Ricker map": Case("other", _ricker, (0.5,), (1, 5)),
    "Van der Pol": Case("other", _sampled(_VAN_DER_POL, 0.2, 10), (2, 0), (5, 30)),
    "Lorenz-96, 6-D": Case(
        "other", _sampled(System(_lorenz96, 0.5 * np.eye(6), runge_kutta=True), 0.05, 2), (8,) * 6, (2, 10)
    ),
}
