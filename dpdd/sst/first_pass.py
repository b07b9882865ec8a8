"""What is learnt from the whole ocean: the forecast of the indices, and a model of the cells that agrees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from dpdd.io.outside.predictors import Predictor
from dpdd.sst.coherence import MapMeans
from dpdd.sst.models import MethodModels
from dpdd.sst.models.density import DensityModel
from dpdd.sst.models.guidance import Guided, guide
from dpdd.sst.models.paths import Paths
from dpdd.sst.prepare.indices import Indices
from dpdd.sst.prepare.ocean import survey
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.predictors import standardised


@dataclass(frozen=True)
class OceanFit:
    """The paths are None on a grid that covers no index."""

    indices: Indices
    model: DensityModel
    warming: float  # °C a month
    unguided: Paths | None = None
    guided: Guided | None = None

    @property
    def paths(self) -> Paths | None:
        return self.guided.paths if self.guided else self.unguided


def fit_ocean(
    method: MethodModels,
    record: xr.DataArray,
    plan: Plan,
    predictors: Sequence[Predictor],
    guidance: xr.DataArray | None,
) -> OceanFit:
    ocean = survey(record, plan)
    ocean, indices = replace(ocean, predictors=standardised(predictors, plan)[1]), ocean.indices
    if not indices.names:
        return OceanFit(indices, method.cells(ocean), ocean.warming)

    own = method.indices(ocean).predict(indices)
    model = method.cells(ocean := replace(ocean, enso_outlook=own.enso_outlook))
    of_map = MapMeans.of(model, record, ocean)
    unguided = of_map.paths.toward(own.paths, method.index_share)
    guided = None if guidance is None else guide(unguided, guidance, indices, plan)
    if guided or method.index_share:
        model = model.for_plan(plan, of_map.pull_to(guided.paths if guided else unguided, plan))
    return OceanFit(indices, model, ocean.warming, unguided, guided)
