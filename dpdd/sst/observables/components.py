"""The principal components of the whole ocean's anomalies."""

import math

import numpy as np

from dpdd.core.components import principal_components
from dpdd.earth.geography import cell_area
from dpdd.earth.months import annual_cycle
from dpdd.sst.drivers import OTHER_BASINS
from dpdd.sst.observables.block import Block, Observable, running_mean
from dpdd.sst.prepare.ocean import Ocean

_COUNT = 20
_SEASONAL_COUNT = 3
_MOST_SAMPLED_CELLS = 4000  # the leading components are smooth, so a sample of the cells finds them


class Components(Block):
    """Scaled by the first one's size alone, so that a single ridge penalty shrinks the weak ones most."""

    def __init__(self, ocean: Ocean) -> None:
        # Ice makes the polar seas' anomalies erratic, so they count only on a grid that has nothing else.
        eligible = np.flatnonzero(np.abs(ocean.cells.lat) <= 60)
        eligible = eligible if eligible.size else np.arange(len(ocean.cells))
        sampled = eligible[:: math.ceil(len(eligible) / _MOST_SAMPLED_CELLS)]
        (deviates, scales), lat = ocean.anomalies, ocean.cells.lat[sampled, None]
        field = deviates[sampled] * scales[sampled]
        field *= np.sqrt(cell_area(lat) * np.where(np.abs(lat) <= 20, 2, 1))

        components = principal_components(field, ocean.plan.trained, _COUNT)
        waves = annual_cycle(np.arange(field.shape[1]))
        self.shared = [
            Observable(components, OTHER_BASINS, penalty=0.3),
            Observable(components - running_mean(components, 6), OTHER_BASINS, penalty=0.153),
            *(Observable(components[:_SEASONAL_COUNT] * wave, OTHER_BASINS, penalty=0.15) for wave in waves),
        ]
