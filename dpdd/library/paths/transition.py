"""One step of the system, in standardised coordinates: the operator's mean, and an error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dpdd.library.paths.doubt import Doubt
from dpdd.library.paths.noise import Noise

_BLOCK = 4096  # states at a time, so that a large dictionary's values stay in the cache


@dataclass(frozen=True, eq=False)
class Drift:
    """E[z′ | z] from the operator's rows for the coordinates, as a linear map and the excess over it.

    The excess is held to the range that it had in the data, so a path that strays cannot run away.
    """

    matrix: np.ndarray  # (d, d), on the right
    offset: np.ndarray  # (d,)
    nonlinear: Callable[[np.ndarray], np.ndarray] | None  # the whole mean; None if it is the linear map
    box: np.ndarray  # (2, d): of the states
    reach: np.ndarray  # (2, d): of the excess

    @classmethod
    def fit(
        cls, states: np.ndarray, means: np.ndarray, nonlinear: Callable[[np.ndarray], np.ndarray] | None
    ) -> "Drift":
        """From the operator's `means` at the training `states`, both (M, d)."""
        design = np.column_stack([states, np.ones(len(states))])
        solution = np.linalg.lstsq(design.T @ design, design.T @ means, 1e-12)[0]
        return cls(solution[:-1], solution[-1], nonlinear, _range(states), _range(means - design @ solution))

    def __call__(self, states: np.ndarray) -> np.ndarray:
        means = states @ self.matrix + self.offset
        if self.nonlinear is not None:
            for first in range(0, len(states), _BLOCK):
                inside = states[first : first + _BLOCK].clip(*self.box)
                excess = self.nonlinear(inside) - inside @ self.matrix - self.offset
                means[first : first + _BLOCK] += excess.clip(*self.reach)
        return means


@dataclass(frozen=True, eq=False)
class Transition:
    drift: Drift
    noise: Noise
    bounds: np.ndarray | None  # (2, d): where the states cannot go
    doubt: Doubt | None = None

    @property
    def is_additive(self) -> bool:
        """Whether paths from different starts differ only by their means."""
        is_free = self.bounds is None and self.doubt is None
        return self.drift.nonlinear is None and not self.noise.depends_on_state and is_free

    def __call__(self, states: np.ndarray, rng: np.random.Generator, *, matched: bool = False) -> np.ndarray:
        """A draw of the next state for each of (P, d)."""
        errors = self.noise.draw(states, rng, matched=matched)
        if self.doubt is not None:
            errors = self.doubt.errors(states, errors)
        return self.confined(self.drift(states) + errors)

    def confined(self, states: np.ndarray) -> np.ndarray:
        return states if self.bounds is None else states.clip(*self.bounds)


def walk(
    transition_at: Callable[[int], Transition],
    states: np.ndarray,
    steps: np.ndarray,
    rng: np.random.Generator,
    *,
    matched: bool = False,
) -> Iterator[tuple[int, np.ndarray]]:
    """Paths from (P, d) states: the index of each of `steps`, earliest first, and where they then are.

    Between whole steps, a path follows a Brownian bridge. `matched` is as in `GaussianNoise.draw`.
    """
    reached, last, time = 0, states, 0.0  # `states` are at the step reached, and `last` at `time`, no later
    for index in np.argsort(steps, kind="stable"):
        while reached < steps[index] - 1e-9:
            last, time = states, float(reached)
            states, reached = transition_at(reached)(states, rng, matched=matched), reached + 1
        if reached - steps[index] <= 1e-9:
            yield int(index), states
            continue
        transition, share = transition_at(reached - 1), (steps[index] - time) / (reached - time)
        kicks = transition.noise.draw(last, rng, matched=matched) - transition.noise.draw(last, rng)
        wander = np.sqrt(share * (reached - steps[index]) / 2) * kicks
        last, time = transition.confined(last + share * (states - last) + wander), steps[index]
        yield int(index), last


def _range(values: np.ndarray) -> np.ndarray:
    """The least and the greatest of each column, with a margin: (2, d)."""
    columns = np.ascontiguousarray(values.T)
    low, high = columns.min(axis=1), columns.max(axis=1)
    return np.array([low, high]) + np.outer([-0.02, 0.02], high - low)
