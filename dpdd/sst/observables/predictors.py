"""Series from outside the SST. They reach the cells through the indices too."""

from dpdd.sst.drivers import of_predictor
from dpdd.sst.observables.block import Block, Observable
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.predictors import filled


class Predictors(Block):
    def __init__(self, ocean: Ocean) -> None:
        self.shared = [
            # Each one more is another chance to fit noise.
            Observable(row[None], of_predictor(name), penalty=0.5 * len(ocean.predictors))
            for name, row in zip(ocean.predictors, filled(ocean.predictors, ocean.plan.trained), strict=True)
        ]
