"""Make a request's store, or go on with it, and publish it."""

import json
import logging
from pathlib import Path

import xarray as xr

from dpdd.io.stores.draft import Draft
from dpdd.io.stores.names import store_name
from dpdd.io.stores.publisher import Publisher
from dpdd.production.steps import StepRunner, directly
from dpdd.scoring.skill import open_scores, skill_of
from dpdd.sst import pipeline
from dpdd.sst.outline import frame
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.request import Request, code_digest

logger = logging.getLogger(__name__)


def choices_of(request: Request) -> dict[str, object]:
    """What decides a request's values, less the data that grows each month. It also names kept scores."""
    return {
        "code": code_digest(),
        "settings": request.settings.model_dump(),
        "refit_months": request.hindcast and request.hindcast.refit_months,
        "targets": [(each.name, each.shape) for each in request.targets],
        "observations": [(each.name, each.days is not None) for each in request.stations],
        "days": [request.is_daily, request.has_days_of_cells],
        "ocean": None if request.ocean is None else [request.ocean.product, *request.ocean.shape[1:]],
        "predictors": [each.name for each in request.predictors if each.values.size],
        "guidance": None if request.guidance is None else request.guidance.model.values.tolist(),
    }


def make_store(
    request: Request,
    publisher: Publisher,
    step: StepRunner = directly,
    *,
    scores: str | None = None,
    scheduler: str | None = None,
) -> tuple[str, bool]:
    """Publish the request's store, unless it is there. Returns its name, and whether it is new."""
    name = store_name(
        request.kind,
        request.inits,
        **choices_of(request),
        concerns=[(each.season, each.threshold, each.mmm) for each in request.targets],  # no score uses them
        input=request.input_digest,
        scores=scores and json.dumps(open_scores(scores).attrs, sort_keys=True, default=str),
    )
    with publisher.claim(name) as folder:
        if publisher.has(name):
            return name, False
        # The skill is looked up before the fit, so that the wrong scores are refused at once.
        draft = _DraftWithSkill(folder, frame(request), scores) if scores else Draft(folder)
        if draft.written:
            logger.info("Resuming: %d of %d inits are already written.", draft.written, len(request.inits))
        step("fit", lambda: pipeline.run(request, draft, scheduler))
        draft.date_now()
        step("publish", lambda: publisher.publish(draft, name))
    return name, True


class _DraftWithSkill(Draft):
    def __init__(self, folder: Path, frame: xr.Dataset, scores: str) -> None:
        super().__init__(folder)
        indices = {"climate_index": list(BOXES)}  # which of them the grid covers is not known yet
        self._skill = xr.Dataset(skill_of(frame.assign_coords(indices), scores))

    def begin(self, outline: xr.Dataset) -> None:
        held = [list(BOXES).index(name) for name in outline.indexes.get("climate_index", [])]
        skills = self._skill.isel(climate_index=held, missing_dims="ignore")
        skills = skills if held else skills.drop_dims("climate_index", errors="ignore")
        super().begin(outline.assign(skills.variables))
        for init in range(skills.sizes["init"] if "skill" in skills else 0):
            self.write("skill", (init,), skills.skill[init].values)
        del self._skill  # workers are sent the draft, and may not reach the scores
