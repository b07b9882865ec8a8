"""Fitted models that take labelled states, judge themselves, and are saved."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core import archive, models
from dpdd.core.checks import StateFunction, as_levels, as_times, check_count
from dpdd.core.dictionaries import Functions
from dpdd.core.fitted import Fitted
from dpdd.core.models import Integration
from dpdd.core.operator import Schedule
from dpdd.core.passage import Passage
from dpdd.core.quantile_score import LEVELS
from dpdd.core.selection import Candidate
from dpdd.core.snapshots import Record
from dpdd.errors import InputError
from dpdd.series import uncertainty
from dpdd.series.clock import Step
from dpdd.series.evaluation import Cases, ensemble_quantiles, spread_out, whole_steps
from dpdd.series.labels import Labels
from dpdd.series.law import Law, summary


@dataclass(frozen=True, eq=False)
class _Labelled(Fitted):
    _labels: Labels = field(default=Labels(), repr=False, kw_only=True)

    @classmethod
    def _of(cls, plain: Fitted, labels: Labels) -> Self:
        return cls(**{each.name: getattr(plain, each.name) for each in fields(plain)}, _labels=labels)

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
        archive.write(self, _TAGS, path)

    @property
    def _dimension(self) -> int:
        """Without the delays."""
        return self._labels.dimension(self._representation.dimension)

    def _undelayed(self, into: StateFunction) -> StateFunction:
        if not self._labels.delays or not callable(into):
            return into
        return lambda states: into(states[:, 0] if self._dimension == 1 else states[:, : self._dimension])

    def _each(
        self, starts: np.ndarray, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        return self._ensembles(starts, times, schedule, paths, seed)

    def _many(
        self,
        starts: Any,
        times: np.ndarray,
        levels: ArrayLike,
        schedule: Schedule,
        paths: int,
        seed: int | None,
    ) -> xr.Dataset:
        (states, index), wanted = (
            self._labels.starts(starts, self._representation.dimension),
            as_levels(levels),
        )
        if not len(states):
            raise InputError("starts holds no complete state.")
        mean, sd = np.empty((2, len(states), len(times), self._dimension))
        quantiles = np.empty((*mean.shape, len(wanted)))
        for rows, lead, members in self._each(states, times, schedule, paths, seed):
            sample = np.moveaxis(members[..., : self._dimension], 1, 0)
            mean[rows, lead], sd[rows, lead] = sample.mean(axis=0), sample.std(axis=0)
            quantiles[rows, lead] = np.moveaxis(ensemble_quantiles(sample, wanted), 0, -1)
        labels = {
            "start": index.to_flat_index().rename("start"),
            "variable": self._labels.variables(self._dimension),
        }
        return summary(mean, sd, quantiles, times, wanted).assign_coords(labels)


@dataclass(frozen=True, eq=False)
class Model(_Labelled, models.Model):
    """A Koopman model of an autonomous system. Labelled states are matched to its coordinates by name."""

    def eigenfunctions(self, points: ArrayLike) -> np.ndarray:
        """φᵢ, (P, n), at (P,) or (P, d) points. Each has mean square 1 over the data."""
        return super().eigenfunctions(self._labels.points(points))

    def stationary_pdf(self, points: ArrayLike) -> np.ndarray:
        """p_s, (P,), at (P,) or (P, d) points."""
        return super().stationary_pdf(self._labels.points(points))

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
        start, origin = self._labels.start(p0)
        return Law.of(super().forecast(start, times, method=method, seed=seed), self._labels, origin)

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
        return self._many(starts, as_times(times), levels, Schedule(), paths, seed)

    def simulate(self, x0: Any, times: ArrayLike, paths: int = 1000, seed: int | None = 0) -> np.ndarray:
        """(paths, T, d): paths from `x0`, which is one state or any other p₀, at each of `times`.

        Each step adds an error, like those made near that state, to the operator's mean.

        >>> model.simulate(2.0, times=[1, 2, 3], paths=100).shape
        (100, 3, 1)
        """
        return self._simulate(self._labels.start(x0)[0], times, Schedule(), paths, seed)[
            ..., : self._dimension
        ]

    def first_passage(
        self, x0: Any, into: StateFunction, horizon: float, paths: int = 1000, seed: int | None = 0
    ) -> Passage:
        """When paths from `x0` first enter a set. `into` says which of (P,) or (P, d) states are in it.

        >>> passage = model.first_passage(2.0, into=lambda x: x < 0, horizon=50)
        >>> print(passage.chance(by=[5, 20]).round(1))
        [0.3 0.9]
        """
        start, inside = self._labels.start(x0)[0], self._undelayed(into)
        return self._first_passage(start, inside, horizon, Schedule(), paths, seed)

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
        return self._cases(record, rows, times, paths, seed).scores(
            times, self._labels.variables(self._dimension)
        )

    def chapman_kolmogorov(
        self, steps: Sequence[int] = (2, 4, 8), *, modes: int = 2, seed: int | None = 0
    ) -> xr.Dataset:
        """Whether several of the model's steps do what the training data did over the same time.

        For the slowest `modes`, the autocorrelation `predicted`, Re μᵏ, and `observed` are by (lead, mode).
        `passed` says whether all agree within `tolerance`, which a Markov model exceeds one time in twenty.
        """
        return uncertainty.chapman_kolmogorov(self, steps, modes, seed)

    def bootstrap(
        self, p0: Any = None, times: ArrayLike | None = None, *, draws: int = 200, seed: int | None = 0
    ) -> xr.Dataset:
        """95% intervals, from refits to `draws` resamples of blocks of the pairs, with the dictionary fixed.

        `eigenvalue_real`, `eigenvalue_imag` and `timescale` are by (bound, mode). With `p0` and `times`, the
        forecast's `mean` and its 5, 50 and 95% `quantiles` are by (bound, lead, variable).
        """
        if (p0 is None) != (times is None):
            raise InputError("Give both p0 and times for intervals on a forecast, or neither.")
        if times is None:
            return uncertainty.intervals(self, None, None, draws, seed)
        found = uncertainty.intervals(self, self._labels.start(p0)[0], as_times(times), draws, seed)
        return found.isel(variable=slice(self._dimension)).assign_coords(
            variable=self._labels.variables(self._dimension)
        )

    @property
    def _spacing(self) -> tuple[float, int]:
        return self._labels.dt, self._labels.lag

    def _cases(
        self, record: Record, rows: np.ndarray, times: np.ndarray, paths: int, seed: int | None
    ) -> Cases:
        if not len(rows):
            raise InputError("The data are too short: no state is followed by another at any of the times.")
        ensembles = partial(self._each, times=times, schedule=Schedule(), paths=paths, seed=seed)
        trained, steps = self._forecaster.dynamics.snapshots, whole_steps(times, *self._spacing)
        return Cases.forecast(ensembles, trained, record, rows, steps, self._dimension)

    def _each(
        self, starts: np.ndarray, times: np.ndarray, schedule: Schedule, paths: int, seed: int | None
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        """A literal model has only its series, which serves one start at a time."""
        series = partial(models.Model.forecast, self, times=times) if self._literal else None
        return self._ensembles(starts, times, schedule, paths, seed, series)


@dataclass(frozen=True, eq=False)
class WindowedModel(_Labelled, models.WindowedModel):
    """One Koopman matrix for each window of time, all in one basis, for a system whose rules change.

    Each method is as `Model`'s, with `times` counted from the moment `start`. If `periodic`, the windows
    repeat after the last one.
    """

    def forecast(
        self,
        p0: Any,
        times: ArrayLike,
        *,
        start: float = 0.0,
        periodic: bool = False,
        method: Integration = "auto",
        seed: int | None = 0,
    ) -> Law:
        """The law `times` after the moment `start`, at which it is `p0`, chaining the windows between."""
        state, origin = self._labels.start(p0)
        law = super().forecast(state, times, start=start, periodic=periodic, method=method, seed=seed)
        return Law.of(law, self._labels, origin)

    def forecast_many(
        self,
        starts: Any,
        times: ArrayLike,
        *,
        start: float = 0.0,
        periodic: bool = False,
        levels: ArrayLike = LEVELS,
        paths: int = 500,
        seed: int | None = 0,
    ) -> xr.Dataset:
        """A forecast from each row of `starts`, all at the moment `start`."""
        times = as_times(times)
        return self._many(starts, times, levels, self._schedule(start, times.max(), periodic), paths, seed)

    def simulate(
        self,
        x0: Any,
        times: ArrayLike,
        paths: int = 1000,
        seed: int | None = 0,
        *,
        start: float = 0.0,
        periodic: bool = False,
    ) -> np.ndarray:
        """(paths, T, d)."""
        schedule = self._schedule(start, as_times(times).max(), periodic)
        return self._simulate(self._labels.start(x0)[0], times, schedule, paths, seed)[..., : self._dimension]

    def first_passage(
        self,
        x0: Any,
        into: StateFunction,
        horizon: float,
        paths: int = 1000,
        seed: int | None = 0,
        *,
        start: float = 0.0,
        periodic: bool = False,
    ) -> Passage:
        """When paths from `x0` first enter the set that `into` describes."""
        schedule = self._schedule(start, as_times(horizon).max(), periodic)
        return self._first_passage(
            self._labels.start(x0)[0], self._undelayed(into), horizon, schedule, paths, seed
        )


_TAGS: dict[str, type] = {"Model": Model, "WindowedModel": WindowedModel, "Labels": Labels, "Step": Step}


def load_model(path: str | PathLike[str], *, dictionary: Functions | None = None) -> Any:
    """Read what a model's `save` wrote. Code is never stored, so pass a `Functions` dictionary again.

    >>> model.save("model.npz")
    >>> np.array_equal(dpdd.load_model("model.npz").eigenvalues, model.eigenvalues)
    True
    """
    model = archive.read(path, _TAGS, dictionary)
    if dictionary is not None and not model._representation.basis.is_centred_on(model._representation.data):
        raise InputError(f"These functions are not those that the model was fitted with, in {path}.")
    return model
