"""What a linear model believes before it sees the data, as made-up pairs (dummy observations)."""

from dataclasses import dataclass

import numpy as np

from dpdd.library.history.memory import Memory
from dpdd.library.paths.dynamics import BINDING, Prior

_LEAST_FREEDOM = 8  # with fewer spare pairs, least squares cannot tell the size of its errors
_KEPT = 1 - 1e-6  # of a wandering level in a step, so that rounding cannot make it grow


@dataclass(frozen=True)
class Beliefs:
    """For the d variables of a linear model with some memory."""

    memory: Memory
    tightness: float  # one over the prior standard deviation of the first delay's coefficient
    wanders: tuple[bool, ...]  # which variables have no level to return to
    drifts: bool = False  # whether wandering variables may keep moving one way
    season: int = 0  # steps in the shortest season, whose delays are as likely to matter as the first

    def prior(self, before: np.ndarray, following: np.ndarray) -> Prior:
        """From the states that begin the pairs, (M, D), and the values that follow them, (M, d)."""
        count, dimension = following.shape
        memory, own = self.memory, np.eye(dimension)
        centred, outcomes = before - before.mean(axis=0), following - following.mean(axis=0)
        spread = centred[:, :dimension].std(axis=0) + 1e-100
        scaled = centred / np.tile(spread, memory.blocks)
        solution = np.linalg.solve(scaled.T @ scaled + 1e-9 * np.eye(scaled.shape[1]), scaled.T @ outcomes)
        autocorrelation = (centred[:, :dimension] * outcomes).mean(axis=0) / spread**2
        freedom = count - scaled.shape[1] - 1
        if freedom >= _LEAST_FREEDOM:
            noise = np.sqrt(((outcomes - scaled @ solution) ** 2).sum(axis=0) / freedom)
        else:
            noise = (outcomes - autocorrelation * centred[:, :dimension]).std(axis=0)

        # A change in one coordinate alone does little, but for a variable's effect on its own next value.
        changes = np.diag(self.tightness * np.kron(self._stiffness(dimension), noise))
        effects = changes[:, :dimension] * np.where(self.wanders, 1, autocorrelation.clip(-1, 1))

        # A lasting change of level stays. Weakly held, this undoes the bias, (1 + 3ρ) / M, in one variable.
        persistence = np.diag(solution.reshape(-1, dimension, dimension).sum(axis=0)) / spread
        persistence = persistence.clip(0, 1 - 4 / (count + 4))
        weak = np.sqrt((1 + 3 * persistence) / (1 - persistence)) * (dimension == 1)
        levels = own * spread * np.where(self.wanders, BINDING * np.sqrt(count), weak)

        states, values = np.vstack([changes, memory.at_rest(levels)]), np.vstack([effects, _KEPT * levels])
        stepped = states @ memory.shift(dimension) + values @ memory.gain(dimension)
        prior = Prior(np.zeros(len(states)), states, stepped)
        if all(self.wanders) and not self.drifts:
            prior += Prior.fixed_point(memory.at_rest(before[:, :dimension].mean(axis=0)), count)
        return prior

    def _stiffness(self, dimension: int) -> np.ndarray:
        """Of each block of the state. A longer delay is less likely to matter."""
        delays = np.arange(1, self.memory.delays + 1)
        stiffness = delays.astype(float)
        if self.season > 2:
            is_seasonal = np.isin((delays + 1) % self.season, (0, 1))
            stiffness = np.where(is_seasonal, np.sqrt((delays + 1) // self.season).clip(1), stiffness)
        return np.concatenate([[float(dimension > 1)], stiffness, np.ones(len(self.memory.spans))])
