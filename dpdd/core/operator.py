"""The Koopman matrix of one system: its spectrum, and its action over any length of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.core import edmd
from dpdd.errors import InputError

_LEAST_RIDGE = 1e-12  # keeps G invertible in a window that visits little of the state space


@dataclass(frozen=True, eq=False)
class Operator:
    """E[ψ(X(t + step))] = matrix · E[ψ(X(t))], for a basis ψ whose first function is the constant."""

    matrix: np.ndarray  # (n, n)
    step: float
    reversible: bool

    @classmethod
    def solve(cls, sums: edmd.Covariances, step: float, *, reversible: bool, ridge: float) -> "Operator":
        """From `pair_sums`. The constant is not penalised."""
        constant = np.eye(1, len(sums.gram))[0]
        matrix = edmd.koopman_matrix(sums, max(ridge, _LEAST_RIDGE) * (1 - constant))
        matrix[0] = constant
        return cls(matrix, step, reversible)

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Eigenvalues μ, the constant's 1 and then by falling modulus; and left eigenvectors, in rows."""
        values, vectors = np.linalg.eig(self.matrix[1:, 1:].T)
        if self.reversible:  # rounding can split a double eigenvalue into a conjugate pair
            values, vectors = values.real, vectors.real + vectors.imag
        order = np.lexsort((-values.imag, -np.abs(values)))
        values, rest = values[order], vectors.T[order]
        gap = np.where(np.abs(values - 1) > 1e-9, values - 1, np.inf)
        rows = np.column_stack([rest @ self.matrix[1:, 0] / gap, rest])
        return np.append(1, values), np.vstack([np.eye(1, len(self.matrix)), rows])

    @property
    def rates(self) -> np.ndarray:
        """λ = log μ / step. A negative μ is reported as a decay, since its logarithm is no rotation."""
        values = self.modes[0]
        decay = np.log(np.maximum(np.abs(values), np.finfo(float).tiny))
        turn = np.where(values.imag == 0, 0, np.angle(values))
        return (decay + 1j * turn if turn.any() else decay) / self.step

    def evolve(self, initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        """E[ψ], (T, n) or (T, n, S), at each of `times`: whole steps by powers, and then a part of one."""
        expected, reached = np.empty((len(times), *initial.shape)), 0
        with np.errstate(over="ignore", invalid="ignore"):
            for index in np.argsort(times):
                steps = int(times[index] / self.step + 1e-9)
                initial, reached = edmd.advance(self.matrix, initial, steps - reached), steps
                fraction = times[index] / self.step - steps
                expected[index] = self._part_step(initial, fraction) if fraction > 1e-9 else initial
        if not np.all(np.abs(expected) < 1e50):
            raise InputError("A growing mode overflows before the last of the times. Refit with a ridge.")
        return expected

    def _part_step(self, expected: np.ndarray, fraction: float) -> np.ndarray:
        """μ^fraction for modes that turn less than a quarter per step, and a straight line for the others."""
        result = (1 - fraction) * expected + fraction * (self.matrix @ expected)
        if self._right_vectors is not None:
            values, left = self.modes
            line = 1 - fraction + fraction * values
            curve = np.where(values.real > 0, values.astype(complex) ** fraction, line)
            result = result + (self._right_vectors * (curve - line) @ (left @ expected)).real
        return result

    @cached_property
    def _right_vectors(self) -> np.ndarray | None:
        """None for a matrix that is nearly defective, as a map that forgets in a few steps gives."""
        left = self.modes[1]
        return np.linalg.inv(left) if np.linalg.cond(left) < 1e8 else None


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which window's operator acts at each time after the moment `start`. The windows repeat."""

    edges: np.ndarray | None = None  # (W + 1,); None if one operator acts for ever
    start: float = 0.0

    def window_at(self, time: float) -> int:
        if self.edges is None:
            return 0
        return int(np.searchsorted(self.edges, (self.start + time) % self.edges[-1], side="right")) - 1

    def evolve(self, operators: tuple[Operator, ...], initial: np.ndarray, times: np.ndarray) -> np.ndarray:
        """As `Operator.evolve`, chaining the windows."""
        if self.edges is None:
            return operators[0].evolve(initial, times)
        expected, pending = np.empty((len(times), *initial.shape)), np.ones(len(times), bool)
        window = self.window_at(0)
        entered, left = 0.0, self.edges[window + 1] - self.start % self.edges[-1]
        while pending.any():
            due = pending & (times <= left)
            reached = operators[window].evolve(initial, np.append(times[due], left) - entered)
            expected[due], initial, pending = reached[:-1], reached[-1], pending & ~due
            window = (window + 1) % len(operators)
            entered, left = left, left + self.edges[window + 1] - self.edges[window]
        return expected


def pair_sums(
    before: np.ndarray, after: np.ndarray, weights: np.ndarray | None = None, *, reversible: bool
) -> edmd.Covariances:
    """From the basis at both ends of each pair, (M, n)."""
    return (edmd.reversible_covariances if reversible else edmd.covariances)(before.T, after.T, weights)
