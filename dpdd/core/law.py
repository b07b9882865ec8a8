"""What a forecast returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.checks import StateFunction, as_levels, as_points, check_count, evaluate
from dpdd.core.mixture import Mixture
from dpdd.errors import InputError


@dataclass(frozen=True, eq=False)
class Law:
    """The state's distribution at each of T times. All but `series` and `coefficients` describe `pdf`."""

    times: np.ndarray
    """(T,), in the order asked for."""
    negative_mass: np.ndarray
    """(T,): how much of the truncated series lay below zero, and was repaired."""
    effective_sample_size: float
    """(Σ w)² / Σ w² of the weighted states that stood for p₀."""
    _mixtures: tuple[Mixture, ...] = field(repr=False)
    _coefficients: np.ndarray | None = field(repr=False)
    _series: Callable[[np.ndarray], np.ndarray] | None = field(repr=False)

    @property
    def dimension(self) -> int:
        return self._mixtures[0].dimension

    @property
    def coefficients(self) -> np.ndarray:
        """The paper's cᵢ(t) = exp(λᵢ t) E₀[φᵢ], (T, n), in the order of the model's eigenvalues."""
        if self._coefficients is None:
            raise InputError(
                "A windowed forecast has no coefficients: each window has its own eigenfunctions."
            )
        return self._coefficients

    def pdf(self, points: ArrayLike) -> np.ndarray:
        """The density, (T, P), at (P,) or (P, d) points. It is never negative and integrates to 1."""
        states = as_points(points, self.dimension)
        return np.array([mixture.pdf(states) for mixture in self._mixtures])

    def series(self, points: ArrayLike) -> np.ndarray:
        """The truncated series before its repair, (T, P). It may be negative."""
        if self._series is None:
            raise InputError("A marginal has no series. Ask the whole law for it.")
        return self._series(as_points(points, self.dimension))

    def marginal(self, axes: int | Sequence[int]) -> Self:
        """The law of one coordinate, or of several, counted from 0."""
        chosen = np.atleast_1d(axes).tolist()
        valid = all(isinstance(axis, int) and 0 <= axis < self.dimension for axis in chosen)
        if not chosen or not valid or len(set(chosen)) < len(chosen):
            raise InputError(
                f"axes must be distinct coordinates from 0 to {self.dimension - 1}, not {axes!r}."
            )
        return replace(self, _mixtures=tuple(m.marginal(chosen) for m in self._mixtures), _series=None)

    def moment(self, order: int, *, central: bool = False) -> np.ndarray:
        """E[Xᵏ], or E[(X − E X)ᵏ] if `central`, of each coordinate: (T, d)."""
        check_count(order, "order", least=0)
        return np.array([mixture.moment(order, central=central) for mixture in self._mixtures])

    def covariance(self) -> np.ndarray:
        """(T, d, d)."""
        return np.array([mixture.covariance() for mixture in self._mixtures])

    def expectation(self, observable: StateFunction) -> np.ndarray:
        """E[g(X)], (T, ...), by cubature. g takes (Q,) or (Q, d) states and returns (Q, ...)."""
        rules = (mixture.cubature() for mixture in self._mixtures)
        return np.array([np.tensordot(w, evaluate(observable, x, "the observable"), 1) for x, w in rules])

    def sample(self, count: int, *, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """(T, count, d). Draws at different times are independent: they are not paths."""
        check_count(count, "count")
        rng = np.random.default_rng(seed)
        return np.array([mixture.sample(count, rng) for mixture in self._mixtures])

    def cdf(self, points: ArrayLike) -> np.ndarray:
        """P(X ≤ x), (T, P), in one dimension."""
        self._require_one_dimension("cdf")
        values = as_points(points, 1)[:, 0]
        return np.array([mixture.cdf(values) for mixture in self._mixtures])

    def quantile(self, levels: ArrayLike) -> np.ndarray:
        """The inverse of `cdf`, (T, levels), in one dimension."""
        self._require_one_dimension("quantile")
        wanted = as_levels(levels)
        return np.array([[mixture.quantile(level) for level in wanted] for mixture in self._mixtures])

    def _require_one_dimension(self, name: str) -> None:
        if self.dimension != 1:
            raise InputError(f"{name} needs one dimension, not {self.dimension}. Use law.marginal(0).{name}.")
