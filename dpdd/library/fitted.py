"""What models with one operator and with several share: laws, ensembles and paths."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_levels, as_times, check_count, check_positive, evaluate
from dpdd.errors import InputError, warn
from dpdd.library import saving
from dpdd.library.density.ensembles import resampled
from dpdd.library.density.initial import Start
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.representation import Representation
from dpdd.library.evaluation.scores import ensemble_quantiles
from dpdd.library.labels.labels import Labels
from dpdd.library.law import Law, summary
from dpdd.library.paths.dynamics import Dynamics
from dpdd.library.paths.forecaster import Forecaster
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule
from dpdd.library.selection.contest import Candidate

Integration = Literal["auto", "quadrature", "samples", "importance"]

_MOST_VALUES = 5e8
_MOST_STEPS = 1e7
_EARLIER = "This model was saved without its pairs, by an earlier dpdd"


@dataclass(frozen=True, eq=False)
class Fitted:
    _tag: ClassVar[str]  # its name in saved files

    _representation: Representation = field(repr=False)
    _dynamics: Dynamics | None = field(default=None, repr=False, kw_only=True)  # None from model format 1
    _candidates: tuple[Candidate, ...] = field(default=(), repr=False, kw_only=True)
    _labels: Labels = field(default=Labels(), repr=False, kw_only=True)

    @property
    def names(self) -> tuple[str, ...] | None:
        """Of the coordinates, in the order that arrays have them; None if the data had none."""
        return self._labels.names

    @property
    def candidates(self) -> pd.DataFrame:
        """The settings that were tried, if the fit chose, with held-out scores over the linear model's."""
        table = pd.DataFrame(map(asdict, self._candidates), columns=[each.name for each in fields(Candidate)])
        return table.astype({"crps": float, "crps_error": float})

    def save(self, path: str | PathLike[str]) -> None:
        """Write arrays and JSON, with no pickle, to an .npz file that `load_model` reads."""
        saving.write(self, self._tag, path)

    @property
    def _dimension(self) -> int:
        """Without the delays."""
        return self._labels.dimension(self._representation.dimension)

    @cached_property
    def _forecaster(self) -> Forecaster:
        if self._dynamics is None:
            raise InputError(f"{_EARLIER}, so it cannot make paths. Fit it again.")
        return Forecaster(self._dynamics)

    def _law(
        self,
        times: np.ndarray,
        series: np.ndarray,
        start: Start,
        origin: Any,
        *,
        densities: list[Mixture] | None = None,
        coefficients: np.ndarray | None = None,
    ) -> Law:
        """From the weights of the series p_s Σ aᵢ ψᵢ, (T, n). With no `densities`, it is only clipped."""
        representation = self._representation
        masses = representation.stationary.weights * (series @ representation.closure.values.T)
        law = Law(
            times=times,
            negative_mass=np.maximum(-masses, 0).sum(axis=1),
            effective_sample_size=start.effective_size,
            _mixtures=tuple(densities or map(representation.closure.clipped, masses)),
            _coefficients=coefficients,
            _series=partial(representation.series_at, series),
            _labels=replace(self._labels, delays=0),
            _origin=origin,
        )
        return law.marginal(range(self._dimension)) if self._labels.delays else law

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
        elif dynamics.settings.propagator == "series" and len(start.states) > 1:
            by_series[:] = True
        elif dynamics.settings.propagator == "paths" or dynamics.settings.gaussian:
            by_series &= (times > 8 * slowest) & (not dynamics.settings.gaussian)
        by_paths = iter(
            [] if by_series.all() else self._forecaster.densities(start, times[~by_series], schedule, seed)
        )
        return [
            representation.closure.repaired(each) if trusted else next(by_paths)
            for each, trusted in zip(expected, by_series, strict=True)
        ]

    def _ensembles(
        self, starts: np.ndarray, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        """As `Forecaster.ensembles`."""
        self._representation.check_support(Start(starts, np.ones(len(starts))), "the starts")
        return self._forecaster.ensembles(starts, times, schedule, paths, seed)

    def _forecast_many(
        self,
        starts: Any,
        times: np.ndarray,
        levels: ArrayLike,
        schedule: Schedule,
        paths: int,
        seed: int | None,
    ) -> xr.Dataset:
        check_count(paths, "paths", least=20)
        states, index = self._labels.starts(starts, self._representation.dimension)
        wanted = as_levels(levels)
        if not len(states):
            raise InputError("starts holds no complete state.")
        mean, sd = np.empty((2, len(states), len(times), self._dimension))
        quantiles = np.empty((*mean.shape, len(wanted)))
        for rows, lead, members in self._ensembles(states, times, schedule, paths, seed):
            sample = np.moveaxis(members[..., : self._dimension], 1, 0)
            mean[rows, lead] = sample.mean(axis=0)
            sd[rows, lead] = sample.std(axis=0)
            quantiles[rows, lead] = np.moveaxis(ensemble_quantiles(sample, wanted), 0, -1)
        return summary(mean, sd, quantiles, times, wanted).assign_coords(
            start=index.to_flat_index().rename("start"), variable=self._labels.variables(self._dimension)
        )

    def _paths(
        self, x0: Any, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each time's index, earliest first, and the (paths, d) states then, without their delays."""
        rng = np.random.default_rng(seed)
        p0, _ = self._labels.start(x0)
        _, start = self._representation.start(p0, "auto", seed)
        self._forecaster.check_memory(times[:100])
        chosen = resampled(start.states, start.weights, paths, rng)
        if len(start.states) != paths:  # with a state for each path, they keep their order
            chosen = rng.permutation(chosen)
        for index, states in self._forecaster.simulate(start.states[chosen], times, schedule, rng):
            yield index, states[:, : self._dimension]

    def _simulate(
        self, x0: Any, times: ArrayLike, schedule: Schedule, paths: int, seed: int | None
    ) -> np.ndarray:
        times, dimension = as_times(times), self._dimension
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
