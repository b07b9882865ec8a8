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
from dpdd.library.paths.noise import GaussianNoise, fit_noise
from dpdd.library.paths.transition import Drift, Transition

FOLDS = 5

_ALL = slice(None)


@dataclass(frozen=True)
class FitSettings:
    """How a dictionary is used.

    `propagator` says what takes a forecast beyond one step: the "operator", whose powers give the mean; the
    "paths" alone; or, from any start but a single state, the "series". `gaussian` forces Gaussian errors.
    """

    reversible: bool
    ridge: float
    propagator: Literal["operator", "paths", "series"] = "operator"
    gaussian: bool = False

    def operator(
        self,
        values: np.ndarray,
        snapshots: Snapshots,
        step: float,
        pairs: np.ndarray | slice = _ALL,
        weights: np.ndarray | None = None,
    ) -> Operator:
        """From the basis at the states. Only a reversible fit needs the `weights` that give equilibrium."""
        shares = weights / len(weights) if weights is not None and self.reversible else None
        before, after = values[snapshots.before[pairs]], values[snapshots.after[pairs]]
        sums = pair_sums(before, after, shares, reversible=self.reversible)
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
        return find_bounds(self.states)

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
        return np.maximum((held_out + 1e-6) / (fitted + 1e-6), 1)

    def whole(self, window: int) -> int:
        """The number of the window's fit to all its pairs."""
        return window * (FOLDS + 1) + FOLDS

    def transition(self, number: int) -> Transition:
        if number not in self._transitions:
            fold, snapshots = self.folds[number], self.snapshots
            residuals = self.states[snapshots.after[fold.trained]] - fold.means
            widening = self.widening[number // (FOLDS + 1)]
            noise = (
                GaussianNoise.fit(widening * residuals)
                if self.settings.gaussian
                else fit_noise(
                    self.states[snapshots.before[fold.trained]], residuals, widening, snapshots.lag
                )
            )
            free = np.isinf(self.bounds).all() or (self.is_linear and isinstance(noise, GaussianNoise))
            self._transitions[number] = Transition(fold.drift, noise, None if free else self.bounds)
        return self._transitions[number]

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
            operator = Operator.solve(sums, self.step, reversible=settings.reversible, ridge=settings.ridge)
            rows, starts = operator.matrix.T @ readout, np.delete(before, block)
            means = (values @ rows)[starts]
            nonlinear = None if is_linear else partial(_mean, basis.combination(rows), self.scaling)
            drift = Drift.fit(self.states[starts], means, nonlinear)
            folds.append(Fold(np.delete(pairs, block), pairs[block], operator, drift, means))
        return folds


def _mean(combination: Observables, scaling: Scaling, states: np.ndarray) -> np.ndarray:
    return combination(scaling.restore(states))
