"""What is learnt from the whole ocean: the forecast of the indices, and a model of the cells that agrees."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from dpdd.io.tables.predictors import Predictor
from dpdd.sst.coherence import MapMeans
from dpdd.sst.drivers import ENSO, GUIDANCE, MEMORY, SURROUNDINGS, TREND, Parts, added, enso_weights
from dpdd.sst.models import MethodModels
from dpdd.sst.models.density import DensityModel
from dpdd.sst.models.guidance import Guided, guide
from dpdd.sst.models.indices import IndexPrediction
from dpdd.sst.models.paths import Paths
from dpdd.sst.prepare.indices import Indices
from dpdd.sst.prepare.ocean import Ocean, survey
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
    parts: Parts = field(default_factory=dict)  # of the paths' means, if the plan asks

    @property
    def paths(self) -> Paths | None:
        return self.guided.paths if self.guided else self.unguided


def fit_ocean(
    method: MethodModels,
    record: xr.DataArray,
    plan: Plan,
    predictors: Sequence[Predictor],
    guidance: xr.DataArray | None,
    region: xr.DataArray | None = None,
) -> OceanFit:
    """The model is of the cells of `record`, or of those of `region`, a record of another grid or product."""
    ocean = survey(record, plan)
    ocean, indices = replace(ocean, predictors=standardised(predictors, plan)[1]), ocean.indices
    if not indices.names:
        return OceanFit(indices, method.cells(_for_region(ocean, region)), ocean.warming)

    own = method.indices(ocean).predict(indices)
    ocean = replace(ocean, enso=own.enso)
    model = method.cells(ocean)
    of_map = MapMeans.of(model, record, ocean)
    unguided = of_map.combined_with(own.paths, method.index_share, indices.names)
    guided = None if guidance is None else guide(unguided, guidance, indices, plan)
    moves, parts = _explain(method, own, of_map.paths, unguided, guided, plan) if plan.drivers else ({}, {})
    if region is not None:
        model = method.cells(_for_region(ocean, region))
    if guided or method.index_share:
        model = model.for_plan(plan, of_map.correction_to(guided.paths if guided else unguided, plan, moves))
    return OceanFit(indices, model, ocean.warming, unguided, guided, parts)


def _for_region(ocean: Ocean, region: xr.DataArray | None) -> Ocean:
    """The ocean's large scales, with the region's own neighbours and its own cells to pool a fit over."""
    if region is None:
        return ocean
    near = survey(region, ocean.plan)
    return replace(ocean, region=near, sample=near.sample)


def _explain(
    method: MethodModels,
    own: IndexPrediction,
    of_map: Paths,
    unguided: Paths,
    guided: Guided | None,
    plan: Plan,
) -> tuple[Parts, Parts]:
    """Two splits by driver: of the distance that the map's means must move, and of the indices' means."""

    def step_from(paths: Paths) -> Parts:
        """The step from `paths` to the combined forecast, split between ENSO and the surroundings.

        ENSO's part is the regression of past steps on ENSO's state, at its present state.
        """
        step = unguided.mean - paths.mean
        if not own.enso:
            return {SURROUNDINGS: step}
        weights = enso_weights(np.vstack(own.enso), plan.starts, plan.inits)
        enso = weights.T @ (paths.errors - unguided.errors)
        return {ENSO: enso, SURROUNDINGS: step - enso}

    guidance = {GUIDANCE: guided.paths.mean - unguided.mean} if guided else {}
    if not method.index_share:  # the cells see nothing but themselves
        return guidance, {TREND: own.parts[TREND], MEMORY: unguided.mean - own.parts[TREND], **guidance}
    return step_from(of_map) | guidance, added(own.parts, step_from(own.paths), guidance)
