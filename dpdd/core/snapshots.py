"""Training data as snapshot pairs, and the coordinates in which they are well scaled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpdd.core.checks import as_states, check_count
from dpdd.errors import InputError

FEWEST_PAIRS = 10
MOST_DIMENSIONS = 30


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A trajectory that may have gaps."""

    states: np.ndarray  # (S, d)
    ticks: np.ndarray  # (S,), rising: how many samples after the beginning each state came

    @classmethod
    def of(cls, path: Any, name: str) -> "Trajectory":
        if isinstance(path, Trajectory):
            return path
        states = as_states(path, name)
        return cls(states, np.arange(len(states)))

    def rows_after(self, samples: int) -> np.ndarray:
        """(S,): the row that came so many samples after each one, or −1."""
        wanted = self.ticks + samples
        rows = np.searchsorted(self.ticks, wanted)
        return np.where(self.ticks.take(rows, mode="clip") == wanted, rows, -1) if len(rows) else rows


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Pairs (states[before], states[after]). A trajectory's states are held, and evaluated, once."""

    states: np.ndarray  # (S, d)
    before: np.ndarray  # (M,)
    after: np.ndarray  # (M,)
    clock: np.ndarray | None  # (M,): the index of `before` in its own trajectory; None for loose pairs
    lag: int = 1  # how many consecutive pairs overlap

    @classmethod
    def gather(cls, x: Any, y: ArrayLike | None, lag: int) -> "Snapshots":
        """From pairs (x, y), or from the trajectory or list of trajectories x."""
        check_count(lag, "lag")
        snapshots = cls._from_trajectories(x, lag) if y is None else cls._from_pairs(x, y, lag)
        pairs, dimension = len(snapshots.before), snapshots.states.shape[1]
        if pairs < FEWEST_PAIRS:
            raise InputError(
                f"Too few samples: {pairs} pairs of dimension {dimension} at lag {lag}, where at least "
                f"{FEWEST_PAIRS} are needed. States have shape (M, d), with time down the rows."
            )
        if dimension > MOST_DIMENSIONS:
            raise InputError(
                f"The states have {dimension} dimensions, and the limit is {MOST_DIMENSIONS}. Check that "
                "their shape is (M, d), or keep their leading principal components."
            )
        constant = np.flatnonzero(np.ptp(snapshots.x, axis=0) == 0)
        if constant.size:
            raise InputError(f"Coordinate {constant[0]} is constant, so it has no density. Leave it out.")
        return snapshots

    @classmethod
    def _from_pairs(cls, x: ArrayLike, y: ArrayLike, lag: int) -> "Snapshots":
        if isinstance(x, list) or isinstance(y, list):
            raise InputError("A list means several trajectories, which take no y. Pass pairs as two arrays.")
        if np.isscalar(y):
            raise InputError(f"y is the single number {y!r}. Give the time step by name: dt={y!r}.")
        if lag != 1:
            raise InputError("lag applies to trajectories. For pairs, dt is the time from x to y.")
        first, second = as_states(x, "x"), as_states(y, "y")
        if first.shape != second.shape:
            raise InputError(f"x has shape {first.shape} and y {second.shape}. Pairs need the same shape.")
        if np.array_equal(first[1:], second[:-1]):
            return cls._from_trajectories(np.concatenate([first, second[-1:]]), 1)
        index = np.arange(len(first))
        return cls(np.concatenate([first, second]), index, index + len(first), None)

    @classmethod
    def _from_trajectories(cls, x: ArrayLike, lag: int) -> "Snapshots":
        if not isinstance(x, list):
            paths = [Trajectory.of(x, "The trajectory")]
        elif not x or np.isscalar(x[0]):
            raise InputError("A list means several trajectories, each an array. Pass one as numpy.array(x).")
        else:
            paths = [Trajectory.of(path, f"Trajectory {number}") for number, path in enumerate(x)]
        dimensions = sorted({path.states.shape[1] for path in paths})
        if len(dimensions) > 1:
            raise InputError(f"The trajectories differ in shape: their states have dimensions {dimensions}.")
        pairs, offset = [], 0
        for path in paths:
            later = path.rows_after(lag)
            rows = np.flatnonzero(later >= 0)
            pairs.append([offset + rows, offset + later[rows], path.ticks[rows]])
            offset += len(later)
        before, after, clock = np.hstack(pairs)
        return cls(np.concatenate([path.states for path in paths]), before, after, clock, int(lag))

    @property
    def x(self) -> np.ndarray:
        return self.states[self.before]

    @property
    def y(self) -> np.ndarray:
        return self.states[self.after]

    def following(self) -> np.ndarray:
        """(M,): the pair that begins where each one ends, or −1."""
        beginning_at = np.full(len(self.states), -1)
        beginning_at[self.before] = np.arange(len(self.before))
        return beginning_at[self.after]

    def subset(self, chosen: np.ndarray) -> "Snapshots":
        """The pairs that `chosen` indexes, and their states alone."""
        used, index = np.unique([self.before[chosen], self.after[chosen]], return_inverse=True)
        before, after = index.reshape(2, -1)
        clock = None if self.clock is None else self.clock[chosen]
        return Snapshots(self.states[used], before, after, clock, self.lag)


@dataclass(frozen=True, eq=False)
class Scaling:
    """x = mean + matrix z, where z has mean 0 and unit covariance over the training states."""

    mean: np.ndarray  # (d,)
    matrix: np.ndarray  # (d, d)

    @classmethod
    def whitening(cls, states: np.ndarray) -> "Scaling":
        mean, spread = states.mean(axis=0), states.std(axis=0)
        standard = (states - mean) / spread
        # The floor leaves collinear coordinates a thin density.
        root = symmetric_power(standard.T @ standard / len(states), 0.5, floor=1e-10)
        return cls(mean, spread[:, None] * root)

    @classmethod
    def standardising(cls, states: np.ndarray) -> "Scaling":
        """Each coordinate on its own, so z keeps the correlations."""
        return cls(states.mean(axis=0), np.diag(states.std(axis=0)))

    def reduce(self, states: np.ndarray) -> np.ndarray:
        """z, (M, d)."""
        return (states - self.mean) @ np.linalg.inv(self.matrix).T

    def restore(self, reduced: np.ndarray) -> np.ndarray:
        """x, (M, d)."""
        return self.mean + reduced @ self.matrix.T


def symmetric_power(matrix: np.ndarray, power: float, *, floor: float = 0.0) -> np.ndarray:
    """A power of a symmetric matrix, whose eigenvalues are first made positive and at least `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(np.abs(values), floor) ** power @ vectors.T


def mean_and_covariance(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (N, d) points whose weights sum to 1."""
    mean = weights @ points
    centred = points - mean
    return mean, centred.T * weights @ centred


def thinned(states: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the states: always the same ones, but not evenly spaced, which a cycle would fool."""
    if len(states) <= most:
        return states
    return states[np.random.default_rng(0).choice(len(states), most, replace=False)]
