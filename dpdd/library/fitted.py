"""What models with one operator and with several share: laws, ensembles and paths."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property, partial
from os import PathLike
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_levels, check_count
from dpdd.errors import InputError, warn
from dpdd.library import saving
from dpdd.library.decoder import Decoder
from dpdd.library.density.initial import Start
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.representation import Representation
from dpdd.library.density.rest import Rest
from dpdd.library.evaluation.scores import ensemble_quantiles
from dpdd.library.history.encoding import Encoding
from dpdd.library.history.starts import Origin, Origins, StartReader
from dpdd.library.labels.labels import Labels
from dpdd.library.labels.times import read_times
from dpdd.library.law import Law, summary
from dpdd.library.paths.doubt import SlopeDoubt
from dpdd.library.paths.dynamics import Dynamics
from dpdd.library.paths.forecaster import Forecaster
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule
from dpdd.library.selection.contest import Candidate
from dpdd.library.simulator import Simulator

Integration = Literal["auto", "quadrature", "samples", "importance"]

_EARLIER = "This model was saved without its pairs, by an earlier dpdd"


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    _tag: ClassVar[str]  # its name in saved files

    _representation: Representation = field(repr=False)
    _dynamics: Dynamics | None = field(default=None, repr=False, kw_only=True)  # None from model format 1
    _candidates: tuple[Candidate, ...] = field(default=(), repr=False, kw_only=True)
    _labels: Labels = field(default=Labels(), repr=False, kw_only=True)
    _encoding: Encoding = field(default=Encoding(), repr=False, kw_only=True)
    _dictionary: str | None = field(default=None, repr=False, kw_only=True)  # its name, from format 3

    def __repr__(self) -> str:
        described = self._encoding.described(list(map(str, self._labels.variables(self._dimension))))
        if self._dynamics is not None:
            settings = self._dynamics.settings
            described |= {"reversible": settings.reversible, "ridge": settings.ridge}
            described["errors"] = "gaussian" if settings.gaussian else "observed"
        dictionary = self._dictionary or f"{1 + self._representation.basis.whitening.shape[1]} observables"
        return f"{self._tag}({dictionary}, {', '.join(f'{key}={each!r}' for key, each in described.items())})"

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
        """Without the memory."""
        return self._starts.dimension

    @cached_property
    def _starts(self) -> StartReader:
        return StartReader(self._labels, self._encoding, self._representation, self._stationary_at_end)

    def _stationary_at_end(self) -> Mixture:
        return self._decoder.at_rest(self._encoding.end)

    @cached_property
    def _decoder(self) -> Decoder:
        stationary = self._representation.stationary.marginal(list(range(self._dimension)))
        rest = Rest(stationary, self._time_to_rest)
        return Decoder(self._encoding, rest, self._labels.dt, self._slope_doubt)

    @property
    def _slope_doubt(self) -> SlopeDoubt | None:
        return None

    @property
    def _time_to_rest(self) -> float:
        return np.inf

    @cached_property
    def _forecaster(self) -> Forecaster:
        if self._dynamics is None:
            raise InputError(f"{_EARLIER}, so it cannot make paths. Fit it again.")
        return Forecaster(self._dynamics)

    def _law(
        self,
        origin: Origin,
        times: np.ndarray,
        series: np.ndarray,
        densities: list[Mixture],
        by_series: np.ndarray,
        coefficients: np.ndarray | None = None,
    ) -> Law:
        """From the weights of the series p_s Σ aᵢ ψᵢ, (T, n), and the densities in the user's units."""
        representation, encoding = self._representation, self._encoding
        masses = representation.stationary.weights * (series @ self._values_at_kernels.T)
        series_at: Any = partial(representation.series_at, series)
        if not encoding.is_plain:
            series_at = partial(self._series_at, series, self._decoder.positions(origin.position, times))
        return Law(
            times=times,
            source=tuple("series" if each else "paths" for each in by_series),
            negative_mass=np.maximum(-masses, 0).sum(axis=1),
            effective_sample_size=origin.effective_size,
            _mixtures=tuple(densities),
            _coefficients=coefficients,
            _series=None if encoding.has_given_delays else series_at,
            _labels=self._labels,
            _origin=origin.label,
            _bounds=encoding.bounds,
        )

    def _series_weights(self, expected: np.ndarray) -> np.ndarray:
        """G⁻¹ E[ψ]. A hidden memory has no density to take G under, and over the data G is the identity."""
        return (
            expected if self._encoding.hides_memory else expected @ self._representation.closure.inverse_gram
        )

    def _series_at(self, series: np.ndarray, positions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(T, P): the series at the user's points, with any hidden memory at its mean."""
        rows = []
        for weights, position in zip(series, positions, strict=True):
            values = self._representation.basis(self._starts.states_at(points, position))
            rows.append(self._decoder.at_rest(position).pdf(points) * (values @ weights))
        return np.array(rows)

    @cached_property
    def _values_at_kernels(self) -> np.ndarray:
        """ψ at the kernels of p_s."""
        if not self._encoding.hides_memory:
            return self._representation.closure.values
        return self._representation.basis(
            self._starts.with_usual_past(self._representation.stationary.locations)
        )

    def _densities(
        self,
        origin: Origin,
        expected: np.ndarray,
        times: np.ndarray,
        schedule: Schedule,
        seed: int | None,
        slowest: float = np.inf,
    ) -> tuple[list[Mixture], np.ndarray]:
        """At each time, the repaired series where it is trusted, and elsewhere the paths; and which."""
        positions = self._decoder.positions(origin.position, times)
        is_at_rest = times >= self._time_to_rest
        by_series = self._trusts_series(origin, expected, times, slowest) | is_at_rest
        by_paths = iter(self._by_paths(origin, times[~by_series], schedule, seed))
        densities = []
        for index, position in enumerate(positions):
            if is_at_rest[index]:
                densities.append(self._decoder.at_rest(position))
            elif by_series[index]:
                repaired = self._representation.closure.repaired(expected[index])
                densities.append(self._decoder.density(repaired, position))
            else:
                densities.append(next(by_paths))
        return densities, by_series

    def _trusts_series(
        self, origin: Origin, expected: np.ndarray, times: np.ndarray, slowest: float
    ) -> np.ndarray:
        dynamics, start = self._dynamics, origin.start
        if dynamics is not None and (
            dynamics.settings.gaussian or dynamics.settings.doubt or self._encoding.hides_memory
        ):
            return np.zeros(len(times), bool)
        trusted = self._representation.resolves(start, origin.initial, expected, times, slowest)
        if dynamics is None and not trusted[times > 0].all():
            warn(f"{_EARLIER}, so its forecast from this start may be poor. Fit it again.")
        if dynamics is None or (dynamics.settings.propagator == "series" and len(start.states) > 1):
            return np.ones(len(times), bool)
        return trusted & (times > 8 * slowest) if dynamics.settings.propagator == "paths" else trusted

    def _by_paths(
        self, origin: Origin, times: np.ndarray, schedule: Schedule, seed: int | None
    ) -> list[Mixture]:
        if not len(times):
            return []
        if self._dynamics is not None and self._dynamics.settings.within_range:
            densities = self._forecaster.densities(origin.start, times, schedule, seed)
            return [self._decoder.density(each, origin.position) for each in densities]
        return list(
            map(self._encoding.density, self._members(origin, times, schedule, seed, self._forecaster))
        )

    def _members(
        self, origin: Origin, times: np.ndarray, schedule: Schedule, seed: int | None, forecaster: Forecaster
    ) -> np.ndarray:
        """(T, P, d), in the user's units."""
        states = forecaster.members(origin.start, times, schedule, seed)
        decode = partial(self._decoder.members, origins=origin.position, excess=origin.excess)
        return np.array(list(map(decode, states, times)))

    def _ensembles(
        self, origins: Origins, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        """As `Forecaster.ensembles`, in the user's units."""
        if not any(self._encoding.wanders):
            self._representation.check_support(
                Start(origins.states, np.ones(len(origins.states))), "the starts"
            )
        found = self._forecaster.ensembles(origins.states, times, schedule, paths, seed, origins.scatter)
        for rows, index, states in found:
            excess = None if origins.excess is None else origins.excess[rows]
            yield rows, index, self._decoder.members(states, times[index], origins.positions[rows], excess)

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
        origins, index = self._starts.many(starts)
        wanted = as_levels(levels)
        if not len(index):
            raise InputError("starts holds no complete state.")
        mean, sd = np.empty((2, len(index), len(times), self._dimension))
        quantiles = np.empty((*mean.shape, len(wanted)))
        for rows, lead, members in self._ensembles(origins, times, schedule, paths, seed):
            sample = np.moveaxis(members, 1, 0)
            mean[rows, lead] = sample.mean(axis=0)
            sd[rows, lead] = sample.std(axis=0)
            quantiles[rows, lead] = np.moveaxis(ensemble_quantiles(sample, wanted), 0, -1)
        return summary(mean, sd, quantiles, times, wanted).assign_coords(
            start=index.to_flat_index().rename("start"), variable=self._labels.variables(self._dimension)
        )

    def _simulate(
        self, x0: Any, times: ArrayLike, schedule: Schedule, paths: int, seed: int | None
    ) -> np.ndarray:
        origin = self._starts.one(x0, "auto", seed)
        simulator = Simulator(self._forecaster, self._decoder, origin, schedule, paths, seed)
        return simulator.simulate(read_times(times, self._labels, origin.label))

    def _first_passage(
        self, x0: Any, into: StateFunction, horizon: Any, schedule: Schedule, paths: int, seed: int | None
    ) -> Passage:
        origin = self._starts.one(x0, "auto", seed)
        simulator = Simulator(self._forecaster, self._decoder, origin, schedule, paths, seed)
        return simulator.first_passage(into, float(read_times(horizon, self._labels, origin.label).max()))
