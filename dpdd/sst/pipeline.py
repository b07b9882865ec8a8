"""From a record to its forecasts, in two passes for each fit."""

import logging
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from dpdd.compute import progress
from dpdd.compute.tiles import Tile, TileWork, connected, one_ahead
from dpdd.io.netcdf.findings import Finding, announcements, with_findings
from dpdd.sst.first_pass import OceanFit, fit_ocean
from dpdd.sst.models import METHODS
from dpdd.sst.models.density import CellPrediction, DensityModel
from dpdd.sst.outline import outline
from dpdd.sst.output import Output, Writer
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.region import is_part_of
from dpdd.sst.request import Request
from dpdd.sst.stations.sea import Sea
from dpdd.sst.targets.pooling import Part, TargetMeans, forecast_sums
from dpdd.sst.targets.weights import PlacedTargets

logger = logging.getLogger(__name__)


class TileFit(NamedTuple):
    cells: Cells
    prediction: CellPrediction | None
    of_targets: Part | None


def run(request: Request, output: Output, scheduler: str | None = None) -> None:
    """Fill `output`, from where it stopped. Tiles run on the dask.distributed `scheduler`, or on threads."""
    method, names = METHODS[request.settings.method], [variable.name for variable in request.variables]
    plans, targets = request.plans(skip=output.written), request.placed_targets

    def first_pass(plan: Plan) -> tuple[Plan, xr.DataArray, OceanFit, list[Finding]]:
        record = request.record[: plan.inits[-1] + 1]
        whole = record if request.ocean is None else request.ocean[: len(record)]
        region = None if request.ocean is None or is_part_of(record, whole) else record
        with announcements() as news:
            return (
                plan,
                record,
                fit_ocean(method, whole, plan, request.predictors, request.guidance, region),
                news,
            )

    with (
        threadpool_limits(1),
        connected(scheduler) as cluster,
        closing(one_ahead(first_pass, plans)) as fits,
        progress.bar("Hindcasting" if request.hindcast else None, len(plans)) as advance,
    ):
        # The first pass: the ocean as a whole, and its indices.
        for plan, record, ocean, news in fits:
            writer = Writer(output, names, plan, request.settings.normal, output.written)
            if not output.written:
                empty = outline(request, ocean.indices.names)
                output.begin(empty.assign_attrs(with_findings(empty.attrs, news)))
            writer.write_indices(ocean)

            # The second pass: one task reads, fits and writes each tile. Targets are summed from the tiles.
            if writer.variables("cells") or targets:
                means = TargetMeans(request.targets)
                work = TileWork(
                    partial(fit_tile, ocean.model, targets), partial(write_tile, writer), output.folder
                )
                work.run(record, cluster, means.add)
                if targets:
                    prediction = means.prediction(plan, ocean.warming)
                    sea = Sea.of(means.series, prediction, means.errors) if request.stations else None
                    writer.write_targets(means.series, prediction, request.stations, sea, request.days)

            output.advance(len(plan.inits))
            advance()
            if request.hindcast:  # for logs and the UI, where no bar is drawn
                logger.info("Wrote %d of %d inits.", output.written, len(request.inits))
            progress.checkpoint()


def fit_tile(model: DensityModel, targets: PlacedTargets | None, tile: xr.DataArray) -> TileFit:
    cells = Cells.of(tile, model.plan.trained)
    chosen, weights = targets.weights(cells) if targets else (np.zeros(0), None)
    if not chosen.size:
        return TileFit(cells, model.predict(cells) if len(cells) else None, None)
    prediction = model.predict(cells, weights)
    return TileFit(cells, prediction, (chosen, forecast_sums(cells, prediction, weights, model.plan)))


def write_tile(writer: Writer, tile: Tile, fit: TileFit) -> Part | None:
    writer.write_tile(tile, fit.cells, fit.prediction)
    return fit.of_targets
