"""The doubt in a linear fit: each path follows its own draw of the coefficients and of the errors' size."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.snapshots import symmetric_power

_DRAWS = 64  # each is also used with its sign changed


@dataclass(frozen=True, eq=False)
class Doubt:
    """Path i adds (1, z) · changes[i] · root to the mean of each step, and scales its error by sizes[i]."""

    changes: np.ndarray  # (draws, 1 + D, r)
    root: np.ndarray  # (r, D), of the errors' covariance
    sizes: np.ndarray  # (draws,)

    @classmethod
    def draw(
        cls, gram: np.ndarray, matrix: np.ndarray, root: np.ndarray, freedom: float, level: float
    ) -> "Doubt":
        """From the sampling law of least squares, N(0, gram⁻¹ ⊗ rootᵀ root), for the terms (1, z).

        `matrix` is the fitted step, (D, D). A draw that would make it grow is halved until it does not.
        `level` multiplies the doubt in the constant.
        """
        from scipy.special import chdtri

        rng = np.random.default_rng(0)
        scores = rng.standard_normal((_DRAWS, len(gram), len(root)))
        scores /= np.sqrt((scores**2).mean(axis=0))
        changes = symmetric_power(gram, -0.5, floor=1e-6) @ np.concatenate([scores, -scores])
        changes[:, 0] *= level
        limit = max(1, np.abs(np.linalg.eigvals(matrix)).max()) + 1e-4
        grows = np.ones(len(changes), bool)
        for _ in range(10):
            grows[grows] = np.abs(np.linalg.eigvals(matrix + changes[grows, 1:] @ root)).max(axis=1) > limit
            changes[grows, 1:] /= 2
        levels = rng.permutation((np.arange(len(changes)) + 0.5) / len(changes))
        return cls(changes, root, np.sqrt(freedom / chdtri(freedom, levels)))

    def errors(self, states: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """(P, D): all that each path adds to the fitted mean, given a draw of the `noise`."""
        draws = np.arange(len(states)) % len(self.sizes)
        changes = self.changes[draws]
        moves = changes[:, 0] + np.einsum("pi,pir->pr", states, changes[:, 1:])
        return moves @ self.root + self.sizes[draws, None] * noise


@dataclass(frozen=True, eq=False)
class SlopeDoubt:
    """The doubt in each variable's line, which grows beyond the record. `Doubt` holds that at its end."""

    slopes: np.ndarray  # (d,): their standard errors, in anomalies a row; 0 for a variable with no line
    middle: float  # the record's positions
    end: float
    memory: float  # the time in which a forecast leaves its start for the line

    def errors(self, paths: int, positions: np.ndarray, time: float) -> np.ndarray:
        """(..., paths, d), at (...) positions that are `time` after their starts. A path keeps its slope."""
        from scipy.special import ndtri

        scores = np.tile(ndtri((np.arange(paths) + 0.5) / paths)[:, None], len(self.slopes))
        scores = np.random.default_rng(0).permuted(scores, axis=0)
        beyond = np.sqrt(((positions - self.middle) ** 2 - (self.end - self.middle) ** 2).clip(0))
        return -np.expm1(-time / self.memory) * beyond[..., None, None] * scores * self.slopes
