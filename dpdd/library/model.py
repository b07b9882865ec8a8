"""A fitted model with one operator. It is immutable; `DPDD.fit` makes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_points, check_count, evaluate
from dpdd.core.edmd import time_scales
from dpdd.core.operator import Operator
from dpdd.core.quantile_score import LEVELS
from dpdd.core.snapshots import thinned
from dpdd.core.spectrum import Spectrum
from dpdd.errors import InputError, warn
from dpdd.library.decoder import doubt_in_slopes
from dpdd.library.density.diffusion_maps import DiffusionBasis
from dpdd.library.evaluation import uncertainty
from dpdd.library.evaluation.baselines import Baselines
from dpdd.library.evaluation.scores import ScoredForecasts, spread_out, whole_steps
from dpdd.library.fitted import Fitted, Integration
from dpdd.library.history.starts import Origin, Origins
from dpdd.library.labels.record import Record
from dpdd.library.labels.times import read_times
from dpdd.library.law import Law
from dpdd.library.paths.doubt import SlopeDoubt
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule


@dataclass(frozen=True, eq=False, repr=False)
class Model(Fitted):
    """A Koopman model of a system. Its `repr` says what the fit chose.

    Labelled states are matched to its coordinates by name. Its `times` may be dates or timedeltas.
    """

    _tag = "Model"

    _operator: Operator = field(repr=False)
    _literal: bool = field(repr=False)
    _record: Record | None = field(default=None, repr=False, kw_only=True)  # if it was fitted to one
    _settles: bool = field(default=False, repr=False, kw_only=True)  # whether paths give way to p_s

    @property
    def eigenvalues(self) -> np.ndarray:
        """λ of the generator, (n,): 0, then by falling real part. Complex if any mode rotates."""
        return self._operator.rates

    @property
    def timescales(self) -> np.ndarray:
        """−1 / Re λ of each mode but the constant, (n − 1,); infinite for one that does not decay."""
        return time_scales(self._operator.modes[0][1:], self._operator.step)

    @property
    def diffusion_eigenvalues(self) -> np.ndarray:
        """For a diffusion forecast, the eigenvalues of ∇log p_s · ∇ + Δ that belong to its basis, (n,).

        Distances are in the data's units, once each coordinate is scaled to the mean of their variances.
        """
        basis = self._representation.basis.observables
        if not isinstance(basis, DiffusionBasis):
            raise InputError("Only a model from DiffusionForecast has diffusion eigenvalues.")
        return basis.eigenvalues / np.mean(np.diag(basis.scaling.matrix) ** 2)

    def eigenfunctions(self, points: ArrayLike) -> np.ndarray:
        """φᵢ, (P, n), at (P,) or (P, d) points. Each has mean square 1 over the data.

        If the fit chose delays or seasons, a point has its usual past and the record's last date.
        """
        states = self._starts.states_at(points, self._encoding.end)
        return self._representation.basis(states) @ self._spectrum.vectors.T

    def koopman_modes(self, observable: StateFunction | None = None) -> np.ndarray:
        """The vᵢ, (n, ...), of g(x) ≈ Σ vᵢ φᵢ(x), so that E[g] at each time is `law.coefficients` times them.

        The observable g takes (Q,) or (Q, d) states and returns (Q, ...). It is the state itself by default.
        One outside the dictionary's span is replaced by its least-squares fit over the data.

        >>> modes = model.koopman_modes(lambda x: x**2)
        >>> print((model.forecast(2.0, times=[0, 1]).coefficients @ modes).round(1))
        [4.  2.9]
        """
        states = thinned(self._representation.data, 50_000)
        values = self._encoding.values(states[:, : self._dimension], self._encoding.end)
        observed = values if observable is None else evaluate(observable, values, "the observable")
        weights = np.linalg.lstsq(self._representation.basis(states), observed.reshape(len(states), -1))[0]
        return self._spectrum.koopman_modes(weights.T).T.reshape(-1, *observed.shape[1:])

    def stationary_pdf(self, points: ArrayLike) -> np.ndarray:
        """p_s, (P,), at (P,) or (P, d) points. With seasons or a trend, at the record's last date."""
        if any(self._encoding.wanders):
            warn("The level wanders and never comes to rest, so this is only the density of the record.")
        if self._encoding.has_given_delays:
            return self._representation.stationary.pdf(self._starts.states_at(points, self._encoding.end))
        values = as_points(self._labels.points(points), self._dimension)
        return self._stationary_at_end().pdf(values)

    def forecast(
        self, p0: Any, times: ArrayLike, *, method: Integration = "auto", seed: int | None = 0
    ) -> Law:
        """The law at each of `times` ≥ 0: p_s(x) ψ(x)ᵀ G⁻¹ K^(t/Δt) E₀[ψ] repaired, or else that of paths.

        `p0` is a frozen scipy distribution, a vectorised pdf, samples, (Q,) or (Q, d), one state, or
        dated rows, which are the history up to the start. With delays that you gave, it is always a history.
        `method` says how E₀[ψ] is taken: by "quadrature", from "samples", or by "importance" sampling over
        the training states. "auto" takes the first of these that suits `p0`, or the last for a literal model.

        >>> from scipy import stats
        >>> law = model.forecast(stats.norm(2, 0.5), times=[1, 20])
        >>> print(law.quantile([0.05, 0.95]).round(1))  # (times, levels)
        [[ 0.4  2.9]
         [-1.7  1.6]]
        """
        if self._literal and method == "auto" and (callable(p0) or hasattr(p0, "pdf")):
            method = "importance"
        origin = self._starts.one(p0, method, seed)
        leads = read_times(times, self._labels, origin.label)
        return self._literal_law(origin, leads) if self._literal else self._repaired_law(origin, leads, seed)

    def forecast_many(
        self,
        starts: Any,
        times: ArrayLike,
        *,
        levels: ArrayLike = LEVELS,
        paths: int = 500,
        seed: int | None = 0,
    ) -> xr.Dataset:
        """A forecast from each row of `starts`, by `paths` paths each. Dated rows are a history.

        Returns `mean` and `sd`, (start, lead, variable), and `quantiles`, (start, lead, variable, level).
        """
        return self._forecast_many(starts, read_times(times, self._labels), levels, Schedule(), paths, seed)

    def simulate(self, x0: Any, times: ArrayLike, paths: int = 1000, seed: int | None = 0) -> np.ndarray:
        """(paths, T, d): paths from `x0`, which is one state or any other p₀, at each of `times`.

        Each step adds an error, like those made near that state, to the operator's mean.

        >>> model.simulate(2.0, times=[1, 2, 3], paths=100).shape
        (100, 3, 1)
        """
        return self._simulate(x0, times, Schedule(), paths, seed)

    def first_passage(
        self, x0: Any, into: StateFunction, horizon: Any, paths: int = 1000, seed: int | None = 0
    ) -> Passage:
        """When paths from `x0` first enter a set. `into` says which of (P,) or (P, d) states are in it.

        >>> passage = model.first_passage(2.0, into=lambda x: x < 0, horizon=50)
        >>> print(passage.chance(by=[5, 20]).round(1))
        [0.3 0.9]
        """
        return self._first_passage(x0, into, horizon, Schedule(), paths, seed)

    def evaluate(
        self, data: Any, times: ArrayLike, *, starts: int = 1000, paths: int = 500, seed: int | None = 0
    ) -> xr.Dataset:
        """Scores from up to `starts` states of a trajectory, or a list of them, that the fit has not seen.

        `crps`, `log_score`, `coverage_50`, `coverage_90` and `pit` are by (model, lead, variable), for this
        model and for three baselines fitted to its training data: a Gaussian VAR(1), climatology, and an
        autoregression of chosen order with seasons. `skill` is 1 − the ratio of its CRPS to each baseline's,
        and `skill_interval` has 95% bounds on that. Rows of the training record serve only as history.
        """
        check_count(starts, "starts")
        times, record = read_times(times, self._labels), self._labels.joined(data)[0]
        steps = whole_steps(times, *self._spacing)
        rows = spread_out(record, self._unseen_starts(record), steps, starts)
        return self._scored_forecasts(record, rows, times, paths, seed).scores(
            times, self._labels.variables(self._dimension)
        )

    def chapman_kolmogorov(
        self, steps: Sequence[int] = (2, 4, 8), *, modes: int = 2, seed: int | None = 0
    ) -> xr.Dataset:
        """Whether several of the model's steps do what the training data did over the same time.

        For the slowest `modes`, the autocorrelation `predicted`, Re μᵏ, and `observed` are by (lead, mode).
        `passed` says whether all agree within `tolerance`, which a Markov model exceeds one time in twenty.
        """
        check_count(modes, "modes")
        dynamics = self._forecaster.dynamics
        values = (
            self._representation.basis(dynamics.snapshots.states) @ self._spectrum.vectors[1 : 1 + modes].T
        )
        return uncertainty.chapman_kolmogorov(dynamics, self._operator, values, steps, seed)

    def bootstrap(
        self, p0: Any = None, times: ArrayLike | None = None, *, draws: int = 200, seed: int | None = 0
    ) -> xr.Dataset:
        """95% intervals, from refits to `draws` resamples of blocks of the pairs, with the dictionary fixed.

        `eigenvalue_real`, `eigenvalue_imag` and `timescale` are by (bound, mode). With `p0` and `times`, the
        forecast's `mean` and its 5, 50 and 95% `quantiles` are by (bound, lead, variable).
        """
        if (p0 is None) != (times is None):
            raise InputError("Give both p0 and times for intervals on a forecast, or neither.")
        check_count(draws, "draws", least=20)
        if times is None:
            return uncertainty.intervals(self._forecaster, self._operator, None, None, draws, seed)
        origin = self._starts.one(p0, "auto", seed)
        leads = read_times(times, self._labels, origin.label)
        members_by = partial(self._members, origin, leads, Schedule(), seed)
        found = uncertainty.intervals(self._forecaster, self._operator, members_by, leads, draws, seed)
        return found.assign_coords(variable=self._labels.variables(self._dimension))

    @property
    def _spacing(self) -> tuple[float, int]:
        return self._labels.dt, self._labels.lag

    def _unseen_starts(self, record: Record) -> np.ndarray:
        """The usable rows whose successors the fit has not seen; or, with a warning, all if it has."""
        rows = self._starts.usable(record)
        if self._record is None:
            return rows
        is_seen, following = record.is_in(self._record), record.rows_after(self._labels.lag)[rows]
        unseen = rows[(following >= 0) & ~is_seen[following]]
        if is_seen.any() and not len(unseen):
            warn("The model was fitted to these rows, so its scores on them flatter it. Pass later rows.")
            return rows
        return unseen

    def _scored_forecasts(
        self, record: Record, rows: np.ndarray, times: np.ndarray, paths: int, seed: int | None
    ) -> ScoredForecasts:
        check_count(paths, "paths", least=20)
        if not len(rows):
            raise InputError("The data are too short: no state is followed by another at any of the times.")
        ensembles = self._ensembles(self._starts.of_rows(record, rows), times, Schedule(), paths, seed)
        pairs = self._forecaster.dynamics.snapshots
        baselines = Baselines.of(pairs, self._record, self._dimension, self._encoding.periods)
        return ScoredForecasts.forecast(
            ensembles, baselines, record, rows, whole_steps(times, *self._spacing)
        )

    @property
    def _time_to_rest(self) -> float:
        """A chaotic map can be foreseen for longer than its eigenvalues suggest, so it is given more time."""
        dynamics = self._dynamics
        if not self._settles or dynamics is None or dynamics.wanders:
            return np.inf
        steps = max(8 * dynamics.memory, 16) if dynamics.is_linear else max(16 * dynamics.memory, 100)
        return steps * dynamics.step

    @property
    def _slope_doubt(self) -> SlopeDoubt | None:
        if self._dynamics is None or self._record is None:
            return None
        return doubt_in_slopes(self._dynamics, self._encoding, self._record.positions)

    def _ensembles(
        self, origins: Origins, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        if not self._literal:
            yield from super()._ensembles(origins, times, schedule, paths, seed)
            return
        # A literal model has only its series, which serves one start at a time.
        for row, (state, position) in enumerate(zip(origins.states, origins.positions, strict=True)):
            initial, start = self._representation.start(state, "auto", 0)
            law = self._literal_law(Origin(initial, start, 1, None, position), times)
            for index, members in enumerate(law.sample(paths, seed=seed)):
                yield slice(row, row + 1), index, members[None]

    def _literal_law(self, origin: Origin, times: np.ndarray) -> Law:
        """The paper's series p_s Σ cᵢ(t) φᵢ*, which takes the eigenfunctions to be orthonormal.

        The diffusion forecast's is p_s Σ ĉᵢ(t) φ̂ᵢ, in its own basis φ̂, with ĉ(t) = B^(t/Δt) ĉ(0).
        """
        representation, initial = self._representation, origin.initial * origin.start.weights.sum()
        coefficients = self._coefficients(initial, times)
        if self._dynamics is not None and self._dynamics.settings.propagator == "series":
            series = self._operator.evolve(initial, times)
        else:
            series = (coefficients @ self._spectrum.vectors.conj()).real
        masses = representation.stationary.weights * (series @ representation.closure.values.T)
        clipped = map(representation.closure.clipped, masses)
        densities = list(map(self._decoder.density, clipped, self._decoder.positions(origin.position, times)))
        return self._law(origin, times, series, densities, np.ones(len(times), bool), coefficients)

    def _repaired_law(self, origin: Origin, times: np.ndarray, seed: int | None) -> Law:
        """The series p_s ψᵀ G⁻¹ E[ψ] made a true density, or else the density of paths."""
        # With p_s given, only the departure from it decays, so that the forecast comes to rest there.
        rest = self._representation.equilibrium()
        if rest is None:
            rest = np.zeros_like(origin.initial)
        expected = rest + self._operator.evolve(origin.initial - rest, times)
        coefficients = self._spectrum.vectors @ rest + self._coefficients(origin.initial - rest, times)
        densities, by_series = self._densities(origin, expected, times, Schedule(), seed, self.timescales[0])
        return self._law(origin, times, self._series_weights(expected), densities, by_series, coefficients)

    def _coefficients(self, initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._spectrum.coefficients(initial[:, None], times)[..., 0]

    @cached_property
    def _spectrum(self) -> Spectrum:
        sample = thinned(self._representation.data, 1000)
        upper_end = sample[np.lexsort(sample.T[::-1])[-1:]]
        gram = np.eye(len(self._operator.matrix))  # the basis is orthonormal
        return Spectrum.of(self._operator, gram, self._representation.basis(upper_end)[0])
