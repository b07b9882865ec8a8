"""From a model's states at some later time to the values that the user sees."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.library.density.ensembles import PATHS
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.rest import Rest
from dpdd.library.history.encoding import Encoding
from dpdd.library.paths.doubt import SlopeDoubt
from dpdd.library.paths.dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class Decoder:
    encoding: Encoding
    rest: Rest
    dt: float
    slope_doubt: SlopeDoubt | None

    @property
    def dimension(self) -> int:
        """The user's, without the memory."""
        return self.rest.stationary.dimension

    def positions(self, origins: Any, times: Any) -> np.ndarray:
        """In rows, for each of the `times` after each of the `origins`."""
        return np.add.outer(origins, np.divide(times, self.dt))

    def members(self, states: np.ndarray, time: float, origins: Any, excess: np.ndarray | None) -> np.ndarray:
        """(..., P, d) members of forecasts, from (..., P, D) states `time` after these positions, (...)."""
        settled = self.rest.settled(self._stretched(states, time, excess), time)
        return self._values(settled, self.positions(origins, time), time)

    def paths(self, states: np.ndarray, time: float, origin: float, excess: np.ndarray | None) -> np.ndarray:
        """As `members`, but each keeps its own course and is not brought to rest."""
        return self._values(self._stretched(states, time, excess), self.positions(origin, time), time)

    def density(self, mixture: Mixture, position: float, time: float = 0.0) -> Mixture:
        """A density of states as one of the user's values, at a position that is `time` after the start."""
        encoding, own = self.encoding, mixture.marginal(list(range(self.dimension)))
        if encoding.adjustments:
            return encoding.density(self._values(own.even_sample(2 * PATHS), np.asarray(position), time))
        return own if encoding.bounds is None else encoding.bounds.confined(own)

    def at_rest(self, position: float) -> Mixture:
        """p_s at some moment."""
        return self.density(self.rest.stationary, position, np.inf)

    def _stretched(self, states: np.ndarray, time: float, excess: np.ndarray | None) -> np.ndarray:
        return self.encoding.stretched(states[..., : self.dimension], excess, time / self.dt)

    def _values(self, anomalies: np.ndarray, positions: np.ndarray, time: float) -> np.ndarray:
        if self.slope_doubt is not None:
            anomalies = anomalies + self.slope_doubt.errors(anomalies.shape[-2], positions, time)
        return self.encoding.values(anomalies, positions[..., None])


def doubt_in_slopes(dynamics: Dynamics, encoding: Encoding, positions: np.ndarray) -> SlopeDoubt | None:
    """For a short record that returns to a line. A slope's error is the mean's over the positions' spread."""
    has_line = [each.has_line for each in encoding.adjustments]
    if not (any(has_line) and dynamics.settings.doubt) or dynamics.wanders:
        return None
    own = slice(len(has_line))
    counts = dynamics.independent_states[own].clip(1)
    mean_errors = dynamics.snapshots.states[:, own].std(axis=0) / np.sqrt(counts)
    slopes = np.where(has_line, mean_errors / positions.std(), 0)
    return SlopeDoubt(slopes, positions.mean(), positions.max(), max(dynamics.memory, 1) * dynamics.step)
