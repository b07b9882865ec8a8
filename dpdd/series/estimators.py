"""The two methods, for arrays and for pandas and xarray objects."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dpdd.core import estimators
from dpdd.core.checks import as_times, check_count
from dpdd.core.snapshots import Record
from dpdd.errors import InputError
from dpdd.series.evaluation import Cases, spread_out, whole_steps
from dpdd.series.labels import Labels
from dpdd.series.models import Model, WindowedModel


@dataclass(frozen=True)
class _Estimator:
    _: KW_ONLY
    delays: int = 0

    def __post_init__(self) -> None:
        check_count(self.delays, "delays", least=0)
        super().__post_init__()  # type: ignore[misc]

    def fit(self, x: Any, y: Any = None, *, dt: float | None = None, lag: int = 1) -> Model:
        """Fit to a trajectory x, or a list of them, sampled every `dt`; or to pairs (x, y) `dt` apart.

        States are (M,) or (M, d) arrays, or pandas or xarray objects, whose missing rows and values are gaps.
        `dt` defaults to the spacing of an index of numbers, and otherwise to 1, so that times count rows.
        A trajectory is paired `lag` rows apart. A single one must be stationary; many may begin anywhere.
        """
        labels, x, y = Labels.read(x, y, dt, lag, self.delays)
        return self._fit_labelled(x, y, labels)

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
        times, labels = as_times(times), Labels.read(x, None, dt, lag, self.delays)[0]
        record, steps = labels.joined(x)[0], whole_steps(times, labels.dt, lag)
        count, cases = len(record.states), []
        for first, last in pairwise(np.linspace(count // 2, count, refits + 1).astype(int)):
            if len(rows := spread_out(record, first, last, steps, starts // refits)):
                model = self._fit_labelled(
                    [Record(record.states[:first], record.ticks[:first])], None, labels
                )
                cases.append(model._cases(record, rows, times, paths, seed))
        if not cases:
            raise InputError("The data are too short: their second half holds none of the times.")
        return Cases.joined(cases).scores(times, labels.variables(labels.dimension(record.states.shape[1])))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, as scikit-learn asks for them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Change settings in place, as scikit-learn does. Models already fitted are not affected."""
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"There is no setting {min(unknown)}. They are: {', '.join(self.get_params())}.")
        vars(self).update(vars(replace(self, **params)))
        return self

    def _fit_labelled(self, x: Any, y: Any, labels: Labels) -> Model:
        return Model._of(super().fit(x, y, dt=labels.dt, lag=labels.lag), labels)  # type: ignore[misc]


@dataclass(frozen=True)
class DPDD(_Estimator, estimators.DPDD):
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

    def fit_windows(
        self, trajectories: Any, *, dt: float | None = None, window: float, lag: int = 1
    ) -> WindowedModel:
        """Fit each span of time `window` on its own, to one trajectory or a list that all begin at time 0.

        A remainder shorter than half a window joins the last one. The pooled states stand in for p_s.
        """
        labels, x, _ = Labels.read(trajectories, None, dt, lag, self.delays)
        return WindowedModel._of(super().fit_windows(x, dt=labels.dt, window=window, lag=lag), labels)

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


@dataclass(frozen=True)
class DiffusionForecast(_Estimator, estimators.DiffusionForecast):
    """The diffusion forecast (Berry, Giannakis and Harlim), with which the paper compares DPDD.

    Its basis is `count` eigenfunctions from diffusion maps, with a "variable" or "fixed" `bandwidth`, on a
    graph of each state's `neighbours` nearest. The rest is DPDD's code, and gives the same kind of model.

    >>> rival = dpdd.DiffusionForecast(10).fit(series)
    >>> print(rival.forecast(2.0, times=[1, 5]).moment(1).ravel().round(1))
    [1.5 0.6]
    """
