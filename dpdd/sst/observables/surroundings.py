"""The mean deviate of the ocean in a box around each cell."""

import numpy as np

from dpdd.earth.geography import east_of
from dpdd.sst.drivers import SURROUNDINGS
from dpdd.sst.observables.block import Block, Observable, running_mean
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean

_HEIGHT, _WIDTH = 30, 60  # degrees
_MONTHS_AT_ONCE = 96


class Surroundings(Block):
    def __init__(self, ocean: Ocean) -> None:
        (lat, lon), places = ocean.blocks.centres, ocean.cells.places
        near_lat = (np.abs(lat[:, None] - lat) <= _HEIGHT / 2).astype(np.float32)
        near_lon = (np.abs(east_of(lon[:, None], lon)) <= _WIDTH / 2).astype(np.float32)

        def box_sums(values: np.ndarray) -> np.ndarray:
            grid = np.zeros((len(lat) * len(lon), values.shape[1]), np.float32)
            grid[places] = values
            by_row = (near_lat @ grid.reshape(len(lat), -1)).reshape(len(lat), len(lon), -1)
            return (near_lon @ by_row).reshape(grid.shape)[places]

        deviates, counts = ocean.anomalies[0], box_sums(np.ones((len(places), 1)))
        runs = np.split(deviates, range(_MONTHS_AT_ONCE, deviates.shape[1], _MONTHS_AT_ONCE), axis=1)
        self._means = np.hstack([box_sums(run) / counts for run in runs])
        self._blocks, self._places = ocean.blocks, places

    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        rows = self._blocks.nearest(cells, self._places)
        means = self._means[rows]
        return [
            Observable(means, SURROUNDINGS, penalty=1.2),
            Observable(running_mean(means, 12), SURROUNDINGS, penalty=None),
        ]
