"""Dictionaries of observables. `fit(states)` adapts one to the data and returns ψ, from (M, d) to (M, n).

A fit adds the constant function and drops whatever is redundant, so only a dictionary's span matters.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations_with_replacement
from typing import Protocol, runtime_checkable

import numpy as np

from dpdd.core.checks import StateFunction, check_count, check_positive, evaluate
from dpdd.core.snapshots import Scaling, thinned
from dpdd.errors import InputError

MOST_OBSERVABLES = 5000

Observables = Callable[[np.ndarray], np.ndarray]


@runtime_checkable
class Dictionary(Protocol):
    def fit(self, states: np.ndarray) -> Observables: ...


@dataclass(frozen=True)
class Monomials:
    """All monomials of total degree up to `degree`, in centred and scaled coordinates.

    >>> dpdd.DPDD(dpdd.Monomials(3)).fit(series).eigenvalues.shape  # of 1, x, x² and x³
    (4,)
    """

    degree: int

    def __post_init__(self) -> None:
        check_count(self.degree, "degree")

    def fit(self, states: np.ndarray) -> "Polynomials":
        return Polynomials.up_to(self.degree, states, hermite=False)


@dataclass(frozen=True)
class Hermite:
    """Products of Hermite polynomials Heₖ, of total degree up to `degree`, in centred and scaled coordinates.

    They span what `Monomials` spans, and stay independent to a higher degree on near-Gaussian data.

    >>> print(dpdd.DPDD(dpdd.Hermite(2)).fit(series).timescales.round(1))
    [4.4 2.4]
    """

    degree: int

    def __post_init__(self) -> None:
        check_count(self.degree, "degree")

    def fit(self, states: np.ndarray) -> "Polynomials":
        return Polynomials.up_to(self.degree, states, hermite=True)


@dataclass(frozen=True)
class Powers:
    """Each coordinate's own powers up to `degree`, which stay few in many dimensions."""

    degree: int

    def fit(self, states: np.ndarray) -> "Polynomials":
        exponents = np.kron(np.arange(1, self.degree + 1)[:, None], np.eye(states.shape[1], dtype=int))
        return Polynomials(Scaling.standardising(states), exponents, hermite=False)


@dataclass(frozen=True)
class RBF:
    """`count` Gaussian bumps on k-means centres, divided by their sum, in standardised coordinates.

    Their standard deviation is `width` times the median distance between neighbouring centres. They are
    bounded, so they suit heavy tails and attractors, where polynomials run away.

    >>> print(dpdd.DPDD(dpdd.RBF(10)).fit(series).timescales[0].round(1))
    4.4
    """

    count: int
    _: KW_ONLY
    width: float = 0.7
    seed: int = 0

    def __post_init__(self) -> None:
        check_count(self.count, "count", least=2)
        check_positive(self.width, "width")
        check_count(self.seed, "seed", least=0)

    def fit(self, states: np.ndarray) -> "Bumps":
        from scipy.cluster.vq import kmeans
        from scipy.spatial import KDTree

        check_size(self.count, len(states))
        scaling = Scaling.standardising(states)
        sample = scaling.reduce(thinned(states, max(2000, 20 * self.count)))
        guess = _far_apart(sample, self.count, np.random.default_rng(self.seed))
        centres, _ = kmeans(sample, guess, thresh=1e-3)
        spacing = np.median(KDTree(centres).query(centres, k=2)[0][:, 1])
        return Bumps(scaling, centres, float(self.width * spacing))


class Functions:
    """The user's own observables: `Functions(np.sin, np.cos)`, or a list of functions.

    Each takes states, (M,) in one dimension and (M, d) otherwise, and returns (M,) or (M, k).

    >>> dpdd.DPDD(dpdd.Functions(lambda x: x, np.tanh)).fit(series).eigenvalues.shape
    (3,)
    """

    def __init__(self, *functions: StateFunction | Sequence[StateFunction]) -> None:
        self._functions = [
            function for item in functions for function in (item if isinstance(item, Sequence) else [item])
        ]
        if not self._functions or not all(map(callable, self._functions)):
            raise InputError("Functions takes one or more functions of the states, such as numpy.sin.")

    def fit(self, states: np.ndarray) -> "Functions":
        return self

    def __call__(self, states: np.ndarray) -> np.ndarray:
        columns = (evaluate(f, states, f"function {number}") for number, f in enumerate(self._functions))
        return np.hstack([column.reshape(len(states), -1) for column in columns])


@dataclass(frozen=True, eq=False)
class Polynomials:
    scaling: Scaling
    exponents: np.ndarray  # (n, d)
    hermite: bool

    @classmethod
    def up_to(cls, degree: int, states: np.ndarray, *, hermite: bool) -> "Polynomials":
        dimension = states.shape[1]
        check_size(math.comb(degree + dimension, dimension), len(states))
        exponents = [
            np.bincount(factors, minlength=dimension)
            for total in range(1, degree + 1)
            for factors in combinations_with_replacement(range(dimension), total)
        ]
        return cls(Scaling.whitening(states), np.array(exponents), hermite)

    def __call__(self, states: np.ndarray) -> np.ndarray:
        values = np.ones((len(self.exponents), len(states)))
        for coordinate, exponents in zip(self.scaling.reduce(states).T, self.exponents.T, strict=True):
            powers = polynomials(coordinate, exponents.max(), hermite=self.hermite)
            for row in np.flatnonzero(exponents):
                values[row] *= powers[exponents[row]]
        return values.T


@dataclass(frozen=True, eq=False)
class Bumps:
    scaling: Scaling
    centres: np.ndarray  # (n, d)
    width: float

    def __call__(self, states: np.ndarray) -> np.ndarray:
        # −|z − c|²/2 without its |z|², which the normalisation cancels.
        values = self.scaling.reduce(states) @ (self.centres.T / self.width**2)
        values -= (self.centres**2).sum(axis=1) / (2 * self.width**2)
        values -= values.max(axis=1, keepdims=True)
        np.exp(np.maximum(values, -100, out=values), out=values)  # subnormal numbers would slow BLAS
        values /= values.sum(axis=1, keepdims=True)
        return values


def polynomials(values: np.ndarray, degree: int, *, hermite: bool) -> np.ndarray:
    """Heₖ, or else the k-th power, of each value for k from 0 to `degree`: (degree + 1, *values.shape)."""
    vandermonde = np.polynomial.hermite_e.hermevander if hermite else np.polynomial.polynomial.polyvander
    return np.moveaxis(vandermonde(values, degree), -1, 0)


def _far_apart(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `count` distinct points, by k-means++, so that rarely visited places get some."""
    chosen, squares = [rng.integers(len(points))], np.full(len(points), np.inf)
    while len(chosen) < count:
        squares = np.minimum(squares, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if not squares.any():
            break
        chosen.append(np.searchsorted(squares.cumsum(), (1 - rng.random()) * squares.sum() * (1 - 1e-12)))
    return points[chosen]


def check_size(observables: int, samples: int) -> None:
    """Refuse a dictionary that the samples cannot determine, or that would not fit in memory."""
    if observables > MOST_OBSERVABLES or observables * samples > 5e8:
        raise InputError(
            f"{observables} observables on {samples} states are too many: the limits are {MOST_OBSERVABLES} "
            "observables and 5e8 values. Use a smaller dictionary or fewer states."
        )
    if samples < 2 * observables:
        raise InputError(
            f"Too few samples: {observables} observables need at least {2 * observables}, and there are "
            f"{samples}. Use more data or a smaller dictionary."
        )
