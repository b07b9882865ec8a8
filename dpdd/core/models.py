"""Fitted models. They are immutable; `DPDD.fit` and `DPDD.fit_windows` make them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.checks import as_points, as_times, check_positive
from dpdd.core.edmd import time_scales
from dpdd.core.equilibrium import reweighting
from dpdd.core.fitted import Fitted
from dpdd.core.law import Law
from dpdd.core.operator import Operator, Schedule
from dpdd.core.snapshots import thinned
from dpdd.errors import InputError

Integration = Literal["auto", "quadrature", "samples", "importance"]


@dataclass(frozen=True, eq=False)
class Model(Fitted):
    """A Koopman model of an autonomous system."""

    _operator: Operator = field(repr=False)
    _literal: bool = field(repr=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        """λ of the generator, (n,): 0, then by falling real part. Complex if any mode rotates."""
        return self._operator.rates

    @property
    def timescales(self) -> np.ndarray:
        """−1 / Re λ of each mode but the constant, (n − 1,); infinite for one that does not decay."""
        return time_scales(self._operator.modes[0][1:], self._operator.step)

    def eigenfunctions(self, points: ArrayLike) -> np.ndarray:
        """φᵢ, (P, n), at (P,) or (P, d) points. Each has mean square 1 over the data."""
        return (
            self._representation.basis(as_points(points, self._representation.dimension))
            @ self._eigenvectors.T
        )

    def stationary_pdf(self, points: ArrayLike) -> np.ndarray:
        """p_s, (P,), at (P,) or (P, d) points."""
        return self._representation.stationary.pdf(as_points(points, self._representation.dimension))

    def forecast(
        self, p0: Any, times: ArrayLike, *, method: Integration = "auto", seed: int | None = 0
    ) -> Law:
        """The law at each of `times`: p_s(x) ψ(x)ᵀ G⁻¹ K^(t/Δt) E₀[ψ] repaired, or else that of paths."""
        times = as_times(times)
        if self._literal and method == "auto" and (callable(p0) or hasattr(p0, "pdf")):
            method = "importance"
        initial, start = self._representation.start(p0, method, seed)
        if self._literal:
            expected = self._operator.evolve(initial * start.weights.sum(), times)
            coefficients = expected @ self._eigenvectors.T
            series = (coefficients @ self._eigenvectors.conj()).real
            return self._representation.law(times, expected, start, coefficients, literal_series=series)
        if (rest := self._representation.equilibrium()) is None:
            expected = self._operator.evolve(initial, times)
        else:
            expected = rest + self._operator.evolve(initial - rest, times)
        densities = self._densities(start, initial, expected, times, Schedule(), seed, self.timescales[0])
        return self._representation.law(times, expected, start, expected @ self._eigenvectors.T, densities)

    def _refitted(self, pairs: np.ndarray) -> "Model":
        """With the same basis and settings, on the pairs of these indices."""
        dynamics = self._forecaster.dynamics
        snapshots, recipe = dynamics.snapshots.subset(pairs), dynamics.recipe
        values = dynamics.given_basis(snapshots.states)
        weights = (
            reweighting(snapshots, values) if dynamics.weights is not None and recipe.reversible else None
        )
        operator = recipe.operator(values, snapshots, dynamics.step, weights=weights)
        refitted = replace(dynamics, snapshots=snapshots, weights=weights)
        return Model(self._representation, operator, self._literal, _dynamics=refitted)

    @cached_property
    def _eigenvectors(self) -> np.ndarray:
        """Of unit length, and turned so that each eigenfunction is positive at the data's upper end."""
        vectors = self._operator.modes[1]
        sample = thinned(self._representation.data, 1000)
        at_edge = vectors @ self._representation.basis(sample[[np.lexsort(sample.T[::-1])[-1]]])[0]
        phase = np.sign(np.where(at_edge == 0, 1, at_edge))
        return vectors / (phase * np.linalg.norm(vectors, axis=1))[:, None]


@dataclass(frozen=True, eq=False)
class WindowedModel(Fitted):
    """One Koopman matrix for each window of time, all in one basis, for a system whose rules change."""

    _operators: tuple[Operator, ...] = field(repr=False)
    _edges: np.ndarray = field(repr=False)

    @property
    def edges(self) -> np.ndarray:
        """The times that bound the W windows, (W + 1,). The trajectories begin at 0."""
        return self._edges.copy()

    @property
    def eigenvalues(self) -> np.ndarray:
        """Of each window's generator, (W, n)."""
        return np.array([operator.rates for operator in self._operators])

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
        times = as_times(times)
        schedule = self._schedule(start, times.max(), periodic)
        initial, weighted = self._representation.start(p0, method, seed)
        expected = schedule.evolve(self._operators, initial, times)
        densities = self._densities(weighted, initial, expected, times, schedule, seed)
        return self._representation.law(times, expected, weighted, None, densities)

    def _schedule(self, start: float, duration: float, periodic: bool) -> Schedule:
        check_positive(start, "start", or_zero=True)
        end = self._edges[-1]
        if not periodic and start + duration > end * (1 + 1e-9):
            raise InputError(
                f"The windows end at time {end:g}, before {start + duration:g}. "
                "Pass periodic=True if the forcing repeats."
            )
        return Schedule(self._edges, start)
