"""Forecasts by paths: from any start, with the operator's mean and a spread that held-out errors confirm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.core.operator import Operator
from dpdd.errors import warn
from dpdd.library.density.ensembles import PATHS, matching, smoothed
from dpdd.library.density.initial import Start
from dpdd.library.density.mixture import Mixture
from dpdd.library.paths.calibration import Calibration, HeldOutForecasts
from dpdd.library.paths.dynamics import Dynamics
from dpdd.library.paths.schedule import Schedule
from dpdd.library.paths.transition import Transition, walk

_MOST_STEPS = 5000
_MEMORIES = 8  # after this many of the slowest time scale, paths are at rest
_BLOCK = 2**22  # numbers held at a time, when there are many starts
_CALIBRATION_WORK = 3e7  # values of the dictionary to spend on calibration


@dataclass(frozen=True, eq=False)
class Forecaster:
    dynamics: Dynamics
    known_calibration: Calibration | None = None

    def like(self, dynamics: Dynamics) -> "Forecaster":
        """For another fit to much the same data, which need not be calibrated anew."""
        return Forecaster(dynamics, self.calibration)

    def densities(
        self, start: Start, times: np.ndarray, schedule: Schedule, seed: int | None
    ) -> list[Mixture]:
        """The law at each of `times` after a weighted start."""
        bounds, scaling = self.dynamics.bounds, self.dynamics.scaling
        later, found = np.flatnonzero(times > 0), {}
        if len(later):
            ensembles = self._from(start, times[later], schedule, seed)
            found = {later[index]: smoothed(each[0], bounds, scaling) for index, each in ensembles}
        if len(later) < len(times):  # time 0 needs no fit
            states, weights = (
                scaling.reduce(start.states).clip(-1e9, 1e9),
                start.weights / start.weights.sum(),
            )
            own = smoothed(matching(states, weights, PATHS, np.random.default_rng(seed)), bounds, scaling)
            found |= dict.fromkeys(np.flatnonzero(times == 0), own)
        return [found[index] for index in np.arange(len(times))]

    def members(self, start: Start, times: np.ndarray, schedule: Schedule, seed: int | None) -> np.ndarray:
        """(T, PATHS, d): what those densities are smoothed from."""
        weights = start.weights / start.weights.sum()
        members = np.empty((len(times), PATHS, start.states.shape[1]))
        members[times == 0] = matching(start.states, weights, PATHS, np.random.default_rng(seed))
        later = np.flatnonzero(times > 0)
        for index, each in self._from(start, times[later], schedule, seed) if len(later) else ():
            members[later[index]] = self.dynamics.scaling.restore(each[0])
        return members

    def ensembles(
        self,
        starts: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
        paths: int,
        seed: int | None,
        scatter: Callable[[slice, int, np.random.Generator], np.ndarray] | None = None,
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        """From each of (S, d) starts, a few at a time: their rows, a time's index, and (rows, paths, d).

        Each coordinate's members follow its marginal law. Together they need not follow the joint one.
        `scatter` draws what is unknown about some rows' states, for each of their paths.
        """
        rng, dimension = np.random.default_rng(seed), starts.shape[1]
        size = max(1, _BLOCK // max(paths * dimension * 4, len(times) * len(self.dynamics.readout)))
        errors = (
            self._shared_errors(times, schedule, paths, rng) if self._is_additive and not scatter else None
        )
        for first in range(0, len(starts), size):
            states = self._reduced(starts[first : first + size])
            if errors is None:
                repeated = np.repeat(states, paths, axis=0)
                if scatter is not None:
                    draws = np.concatenate(scatter(slice(first, first + size), paths, rng))
                    repeated += draws / np.diag(self.dynamics.scaling.matrix)
                flat = self._walk(repeated, times, schedule, rng, matched=False)
                walked = ((index, each.reshape(-1, paths, dimension)) for index, each in flat)
            else:
                means = self._means(self._lifted(states), times, schedule)
                walked = ((index, means[index, :, None] + each) for index, each in errors.items())
            for index, members in self._calibrated(walked, self._lifted(states), times, schedule):
                yield slice(first, first + size), index, self.dynamics.scaling.restore(members)

    def simulate(
        self, starts: np.ndarray, times: np.ndarray, schedule: Schedule, rng: np.random.Generator
    ) -> Iterator[tuple[int, np.ndarray]]:
        """A path from each of (P, d) starts: each time's index, earliest first, and the states then."""
        steps = times / self.dynamics.step
        for index, states in walk(self._transitions(schedule), self._reduced(starts), steps, rng):
            yield index, self.dynamics.scaling.restore(states)

    def check_memory(self, times: np.ndarray) -> None:
        """Warn if errors over these times were not those of a Markov chain."""
        for steps in times / self.dynamics.step:
            damping, stretch = self.calibration.at(steps)
            if stretch.max() > 1.25 or damping.min() < 0.5:
                warn(
                    f"After {steps:.3g} steps, paths erred more on held-out data than their spread allows. "
                    "Forecasts are corrected for it, but simulated paths are not. The state may not be "
                    "Markov (try delays, or a longer lag), or the dictionary may be too large for the data."
                )
                return

    @cached_property
    def calibration(self) -> Calibration:
        if self.known_calibration is not None:
            return self.known_calibration
        dynamics, paths = self.dynamics, 8
        horizon = np.clip(3 * dynamics.memory, 24, 64)
        starts = np.clip(_CALIBRATION_WORK / (paths * horizon * len(dynamics.readout)), 300, 2000)
        return HeldOutForecasts.run(dynamics, horizon, int(starts), paths).calibration()

    def _from(
        self, start: Start, times: np.ndarray, schedule: Schedule, seed: int | None
    ) -> Iterator[tuple[int, np.ndarray]]:
        rng, states = np.random.default_rng(seed), self._reduced(start.states)
        weights = start.weights / start.weights.sum()
        blocks = [slice(first, first + 20_000) for first in range(0, len(weights), 20_000)]
        lifted = np.sum([weights[rows] @ self._lifted(states[rows]) for rows in blocks], axis=0)
        walked = self._walk(matching(states, weights, PATHS, rng), times, schedule, rng, matched=True)
        return self._calibrated(
            ((index, each[None]) for index, each in walked), lifted[None], times, schedule
        )

    @cached_property
    def _is_additive(self) -> bool:
        windows = range(len(self.dynamics.wholes))
        return all(self.dynamics.transition(self.dynamics.whole(window)).is_additive for window in windows)

    def _calibrated(
        self,
        paths: Iterator[tuple[int, np.ndarray]],
        lifted: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The (S, P, d) paths at each time, moved to the forecast's mean and spread."""
        dynamics = self.dynamics
        by_operator = not dynamics.settings.follows_paths or self._is_additive
        self.check_memory(times)
        if (overfit := dynamics.widening.mean(axis=0).max()) > 1.3:
            warn(
                f"Held-out errors are {overfit:.2g} times the fitted ones, so the dictionary is too large "
                "for the data. Use a smaller one, fewer coordinates or more data."
            )
        means, warned = self._means(lifted, times, schedule) if by_operator else None, False
        for index, members in paths:
            own = members.mean(axis=1)
            mean = own if means is None else means[index]
            gap = ((mean - own) ** 2).mean(axis=0) - 0.5 * members.var(axis=1).mean(axis=0)
            if gap.max() > 0.01 and not warned:
                warn(
                    f"By time {times[index]:g} the operator's mean has left the paths of its own steps. "
                    "The dictionary cannot carry it that far, and the spread is widened to cover both. Use a "
                    "richer dictionary, or let DPDD() choose."
                )
                warned = True
            yield index, self.calibration.applied(members, mean, times[index] / dynamics.step)

    def _walk(
        self,
        states: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
        rng: np.random.Generator,
        *,
        matched: bool,
    ) -> Iterator[tuple[int, np.ndarray]]:
        steps = times / self.dynamics.step
        if schedule.edges is None:
            rest = max(100, np.ceil(_MEMORIES * self.dynamics.memory))
            if min(rest, steps.max()) > _MOST_STEPS:
                warn(
                    f"Paths stop after {_MOST_STEPS} steps, before they come to rest, so later forecasts are "
                    "too narrow. Fit with a longer lag."
                )
            steps = np.minimum(steps, min(rest, _MOST_STEPS))
        return walk(self._transitions(schedule), states, steps, rng, matched=matched)

    def _shared_errors(
        self, times: np.ndarray, schedule: Schedule, paths: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """(paths, d) for each time's index, where all starts share them: quantiles of many paths."""
        origin, levels = (
            np.zeros((4 * PATHS, self.dynamics.states.shape[1])),
            (np.arange(paths) + 0.5) / paths,
        )
        walked = self._walk(origin, times, schedule, rng, matched=True)
        quantiles = {index: np.sort(each, axis=0)[(levels * len(each)).astype(int)] for index, each in walked}
        return {index: each - each.mean(axis=0) for index, each in quantiles.items()}

    def _means(self, lifted: np.ndarray, times: np.ndarray, schedule: Schedule) -> np.ndarray:
        """(T, S, d), by the operator's powers."""
        readout = np.vstack([self.dynamics.readout, np.eye(self.dynamics.readout.shape[1])])
        return schedule.evolve(self._mean_operators, lifted.T, times).mT @ readout

    def _transitions(self, schedule: Schedule) -> Callable[[int], Transition]:
        dynamics = self.dynamics
        return lambda step: dynamics.transition(
            dynamics.whole(schedule.window_at((step + 0.5) * dynamics.step))
        )

    def _reduced(self, states: np.ndarray) -> np.ndarray:
        """Standardised. Nothing but a linear model can say anything of a state twice the data's span away."""
        data = self.dynamics.states
        reach = (1e9 if self.dynamics.is_linear else 2) * np.ptp(data, axis=0)
        return self.dynamics.scaling.reduce(states).clip(data.min(axis=0) - reach, data.max(axis=0) + reach)

    def _lifted(self, states: np.ndarray) -> np.ndarray:
        """(Q, n + d): the basis as near each state as it can be trusted, and the way left to go."""
        dynamics = self.dynamics
        values = dynamics.basis.within_reach(dynamics.scaling.restore(states), dynamics.snapshots.states)
        return np.hstack([values, states - values @ dynamics.readout])

    @cached_property
    def _mean_operators(self) -> tuple[Operator, ...]:
        """Each window's K for the basis, beside its linear map for the way left."""
        from scipy.linalg import block_diag

        dynamics = self.dynamics
        return tuple(
            Operator(block_diag(fold.operator.matrix, fold.drift.matrix.T), dynamics.step, False)
            for fold in dynamics.wholes
        )
