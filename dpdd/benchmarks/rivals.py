"""Other forecasts of a trajectory. Each yields quantiles, (levels, S, d), for every setting that it has."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from scipy.cluster.vq import kmeans2, vq
from scipy.spatial import KDTree

from dpdd.scoring.rules.rule import LEVELS

_NEIGHBOURS = (5, 10, 20, 50, 100, 200, 500)
_STATES = (10, 30, 100, 300)


def analogues(train: np.ndarray, starts: np.ndarray, lead: int) -> Iterator[np.ndarray]:
    """What followed the nearest training states, for each number of them."""
    scale, counts = train.std(axis=0), [count for count in _NEIGHBOURS if count < len(train) / 4]
    nearest = KDTree(train[:-lead] / scale).query(starts / scale, counts[-1])[1]
    for count in counts:
        yield np.quantile(train[nearest[:, :count] + lead], LEVELS, axis=1, method="hazen")


class MarkovStateModels:
    """deeptime's, at a lag of one sample, on k-means cells. A cell stands for the training states in it."""

    available = find_spec("deeptime") is not None

    def __init__(self, train: np.ndarray) -> None:
        from deeptime.markov.msm import MaximumLikelihoodMSM

        self._train, self._scale, self._fits = train, train.std(axis=0), []
        for count in (count for count in _STATES if count < len(train) / 20):
            centres, cells = kmeans2(train / self._scale, count, minit="points", rng=0)
            model = MaximumLikelihoodMSM(reversible=False, lagtime=1).fit_fetch(cells)
            self._fits.append((centres[model.count_model.state_symbols], model.transition_matrix))

    def __call__(self, starts: np.ndarray, lead: int) -> Iterator[np.ndarray]:
        for centres, matrix in self._fits:
            cells, first = (vq(states / self._scale, centres)[0] for states in (self._train, starts))
            weights = np.linalg.matrix_power(matrix, lead)[:, cells] / np.bincount(cells)[cells]
            quantiles = np.empty((len(LEVELS), len(centres), starts.shape[1]))
            for axis, values in enumerate(self._train.T):
                order = values.argsort()
                for cell, cumulative in enumerate(weights[:, order].cumsum(axis=1)):
                    quantiles[:, cell, axis] = np.interp(LEVELS, cumulative, values[order])
            yield quantiles[:, first]
