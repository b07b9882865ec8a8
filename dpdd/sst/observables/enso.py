"""The index model's forecasts of Niño-3.4. It foresees ENSO better than a cell's fit can."""

from dpdd.sst.drivers import ENSO
from dpdd.sst.observables.block import Block, Observable
from dpdd.sst.prepare.ocean import Ocean


class EnsoOutlook(Block):
    def __init__(self, ocean: Ocean) -> None:
        if ocean.enso:
            self.shared = [Observable(ocean.enso.outlook, ENSO, penalty=0.075)]
