"""The two methods, for arrays and for pandas and xarray objects."""

import abc
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core.checks import check_choice, check_count, check_positive
from dpdd.core.dictionaries import Dictionary
from dpdd.errors import InputError
from dpdd.library.density.diffusion_maps import DiffusionBasis
from dpdd.library.evaluation.scores import ScoredForecasts, spread_out, whole_steps
from dpdd.library.fitting import fit_model, fit_windowed_model
from dpdd.library.labels.clock import BREAK
from dpdd.library.labels.times import read_times
from dpdd.library.labels.training import Training
from dpdd.library.model import Model
from dpdd.library.paths.dynamics import FitSettings
from dpdd.library.selection.contest import step_losses
from dpdd.library.selection.options import Options
from dpdd.library.selection.plan import Plan, pairs_of, plain_encoding, plan_fit
from dpdd.library.windowed import WindowedModel

_BANDWIDTHS = ("variable", "fixed")


@dataclass(frozen=True)
class Estimator(abc.ABC):
    """Holds settings alone. Each fit returns a new model, as in deeptime, and not the estimator itself."""

    _: KW_ONLY
    delays: Any = 0
    bounds: Any = "auto"

    def fit(self, x: Any, y: Any = None, *, dt: float | None = None, lag: int = 1) -> Model:
        """Fit to a trajectory x, or a list of them, sampled every `dt`; or to pairs (x, y) `dt` apart.

        States are (M,) or (M, d) arrays, or pandas or xarray objects, whose missing rows and values are gaps.
        `dt` defaults to the spacing of an index of numbers, and otherwise to 1, so that times count rows.
        A trajectory is paired `lag` rows apart. Many short ones may begin anywhere.
        It returns a model, and leaves the estimator as it was, so scikit-learn's pipelines and searches do
        not apply.
        """
        return self._fit(self._read(x, y, dt, lag))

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
        training = self._read(x, None, dt, lag)
        labels, record = training.labels, training.record
        assert record is not None
        times = read_times(times, labels)
        steps, count = whole_steps(times, labels.dt, lag), len(record.states)
        spans = []
        for first, last in pairwise(np.linspace(count // 2, count, refits + 1).astype(int)):
            model = self._fit(training.before(first))
            usable = model._starts.usable(record)
            rows = spread_out(record, usable[(usable >= first) & (usable < last)], steps, starts // refits)
            if len(rows):
                spans.append(model._scored_forecasts(record, rows, times, paths, seed))
        if not spans:
            raise InputError("The data are too short: their second half holds none of the times.")
        variables = labels.variables(record.states.shape[1])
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

    def _read(self, x: Any, y: Any, dt: float | None, lag: int) -> Training:
        return Training.read(x, y, dt, lag, 0 if self.delays == "auto" else int(self.delays))

    @abc.abstractmethod
    def _fit(self, training: Training) -> Model: ...


@dataclass(frozen=True)
class DPDD(Estimator):
    """Dynamic probability density decomposition (Zhao and Jiang).

    The paper's part is the Koopman matrix of a dictionary, fitted by EDMD, and the density as p_s times a
    series in its eigenfunctions. Ours is the choice of dictionary, delays, seasons and trend, the repair of
    that series, and the simulated paths that replace it where it cannot resolve the law.

    Args:
        dictionary: `Monomials`, `Hermite`, `RBF` or `Functions`. With none, each fit chooses one by held-out
            forecasts, and also `reversible`, `ridge` and all that is "auto". With one, nothing is chosen.
        reversible: Count each pair backwards too, which is wrong without detailed balance.
        ridge: Added to the Gram matrix of the orthonormalised dictionary; it damps each step by 1 + ridge.
        stationary: A kernel estimate of "variable" or "fixed" bandwidth, or a known pdf or distribution.
        literal: Follow the paper to the letter: eigenfunctions taken as orthonormal, importance sampling, and
            no repair beyond clipping.
        delays: Earlier states, a lag apart, to add to each state, for a series that is not Markov; or "auto".
        seasons: "auto", True or False, for the calendar's day, week and year; or periods, in rows.
        trend: "auto", True or False. False keeps the level fixed: it has no line, and does not wander.
        transform: "auto", None, "sqrt" or "log": what is modelled in place of an amount.
        bounds: "auto" finds natural ones, such as zero for an amount. Otherwise None, a pair such as
            (0, None), or a dict of pairs by name.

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
    delays: Any = "auto"
    seasons: Any = "auto"
    trend: Any = "auto"
    transform: Any = "auto"

    def __post_init__(self) -> None:
        if self.dictionary is None and self.literal:
            raise InputError("literal=True needs a dictionary, since the paper chooses none.")
        if isinstance(self.dictionary, type) or not isinstance(self.dictionary, Dictionary | None):
            raise InputError(
                "The dictionary must be like Monomials(4), Hermite(4), RBF(100) or Functions(f, g)."
            )
        check_positive(self.ridge, "ridge", or_zero=True)
        _check_stationary(self.stationary)
        self._options  # noqa: B018  (checks the rest)

    def fit_windows(
        self, trajectories: Any, *, dt: float | None = None, window: float, lag: int = 1
    ) -> WindowedModel:
        """Fit each span of time `window` on its own, to one trajectory or a list that all begin at time 0.

        A remainder shorter than half a window joins the last one. The pooled states stand in for p_s.
        Only the dictionary is chosen.
        """
        training = self._read(trajectories, None, dt, lag)
        check_positive(window, "window")
        if self.literal:
            raise InputError(
                "literal=True needs one set of eigenfunctions, so it cannot be used with windows."
            )
        if self._options.adjusts:
            raise InputError("Windows take the place of seasons, a trend and a transform. Leave those unset.")
        assert training.record is not None
        runs = len(np.unique(training.record.ticks // BREAK))
        if runs > (len(trajectories) if isinstance(trajectories, list) else 1):
            raise InputError("Windows need evenly spaced rows on one clock. Use a list for runs.")
        return fit_windowed_model(training, self._options, max(1, round(window / training.labels.dt)))

    def score(self, x: Any, y: Any = None, *, lag: int = 1, folds: int = 5) -> float:
        """How well held-out pairs are forecast, to compare settings. Higher is better; 1 is no skill.

        It is the CRPS of the data's own distribution over the forecasts' CRPS, as a geometric mean over the
        coordinates. The pairs are cut into `folds` consecutive blocks, each forecast by a fit to the others.
        """
        check_count(folds, "folds", least=2)
        training = self._read(x, y, None, lag)
        plan = plan_fit(training, self._options)
        snapshots, pairs = plan.snapshots, len(plan.snapshots.before)
        if pairs < 2 * folds:
            raise InputError(f"Too few samples: {pairs} pairs cannot fill {folds} folds.")
        membership, losses = np.arange(pairs) * folds // pairs, np.zeros((2, snapshots.states.shape[1]))
        for fold in range(folds):
            trained, held_out = snapshots.subset(membership != fold), snapshots.subset(membership == fold)
            losses += step_losses(plan.dynamics(trained), held_out)
        climatology, own = losses[:, : training.snapshots.states.shape[1]]
        return float(np.exp(np.log(climatology / own).mean()))

    def implied_timescales(
        self, x: Any, *, dt: float | None = None, lags: Sequence[int], count: int = 3
    ) -> np.ndarray:
        """The `count` slowest time scales at each lag, (lags, count). Choose a lag where they level off."""
        check_count(count, "count")
        scales = [self.fit(x, dt=dt, lag=lag).timescales[:count] for lag in lags]
        fewest = min(map(len, scales), default=0)  # a chosen dictionary may differ from lag to lag
        return np.array([each[:fewest] for each in scales])

    @property
    def _options(self) -> Options:
        return Options(**self.get_params())

    def _fit(self, training: Training) -> Model:
        return fit_model(training, plan_fit(training, self._options), self._options)


@dataclass(frozen=True)
class DiffusionForecast(Estimator):
    """The diffusion forecast (Berry, Giannakis and Harlim), with which the paper compares DPDD.

    Its basis is `count` eigenfunctions from diffusion maps, with a "variable" or "fixed" `bandwidth`, on a
    graph of each state's `neighbours` nearest. The rest is DPDD's code, and gives the same kind of model.
    With `literal`, it is as the paper prints it: a step is the matrix B = mean φ(y) φ(x)ᵀ of the orthonormal
    basis, p₀ enters by importance sampling, and the series is only clipped.

    >>> rival = dpdd.DiffusionForecast(10).fit(series)
    >>> print(rival.forecast(2.0, times=[1, 5]).moment(1).ravel().round(1))
    [1.5 0.6]
    """

    count: int
    _: KW_ONLY
    bandwidth: Literal["variable", "fixed"] = "variable"
    neighbours: int = 64
    stationary: Any = "variable"
    literal: bool = False

    def __post_init__(self) -> None:
        check_count(self.count, "count", least=2)
        check_choice(self.bandwidth, "bandwidth", _BANDWIDTHS)
        check_count(self.neighbours, "neighbours", least=8)
        _check_stationary(self.stationary)
        check_count(self.delays, "delays", least=0)
        self._options  # noqa: B018  (checks the bounds)

    @property
    def _options(self) -> Options:
        return Options(
            stationary=self.stationary, literal=self.literal, delays=self.delays, bounds=self.bounds
        )

    def _fit(self, training: Training) -> Model:
        encoding = plain_encoding(training, self._options)
        snapshots = training.snapshots if training.record is None else pairs_of(training.record, encoding)
        variable = self.bandwidth == "variable"
        basis = DiffusionBasis.compute(snapshots.x, self.count, variable=variable, neighbours=self.neighbours)
        return fit_model(
            training, Plan(encoding, snapshots, basis, FitSettings(False, 0.0, "series")), self._options
        )


def _check_stationary(stationary: Any) -> None:
    if not callable(getattr(stationary, "pdf", stationary)):
        check_choice(stationary, "stationary, unless it is a pdf,", _BANDWIDTHS)
