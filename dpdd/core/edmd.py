"""The one EDMD: weighted, regularised, batched, with targets that may differ from the dictionary.

As in the paper, observables run down the rows and the M snapshots along the last axis.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np


@dataclass(frozen=True)
class Covariances:
    """Weighted sums over snapshots of a dictionary ψ (n observables) and targets g (k observables).

    A batch may also have s observables φ in common. They extend every member's dictionary to (ψ, φ),
    but their own block is summed, and later inverted, once.
    """

    gram: np.ndarray  # (..., n, n): Σ w ψ ψᵀ
    cross: np.ndarray  # (..., k, n): Σ w g ψᵀ
    mixed_gram: np.ndarray  # (..., n, s): Σ w ψ φᵀ
    shared_cross: np.ndarray  # (..., k, s): Σ w g φᵀ
    shared_gram: np.ndarray  # (s, s): Σ w φ φᵀ

    def astype(self, dtype: type) -> "Covariances":
        return Covariances(*(getattr(self, f.name).astype(dtype) for f in fields(self)))

    def __add__(self, other: "Covariances") -> "Covariances":
        """The sums over both sets of snapshots."""
        return Covariances(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __sub__(self, other: "Covariances") -> "Covariances":
        """The sums without the snapshots of `other`."""
        return Covariances(*(getattr(self, f.name) - getattr(other, f.name) for f in fields(self)))


def covariances(
    dictionary: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    shared: np.ndarray | None = None,
) -> Covariances:
    """G = Σ w ψ(x) ψ(x)ᵀ and A = Σ w g(y) ψ(x)ᵀ over snapshot pairs (x, y).

    `dictionary` is ψ(x), (..., n, M); `targets` is g(y), (..., k, M); `shared` is φ(x), (s, M).
    `weights`, (M,), are used as given and default to 1/M.
    """
    snapshots = dictionary.shape[-1]
    if weights is None:
        weights = np.full(snapshots, 1 / snapshots, dictionary.dtype)
    if shared is None:
        shared = np.empty((0, snapshots), dictionary.dtype)
    weighted, weighted_shared = dictionary * weights, (shared * weights).T
    return Covariances(
        gram=_inner(dictionary, weighted),
        cross=_inner(targets, weighted),
        mixed_gram=stacked_product(dictionary, weighted_shared),
        shared_cross=stacked_product(targets, weighted_shared),
        shared_gram=shared @ weighted_shared,
    )


def reversible_covariances(
    before: np.ndarray, after: np.ndarray, weights: np.ndarray | None = None
) -> Covariances:
    """G and A with every pair also counted backwards; `before` is ψ(x) and `after` ψ(y), both (..., n, M).

    A is then symmetric, and the eigenvalues of K are real and lie in [−1, 1].
    """
    half = np.full(before.shape[-1], 0.5 / before.shape[-1], before.dtype) if weights is None else weights / 2
    return covariances(before, after, half) + covariances(after, before, half)


def leave_blocks_out(
    sums_over: Callable[[slice], Covariances], snapshots: int, blocks: int
) -> tuple[Covariances, list[tuple[slice, Covariances]]]:
    """The sums over all the snapshots; and each of some consecutive blocks, with the sums over the others.

    An operator fitted to those others forecasts the block out of sample.
    """
    slices = [slice(*ends) for ends in pairwise(np.linspace(0, snapshots, blocks + 1).astype(int))]
    parts = [sums_over(block) for block in slices]
    whole = reduce(add, parts)
    return whole, [(block, whole - part) for block, part in zip(slices, parts, strict=True)]


def koopman_matrix(sums: Covariances, ridge: float | np.ndarray = 0.0) -> np.ndarray:
    """K = A (G + diag(ridge))⁻¹, (..., k, n + s), so that E[g(y) | x] ≈ K (ψ(x), φ(x)).

    `ridge` is one number or one per observable, (n + s,). G + diag(ridge) must be invertible.
    """
    own, shared = sums.mixed_gram.shape[-2:]
    penalty = np.broadcast_to(np.asarray(ridge, sums.gram.dtype), own + shared)
    # Eliminating the shared block (a Schur complement) leaves each member an n × n system.
    shared_inverse = np.linalg.inv(sums.shared_gram + np.diag(penalty[own:]))
    explained = stacked_product(sums.mixed_gram, shared_inverse)
    gram = sums.gram + np.diag(penalty[:own]) - explained @ sums.mixed_gram.mT
    cross = sums.cross - sums.shared_cross @ explained.mT
    on_own = np.linalg.solve(gram, cross.mT).mT
    on_shared = stacked_product(sums.shared_cross, shared_inverse) - on_own @ explained
    return np.concatenate([on_own, on_shared], axis=-1)


def apply_koopman(matrix: np.ndarray, dictionary: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """K (ψ(x), φ(x)), (..., k, M), for K (..., k, n + s), ψ(x) (..., n, M) and φ(x) (s, M)."""
    own = dictionary.shape[-2]
    expected = matrix[..., :own] @ dictionary
    expected += stacked_product(matrix[..., own:], shared)
    return expected


def advance(matrix: np.ndarray, expected: np.ndarray, steps: int) -> np.ndarray:
    """K^steps E[ψ], for a square K, (..., n, n), and E[ψ], (n,) or (..., n, M)."""
    while steps > matrix.shape[-1]:  # below this, products with a vector cost less than a squaring
        steps, odd = divmod(steps, 2)
        expected = matrix @ expected if odd else expected
        matrix = matrix @ matrix
    for _ in range(steps):
        expected = matrix @ expected
    return expected


def time_scales(eigenvalues: np.ndarray, step: float = 1) -> np.ndarray:
    """−step / log |μ| for K's eigenvalues μ: each mode's e-folding time, infinite if it does not decay."""
    decay = -np.log(np.maximum(np.abs(eigenvalues), np.finfo(float).tiny))
    return np.divide(step, decay, out=np.full(decay.shape, np.inf), where=decay > 0)


def _inner(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ right.mT`. On a batch of a few long rows, plain dot products are several times faster."""
    if left.ndim > 2 and left.shape[-2] * right.shape[-2] < 64:
        return np.vecdot(left[..., :, None, :], right[..., None, :, :])
    return left @ right.mT


def stacked_product(batch: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`batch @ matrix` as one large product, which BLAS does far faster than many small ones."""
    rows = batch.shape[:-1]
    return (batch.reshape(int(np.prod(rows)), batch.shape[-1]) @ matrix).reshape(*rows, matrix.shape[-1])
