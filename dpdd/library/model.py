"""A fitted model with one operator. It is immutable; `DPDD.fit` makes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_points, as_times, check_count
from dpdd.core.edmd import time_scales
from dpdd.core.operator import Operator
from dpdd.core.quantile_score import LEVELS
from dpdd.core.snapshots import Trajectory, thinned
from dpdd.core.spectrum import Spectrum
from dpdd.errors import InputError
from dpdd.library.evaluation import uncertainty
from dpdd.library.evaluation.scores import ScoredForecasts, spread_out, whole_steps
from dpdd.library.fitted import Fitted, Integration
from dpdd.library.law import Law
from dpdd.library.paths.passage import Passage
from dpdd.library.paths.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Model(Fitted):
    """A Koopman model of an autonomous system. Labelled states are matched to its coordinates by name."""

    _tag = "Model"

    _operator: Operator = field(repr=False)
    _literal: bool = field(repr=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        """λ of the generator, (n,): 0, then by falling real part. Complex if any mode rotates."""
        return self._operator.rates

    @property
    def timescales(self) -> np.ndarray:
        """−1 / Re λ of each mode but the constant, (n − 1,); infinite for one that does not decay."""
        return time_scales(self._operator.modes[0][1:], self._operator.step)

    def eigenfunctions(self, points: ArrayLike) -> np.ndarray:
        """φᵢ, (P, n), at (P,) or (P, d) points. Each has mean square 1 over the data."""
        return self._representation.basis(self._states(points)) @ self._spectrum.vectors.T

    def stationary_pdf(self, points: ArrayLike) -> np.ndarray:
        """p_s, (P,), at (P,) or (P, d) points."""
        return self._representation.stationary.pdf(self._states(points))

    def forecast(
        self, p0: Any, times: ArrayLike, *, method: Integration = "auto", seed: int | None = 0
    ) -> Law:
        """The law at each of `times` ≥ 0: p_s(x) ψ(x)ᵀ G⁻¹ K^(t/Δt) E₀[ψ] repaired, or else that of paths.

        `p0` is a frozen scipy distribution, a vectorised pdf, samples, (Q,) or (Q, d), or one state. With
        delays it is the trajectory up to the start.
        `method` says how E₀[ψ] is taken: by "quadrature", from "samples", or by "importance" sampling over
        the training states. "auto" takes the first of these that suits `p0`, or the last for a literal model.

        >>> from scipy import stats
        >>> law = model.forecast(stats.norm(2, 0.5), times=[1, 20])
        >>> print(law.quantile([0.05, 0.95]).round(1))  # (times, levels)
        [[ 0.4  2.9]
         [-1.7  1.6]]
        """
        state, origin = self._labels.start(p0)
        if self._literal:
            return self._literal_law(state, as_times(times), origin, method, seed)
        return self._repaired_law(state, as_times(times), origin, method, seed)

    def forecast_many(
        self,
        starts: Any,
        times: ArrayLike,
        *,
        levels: ArrayLike = LEVELS,
        paths: int = 500,
        seed: int | None = 0,
    ) -> xr.Dataset:
        """A forecast from each row of `starts`, by `paths` paths each.

        Returns `mean` and `sd`, (start, lead, variable), and `quantiles`, (start, lead, variable, level).
        """
        return self._forecast_many(starts, as_times(times), levels, Schedule(), paths, seed)

    def simulate(self, x0: Any, times: ArrayLike, paths: int = 1000, seed: int | None = 0) -> np.ndarray:
        """(paths, T, d): paths from `x0`, which is one state or any other p₀, at each of `times`.

        Each step adds an error, like those made near that state, to the operator's mean.

        >>> model.simulate(2.0, times=[1, 2, 3], paths=100).shape
        (100, 3, 1)
        """
        return self._simulate(x0, times, Schedule(), paths, seed)

    def first_passage(
        self, x0: Any, into: StateFunction, horizon: float, paths: int = 1000, seed: int | None = 0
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
        model, and for a Gaussian VAR(1) and the climatology of its training data. `skill` is 1 − the ratio
        of its CRPS to each baseline's, and `skill_interval` has 95% bounds on that.
        """
        check_count(starts, "starts")
        times, record = as_times(times), self._labels.joined(data)[0]
        if record.states.shape[1] != self._representation.dimension:
            raise InputError(
                f"The data must have the model's {self._dimension} coordinates, with time down the rows."
            )
        rows = spread_out(record, 0, len(record.states), whole_steps(times, *self._spacing), starts)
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
        state, _ = self._labels.start(p0)
        _, start = self._representation.start(state, "auto", seed)
        found = uncertainty.intervals(self._forecaster, self._operator, start, as_times(times), draws, seed)
        found = found.isel(variable=slice(self._dimension))
        return found.assign_coords(variable=self._labels.variables(self._dimension))

    @property
    def _spacing(self) -> tuple[float, int]:
        return self._labels.dt, self._labels.lag

    def _scored_forecasts(
        self, record: Trajectory, rows: np.ndarray, times: np.ndarray, paths: int, seed: int | None
    ) -> ScoredForecasts:
        check_count(paths, "paths", least=20)
        if not len(rows):
            raise InputError("The data are too short: no state is followed by another at any of the times.")
        ensembles = partial(self._ensembles, times=times, schedule=Schedule(), paths=paths, seed=seed)
        trained, steps = self._forecaster.dynamics.snapshots, whole_steps(times, *self._spacing)
        return ScoredForecasts.forecast(ensembles, trained, record, rows, steps, self._dimension)

    def _ensembles(
        self, starts: np.ndarray, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        if not self._literal:
            yield from super()._ensembles(starts, times, schedule, paths, seed)
            return
        # A literal model has only its series, which serves one start at a time.
        for row, start in enumerate(starts):
            law = self._literal_law(start, times, None, "auto", 0)
            for index, members in enumerate(law.sample(paths, seed=seed)):
                yield slice(row, row + 1), index, members[None]

    def _literal_law(self, p0: Any, times: np.ndarray, origin: Any, method: str, seed: int | None) -> Law:
        """The paper's series p_s Σ cᵢ(t) φᵢ*, which takes the eigenfunctions to be orthonormal."""
        if method == "auto" and (callable(p0) or hasattr(p0, "pdf")):
            method = "importance"
        initial, start = self._representation.start(p0, method, seed)
        coefficients = self._coefficients(initial * start.weights.sum(), times)
        series = (coefficients @ self._spectrum.vectors.conj()).real
        return self._law(times, series, start, origin, coefficients=coefficients)

    def _repaired_law(self, p0: Any, times: np.ndarray, origin: Any, method: str, seed: int | None) -> Law:
        """The series p_s ψᵀ G⁻¹ E[ψ] made a true density, or else the density of paths."""
        initial, start = self._representation.start(p0, method, seed)
        # With p_s given, only the departure from it decays, so that the forecast comes to rest there.
        rest = self._representation.equilibrium()
        if rest is None:
            rest = np.zeros_like(initial)
        expected = rest + self._operator.evolve(initial - rest, times)
        coefficients = self._spectrum.vectors @ rest + self._coefficients(initial - rest, times)
        densities = self._densities(start, initial, expected, times, Schedule(), seed, self.timescales[0])
        series = expected @ self._representation.closure.inverse_gram
        return self._law(times, series, start, origin, densities=densities, coefficients=coefficients)

    def _coefficients(self, initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._spectrum.coefficients(initial[:, None], times)[..., 0]

    def _states(self, points: ArrayLike) -> np.ndarray:
        return as_points(self._labels.points(points), self._representation.dimension)

    @cached_property
    def _spectrum(self) -> Spectrum:
        sample = thinned(self._representation.data, 1000)
        upper_end = sample[np.lexsort(sample.T[::-1])[-1:]]
        gram = np.eye(len(self._operator.matrix))  # the basis is orthonormal
        return Spectrum.of(self._operator, gram, self._representation.basis(upper_end)[0])
