"""The system as a Markov chain that can be run, fitted with and without each block of the pairs."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from dpdd.core import edmd
from dpdd.core.basis import Basis
from dpdd.core.dictionaries import Observables
from dpdd.core.operator import Operator, pair_sums
from dpdd.core.snapshots import Scaling, Snapshots
from dpdd.library.density.stationary import find_bounds
from dpdd.library.paths.doubt import Doubt
from dpdd.library.paths.noise import GaussianNoise, fit_noise
from dpdd.library.paths.transition import Drift, Transition

FOLDS = 5
BINDING = 1e3  # a made-up pair this many times the size of all the data is obeyed

_ALL = slice(None)
_NEVER = 1e5  # steps


@dataclass(frozen=True, eq=False)
class Prior:
    """Made-up pairs that a linear fit counts beside the real ones.

    Each is a multiple of a pair of states if its constant is not 0, and otherwise a change in such a pair.
    """

    constants: np.ndarray  # (Q,)
    before: np.ndarray  # (Q, D)
    after: np.ndarray  # (Q, D)

    @classmethod
    def fixed_point(cls, state: np.ndarray, pairs: int) -> "Prior":
        """That the mean of a step from this state, (D,), is the state itself, whatever so many pairs say."""
        size = BINDING * np.sqrt(pairs)
        return cls(np.array([size]), size * state[None], size * state[None])

    def __add__(self, other: "Prior") -> "Prior":
        return Prior(
            np.append(self.constants, other.constants),
            np.vstack([self.before, other.before]),
            np.vstack([self.after, other.after]),
        )

    def sums(self, basis: Basis, weight: float) -> edmd.Covariances:
        """Their G and A in a linear basis, where a real pair has this weight."""
        at_zero = np.outer(self.constants - 1, basis(np.zeros((1, self.before.shape[1]))))
        weights = np.full(len(self.constants), weight)
        return pair_sums(basis(self.before) + at_zero, basis(self.after) + at_zero, weights, reversible=False)


@dataclass(frozen=True)
class FitSettings:
    """How a dictionary is used.

    `propagator` says what takes a forecast beyond one step: the "operator", whose powers give the mean; the
    "paths" alone; "either" the series, where it resolves the law, or else the paths; or, from any start but a
    single state, the "series". `gaussian` forces Gaussian errors.
    """

    reversible: bool
    ridge: float
    propagator: Literal["operator", "paths", "either", "series"] = "operator"
    gaussian: bool = False
    prior: Prior | None = None
    doubt: float = 0.0  # if positive, paths carry a linear fit's doubt, with its constant's times this
    variables: int | None = None  # how many of the coordinates are not the past of others; None for all
    within_range: bool = False  # paths stop at an extreme that the states crowd against, as in format 2

    @property
    def follows_paths(self) -> bool:
        """Whether the paths keep their own mean."""
        return self.propagator in ("paths", "either") or self.doubt > 0

    def operator(
        self,
        basis: Basis,
        values: np.ndarray,
        snapshots: Snapshots,
        step: float,
        pairs: np.ndarray | slice = _ALL,
        weights: np.ndarray | None = None,
    ) -> Operator:
        """From the basis at the states. Only a reversible fit needs the `weights` that give equilibrium."""
        shares = weights / len(weights) if weights is not None and self.reversible else None
        before, after = values[snapshots.before[pairs]], values[snapshots.after[pairs]]
        return self.solve(
            pair_sums(before, after, shares, reversible=self.reversible), basis, len(before), step
        )

    def solve(self, sums: edmd.Covariances, basis: Basis, pairs: int, step: float) -> Operator:
        """From sums in which a pair has the weight 1 / `pairs`."""
        if self.prior is not None:
            sums += self.prior.sums(basis, 1 / pairs)
        return Operator.solve(sums, step, reversible=self.reversible, ridge=self.ridge)


@dataclass(frozen=True, eq=False)
class Fold:
    """A window's fit to some of its pairs."""

    trained: np.ndarray  # indices of pairs
    held_out: np.ndarray
    operator: Operator
    drift: Drift
    means: np.ndarray  # (trained, d): the drift there


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Holds only what it was given, and fits the rest when a forecast first needs it.

    States are standardised. Fit number w · (FOLDS + 1) + f is window w's without its block f; the last of
    each window leaves nothing out.
    """

    snapshots: Snapshots
    given_basis: Basis
    step: float
    settings: FitSettings
    windows: np.ndarray | None = None  # (M,): each pair's, if there are several
    weights: np.ndarray | None = None  # (M,), of mean 1: what brings the pairs to equilibrium

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.standardising(self.snapshots.states)

    @cached_property
    def states(self) -> np.ndarray:
        return self.scaling.reduce(self.snapshots.states)

    @cached_property
    def bounds(self) -> np.ndarray:
        if self.settings.within_range:
            return find_bounds(self.states)
        return np.outer([-np.inf, np.inf], np.ones(self.states.shape[1]))

    @property
    def basis(self) -> Basis:
        """The given one with the coordinates added, so that its operator has rows for the mean."""
        return self._fitted[0]

    @property
    def readout(self) -> np.ndarray:
        """(n, d): the state is the basis times this."""
        return self._fitted[1]

    @property
    def folds(self) -> list[Fold]:
        return self._fitted[2]

    @property
    def wholes(self) -> list[Fold]:
        """Each window's fit to all its pairs."""
        return self.folds[FOLDS :: FOLDS + 1]

    @property
    def is_linear(self) -> bool:
        return self.folds[0].drift.nonlinear is None

    @cached_property
    def memory(self) -> float:
        """The slowest time scale, in steps."""
        return max(float(edmd.time_scales(fold.operator.modes[0][1:]).max()) for fold in self.wholes)

    @property
    def wanders(self) -> bool:
        """Whether a prior keeps some level from returning to its mean."""
        return self.settings.prior is not None and self.memory > _NEVER

    @cached_property
    def errors(self) -> np.ndarray:
        """(M, d): each pair's error of one step, by the fit that left it out."""
        errors = self.states[self.snapshots.after]
        for fold in self.folds:
            errors[fold.held_out] -= fold.drift(self.states[self.snapshots.before[fold.held_out]])
        return errors

    @cached_property
    def widening(self) -> np.ndarray:
        """(windows, d): held-out errors over the residuals, which overfitting shrinks."""
        ends = self.states[self.snapshots.after]
        held_out = np.array([np.abs(self.errors[fold.trained]).mean(axis=0) for fold in self.wholes])
        fitted = np.array([np.abs(ends[fold.trained] - fold.means).mean(axis=0) for fold in self.wholes])
        ratios = np.maximum((held_out + 1e-6) / (fitted + 1e-6), 1)
        if self.settings.doubt:  # which already holds the error of the coefficients
            ratios = np.sqrt(ratios)
        return ratios

    def whole(self, window: int) -> int:
        """The number of the window's fit to all its pairs."""
        return window * (FOLDS + 1) + FOLDS

    def transition(self, number: int) -> Transition:
        if number not in self._transitions:
            fold, snapshots = self.folds[number], self.snapshots
            residuals = self.states[snapshots.after[fold.trained]] - fold.means
            widening = self.widening[number // (FOLDS + 1)]
            noise = (
                GaussianNoise.fit(widening * residuals, self.settings.variables)
                if self.settings.gaussian
                else fit_noise(
                    self.states[snapshots.before[fold.trained]],
                    residuals,
                    widening,
                    snapshots.lag,
                    self.settings.variables,
                )
            )
            free = np.isinf(self.bounds).all() or (self.is_linear and isinstance(noise, GaussianNoise))
            doubt = self._doubt(fold, residuals) if self.settings.doubt and number == FOLDS else None
            self._transitions[number] = Transition(fold.drift, noise, None if free else self.bounds, doubt)
        return self._transitions[number]

    @cached_property
    def independent_states(self) -> np.ndarray:
        """(D,): how many independent values would fix a linear model's mean as well as its pairs do."""
        fold = self.wholes[0]
        errors = self.states[self.snapshots.after] - fold.means
        lasting = errors @ np.linalg.pinv(np.eye(errors.shape[1]) - fold.drift.matrix)
        return len(errors) / self.snapshots.lag / (lasting.var(axis=0) + 1e-12)

    def _doubt(self, fold: Fold, residuals: np.ndarray) -> Doubt:
        terms = np.column_stack([np.ones(len(residuals)), self.states[self.snapshots.before]])
        gram = terms.T @ terms / self.snapshots.lag
        if (prior := self.settings.prior) is not None:
            made_up = (prior.before - np.outer(prior.constants, self.scaling.mean)) / np.diag(
                self.scaling.matrix
            )
            made_up = np.column_stack([prior.constants, made_up])
            if self.wanders:  # a drift that the record could not prove is left out of the mean alone
                made_up = made_up[prior.constants == 0]
            gram += made_up.T @ made_up
        root = GaussianNoise.fit(residuals, self.settings.variables).root
        freedom = max(len(terms) / self.snapshots.lag - len(gram), 5)
        return Doubt.draw(gram, fold.drift.matrix, root, freedom, self.settings.doubt)

    @cached_property
    def _transitions(self) -> dict[int, Transition]:
        return {}

    @cached_property
    def _fitted(self) -> tuple[Basis, np.ndarray, list[Fold]]:
        basis, values = self.given_basis.with_coordinates(self.snapshots)
        readout = np.linalg.solve(values.T @ values, values.T @ self.states)
        windows = np.zeros(len(self.snapshots.before), int) if self.windows is None else self.windows
        members = (np.flatnonzero(windows == window) for window in range(windows.max() + 1))
        return (
            basis,
            readout,
            [fold for pairs in members for fold in self._folds(basis, values, readout, pairs)],
        )

    def _folds(self, basis: Basis, values: np.ndarray, readout: np.ndarray, pairs: np.ndarray) -> list[Fold]:
        settings, before, after = self.settings, self.snapshots.before[pairs], self.snapshots.after[pairs]
        weights = (
            self.weights[pairs] if self.weights is not None and settings.reversible else np.ones(len(pairs))
        )

        def sums_over(block: slice) -> edmd.Covariances:
            ends = values[before[block]], values[after[block]]
            return pair_sums(*ends, weights[block] / len(pairs), reversible=settings.reversible)

        whole, others = edmd.leave_blocks_out(sums_over, len(pairs), FOLDS)
        is_linear = values.shape[1] - 1 <= np.linalg.matrix_rank(readout[1:], 1e-6)
        folds = []
        for block, sums in [*others, (slice(0), whole)]:
            operator = settings.solve(sums, basis, len(pairs), self.step)
            rows, starts = operator.matrix.T @ readout, np.delete(before, block)
            means = (values @ rows)[starts]
            nonlinear = None if is_linear else partial(_mean, basis.combination(rows), self.scaling)
            drift = Drift.fit(self.states[starts], means, nonlinear)
            folds.append(Fold(np.delete(pairs, block), pairs[block], operator, drift, means))
        return folds


def _mean(combination: Observables, scaling: Scaling, states: np.ndarray) -> np.ndarray:
    return combination(scaling.restore(states))
