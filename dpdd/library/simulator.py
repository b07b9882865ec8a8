"""Whole paths in the user's units, and when they first enter a set."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpdd.core.checks import StateFunction, check_count, check_positive, evaluate
from dpdd.errors import InputError
from dpdd.library.decoder import Decoder
from dpdd.library.density.ensembles import resampled
from dpdd.library.history.starts import Origin
from dpdd.library.paths.forecaster import Forecaster
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule

_MOST_VALUES = 5e8
_MOST_STEPS = 1e7


@dataclass(frozen=True, eq=False)
class Simulator:
    """So many `paths` from one origin."""

    forecaster: Forecaster
    decoder: Decoder
    origin: Origin
    schedule: Schedule
    paths: int
    seed: int | None

    def simulate(self, times: np.ndarray) -> np.ndarray:
        """(paths, T, d)."""
        self._check_work(times.max())
        if self.paths * len(times) * self.decoder.dimension > _MOST_VALUES:
            raise InputError(f"{self.paths} paths at {len(times)} times are over 5e8 values. Ask for fewer.")
        result = np.empty((self.paths, len(times), self.decoder.dimension))
        for index, values in self._walk(times):
            result[:, index] = values
        return result

    def first_passage(self, into: StateFunction, horizon: float) -> Passage:
        check_positive(horizon, "horizon")
        self._check_work(horizon)
        if not callable(into):
            raise InputError(
                "into must be a function that says which states are in the set: lambda x: x > 1."
            )
        step = self.forecaster.dynamics.step
        times, arrivals = np.arange(int(horizon / step + 1e-9) + 1) * step, np.full(self.paths, np.inf)
        for index, values in self._walk(times):
            inside = evaluate(into, values, "into")
            if inside.size != self.paths or not np.isin(inside, (0, 1)).all():
                raise InputError("into must give one True or False for each state.")
            arrivals[(inside.ravel() == 1) & np.isinf(arrivals)] = times[index]
            if np.isfinite(arrivals).all():
                break
        return Passage(arrivals, horizon)

    def _walk(self, times: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each time's index, earliest first, and the (paths, d) values then."""
        rng, origin, start = np.random.default_rng(self.seed), self.origin, self.origin.start
        self.forecaster.check_memory(times[:100])
        chosen = resampled(start.states, start.weights, self.paths, rng)
        if len(start.states) != self.paths:  # with a state for each path, they keep their order
            chosen = rng.permutation(chosen)
        for index, states in self.forecaster.simulate(start.states[chosen], times, self.schedule, rng):
            yield index, self.decoder.paths(states, times[index], origin.position, origin.excess)

    def _check_work(self, time: float) -> None:
        check_count(self.paths, "paths")
        if time / self.forecaster.dynamics.step > _MOST_STEPS:
            raise InputError(f"Time {time:g} is over 1e7 steps away. Fit with a longer lag.")
