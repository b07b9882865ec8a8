"""DPDD's spectral expansion: eigenfunctions φᵢ, their coefficients cᵢ(t), and Koopman modes."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.operator import Operator


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenfunctions φ = vectors · ψ of an operator on the basis ψ, or of a batch of operators."""

    operator: Operator
    vectors: np.ndarray  # (..., n, n)

    @classmethod
    def of(cls, operator: Operator, gram: np.ndarray, upper_end: np.ndarray) -> "Spectrum":
        """Each φᵢ gets mean square 1 over the data, and is positive at their upper end.

        `gram` is the mean of ψ ψᵀ over the data, (..., n, n), and `upper_end` is ψ there, (..., n).
        """
        vectors = operator.modes[1]
        mean_square = np.vecdot(vectors, vectors @ gram).real
        at_end = np.matvec(vectors, upper_end)
        phase = np.sign(np.where(at_end == 0, 1, at_end))
        return cls(operator, vectors / (phase * np.sqrt(mean_square))[..., None])

    def coefficients(self, initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        """cᵢ(t) = exp(λᵢ t) E₀[φᵢ], (T, ..., n, S), from E₀[ψ] of S starts, (..., n, S)."""
        factors = np.array([self.operator.factors(time) for time in times])
        return factors[..., None] * (self.vectors @ initial)

    def koopman_modes(self, observables: np.ndarray) -> np.ndarray:
        """The v, (..., k, n), with which E[g](t) = Σᵢ vᵢ cᵢ(t), for g = observables · ψ, (..., k, n)."""
        return np.linalg.solve(self.vectors.mT, observables.mT).mT
