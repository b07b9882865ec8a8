"""The deviates of the four neighbouring cells, whose anomalies currents and winds bring in."""

import numpy as np

from dpdd.earth.geography import circles_globe
from dpdd.sst.drivers import SURROUNDINGS
from dpdd.sst.observables.block import Block, Observable
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean


class Neighbours(Block):
    """The blocks to the south, north, west and east. On land or off the grid, the cell's own stands in."""

    def __init__(self, ocean: Ocean) -> None:
        ocean = ocean.region or ocean
        self._blocks, self._places, self._deviates = ocean.blocks, ocean.cells.places, ocean.anomalies[0]
        rows = ocean.cells.numbers
        padded = np.pad(rows, 1, constant_values=-1)
        if circles_globe(ocean.blocks.grid_lon):
            padded[:, [0, -1]] = padded[:, [-2, 1]]
        sides = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
        self._rows = np.where(sides < 0, rows, sides).reshape(len(sides), -1)[:, self._places]

    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        return [
            Observable(self._deviates[rows], SURROUNDINGS, penalty=None)
            for rows in self._rows[:, self._blocks.nearest(cells, self._places)]
        ]
