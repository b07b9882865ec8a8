"""One EDMD fit, as its eigenvalues and the history of its eigenfunctions."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.edmd import covariances, koopman_matrix
from dpdd.ocean_modes.dictionary import ComponentDictionary

_RIDGE = 1e-8  # of each observable's variance: a record with no noise has too few dimensions


@dataclass(frozen=True)
class Eigenpairs:
    """E[φ(t + 1)] = μ φ(t). Of a conjugate pair, only the one that turns forward is here."""

    factors: np.ndarray  # μ, (modes,)
    series: np.ndarray  # φ, (modes, months), with a mean square of 1
    weights: np.ndarray  # (modes, observables): φ is these times the dictionary
    shares: np.ndarray  # the variance of each term of components = Σ Re(v φ), over the components' own

    @classmethod
    def fit(cls, dictionary: ComponentDictionary, pairs: np.ndarray) -> "Eigenpairs":
        """On the steps from each of the months `pairs` to the next."""
        values = dictionary.values
        sums = covariances(values[:, pairs], values[:, pairs + 1])
        factors, right = np.linalg.eig(koopman_matrix(sums, _RIDGE * np.diag(sums.gram) + 1e-20))
        forward = factors.imag >= 0
        factors, left = factors[forward].astype(complex), np.linalg.inv(right)[forward].astype(complex)
        series = left @ values
        power, components = np.mean(np.abs(series) ** 2, axis=1), dictionary.components
        loads = np.sum(np.abs(right[: len(components), forward]) ** 2, axis=0) * np.where(factors.imag, 2, 1)
        shares = loads * power / np.mean(components**2, axis=1).sum()
        size = np.sqrt(power)[:, None]
        return cls(factors, series / size, left / size, shares)

    def match(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of another fit's series, which of these is most like it, and their correlation."""
        likeness = np.abs(series.conj() @ self.series.T) / series.shape[1]
        return likeness.argmax(axis=1), likeness.max(axis=1)


def seen_from_earlier(series: np.ndarray, pairs: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """μ = Σ φ(t + 1) φ*(t − delay) / Σ φ(t) φ*(t − delay) for each series, over the months t in `pairs`.

    With no delay this is EDMD's own μ, which weather that has the mode's pattern pulls toward the weather's.
    Weather is forgotten within the delay, and the mode is not.
    """
    earlier = pairs - delays[:, None]
    witness = np.take_along_axis(series, earlier.clip(0), axis=1) * (earlier >= 0)
    return np.vecdot(witness, series[:, pairs + 1]) / np.vecdot(witness, series[:, pairs])


def periods(factors: np.ndarray) -> np.ndarray:
    """2π / |arg μ|, in months: infinite for a mode that does not turn."""
    with np.errstate(divide="ignore"):
        return 2 * np.pi / np.abs(np.angle(factors))
