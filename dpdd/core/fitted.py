"""What models with one operator and with several share: laws, ensembles and paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_times, check_count, check_positive, evaluate
from dpdd.core.dynamics import Dynamics
from dpdd.core.ensembles import resampled
from dpdd.core.forecaster import Forecaster
from dpdd.core.initial import Start
from dpdd.core.law import Law
from dpdd.core.mixture import Mixture
from dpdd.core.operator import Schedule
from dpdd.core.passage import Passage
from dpdd.core.representation import Representation
from dpdd.core.selection import Candidate
from dpdd.errors import InputError, warn

_MOST_VALUES = 5e8
_MOST_STEPS = 1e7
_EARLIER = "This model was saved without its pairs, by an earlier dpdd"


@dataclass(frozen=True, eq=False)
class Fitted:
    _representation: Representation = field(repr=False)
    _dynamics: Dynamics | None = field(default=None, repr=False, kw_only=True)  # None from model format 1
    _candidates: tuple[Candidate, ...] = field(default=(), repr=False, kw_only=True)

    @cached_property
    def _forecaster(self) -> Forecaster:
        if self._dynamics is None:
            raise InputError(f"{_EARLIER}, so it cannot make paths. Fit it again.")
        return Forecaster(self._dynamics)

    def _densities(
        self,
        start: Start,
        initial: np.ndarray,
        expected: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
        seed: int | None,
        slowest: float = np.inf,
    ) -> list[Mixture]:
        """At each time, the repaired series where it can be trusted, and elsewhere the paths."""
        representation, dynamics = self._representation, self._dynamics
        by_series = representation.resolves(start, initial, expected, times, slowest)
        if dynamics is None:
            if not by_series[times > 0].all():
                warn(f"{_EARLIER}, so its forecast from this start may be poor. Fit it again.")
            by_series[:] = True
        elif dynamics.recipe.carrier == "series" and len(start.states) > 1:
            by_series[:] = True
        elif dynamics.recipe.carrier == "paths" or dynamics.recipe.gaussian:
            by_series &= (times > 8 * slowest) & (not dynamics.recipe.gaussian)
        by_paths = iter(
            [] if by_series.all() else self._forecaster.densities(start, times[~by_series], schedule, seed)
        )
        return [
            representation.closure.repaired(each) if trusted else next(by_paths)
            for each, trusted in zip(expected, by_series, strict=True)
        ]

    def _ensembles(
        self,
        starts: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
        paths: int,
        seed: int | None,
        forecast: Callable[[np.ndarray], Law] | None = None,
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        """As `Forecaster.ensembles`; or drawn from `forecast(start)`, if that is given."""
        check_count(paths, "paths", least=20)
        if forecast is None:
            self._representation.check_support(Start(starts, np.ones(len(starts))), "the starts")
            yield from self._forecaster.ensembles(starts, times, schedule, paths, seed)
            return
        for row, start in enumerate(starts):
            for index, members in enumerate(forecast(start).sample(paths, seed=seed)):
                yield slice(row, row + 1), index, members[None]

    def _paths(
        self, x0: Any, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[int, np.ndarray]]:
        forecaster, rng = self._forecaster, np.random.default_rng(seed)
        start = self._representation.start(x0, "auto", seed)[1]
        forecaster.check_memory(times[:100])
        chosen = resampled(start.states, start.weights, paths, rng)
        in_order = len(start.states) == paths  # a state for each path
        return forecaster.simulate(
            start.states[chosen if in_order else rng.permutation(chosen)], times, schedule, rng
        )

    def _simulate(
        self, x0: Any, times: ArrayLike, schedule: Schedule, paths: int, seed: int | None
    ) -> np.ndarray:
        times, dimension = as_times(times), self._representation.dimension
        self._check_work(times.max(), paths)
        if paths * len(times) * dimension > _MOST_VALUES:
            raise InputError(f"{paths} paths at {len(times)} times are over 5e8 values. Ask for fewer.")
        result = np.empty((paths, len(times), dimension))
        for index, states in self._paths(x0, times, schedule, paths, seed):
            result[:, index] = states
        return result

    def _first_passage(
        self, x0: Any, into: StateFunction, horizon: float, schedule: Schedule, paths: int, seed: int | None
    ) -> Passage:
        check_positive(horizon, "horizon")
        self._check_work(horizon, paths)
        if not callable(into):
            raise InputError(
                "into must be a function that says which states are in the set: lambda x: x > 1."
            )
        step = self._forecaster.dynamics.step
        times, arrivals = np.arange(int(horizon / step + 1e-9) + 1) * step, np.full(paths, np.inf)
        for index, states in self._paths(x0, times, schedule, paths, seed):
            inside = evaluate(into, states, "into")
            if inside.size != paths or not np.isin(inside, (0, 1)).all():
                raise InputError("into must give one True or False for each state.")
            arrivals[(inside.ravel() == 1) & np.isinf(arrivals)] = times[index]
            if np.isfinite(arrivals).all():
                break
        return Passage(arrivals, float(horizon))

    def _check_work(self, time: float, paths: int) -> None:
        check_count(paths, "paths")
        if time / self._forecaster.dynamics.step > _MOST_STEPS:
            raise InputError(f"Time {time:g} is over 1e7 steps away. Fit with a longer lag.")
