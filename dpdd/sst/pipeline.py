"""From a record to its forecasts, in two passes for each fit."""

import logging
from dataclasses import replace
from functools import partial

import xarray as xr

from dpdd import progress
from dpdd.sst.models import METHODS
from dpdd.sst.models.density import CellPrediction, DensityModel
from dpdd.sst.outline import outline
from dpdd.sst.output import Output, Writer
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import survey
from dpdd.sst.request import Request
from dpdd.tiles import TileWork, connected

logger = logging.getLogger(__name__)


def run(request: Request, output: Output, scheduler: str | None = None) -> None:
    """Fill `output`, from where it stopped. Tiles run on the dask.distributed `scheduler`, or on threads."""
    method, names = METHODS[request.settings.method], [variable.name for variable in request.variables]
    plans = request.plans(skip=output.written)
    with (
        connected(scheduler) as cluster,
        progress.bar("Hindcasting" if request.hindcast else None, len(plans)) as advance,
    ):
        for plan in plans:
            record = request.record[: plan.inits[-1] + 1]
            writer = Writer(output, names, plan, request.settings.normal, output.written)

            # The first pass: the ocean as a whole, and its indices.
            ocean = survey(record, plan)
            if not output.written:
                output.begin(outline(request, ocean.indices.names))
            indices = method.indices(ocean).predict(ocean.indices) if ocean.indices.names else None
            writer.write_indices(ocean.indices, indices)

            # The second pass: one task reads, fits and writes each tile.
            if writer.variables("cells"):
                model = method.cells(replace(ocean, enso_outlook=indices.enso_outlook if indices else None))
                del ocean
                TileWork(partial(fit_tile, model), writer.write_tile, output.folder).run(record, cluster)

            output.advance(len(plan.inits))
            advance()
            if request.hindcast:  # for logs and the UI, where no bar is drawn
                logger.info("Wrote %d of %d inits.", output.written, len(request.inits))


def fit_tile(model: DensityModel, tile: xr.DataArray) -> tuple[Cells, CellPrediction | None]:
    cells = Cells.of(tile, model.plan.trained)
    return cells, model.predict(cells) if len(cells) else None
