"""The errors of one step, and how they depend on the state."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.snapshots import symmetric_power
from dpdd.library.density.normality import ROUNDING, SIGNIFICANCE, looks_gaussian

_SMALLEST_CELL = 30


@dataclass(frozen=True, eq=False)
class GaussianNoise:
    """The same Gaussian at every state."""

    root: np.ndarray  # (r, d): its covariance is rootᵀ root

    depends_on_state = False

    @classmethod
    def fit(cls, errors: np.ndarray, rank: int | None = None) -> "GaussianNoise":
        """`rank` is the number of variables, if the other coordinates are their past."""
        covariance = errors.T @ errors / len(errors)
        if rank in (None, len(covariance)):
            return cls(symmetric_power(covariance, 0.5))
        return cls(symmetric_power(covariance[:rank, :rank], -0.5, floor=1e-24) @ covariance[:rank])

    def draw(self, states: np.ndarray, rng: np.random.Generator, *, matched: bool = False) -> np.ndarray:
        """An error for each of (P, d) states.

        If `matched`, the sample has exactly the mean and covariance, and none with the states.
        """
        scores = rng.standard_normal((len(states), len(self.root)))
        if matched:
            anomalies = states - states.mean(axis=0)
            scores -= scores.mean(axis=0)
            scores -= anomalies @ np.linalg.lstsq(anomalies.T @ anomalies, anomalies.T @ scores, 1e-12)[0]
            scores = scores @ symmetric_power(scores.T @ scores / len(scores), -0.5)
        return scores @ self.root


@dataclass(frozen=True, eq=False)
class CellNoise:
    """Errors drawn from those that were made in the state's cell.

    The cells are the leaves of a tree, which splits wherever the errors' place or size differs significantly.
    Node i sends a state to node `left[i]`, or to the one after if its coordinate `axis[i]` exceeds `cut[i]`.
    A leaf sends it to itself.
    """

    errors: np.ndarray  # (M, d), with each node's together
    first: np.ndarray  # (nodes,): where a node's errors begin
    count: np.ndarray
    axis: np.ndarray
    cut: np.ndarray
    left: np.ndarray
    depth: int

    @classmethod
    def fit(
        cls, states: np.ndarray, residuals: np.ndarray, widening: np.ndarray, overlap: int
    ) -> "CellNoise":
        """Each cell's residuals are widened about their mean. `overlap` consecutive ones count as one."""
        features = _normal_scores(residuals[:, residuals.std(axis=0) > ROUNDING])
        features = np.hstack([features, features**2])
        order, errors = np.arange(len(states)), np.empty_like(residuals)
        spans, rules = [(0, len(states), 0)], []
        for node, (first, count, depth) in enumerate(spans):  # grows as it is walked
            rows = order[first : first + count]
            split = _best_split(states[rows], features[rows], overlap)
            if split is None:
                mean = residuals[rows].mean(axis=0)
                errors[first : first + count] = mean + widening * (residuals[rows] - mean)
                rules.append((0, np.inf, node))
                continue
            above = states[rows, split[0]] > split[1]
            rows[:] = np.concatenate([rows[~above], rows[above]])
            rules.append((*split, len(spans)))
            below = count - int(above.sum())
            spans += [(first, below, depth + 1), (first + below, count - below, depth + 1)]
        firsts, counts, depths = np.transpose(spans)
        axes, cuts, lefts = map(np.array, zip(*rules, strict=True))
        return cls(errors, firsts, counts, axes, cuts, lefts, int(depths.max()))

    @property
    def depends_on_state(self) -> bool:
        return self.depth > 0

    def draw(self, states: np.ndarray, rng: np.random.Generator, *, matched: bool = False) -> np.ndarray:
        """An error for each of (P, d) states."""
        node, offsets = np.zeros(len(states), int), np.arange(len(states)) * states.shape[1]
        for _ in range(self.depth):
            node = self.left[node] + (states.take(offsets + self.axis[node]) > self.cut[node])
        chosen = self.first[node] + (rng.random(len(states)) * self.count[node]).astype(int)
        return self.errors.take(chosen, axis=0)


Noise = GaussianNoise | CellNoise


def fit_noise(
    states: np.ndarray, residuals: np.ndarray, widening: np.ndarray, overlap: int, rank: int | None = None
) -> Noise:
    """Gaussian, unless the (M, d) residuals at these states are surely not, or depend on the state."""
    cells = CellNoise.fit(states, residuals, widening, overlap)
    if cells.depends_on_state or not looks_gaussian(residuals, overlap):
        return cells
    return GaussianNoise.fit(cells.errors, rank)


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Ranks down each column as Gaussian quantiles, so that heavy tails do not upset a test."""
    from scipy.special import ndtri

    scores = np.empty_like(values)
    quantiles = ndtri((np.arange(len(values)) + 0.5) / len(values))
    np.put_along_axis(scores, values.argsort(axis=0), quantiles[:, None], axis=0)
    return scores


def _best_split(states: np.ndarray, features: np.ndarray, overlap: int) -> tuple[int, float] | None:
    """The coordinate and value across which the features' means differ most, if by more than chance."""
    from scipy.special import chdtri

    count, smallest = len(states), _SMALLEST_CELL * overlap
    if count < 2 * smallest or not features.size:
        return None
    features = features - features.mean(axis=0)
    variances, directions = np.linalg.eigh(features.T @ features / count)
    kept = variances > 1e-6
    if not kept.any():
        return None
    features = features @ (directions[:, kept] / np.sqrt(variances[kept]))
    sizes = np.unique((count * np.r_[1 / 128, 1 / 32, np.arange(1, 12) / 12, 31 / 32, 127 / 128]).astype(int))
    sizes = np.unique(sizes.clip(smallest, count - smallest))
    best, split = overlap * chdtri(kept.sum(), SIGNIFICANCE / states.shape[1]), None
    for axis, values in enumerate(states.T):
        order = values.argsort()
        cuts = values[order[sizes - 1]]
        below = np.unique(np.searchsorted(values[order], cuts, side="right"))  # ties stay together
        below = below[below <= count - smallest]
        if not below.size:
            continue
        sums = np.add.reduceat(features.take(order, axis=0), np.append(0, below))[:-1].cumsum(axis=0)
        statistic = (sums**2).sum(axis=1) * count / below / (count - below)
        if statistic.max() > best:
            best, split = statistic.max(), (axis, float(values[order[below[statistic.argmax()] - 1]]))
    return split
