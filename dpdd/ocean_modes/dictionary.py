"""The observables whose operator is decomposed: principal components, and fading memories of some of them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dpdd.core.components import principal_components
from dpdd.core.edmd import covariances, koopman_matrix
from dpdd.sst.observables.block import running_mean

_FADINGS = (0.0, 0.3, 0.5, 0.65, 0.75, 0.82, 0.87, 0.91, 0.94, 0.96)  # the share of a memory kept each month
_CHOICES = [list(each) for size in (0, 1, 2) for each in combinations(range(len(_FADINGS)), size)]
_PRICE = 5  # of a memory, in twice the log likelihood; it grows with the component's rank
_NEGLIGIBLE = 1e-5  # of the first component's variance


@dataclass(frozen=True)
class ComponentDictionary:
    """`values` is (observables, months): the components, largest first, and then the memories.

    One map tells where a travelling wave is heading, but not whether a standing one is rising or falling.
    The memory m(t) = f m(t − 1) + (1 − f) x(t − 1) of a component x does. It also averages out errors of
    measurement, which would shorten the decay times.
    """

    values: np.ndarray
    remembered: np.ndarray  # the component that each memory is of
    fadings: np.ndarray  # and its f

    @classmethod
    def of(cls, field: np.ndarray, count: int, pairs: np.ndarray) -> "ComponentDictionary":
        """From (cells, months), having seen only the months `pairs` and the month after each."""
        seen = np.union1d(pairs, pairs + 1)
        components = principal_components(np.hstack([field[:, seen], field]), len(seen), count)
        components = components[:, len(seen) :].astype(float)
        components = components[np.mean(components[:, seen] ** 2, axis=1) > _NEGLIGIBLE]
        if not len(components):
            return cls(components, np.empty(0, int), np.empty(0))
        memories = np.stack([_memory(components, fading) for fading in _FADINGS], axis=1)
        rows, columns = np.nonzero(_worth_keeping(components, memories, pairs))
        return cls(np.vstack([components, memories[rows, columns]]), rows, np.take(_FADINGS, columns))

    @property
    def components(self) -> np.ndarray:
        return self.values[: len(self.values) - len(self.remembered)]

    def leading(self, count: int, *, remembering: bool) -> "ComponentDictionary":
        """With no more than `count` components, and their memories if asked for."""
        memories, kept = self.values[len(self.components) :], (self.remembered < count) & remembering
        values = np.vstack([self.components[:count], memories[kept]])
        return ComponentDictionary(values, self.remembered[kept], self.fadings[kept])

    def as_noise(self, persistence: float) -> np.ndarray:
        """K, if each component were red noise. Even so its memory could be forecast, which is no merit."""
        count = len(self.components)
        matrix = np.diag(np.append(np.full(count, persistence), self.fadings))
        matrix[range(count, len(matrix)), self.remembered] = 1 - self.fadings
        return matrix


def _memory(series: np.ndarray, fading: float) -> np.ndarray:
    """The running mean up to the month before."""
    return np.pad(running_mean(series[:, :-1], 1 / (1 - fading)), ((0, 0), (1, 0)))


def _worth_keeping(components: np.ndarray, memories: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """(components, fadings): the memories, up to two, that best improve each component's next month."""
    now = components[:, pairs]

    def unexplained(series: np.ndarray) -> np.ndarray:
        return series - koopman_matrix(covariances(now, series), 1e-12) @ now

    errors = unexplained(components[:, pairs + 1])[:, None]
    news = unexplained(memories[..., pairs].reshape(-1, len(pairs))).reshape(*memories.shape[:2], -1)
    sums, total = covariances(news, errors), np.mean(errors**2, axis=(1, 2)) + 1e-30
    prices, costs = _PRICE + 3 * np.log1p(np.arange(len(components))), []
    for choice in _CHOICES:
        gram, cross = sums.gram[:, choice][:, :, choice], sums.cross[:, 0, choice]
        weights = np.linalg.solve(gram + 1e-14 * np.eye(len(choice)), cross[..., None])[..., 0]
        left = (1 - np.vecdot(weights, cross) / total).clip(1e-12)
        costs.append(len(pairs) * np.log(left) + prices * len(choice))
    chosen = np.zeros(memories.shape[:2], bool)
    for row, best in enumerate(np.argmin(costs, axis=0)):
        chosen[row, _CHOICES[best]] = True
    return chosen
