"""The two methods. Each holds settings alone, and each fit returns a new model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.basis import Basis
from dpdd.core.checks import check_choice, check_count, check_positive
from dpdd.core.diagnostics import check_fit
from dpdd.core.dictionaries import Dictionary
from dpdd.core.diffusion_maps import DiffusionBasis
from dpdd.core.models import Model, WindowedModel
from dpdd.core.operator import Operator
from dpdd.core.representation import Representation
from dpdd.core.snapshots import Snapshots
from dpdd.errors import InputError

_BANDWIDTHS = ("variable", "fixed")


@dataclass(frozen=True)
class DPDD:
    """Dynamic probability density decomposition (Zhao and Jiang).

    `dictionary` is `Monomials`, `Hermite`, `RBF` or `Functions`.
    `reversible` counts each pair backwards too: far more accurate under detailed balance, and wrong without.
    `ridge` is added to the Gram matrix of the orthonormalised dictionary; it damps each step by 1 + ridge.
    `stationary` is a kernel estimate of "variable" or "fixed" bandwidth, or a known pdf or distribution.
    `literal` follows the paper to the letter: eigenfunctions taken as orthonormal, importance sampling, and
    no repair beyond clipping.
    """

    dictionary: Dictionary
    _: KW_ONLY
    reversible: bool = False
    ridge: float = 0.0
    stationary: Any = "variable"
    literal: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.dictionary, type) or not isinstance(self.dictionary, Dictionary):
            raise InputError(
                "The dictionary must be like Monomials(4), Hermite(4), RBF(100) or Functions(f, g)."
            )
        check_positive(self.ridge, "ridge", or_zero=True)
        _check_stationary(self.stationary)

    def fit(self, x: ArrayLike, y: ArrayLike | None = None, *, dt: float, lag: int = 1) -> Model:
        """Fit to pairs (x, y) a time `dt` apart, or to a trajectory x, or a list of them, sampled every `dt`.

        States are (M,) or (M, d), and stationary. A trajectory is paired `lag` samples apart.
        """
        check_positive(dt, "dt")
        snapshots = Snapshots.gather(x, y, lag)
        basis, operator = self._fit(snapshots, lag * dt)
        representation = Representation.build(basis, snapshots.x, self.stationary)
        check_fit(snapshots, operator)
        return Model(representation, operator, bool(self.literal))

    def fit_windows(
        self, trajectories: ArrayLike, *, dt: float, window: float, lag: int = 1
    ) -> WindowedModel:
        """Fit each span of time `window` on its own, to one trajectory or a list that all begin at time 0.

        A remainder shorter than half a window joins the last one. The pooled states stand in for p_s.
        """
        check_positive(dt, "dt")
        check_positive(window, "window")
        if self.literal:
            raise InputError(
                "literal=True needs one set of eigenfunctions, so it cannot be used with windows."
            )
        snapshots = Snapshots.gather(trajectories, None, lag)
        assert snapshots.clock is not None
        span, width = snapshots.clock.max() + lag, max(1, round(window / dt))
        count = max(1, int(span / width + 0.5))
        middles = snapshots.clock + (lag - 1) // 2
        membership = np.minimum(middles // width, count - 1)
        basis, values = Basis.fit(self.dictionary, snapshots)
        fewest = np.bincount(membership, minlength=count).min()
        if fewest < 2 * values.shape[1]:
            raise InputError(
                f"Too few samples: a window has {fewest} pairs, and {values.shape[1]} observables need "
                f"{2 * values.shape[1]}. Use longer windows or more trajectories."
            )
        operators = tuple(self._operator(values, snapshots, lag * dt, membership == w) for w in range(count))
        edges = np.append(np.arange(count) * width, span) * float(dt)
        return WindowedModel(Representation.build(basis, snapshots.x, self.stationary), operators, edges)

    def score(self, x: ArrayLike, y: ArrayLike | None = None, *, lag: int = 1, folds: int = 5) -> float:
        """The cross-validated VAMP-E score, to compare settings at one lag. Higher is better; 1 is no skill.

        It is a constant less the squared error of the fitted p(y | x) / p_s(y), so overfitting lowers it.
        Folds are consecutive blocks of pairs, and the median over folds is returned.
        """
        check_count(folds, "folds", least=2)
        snapshots = Snapshots.gather(x, y, lag)
        pairs = len(snapshots.before)
        if pairs < 2 * folds:
            raise InputError(f"Too few samples: {pairs} pairs cannot fill {folds} folds.")
        membership, scores = np.arange(pairs) * folds // pairs, []
        for fold in range(folds):
            basis, operator = self._fit(snapshots.subset(membership != fold), 1.0)
            held_out = snapshots.subset(membership == fold)
            predicted, observed = basis(held_out.x) @ operator.matrix.T, basis(held_out.y)
            size = len(observed)
            norm = np.sum((predicted.T @ predicted) * (observed.T @ observed)) / size**2
            scores.append(2 * np.sum(predicted * observed) / size - norm)
        return float(np.median(scores))

    def implied_timescales(
        self, x: ArrayLike, *, dt: float, lags: Sequence[int], count: int = 3
    ) -> np.ndarray:
        """The `count` slowest time scales at each lag, (lags, count). Choose a lag where they level off."""
        check_count(count, "count")
        return np.array([self.fit(x, dt=dt, lag=lag).timescales[:count] for lag in lags])

    def _fit(self, snapshots: Snapshots, step: float) -> tuple[Basis, Operator]:
        basis, values = Basis.fit(self.dictionary, snapshots)
        return basis, self._operator(values, snapshots, step, slice(None))

    def _operator(self, values: np.ndarray, snapshots: Snapshots, step: float, pairs: Any) -> Operator:
        before, after = values[snapshots.before[pairs]], values[snapshots.after[pairs]]
        return Operator.fit(before, after, float(step), reversible=bool(self.reversible), ridge=self.ridge)


@dataclass(frozen=True)
class DiffusionForecast:
    """The diffusion forecast (Berry, Giannakis and Harlim), with which the paper compares DPDD.

    Its basis is `count` eigenfunctions from diffusion maps, with a "variable" or "fixed" `bandwidth`, on a
    graph of each state's `neighbours` nearest. The rest is DPDD's code, and gives the same kind of model.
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

    def fit(self, x: ArrayLike, y: ArrayLike | None = None, *, dt: float, lag: int = 1) -> Model:
        """As `DPDD.fit`."""
        check_positive(dt, "dt")
        states = Snapshots.gather(x, y, lag).x
        variable = self.bandwidth == "variable"
        basis = DiffusionBasis.compute(states, self.count, variable=variable, neighbours=self.neighbours)
        return DPDD(basis, stationary=self.stationary).fit(x, y, dt=dt, lag=lag)


def _check_stationary(stationary: Any) -> None:
    if not callable(getattr(stationary, "pdf", stationary)):
        check_choice(stationary, "stationary, unless it is a pdf,", _BANDWIDTHS)
