"""Series from outside the SST. They reach the cells through the indices too."""

from dpdd.sst.observables.block import Block, Observable
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.predictors import filled


class Predictors(Block):
    def __init__(self, ocean: Ocean) -> None:
        if len(series := ocean.predictors):
            # Each one more is another chance to fit noise.
            self.shared = [Observable(filled(series, ocean.plan.trained), penalty=2.0 * len(series))]
