"""The protocol of every model and baseline."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from dpdd.sst.distributions import Distribution
from dpdd.sst.prepare.ocean import Ocean


class Series(Protocol):
    """Monthly SST to forecast, such as `Cells` or `Indices`: (series, months) in °C, with no gaps."""

    floor: ClassVar[float]

    @property
    def sst(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Prediction:
    """Each is (inits, leads, series). A season is the three months centred on a lead, if the plan asks."""

    month: Distribution
    season: Distribution | None


class SeriesModel(Protocol):
    """Learns from the whole ocean in the first pass, and forecasts the series of each tile in the second.

    It is fitted on the plan's training months, and a forecast uses no month after its own init.
    """

    title: ClassVar[str]
    fewest_years: ClassVar[int]  # of training

    def __init__(self, ocean: Ocean) -> None: ...

    def predict(self, series: Series, /) -> Prediction: ...
