"""The part of a model that does not depend on the dynamics: from p₀ to E[ψ], and back to a density."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.checks import evaluate_density
from dpdd.core.dictionaries import Bumps
from dpdd.core.snapshots import mean_and_covariance
from dpdd.errors import InputError, warn
from dpdd.library.density.closure import Closure
from dpdd.library.density.ensembles import resampled
from dpdd.library.density.initial import Start, discretise
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.stationary import LATTICE_SIDES, estimate_density, find_bounds, tabulate_density
from dpdd.library.density.support import Support

_WIDE = 0.05  # of the stationary variance


@dataclass(frozen=True, eq=False)
class Representation:
    basis: Basis
    stationary: Mixture  # of the first coordinates alone, if the others are a hidden memory
    data: np.ndarray  # (M, d): the first state of each pair
    given: np.ndarray | None  # (M,): the user's stationary density at the data, if there is one
    weights: np.ndarray | None = None  # (M,), of mean 1: what brings the data to equilibrium

    @classmethod
    def build(
        cls,
        basis: Basis,
        data: np.ndarray,
        stationary: Any,
        weights: np.ndarray | None = None,
        shown: np.ndarray | None = None,
    ) -> "Representation":
        """p_s is of the data; or if they hold a hidden memory, of the values that are `shown`, (S, d)."""
        if shown is not None:
            return replace(cls.build(basis, shown, stationary, weights), data=data)
        at_rest = (
            data if weights is None else data[resampled(data, weights, len(data), np.random.default_rng(0))]
        )
        if isinstance(stationary, str):
            return cls(
                basis, estimate_density(at_rest, variable=stationary == "variable"), data, None, weights
            )
        given = evaluate_density(stationary, data, "stationary")
        if (given == 0).mean() > 0.01:
            raise InputError(f"The stationary density is zero at {(given == 0).mean():.0%} of the states.")
        given[given == 0] = np.inf  # a stray state beyond the support gets no importance weight
        if data.shape[1] not in LATTICE_SIDES:
            return cls(basis, estimate_density(at_rest, variable=True), data, given, weights)
        lattice, integral = tabulate_density(stationary, data)
        return cls(basis, lattice, data, given / integral, weights)

    @property
    def dimension(self) -> int:
        return self.data.shape[1]

    @cached_property
    def closure(self) -> Closure:
        bounds = find_bounds(self.data) + np.outer([-0.05, 0.05], self.data.std(axis=0))
        return Closure.build(self.stationary, bounds, self.basis(self.stationary.locations))

    def equilibrium(self) -> np.ndarray | None:
        """E[ψ] under a given stationary density, which is better than the data can tell."""
        if (
            self.given is None
            or self.dimension not in LATTICE_SIDES
            or self.stationary.dimension < self.dimension
        ):
            return None
        return self.stationary.weights @ self.closure.values

    def start(
        self, p0: Any, method: str, seed: int | None, *, check: bool = True
    ) -> tuple[np.ndarray, Start]:
        """E₀[ψ], (n,), and the weighted states that it was taken over. `check` is for `check_support`."""
        start = discretise(p0, method, self.data, self._density_at_data, seed)
        weights = start.weights / start.weights.sum()
        is_outside = check and self.check_support(start, "p0")
        if not is_outside and np.ptp(weights) > 0 and start.effective_size < 30:
            warn(
                f"The effective sample size of p0 is {start.effective_size:.1f}: it is narrow, or lies "
                "outside the data. Pass samples of it."
            )
        blocks = [slice(first, first + 20_000) for first in range(0, len(weights), 20_000)]
        parts = [weights[rows] @ self.basis.within_reach(start.states[rows], self.data) for rows in blocks]
        return np.sum(parts, axis=0), start

    def check_support(self, start: Start, name: str) -> bool:
        """Warn if much of a start lies outside the data, and say whether it does."""
        shown = start.states[:, : self.stationary.dimension]
        share = start.weights @ self._support.excludes(shown) / start.weights.sum()
        if share > 0.1:
            warn(f"{share:.0%} of {name} lies outside the data, where the model can only extrapolate.")
        return bool(share > 0.1)

    def resolves(
        self, start: Start, initial: np.ndarray, expected: np.ndarray, times: np.ndarray, slowest: float
    ) -> np.ndarray:
        """Whether the series can be trusted for each E[ψ], (T, n), at these `times`.

        Its variance is a difference of noisy numbers, so it must be wide. It must also have held the start's
        covariance, unless the start is forgotten by then and the series is hardly negative. Bumps need
        only a start that is wider than they are.
        """
        if self.dimension not in LATTICE_SIDES:
            return np.zeros(len(expected), bool)
        closure, reduced = self.closure, self.stationary.scaling.reduce(start.states).clip(-1e6, 1e6)
        own = mean_and_covariance(reduced, start.weights / start.weights.sum())[1]
        # With every quadratic, all that can be lost is a tail beyond the data.
        held = np.linalg.eigvalsh(own)[0] > _WIDE and (
            closure.holds_quadratics
            or np.allclose(np.linalg.eigvals(np.linalg.solve(own, closure.covariance(initial))), 1, atol=0.1)
        )
        wide = np.array([np.linalg.eigvalsh(closure.covariance(each))[0] > _WIDE for each in expected])
        positive = np.array([closure.series(each).clip(max=0).sum() > -0.005 for each in expected])
        trusted = wide & (held | (positive & (times > 2 * slowest)))
        return (trusted | self._spans_bumps(start)) & (times > 0)  # at time 0, the start itself is better

    def _spans_bumps(self, start: Start) -> bool:
        bumps = self.basis.observables
        if not isinstance(bumps, Bumps):
            return False
        states = bumps.scaling.reduce(start.states).clip(-1e6, 1e6)
        covariance = mean_and_covariance(states, start.weights / start.weights.sum())[1]
        return bool(np.linalg.eigvalsh(covariance)[0] > bumps.width**2)

    def series_at(self, series: np.ndarray, points: np.ndarray) -> np.ndarray:
        """p_s(x) Σ aᵢ ψᵢ(x), (T, P), for the weights a, (T, n), at (P, d) points."""
        return series @ self.basis(points).T * self.stationary.pdf(points)

    def _density_at_data(self) -> np.ndarray:
        """The density that the data were drawn from."""
        at_rest = self.stationary.pdf(self.data) if self.given is None else self.given
        return at_rest if self.weights is None else at_rest / self.weights

    @cached_property
    def _support(self) -> Support:
        return Support(self.data[:, : self.stationary.dimension])
