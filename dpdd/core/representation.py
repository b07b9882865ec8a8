"""The part of a model that does not depend on the dynamics: from p₀ to E[ψ], and back to a density."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.checks import evaluate_density
from dpdd.core.closure import Closure
from dpdd.core.diagnostics import outside, warn
from dpdd.core.initial import Start, discretise
from dpdd.core.law import Law
from dpdd.core.mixture import Mixture
from dpdd.core.snapshots import thinned
from dpdd.core.stationary import LATTICE_SIDES, estimate_density, find_bounds, tabulate_density
from dpdd.errors import InputError


@dataclass(frozen=True, eq=False)
class Representation:
    basis: Basis
    stationary: Mixture
    data: np.ndarray  # (M, d): the first state of each pair
    given: np.ndarray | None  # (M,): the user's stationary density at the data, if there is one

    @classmethod
    def build(cls, basis: Basis, data: np.ndarray, stationary: Any) -> "Representation":
        if isinstance(stationary, str):
            return cls(basis, estimate_density(data, variable=stationary == "variable"), data, None)
        given = evaluate_density(stationary, data, "stationary")
        if (given == 0).mean() > 0.01:
            raise InputError(f"The stationary density is zero at {(given == 0).mean():.0%} of the states.")
        given[given == 0] = np.inf  # a stray state beyond the support gets no importance weight
        if data.shape[1] not in LATTICE_SIDES:
            return cls(basis, estimate_density(data, variable=True), data, given)
        lattice, integral = tabulate_density(stationary, data)
        return cls(basis, lattice, data, given / integral)

    @property
    def dimension(self) -> int:
        return self.data.shape[1]

    @cached_property
    def closure(self) -> Closure:
        bounds = find_bounds(self.data) + np.outer([-0.05, 0.05], self.data.std(axis=0))
        return Closure.build(self.stationary, bounds, self.basis(self.stationary.locations))

    def equilibrium(self) -> np.ndarray | None:
        """E[ψ] under a given stationary density, which is better than the data can tell."""
        if self.given is None or self.dimension not in LATTICE_SIDES:
            return None
        return self.stationary.weights @ self.closure.values

    def start(self, p0: Any, method: str, seed: int | None) -> tuple[np.ndarray, Start]:
        """E₀[ψ], (n,), and the weighted states that it was taken over."""
        start = discretise(p0, method, self.data, self._density_at_data, seed)
        weights = start.weights / start.weights.sum()
        beyond = outside(start.states, self.data)
        if weights @ beyond > 0.1:
            warn(f"{weights @ beyond:.0%} of p0 lies outside the data, where the model can only extrapolate.")
        elif np.ptp(weights) > 0 and start.effective_size < 30:
            warn(
                f"The effective sample size of p0 is {start.effective_size:.1f}: it is narrow, or lies "
                "outside the data. Pass samples of it."
            )
        blocks = [slice(first, first + 20_000) for first in range(0, len(weights), 20_000)]
        parts = [weights[rows] @ self._basis_within_reach(start.states[rows]) for rows in blocks]
        return np.sum(parts, axis=0), start

    def law(
        self,
        times: np.ndarray,
        expected: np.ndarray,
        start: Start,
        coefficients: np.ndarray | None,
        literal_series: np.ndarray | None = None,
    ) -> Law:
        """From E[ψ], (T, n). `literal_series`, (T, n), is a series in ψ to use as it is, with no closure."""
        closure = self.closure
        series = expected @ closure.inverse_gram if literal_series is None else literal_series
        masses = self.stationary.weights * (series @ closure.values.T)
        mixtures = map(closure.repaired, expected) if literal_series is None else map(closure.clipped, masses)
        return Law(
            times,
            np.maximum(-masses, 0).sum(axis=1),
            start.effective_size,
            tuple(mixtures),
            coefficients,
            partial(self._series_at, series),
        )

    def _series_at(self, series: np.ndarray, points: np.ndarray) -> np.ndarray:
        return series @ self.basis(points).T * self.stationary.pdf(points)

    def _density_at_data(self) -> np.ndarray:
        return self.stationary.pdf(self.data) if self.given is None else self.given

    def _basis_within_reach(self, states: np.ndarray) -> np.ndarray:
        """The basis, but a state with more leverage than all the data together moves to the nearest datum.

        There the fit's error exceeds its signal, and a polynomial would let p₀'s far tail rule the forecast.
        """
        from scipy.spatial import KDTree

        with np.errstate(over="ignore", invalid="ignore"):
            values = self.basis(states)
            wild = ~(np.einsum("ij,ij->i", values, values) <= len(self.data))
        if wild.any():
            scaling = self.stationary.scaling
            anchors = np.vstack(
                [thinned(self.data, 20_000), self.data[self.data.argmin(0)], self.data[self.data.argmax(0)]]
            )
            nearest = KDTree(scaling.reduce(anchors)).query(scaling.reduce(states[wild]).clip(-1e6, 1e6))[1]
            values[wild] = self.basis(anchors[nearest])
        return values
