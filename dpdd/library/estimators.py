"""The two methods, for arrays and for pandas and xarray objects."""

import abc
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.basis import Basis
from dpdd.core.checks import as_times, check_choice, check_count, check_positive
from dpdd.core.dictionaries import Dictionary
from dpdd.core.snapshots import Snapshots, Trajectory
from dpdd.errors import InputError
from dpdd.library.density.diffusion_maps import DiffusionBasis
from dpdd.library.density.equilibrium import equilibrium_weights
from dpdd.library.density.representation import Representation
from dpdd.library.evaluation.scores import ScoredForecasts, spread_out, whole_steps
from dpdd.library.labels.labels import Labels
from dpdd.library.model import Model
from dpdd.library.paths.dynamics import Dynamics, FitSettings
from dpdd.library.selection.contest import Candidate, choose, step_losses
from dpdd.library.selection.diagnostics import check_fit
from dpdd.library.windowed import WindowedModel, cut_into_windows

_BANDWIDTHS = ("variable", "fixed")


@dataclass(frozen=True)
class Estimator(abc.ABC):
    """Holds settings alone. Each fit returns a new model."""

    _: KW_ONLY
    delays: int = 0

    def fit(self, x: Any, y: Any = None, *, dt: float | None = None, lag: int = 1) -> Model:
        """Fit to a trajectory x, or a list of them, sampled every `dt`; or to pairs (x, y) `dt` apart.

        States are (M,) or (M, d) arrays, or pandas or xarray objects, whose missing rows and values are gaps.
        `dt` defaults to the spacing of an index of numbers, and otherwise to 1, so that times count rows.
        A trajectory is paired `lag` rows apart. A single one must be stationary; many may begin anywhere.
        """
        labels, x, y = Labels.read(x, y, dt, lag, self.delays)
        return self._fit(Snapshots.gather(x, y, lag), labels)

    def evaluate(
        self,
        x: Any,
        times: ArrayLike,
        *,
        dt: float | None = None,
        lag: int = 1,
        refits: int = 4,
        starts: int = 1000,
        paths: int = 500,
        seed: int | None = 0,
    ) -> xr.Dataset:
        """Scores by rolling origin, as `Model.evaluate` gives them.

        The second half of the record is cut into `refits` spans. Each is forecast, from its share of `starts`
        states, by a model that was chosen and fitted on everything before it.

        >>> scores = dpdd.DPDD(dpdd.Monomials(1)).evaluate(series, times=[1, 5], starts=200)
        >>> print(scores.skill.sel(baseline="climatology").values.ravel().round(1))
        [0.4 0. ]
        """
        check_count(refits, "refits")
        check_count(starts, "starts", least=refits)
        times = as_times(times)
        labels, _, _ = Labels.read(x, None, dt, lag, self.delays)
        record, _ = labels.joined(x)
        steps = whole_steps(times, labels.dt, lag)
        count = len(record.states)
        spans = []
        for first, last in pairwise(np.linspace(count // 2, count, refits + 1).astype(int)):
            rows = spread_out(record, first, last, steps, starts // refits)
            if len(rows):
                past = Trajectory(record.states[:first], record.ticks[:first])
                model = self._fit(Snapshots.gather([past], None, lag), labels)
                spans.append(model._scored_forecasts(record, rows, times, paths, seed))
        if not spans:
            raise InputError("The data are too short: their second half holds none of the times.")
        variables = labels.variables(labels.dimension(record.states.shape[1]))
        return ScoredForecasts.joined(spans).scores(times, variables)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, as scikit-learn asks for them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Change settings in place, as scikit-learn does. Models already fitted are not affected."""
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"There is no setting {min(unknown)}. They are: {', '.join(self.get_params())}.")
        vars(self).update(vars(replace(self, **params)))
        return self

    @abc.abstractmethod
    def _fit(self, snapshots: Snapshots, labels: Labels) -> Model: ...


@dataclass(frozen=True)
class DPDD(Estimator):
    """Dynamic probability density decomposition (Zhao and Jiang).

    Args:
        dictionary: `Monomials`, `Hermite`, `RBF` or `Functions`. With none, each fit chooses one by held-out
            forecasts, and also `reversible` and `ridge` unless they are set.
        reversible: Count each pair backwards too, which is wrong without detailed balance.
        ridge: Added to the Gram matrix of the orthonormalised dictionary; it damps each step by 1 + ridge.
        stationary: A kernel estimate of "variable" or "fixed" bandwidth, or a known pdf or distribution.
        literal: Follow the paper to the letter: eigenfunctions taken as orthonormal, importance sampling, and
            no repair beyond clipping.
        delays: Earlier states, a lag apart, to add to each state, for a series that is not Markov.

    >>> model = dpdd.DPDD().fit(series)
    >>> law = model.forecast(2.0, times=[1, 5])
    >>> print(law.moment(1).ravel().round(1))  # the true means are 1.6 and 0.66
    [1.6 0.6]
    """

    dictionary: Dictionary | None = None
    _: KW_ONLY
    reversible: bool = False
    ridge: float = 0.0
    stationary: Any = "variable"
    literal: bool = False

    def __post_init__(self) -> None:
        if self.dictionary is None and self.literal:
            raise InputError("literal=True needs a dictionary, since the paper chooses none.")
        if isinstance(self.dictionary, type) or not isinstance(self.dictionary, Dictionary | None):
            raise InputError(
                "The dictionary must be like Monomials(4), Hermite(4), RBF(100) or Functions(f, g)."
            )
        check_positive(self.ridge, "ridge", or_zero=True)
        _check_stationary(self.stationary)
        check_count(self.delays, "delays", least=0)

    def fit_windows(
        self, trajectories: Any, *, dt: float | None = None, window: float, lag: int = 1
    ) -> WindowedModel:
        """Fit each span of time `window` on its own, to one trajectory or a list that all begin at time 0.

        A remainder shorter than half a window joins the last one. The pooled states stand in for p_s.
        """
        labels, x, _ = Labels.read(trajectories, None, dt, lag, self.delays)
        check_positive(window, "window")
        if self.literal:
            raise InputError(
                "literal=True needs one set of eigenfunctions, so it cannot be used with windows."
            )
        snapshots = Snapshots.gather(x, None, lag)
        windows, edges = cut_into_windows(snapshots, width=max(1, round(window / labels.dt)))
        count = len(edges) - 1
        fewest = np.bincount(windows, minlength=count).min()
        if self.dictionary is None and fewest < 2 * (snapshots.states.shape[1] + 1):
            raise InputError(f"Too few samples: a window has {fewest} pairs. Use longer windows.")
        dictionary, settings, candidates = self._settings(snapshots, windows)
        basis, values = Basis.fit(dictionary, snapshots)
        if fewest < 2 * values.shape[1]:
            raise InputError(
                f"Too few samples: a window has {fewest} pairs, and {values.shape[1]} observables need "
                f"{2 * values.shape[1]}. Use longer windows or more trajectories."
            )
        step = labels.lag * labels.dt
        return WindowedModel(
            Representation.build(basis, snapshots.x, self.stationary),
            tuple(settings.operator(values, snapshots, step, windows == number) for number in range(count)),
            edges * labels.dt,
            _dynamics=Dynamics(snapshots, basis, step, settings, windows),
            _candidates=candidates,
            _labels=labels,
        )

    def score(self, x: Any, y: Any = None, *, lag: int = 1, folds: int = 5) -> float:
        """How well held-out pairs are forecast, to compare settings. Higher is better; 1 is no skill.

        It is the CRPS of the data's own distribution over the forecasts' CRPS, as a geometric mean over the
        coordinates. The pairs are cut into `folds` consecutive blocks, each forecast by a fit to the others.
        """
        labels, x, y = Labels.read(x, y, None, lag, self.delays)
        skills = self._skills(x, y, lag, folds)
        return float(np.exp(np.log(skills[: labels.dimension(len(skills))]).mean()))

    def implied_timescales(
        self, x: Any, *, dt: float | None = None, lags: Sequence[int], count: int = 3
    ) -> np.ndarray:
        """The `count` slowest time scales at each lag, (lags, count). Choose a lag where they level off."""
        check_count(count, "count")
        scales = [self.fit(x, dt=dt, lag=lag).timescales[:count] for lag in lags]
        fewest = min(map(len, scales), default=0)  # a chosen dictionary may differ from lag to lag
        return np.array([each[:fewest] for each in scales])

    def _skills(self, x: ArrayLike, y: ArrayLike | None, lag: int, folds: int) -> np.ndarray:
        """(d,): climatology's CRPS over that of one step's forecasts, in held-out blocks."""
        check_count(folds, "folds", least=2)
        snapshots = Snapshots.gather(x, y, lag)
        pairs = len(snapshots.before)
        if pairs < 2 * folds:
            raise InputError(f"Too few samples: {pairs} pairs cannot fill {folds} folds.")
        membership, losses = np.arange(pairs) * folds // pairs, np.zeros((2, snapshots.states.shape[1]))
        dictionary, settings, _ = self._settings(snapshots)
        for fold in range(folds):
            trained, held_out = snapshots.subset(membership != fold), snapshots.subset(membership == fold)
            dynamics = Dynamics(trained, Basis.fit(dictionary, trained)[0], 1.0, settings)
            losses += step_losses(dynamics, held_out)
        return losses[0] / losses[1]

    def _settings(
        self, snapshots: Snapshots, windows: np.ndarray | None = None
    ) -> tuple[Dictionary, FitSettings, tuple[Candidate, ...]]:
        reversible, ridge = bool(self.reversible), float(self.ridge)
        if self.dictionary is None:
            return choose(snapshots, windows, reversible=reversible, ridge=ridge)
        propagator: Any = "series" if isinstance(self.dictionary, DiffusionBasis) else "operator"
        return self.dictionary, FitSettings(reversible, ridge, propagator), ()

    def _fit(self, snapshots: Snapshots, labels: Labels) -> Model:
        step = labels.lag * labels.dt
        dictionary, settings, candidates = self._settings(snapshots)
        basis, values = Basis.fit(dictionary, snapshots)
        weights = None if self.literal else equilibrium_weights(snapshots, values)
        operator = settings.operator(values, snapshots, step, weights=weights)
        representation = Representation.build(basis, snapshots.x, self.stationary, weights)
        check_fit(snapshots, operator, weights)
        dynamics = Dynamics(snapshots, basis, step, settings, weights=weights)
        return Model(
            representation,
            operator,
            bool(self.literal),
            _dynamics=dynamics,
            _candidates=candidates,
            _labels=labels,
        )


@dataclass(frozen=True)
class DiffusionForecast(Estimator):
    """The diffusion forecast (Berry, Giannakis and Harlim), with which the paper compares DPDD.

    Its basis is `count` eigenfunctions from diffusion maps, with a "variable" or "fixed" `bandwidth`, on a
    graph of each state's `neighbours` nearest. The rest is DPDD's code, and gives the same kind of model.

    >>> rival = dpdd.DiffusionForecast(10).fit(series)
    >>> print(rival.forecast(2.0, times=[1, 5]).moment(1).ravel().round(1))
    [1.5 0.6]
    """

    count: int
    _: KW_ONLY
    bandwidth: Literal["variable", "fixed"] = "variable"
    neighbours: int = 64
    stationary: Any = "variable"

    def __post_init__(self) -> None:
        check_count(self.count, "count", least=2)
        check_choice(self.bandwidth, "bandwidth", _BANDWIDTHS)
        check_count(self.neighbours, "neighbours", least=8)
        _check_stationary(self.stationary)
        check_count(self.delays, "delays", least=0)

    def _fit(self, snapshots: Snapshots, labels: Labels) -> Model:
        variable = self.bandwidth == "variable"
        basis = DiffusionBasis.compute(snapshots.x, self.count, variable=variable, neighbours=self.neighbours)
        return DPDD(basis, stationary=self.stationary)._fit(snapshots, labels)


def _check_stationary(stationary: Any) -> None:
    if not callable(getattr(stationary, "pdf", stationary)):
        check_choice(stationary, "stationary, unless it is a pdf,", _BANDWIDTHS)
