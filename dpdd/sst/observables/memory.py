"""A cell's own past."""

import numpy as np

from dpdd.months import annual_cycle
from dpdd.sst.observables.block import Block, Observable, running_mean
from dpdd.sst.prepare.cells import Cells


class Memory(Block):
    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        previous = np.concatenate([deviates[:, :1], deviates[:, :-1]], axis=1)
        half_year = running_mean(deviates, 6)
        return [
            Observable(deviates, penalty=0.005),
            Observable(previous, penalty=0.12),
            Observable(half_year, penalty=0.06),
            Observable(running_mean(deviates, 24), penalty=0.025),
            *(
                Observable(half_year * wave, penalty=0.03)
                for wave in annual_cycle(np.arange(deviates.shape[1]))
            ),
        ]
