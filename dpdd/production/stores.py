"""Make a request's store, or go on with it, and publish it."""

import json
import logging
from pathlib import Path

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.formats import Status
from dpdd.io.publish.draft import Draft
from dpdd.io.publish.integrity import read_metadata
from dpdd.io.publish.locations import address, file_system_of
from dpdd.io.publish.names import store_name
from dpdd.io.publish.publisher import Publisher
from dpdd.io.publish.stores import open_store, store_names
from dpdd.io.read.findings import notes
from dpdd.months import as_months
from dpdd.production.steps import Step, directly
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
        "targets": request.targets,
        "predictors": [each.name for each in request.predictors if each.values.size],
        "guidance": None if request.guidance is None else request.guidance.model.values.tolist(),
    }


def make_store(
    request: Request,
    publisher: Publisher,
    step: Step = directly,
    *,
    scores: str | None = None,
    scheduler: str | None = None,
) -> tuple[str, bool]:
    """Publish the request's store, unless it is there. Returns its name, and whether it is new."""
    name = store_name(
        request.kind,
        request.inits,
        **choices_of(request),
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


def find_hindcast(folder: str, name: str) -> str:
    """The address of the hindcast of this name in `folder`, or of the one last made if it is "newest"."""
    fs, root = file_system_of(folder)
    made = {
        each[0]: str(metadata.attributes.get("date_issued"))
        for each in store_names(fs, root)
        if each["kind"] == "hindcast" and (metadata := read_metadata(address(fs, f"{root}/{each[0]}")))
    }
    chosen = (
        max(made, key=made.__getitem__, default=None)
        if name == "newest"
        else name.removesuffix(".zarr") + ".zarr"
    )
    if chosen not in made:
        cure = f"Choose from {', '.join(sorted(made))}." if made else "Run a hindcast first."
        raise InputError(f"There is no hindcast {name!r}. {cure}")
    return address(fs, f"{root}/{chosen}")


def describe(store: str, *, is_new: bool) -> list[str]:
    """What a store holds, in a few lines."""
    dataset = open_store(store)
    inits, months = (as_months(dataset[name]).ravel() for name in ("init", "valid_time"))
    lines = [
        f"{dataset.kind.capitalize()} from {_span(inits)} for {_span(months)}: {dataset.sizes['lead']} "
        f"lead{'s' * (dataset.sizes['lead'] > 1)}, {dataset.method} method, {dataset.product}."
    ]
    if "status" in dataset:
        cells = np.bincount(dataset.status.isel(init=-1).values.astype(int).ravel(), minlength=4)
        ocean = (f"{cells[each]:,} {each.name.lower().replace('_', ' ')}" for each in list(Status)[1:])
        lines.append(f"Ocean cells{' at the last init' * (inits.size > 1)}: {', '.join(ocean)}.")
    if "target" in dataset.dims:
        lines.append(f"Targets: {dataset.sizes['target']:,}.")
    for kind in "predictors", "guidance":
        lines += [
            f"{kind.capitalize().removesuffix('s')} {line}"
            for line in dataset.attrs.get(kind, "").splitlines()
        ]
    lines += notes(dataset.attrs)
    if dataset.synthetic:
        lines.append("The input is synthetic: this says nothing about the real ocean.")
    if not is_new:
        lines.append("Already published from the same input, settings and code, so nothing was fitted.")
    return lines


def _span(months: np.ndarray) -> str:
    return str(months[0]) if months.size == 1 else f"{months[0]} to {months[-1]}"
