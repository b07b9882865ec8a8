"""Fitted models. They are immutable; `DPDD.fit` and `DPDD.fit_windows` make them."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core import archive
from dpdd.core.checks import as_points, as_times, check_positive
from dpdd.core.dictionaries import Functions
from dpdd.core.edmd import time_scales
from dpdd.core.law import Law
from dpdd.core.operator import Operator
from dpdd.core.representation import Representation
from dpdd.core.snapshots import thinned
from dpdd.errors import InputError

Integration = Literal["auto", "quadrature", "samples", "importance"]


@dataclass(frozen=True, eq=False)
class Model:
    """A Koopman model of an autonomous system."""

    _representation: Representation = field(repr=False)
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
        """The law at each of `times` ≥ 0, from p(x, t) = p_s(x) ψ(x)ᵀ G⁻¹ K^(t/Δt) E₀[ψ], repaired.

        `p0` is a frozen scipy distribution, a vectorised pdf, samples, (Q,) or (Q, d), or one state.
        `method` says how E₀[ψ] is taken: by "quadrature", from "samples", or by "importance" sampling over
        the training states. "auto" takes the first of these that suits `p0`, or the last for a literal model.
        """
        times = as_times(times)
        if self._literal and method == "auto" and (callable(p0) or hasattr(p0, "pdf")):
            method = "importance"
        initial, start = self._representation.start(p0, method, seed)
        if self._literal:
            expected = self._operator.evolve(initial * start.weights.sum(), times)
            series = (expected @ self._eigenvectors.T @ self._eigenvectors.conj()).real
        elif (rest := self._representation.equilibrium()) is None:
            expected, series = self._operator.evolve(initial, times), None
        else:
            expected, series = rest + self._operator.evolve(initial - rest, times), None
        return self._representation.law(times, expected, start, expected @ self._eigenvectors.T, series)

    def save(self, path: str | PathLike[str]) -> None:
        """Write arrays and JSON, with no pickle, to an .npz file that `load_model` reads."""
        archive.write(self, "Model", path)

    @cached_property
    def _eigenvectors(self) -> np.ndarray:
        """Of unit length, and turned so that each eigenfunction is positive at the data's upper end."""
        vectors = self._operator.modes[1]
        sample = thinned(self._representation.data, 1000)
        at_edge = vectors @ self._representation.basis(sample[[np.lexsort(sample.T[::-1])[-1]]])[0]
        phase = np.sign(np.where(at_edge == 0, 1, at_edge))
        return vectors / (phase * np.linalg.norm(vectors, axis=1))[:, None]


@dataclass(frozen=True, eq=False)
class WindowedModel:
    """One Koopman matrix for each window of time, all in one basis, for a system whose rules change."""

    _representation: Representation = field(repr=False)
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
        """The law `times` after the moment `start`, at which it is `p0`, chaining the windows between.

        If `periodic`, the windows repeat after the last one. The rest is as in `Model.forecast`.
        """
        times = as_times(times)
        check_positive(start, "start", or_zero=True)
        end = self._edges[-1]
        if not periodic and start + times.max() > end * (1 + 1e-9):
            raise InputError(
                f"The windows end at time {end:g}, before {start + times.max():g}. "
                "Pass periodic=True if the forcing repeats."
            )
        initial, weighted = self._representation.start(p0, method, seed)
        expected, pending = np.empty((len(times), len(initial))), np.ones(len(times), bool)
        window = int(np.searchsorted(self._edges, start % end, side="right")) - 1
        entered, left = 0.0, self._edges[window + 1] - start % end
        while pending.any():
            due = pending & (times <= left)
            reached = self._operators[window].evolve(initial, np.append(times[due], left) - entered)
            expected[due], initial, pending = reached[:-1], reached[-1], pending & ~due
            window = (window + 1) % len(self._operators)
            entered, left = left, left + self._edges[window + 1] - self._edges[window]
        return self._representation.law(times, expected, weighted, None)

    def save(self, path: str | PathLike[str]) -> None:
        """Write arrays and JSON, with no pickle, to an .npz file that `load_model` reads."""
        archive.write(self, "WindowedModel", path)


def load_model(path: str | PathLike[str], *, dictionary: Functions | None = None) -> Any:
    """Read what a model's `save` wrote. Code is never stored, so pass a `Functions` dictionary again."""
    model = archive.read(path, {"Model": Model, "WindowedModel": WindowedModel}, dictionary)
    if dictionary is not None and not model._representation.basis.is_centred_on(model._representation.data):
        raise InputError(f"These functions are not those that the model was fitted with, in {path}.")
    return model
