"""A start's unknown past, drawn from the record's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdd.core.snapshots import Scaling, thinned
from dpdd.library.history.memory import Embedded, Memory

_NEIGHBOURS = 100


@dataclass(frozen=True, eq=False)
class Pasts:
    """How the training states, (M, D), differed from states that had stood still at the same d values.

    The difference is a regression on the values, plus the residual of a training state with values nearby.
    It passes out of the state through `Memory.shift` as known values come in.
    """

    memory: Memory
    data: np.ndarray

    def typical(self, embedded: Embedded) -> np.ndarray:
        """(S, D): the states, with the mean past before the first row of each run."""
        return embedded.states + self._aged(self._terms(embedded.firsts) @ self._regression, embedded.ages)

    def scatter(self, embedded: Embedded, count: int, rng: np.random.Generator) -> np.ndarray:
        """(S, count, D): draws of how far the true states may be from those."""
        neighbours = int(np.clip(len(self._sample) // 10, 5, _NEIGHBOURS))
        nearest = self._tree.query(self._scaling.reduce(embedded.firsts).clip(-1e6, 1e6), neighbours)[1]
        drawn = nearest[
            np.arange(len(nearest))[:, None], rng.integers(neighbours, size=(len(nearest), count))
        ]
        return self._aged(self._residuals[drawn], embedded.ages)

    def _aged(self, differences: np.ndarray, ages: np.ndarray) -> np.ndarray:
        shift = self.memory.shift(self._dimension)
        forgotten = self.memory.delays + 4 * max(self.memory.spans, default=0)
        aged, power = np.zeros_like(differences), np.eye(len(shift))
        for age in range(min(forgotten, ages.max(initial=-1) + 1)):
            aged[ages == age] = differences[ages == age] @ power
            power = power @ shift
        return aged

    def _terms(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(values)), self._scaling.reduce(values)])

    @property
    def _dimension(self) -> int:
        return self.data.shape[1] // self.memory.blocks

    @cached_property
    def _sample(self) -> np.ndarray:
        return thinned(self.data, 20_000)

    @cached_property
    def _values(self) -> np.ndarray:
        return self._sample[:, : self._dimension]

    @cached_property
    def _scaling(self) -> Scaling:
        return Scaling.standardising(self._values)

    @cached_property
    def _regression(self) -> np.ndarray:
        return np.linalg.lstsq(self._terms(self._values), self._sample - self.memory.at_rest(self._values))[0]

    @cached_property
    def _residuals(self) -> np.ndarray:
        return self._sample - self.memory.at_rest(self._values) - self._terms(self._values) @ self._regression

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._scaling.reduce(self._values))
