"""Weights that bring pairs begun anywhere to equilibrium: Koopman reweighting (Wu and others, 2017).

A plain fit of K is right wherever the pairs begin. Its fixed point is E[ψ] at rest, and the weights are the
nearest to equal that give ψ those means.
"""

import numpy as np

from dpdd.core.operator import Operator, pair_sums
from dpdd.core.snapshots import Snapshots
from dpdd.library.density.closure import tilted

_SIGNIFICANCE = 1e-4
_SLOW_MODES = 5
_FEWEST_RUNS = 5


def equilibrium_weights(snapshots: Snapshots, values: np.ndarray) -> np.ndarray | None:
    """(M,), of mean 1, from the basis at the states.

    None if the pairs may be at equilibrium as they are, since weights would then only add noise.
    """
    firsts, lasts = _run_ends(snapshots)
    if len(firsts) < _FEWEST_RUNS:
        return None
    plain = _plain(snapshots, values)
    return reweighting(snapshots, values, plain) if _moves(values[lasts] - values[firsts], plain) else None


def reweighting(snapshots: Snapshots, values: np.ndarray, plain: Operator | None = None) -> np.ndarray | None:
    """The weights, whether or not they are needed; None if the fit has no equilibrium."""
    plain = plain or _plain(snapshots, values)
    if np.abs(plain.modes[0][1:]).max() >= 1:
        return None
    matrix, count = plain.matrix, len(snapshots.before)
    rest = np.linalg.solve(np.eye(len(matrix) - 1) - matrix[1:, 1:], matrix[1:, 0])
    statistics = values[snapshots.before, 1:]
    return count * tilted(np.full(count, 1 / count), statistics, rest, np.full(len(rest), 1e-4))


def _plain(snapshots: Snapshots, values: np.ndarray) -> Operator:
    sums = pair_sums(values[snapshots.before], values[snapshots.after], reversible=False)
    return Operator.solve(sums, 1.0, reversible=False, ridge=0)


def _run_ends(snapshots: Snapshots) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last state of each run, or of each loose pair."""
    if snapshots.clock is None:
        return snapshots.before, snapshots.after
    firsts = np.flatnonzero(np.append(True, np.diff(snapshots.clock) != 1))
    return snapshots.before[firsts], snapshots.after[np.append(firsts[1:], len(snapshots.after)) - 1]


def _moves(changes: np.ndarray, plain: Operator) -> bool:
    """Whether the basis surely changes over a run, on average: in a slow mode, or as a whole."""
    from scipy.special import chdtri, stdtrit

    runs, size = changes.shape
    slow = changes @ plain.modes[1][1 : 1 + _SLOW_MODES].T
    slow = np.hstack([slow.real, slow.imag])
    limit = -stdtrit(runs - 1, _SIGNIFICANCE / 2)
    if np.any(np.abs(slow.mean(axis=0)) > limit * slow.std(axis=0, ddof=1) / np.sqrt(runs) + 1e-9):
        return True
    total = changes.sum(axis=0)
    return bool(
        total @ np.linalg.lstsq(changes.T @ changes, total, 1e-10)[0] > chdtri(size - 1, _SIGNIFICANCE)
    )
