"""The Koopman matrix of a system, or of a batch of systems, and its action over any length of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.core import edmd
from dpdd.errors import InputError

_LEAST_RIDGE = 1e-12  # keeps G invertible in a window that visits little of the state space


@dataclass(frozen=True, eq=False)
class Operator:
    """E[ψ(X(t + step))] = matrix · E[ψ(X(t))], for a basis ψ whose first function is the constant."""

    matrix: np.ndarray  # (..., n, n)
    step: float
    reversible: bool

    @classmethod
    def solve(cls, sums: edmd.Covariances, step: float, *, reversible: bool, ridge: float) -> "Operator":
        """K = A (G + ridge)⁻¹ from `pair_sums`. The constant is not penalised, and stays constant."""
        constant = np.eye(1, sums.gram.shape[-1])[0]
        matrix = edmd.koopman_matrix(sums, max(ridge, _LEAST_RIDGE) * (1 - constant))
        matrix[..., 0, :] = constant
        return cls(matrix, step, reversible)

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Eigenvalues μ, (..., n), and left eigenvectors in rows, (..., n, n), so that v K = μ v.

        The constant's eigenvalue of 1 comes first, and the others follow by falling modulus.
        """
        values, columns = np.linalg.eig(self.matrix[..., 1:, 1:].mT)
        if self.reversible:  # rounding can split a double eigenvalue into a conjugate pair
            values, columns = values.real, columns.real + columns.imag
        order = np.lexsort((-values.imag, -np.abs(values)))
        values = np.take_along_axis(values, order, axis=-1)
        rows = np.take_along_axis(columns.mT, order[..., None], axis=-2)

        gap = np.where(np.abs(values - 1) > 1e-9, values - 1, np.inf)
        vectors = np.zeros(self.matrix.shape, rows.dtype)
        vectors[..., 0, 0] = 1
        vectors[..., 1:, 1:] = rows
        vectors[..., 1:, :1] = rows @ self.matrix[..., 1:, :1] / gap[..., None]
        return np.insert(values, 0, 1, axis=-1), vectors

    @property
    def rates(self) -> np.ndarray:
        """λ = log μ / step. A negative μ is reported as a decay, since its logarithm is no rotation."""
        values = self.modes[0]
        decay = np.log(np.maximum(np.abs(values), np.finfo(float).tiny))
        turn = np.where(values.imag == 0, 0, np.angle(values))
        return (decay + 1j * turn if turn.any() else decay) / self.step

    def factors(self, time: float) -> np.ndarray:
        """μ^(time / step), (..., n): what is left of each mode after `time`."""
        values = self.modes[0]
        steps, fraction = self._in_steps(time)
        with np.errstate(over="ignore", invalid="ignore"):
            return _bounded(values ** float(steps) * _part_power(values, fraction))

    def evolve(self, initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        """E[ψ], (T, n) or (T, n, S), at each of `times`, for one system.

        Whole steps are taken by powers of K, which need no eigenvectors, and then comes a part of one.
        """
        expected = np.empty((len(times), *initial.shape))
        reached = 0
        with np.errstate(over="ignore", invalid="ignore"):
            for index in np.argsort(times):
                steps, fraction = self._in_steps(times[index])
                initial = edmd.advance(self.matrix, initial, steps - reached)
                reached = steps
                expected[index] = self._part_step(initial, fraction) if fraction else initial
        return _bounded(expected)

    def _in_steps(self, time: float) -> tuple[int, float]:
        """The whole steps in `time`, and the fraction of one that is left."""
        steps = int(time / self.step + 1e-9)
        fraction = time / self.step - steps
        return steps, fraction if fraction > 1e-9 else 0.0

    def _part_step(self, expected: np.ndarray, fraction: float) -> np.ndarray:
        """A straight line toward the next step, bent along each mode where the eigenvectors allow it."""
        result = (1 - fraction) * expected + fraction * (self.matrix @ expected)
        if self._right_vectors is not None:
            values, left = self.modes
            bend = _part_power(values, fraction) - (1 - fraction + fraction * values)
            result = result + (self._right_vectors * bend @ (left @ expected)).real
        return result

    @cached_property
    def _right_vectors(self) -> np.ndarray | None:
        """None for a matrix that is nearly defective, as a map that forgets in a few steps gives."""
        left = self.modes[1]
        return np.linalg.inv(left) if np.linalg.cond(left) < 1e8 else None


def pair_sums(
    before: np.ndarray, after: np.ndarray, weights: np.ndarray | None = None, *, reversible: bool
) -> edmd.Covariances:
    """G and A from the basis at both ends of each pair, (..., M, n)."""
    return (edmd.reversible_covariances if reversible else edmd.covariances)(before.mT, after.mT, weights)


def _part_power(values: np.ndarray, fraction: float) -> np.ndarray:
    """μ^fraction for modes that turn less than a quarter in a step, and a straight line for the others."""
    turns_slowly = values.real > 0
    curve = np.where(turns_slowly, values, 1) ** fraction
    return np.where(turns_slowly, curve, 1 - fraction + fraction * values)


def _bounded(values: np.ndarray) -> np.ndarray:
    if not np.all(np.abs(values) < 1e50):
        raise InputError("A growing mode overflows before the last of the times. Refit with a ridge.")
    return values
