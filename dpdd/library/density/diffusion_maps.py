"""The basis of the diffusion forecast: eigenfunctions of ∇log p_s · ∇ + Δ, by diffusion maps.

The variable bandwidth follows Berry and Harlim's variable bandwidth diffusion kernels, with β = −1/2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdd.core.dictionaries import check_size
from dpdd.core.snapshots import Scaling
from dpdd.errors import DpddError

_DECAY = 5.0  # the kernel has fallen to about exp(−5) at the last neighbour
_TOLERANCE = 1e-3  # of an eigenvector's residual; its eigenvalue is then right to about the square of this


@dataclass(frozen=True, eq=False, repr=False)
class DiffusionBasis:
    """Eigenfunctions known at the training states, and interpolated elsewhere."""

    scaling: Scaling
    points: np.ndarray  # (S, d), standardised
    values: np.ndarray  # (S, n)
    eigenvalues: np.ndarray  # (n,), in standardised coordinates

    @classmethod
    def compute(cls, states: np.ndarray, count: int, *, variable: bool, neighbours: int) -> "DiffusionBasis":
        scaling = Scaling.standardising(states)
        points = np.unique(scaling.reduce(states), axis=0)
        check_size(count, len(points))
        laplacian, scale = _laplacian(points, min(neighbours, len(points) - 1), variable=variable)
        rates, vectors = lowest_eigenpairs(laplacian, count)
        values = vectors / scale[:, None]
        return cls(scaling, points, values / np.sqrt((values**2).mean(axis=0)), -rates)

    def __repr__(self) -> str:
        return f"DiffusionBasis(count={len(self.eigenvalues)})"

    def fit(self, states: np.ndarray) -> "DiffusionBasis":
        """A basis is its own dictionary, so fits at several lags can share it."""
        return self

    def __call__(self, states: np.ndarray) -> np.ndarray:
        """Inverse-distance interpolation, exact at the training states. The constant is left to the fit."""
        from scipy.sparse import csr_array

        count = min(2 * self.points.shape[1] + 2, len(self.points))
        distances, nearest = self._tree.query(self.scaling.reduce(states), k=count)
        weights = 1 / (distances**2 + 1e-30)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, count)
        return (
            csr_array((weights.ravel(), nearest.ravel(), starts), (len(states), len(self.points)))
            @ self.values
        )

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)


def _laplacian(points: np.ndarray, neighbours: int, *, variable: bool) -> tuple[Any, np.ndarray]:
    """−S L S⁻¹, which is sparse and symmetric, and the diagonal of S."""
    from scipy import sparse
    from scipy.spatial import KDTree

    distances, nearest = KDTree(points).query(points, k=neighbours + 1)
    bandwidth, dimension, alpha = np.ones(len(points)), 0.0, 0.5
    if variable:
        reach = distances[:, -1]
        quarter = max(neighbours // 4, 1)
        growth = np.log(reach / distances[:, quarter]).mean()
        dimension = min(np.log(neighbours / quarter) / max(growth, 1e-9), points.shape[1])
        pilot = (
            np.exp(-_DECAY * distances**2 / (reach[:, None] * reach[nearest])).sum(axis=1) / reach**dimension
        )
        bandwidth, alpha = (pilot / pilot.mean()) ** -0.5, -dimension / 4
    squared = distances**2 / (bandwidth[:, None] * bandwidth[nearest])
    epsilon = np.quantile(squared[:, -1], 0.25 if variable else 0.5) / (4 * _DECAY)
    starts = np.arange(0, squared.size + 1, neighbours + 1)
    # The floor keeps outliers attached; cut off, each would take an eigenfunction of its own.
    entries = np.exp(-np.minimum(squared / (4 * epsilon), 2 * _DECAY))
    kernel = sparse.csr_array((entries.ravel(), nearest.ravel(), starts), (len(points),) * 2)
    kernel = kernel.maximum(kernel.T)
    debias = sparse.diags_array((kernel.sum(axis=1) / bandwidth**dimension) ** -alpha)
    kernel = debias @ kernel @ debias
    degree = kernel.sum(axis=1)
    scale = bandwidth * np.sqrt(degree)
    inverse = sparse.diags_array(1 / scale)
    return (inverse @ (sparse.diags_array(degree) - kernel) @ inverse / epsilon).tocsc(), scale


def lowest_eigenpairs(matrix: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Of a sparse positive semi-definite matrix, by shift-and-invert block Lanczos.

    scipy's `eigsh` takes one vector at a time: for 1000 pairs of 10⁴ points in 3-D, 130 s against 57 s.
    """
    from scipy import linalg, sparse
    from scipy.sparse.linalg import splu

    size, block = matrix.shape[0], int(np.clip(count // 16, 8, 64))
    if size <= max(4 * count, 500):
        return linalg.eigh(matrix.toarray(), subset_by_index=(0, count - 1))
    shift = 0.01 * np.median(matrix.diagonal()) * count / size
    shifted = (matrix + shift * sparse.eye_array(size)).tocsc()
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    most = min(size, 12 * count + 400) // block * block
    krylov, projected = np.empty((most, size)), np.zeros((most, most))
    rows = linalg.qr(np.random.default_rng(0).standard_normal((size, block)), mode="economic")[0].T
    next_check = 2.8 * count + block
    for end in range(block, most + 1, block):
        krylov[end - block : end] = rows
        rows = factors.solve(rows.T).T
        # Exactly, only the last two blocks overlap the new one. The second pass removes rounding error.
        for first in (max(end - 2 * block, 0), 0):
            overlap = rows @ krylov[first:end].T
            projected[end - block : end, first:end] += overlap
            rows -= overlap @ krylov[first:end]
        columns, remainder = linalg.qr(rows.T, mode="economic")
        rows = columns.T
        if end >= min(next_check, most):
            inverses, mixing = (
                part[..., : -count - 1 : -1] for part in np.linalg.eigh(projected[:end, :end])
            )
            if np.all(np.linalg.norm(remainder @ mixing[-block:], axis=0) < _TOLERANCE * inverses):
                return 1 / inverses - shift, krylov[:end].T @ np.ascontiguousarray(mixing)
            next_check = 1.15 * end
    raise DpddError("The diffusion map's eigenvectors did not converge. Try more neighbours.")
