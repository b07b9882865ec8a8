"""A cell's own past."""

import numpy as np

from dpdd.sst.drivers import MEMORY
from dpdd.sst.observables.block import Block, Observable, running_mean
from dpdd.sst.prepare.cells import Cells

_LAGS = 12  # last winter's anomaly comes back when the mixed layer deepens again


class Memory(Block):
    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        earlier = np.pad(deviates, ((0, 0), (_LAGS, 0)))
        return [
            Observable(deviates, MEMORY, penalty=1.2, pooled_penalty=0.05),
            Observable(running_mean(deviates, 6), MEMORY, penalty=1.2, pooled_penalty=0.5),
            Observable(running_mean(deviates, 24), MEMORY, penalty=1.2, pooled_penalty=0.5),
            *(
                Observable(earlier[:, _LAGS - lag : -lag], MEMORY, penalty=None)
                for lag in range(1, _LAGS + 1)
            ),
        ]
