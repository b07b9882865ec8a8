"""Which operator acts when, in a model with one for each window of time."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.operator import Operator


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which window's operator acts at each time after the moment `start`. The windows repeat."""

    edges: np.ndarray | None = None  # (W + 1,); None if one operator acts for ever
    start: float = 0.0

    def window_at(self, time: float) -> int:
        if self.edges is None:
            return 0
        return int(np.searchsorted(self.edges, (self.start + time) % self.edges[-1], side="right")) - 1

    def evolve(self, operators: tuple[Operator, ...], initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        """As `Operator.evolve`, chaining the windows."""
        if self.edges is None:
            return operators[0].evolve(initial, times)
        expected, pending = np.empty((len(times), *initial.shape)), np.ones(len(times), bool)
        window = self.window_at(0)
        entered, left = 0.0, self.edges[window + 1] - self.start % self.edges[-1]
        while pending.any():
            due = pending & (times <= left)
            reached = operators[window].evolve(initial, np.append(times[due], left) - entered)
            expected[due], initial, pending = reached[:-1], reached[-1], pending & ~due
            window = (window + 1) % len(operators)
            entered, left = left, left + self.edges[window + 1] - self.edges[window]
        return expected
