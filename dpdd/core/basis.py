"""A dictionary made orthonormal over the training data, which is what keeps EDMD well conditioned."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dpdd.core.dictionaries import Dictionary, Observables, Polynomials, check_size
from dpdd.core.snapshots import Scaling, Snapshots, thinned
from dpdd.errors import InputError

_REDUNDANT = 1e-13  # a direction with less of the largest one's variance is rounding error


@dataclass(frozen=True, eq=False)
class Basis:
    """(1, (ψ(x) − mean) whitening): the constant first, then functions of mean 0 and variance 1."""

    observables: Observables
    mean: np.ndarray  # (n,)
    whitening: np.ndarray  # (n, r)

    @classmethod
    def fit(cls, dictionary: Dictionary, snapshots: Snapshots) -> tuple["Basis", np.ndarray]:
        """The basis, and its values at `snapshots.states`."""
        observables = dictionary.fit(snapshots.states)
        values = observables(snapshots.states)
        check_size(values.shape[1], len(snapshots.before))
        return cls._orthonormal(observables, values, snapshots)

    @classmethod
    def _orthonormal(
        cls, observables: Observables, values: np.ndarray, snapshots: Snapshots
    ) -> tuple["Basis", np.ndarray]:
        centred = values[snapshots.before]
        mean = centred.mean(axis=0)
        centred -= mean
        gram = centred.T @ centred / len(centred)
        if not np.isfinite(gram).all():
            raise InputError("The dictionary overflows on these states. Use a lower degree, or RBF.")
        spread = np.sqrt(np.diag(gram))
        varies = spread > 1e-11 * np.abs(mean)
        if not varies.any():
            raise InputError("Every function of the dictionary is constant on these states.")
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        variances, directions = np.linalg.eigh(gram * np.outer(scale, scale))
        kept = variances > _REDUNDANT * variances[-1]
        basis = cls(observables, mean, scale[:, None] * directions[:, kept] / np.sqrt(variances[kept]))
        return basis, basis.transform(values)

    def __call__(self, states: np.ndarray) -> np.ndarray:
        """(M, 1 + r) at (M, d) states."""
        return self.transform(self.observables(states))

    def transform(self, values: np.ndarray) -> np.ndarray:
        """The same, from the dictionary's values."""
        result = np.ones((len(values), 1 + self.whitening.shape[1]))
        np.matmul(values - self.mean, self.whitening, out=result[:, 1:])
        return result

    def with_coordinates(self, snapshots: Snapshots) -> tuple["Basis", np.ndarray]:
        """A basis that also spans the coordinates, and its values at `snapshots.states`."""
        if isinstance(self.observables, Polynomials):
            return self, self(snapshots.states)
        observables = partial(_beside_coordinates, self.observables, Scaling.standardising(snapshots.states))
        return self._orthonormal(observables, observables(snapshots.states), snapshots)

    def combination(self, coefficients: np.ndarray) -> Observables:
        """The functions `self(states) @ coefficients`, at less cost."""
        weights = self.whitening @ coefficients[1:]
        return partial(_combined, self.observables, weights, coefficients[0] - self.mean @ weights)

    def within_reach(self, states: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The basis, but a state with more leverage than all the data together moves to the nearest datum.

        There the fit's error exceeds its signal, and a polynomial would let p₀'s far tail rule the forecast.
        """
        from scipy.spatial import KDTree

        with np.errstate(over="ignore", invalid="ignore"):
            values = self(states)
            wild = ~(np.einsum("ij,ij->i", values, values) <= len(data))
        if wild.any():
            scaling = Scaling.whitening(data)
            anchors = np.vstack([thinned(data, 20_000), data[data.argmin(0)], data[data.argmax(0)]])
            nearest = KDTree(scaling.reduce(anchors)).query(scaling.reduce(states[wild]).clip(-1e6, 1e6))[1]
            values[wild] = self(anchors[nearest])
        return values

    def is_centred_on(self, states: np.ndarray) -> bool:
        """Whether the observables still have the means that they had over these, the training states."""
        values = self.observables(states)
        if values.shape[1] != len(self.mean):
            return False
        return bool(np.all(np.abs(values.mean(axis=0) - self.mean) <= 1e-9 * np.abs(values).max(axis=0)))


def _beside_coordinates(observables: Observables, scaling: Scaling, states: np.ndarray) -> np.ndarray:
    return np.hstack([observables(states), scaling.reduce(states)])


def _combined(
    observables: Observables, weights: np.ndarray, offset: np.ndarray, states: np.ndarray
) -> np.ndarray:
    return observables(states) @ weights + offset
