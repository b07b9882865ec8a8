"""Everything that forecasts: our methods, and the baselines that they must beat. Each is a `SeriesModel`."""

from typing import NamedTuple

from dpdd.sst.models.baselines import DampedPersistence, LinearInverseModel, NormalPeriod, TrendClimatology
from dpdd.sst.models.coupled import Coupled
from dpdd.sst.models.density import DensityModel
from dpdd.sst.models.indices import CoupledIndexModel, IndexModel
from dpdd.sst.models.local import Local
from dpdd.sst.models.model import SeriesModel


class MethodModels(NamedTuple):
    cells: type[DensityModel]
    indices: type[IndexModel]
    index_share: float  # of the index model in an index's forecast; the rest is the map's mean over its box


METHODS = {
    "coupled": MethodModels(Coupled, CoupledIndexModel, 0.8),
    "local": MethodModels(Local, IndexModel, 0),
}
"""What `--method` offers."""

BASELINES: dict[str, type[SeriesModel]] = {
    "normal": NormalPeriod,
    "trend": TrendClimatology,
    "damped": DampedPersistence,
    "lim": LinearInverseModel,
    "local": Local,
}
"""What `--baselines` offers."""
