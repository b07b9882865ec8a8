"""A cell's own past."""

import numpy as np

from dpdd.sst.drivers import MEMORY
from dpdd.sst.observables.block import Block, Observable, running_mean
from dpdd.sst.prepare.cells import Cells

_LAGS = 12  # last winter's anomaly comes back when the mixed layer deepens again


class Memory(Block):
    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        # The pooled fit reads them month by month, and this way they are turned over only once.
        earlier = np.zeros((len(deviates), _LAGS + deviates.shape[1]), deviates.dtype, order="F")
        earlier[:, _LAGS:] = deviates
        return [
            Observable(deviates, MEMORY, penalty=1.2, pooled_penalty=0.05),
            Observable(running_mean(deviates, 6), MEMORY, penalty=1.2, pooled_penalty=0.5),
            Observable(running_mean(deviates, 24), MEMORY, penalty=1.2, pooled_penalty=0.5),
            *(
                Observable(earlier[:, _LAGS - lag : -lag], MEMORY, penalty=None)
                for lag in range(1, _LAGS + 1)
            ),
        ]
