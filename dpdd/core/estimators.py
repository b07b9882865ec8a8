"""The two methods. Each holds settings alone, and each fit returns a new model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.basis import Basis
from dpdd.core.checks import check_choice, check_count, check_positive
from dpdd.core.diagnostics import check_fit
from dpdd.core.dictionaries import Dictionary
from dpdd.core.diffusion_maps import DiffusionBasis
from dpdd.core.dynamics import Dynamics, Recipe
from dpdd.core.equilibrium import equilibrium_weights
from dpdd.core.models import Model, WindowedModel
from dpdd.core.representation import Representation
from dpdd.core.selection import Candidate, choose, step_losses
from dpdd.core.snapshots import Snapshots
from dpdd.errors import InputError

_BANDWIDTHS = ("variable", "fixed")


@dataclass(frozen=True)
class DPDD:
    """Dynamic probability density decomposition, on arrays. `dpdd.DPDD` describes the settings."""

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

    def fit(self, x: ArrayLike, y: ArrayLike | None = None, *, dt: float, lag: int = 1) -> Model:
        """To pairs (x, y) a time `dt` apart, or to a trajectory x, or a list of them, paired at `lag`."""
        check_positive(dt, "dt")
        return self._fit(Snapshots.gather(x, y, lag), float(lag * dt))

    def fit_windows(
        self, trajectories: ArrayLike, *, dt: float, window: float, lag: int = 1
    ) -> WindowedModel:
        """To each span of time `window` on its own."""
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
        if count > len(snapshots.clock):
            raise InputError(
                "Too few samples: a window has no pairs. Use longer windows, and a list for runs."
            )
        middles = snapshots.clock + (lag - 1) // 2
        membership = np.minimum(middles // width, count - 1)
        fewest = np.bincount(membership, minlength=count).min()
        if self.dictionary is None and fewest < 2 * (snapshots.states.shape[1] + 1):
            raise InputError(f"Too few samples: a window has {fewest} pairs. Use longer windows.")
        dictionary, recipe, candidates = self._settings(snapshots, membership)
        basis, values = Basis.fit(dictionary, snapshots)
        if fewest < 2 * values.shape[1]:
            raise InputError(
                f"Too few samples: a window has {fewest} pairs, and {values.shape[1]} observables need "
                f"{2 * values.shape[1]}. Use longer windows or more trajectories."
            )
        step = float(lag * dt)
        operators = tuple(recipe.operator(values, snapshots, step, membership == w) for w in range(count))
        return WindowedModel(
            Representation.build(basis, snapshots.x, self.stationary),
            operators,
            np.append(np.arange(count) * width, span) * float(dt),
            _dynamics=Dynamics(snapshots, basis, step, recipe, membership),
            _candidates=candidates,
        )

    def _skills(self, x: ArrayLike, y: ArrayLike | None, lag: int, folds: int) -> np.ndarray:
        """(d,): climatology's CRPS over that of one step's forecasts, in held-out blocks."""
        check_count(folds, "folds", least=2)
        snapshots = Snapshots.gather(x, y, lag)
        pairs = len(snapshots.before)
        if pairs < 2 * folds:
            raise InputError(f"Too few samples: {pairs} pairs cannot fill {folds} folds.")
        membership, losses = np.arange(pairs) * folds // pairs, np.zeros((2, snapshots.states.shape[1]))
        dictionary, recipe, _ = self._settings(snapshots)
        for fold in range(folds):
            trained, held_out = snapshots.subset(membership != fold), snapshots.subset(membership == fold)
            dynamics = Dynamics(trained, Basis.fit(dictionary, trained)[0], 1.0, recipe)
            losses += step_losses(dynamics, held_out)
        return losses[0] / losses[1]

    def _settings(
        self, snapshots: Snapshots, windows: np.ndarray | None = None
    ) -> tuple[Dictionary, Recipe, tuple[Candidate, ...]]:
        reversible, ridge = bool(self.reversible), float(self.ridge)
        if self.dictionary is None:
            return choose(snapshots, windows, reversible=reversible, ridge=ridge)
        carrier: Any = "series" if isinstance(self.dictionary, DiffusionBasis) else "operator"
        return self.dictionary, Recipe(reversible, ridge, carrier), ()

    def _fit(self, snapshots: Snapshots, step: float) -> Model:
        dictionary, recipe, candidates = self._settings(snapshots)
        basis, values = Basis.fit(dictionary, snapshots)
        weights = None if self.literal else equilibrium_weights(snapshots, values)
        operator = recipe.operator(values, snapshots, step, weights=weights)
        representation = Representation.build(basis, snapshots.x, self.stationary, weights)
        check_fit(snapshots, operator, weights)
        dynamics = Dynamics(snapshots, basis, step, recipe, weights=weights)
        return Model(representation, operator, bool(self.literal), _dynamics=dynamics, _candidates=candidates)


@dataclass(frozen=True)
class DiffusionForecast:
    """The diffusion forecast, on arrays. `dpdd.DiffusionForecast` describes the settings."""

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
