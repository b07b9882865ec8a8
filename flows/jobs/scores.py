"""The jobs that score forecasts."""

from pathlib import Path
from typing import Any

from dpdd.earth.months import parse_month
from dpdd.errors import InputError
from dpdd.io.stores.opening import find_hindcast, find_store, list_forecasts, open_store
from dpdd.production.steps import StepRunner
from dpdd.scoring.reading import check_reading, inherited_options
from dpdd_flows.jobs import summaries
from dpdd_flows.jobs.resources import (
    auto_scores_of,
    local_path,
    observations_of,
    ocean_of,
    record_of,
    request_of,
)
from dpdd_flows.outcome import Outcome
from dpdd_flows.service.names import TITLES
from dpdd_flows.settings import OperatorSettings


def score(
    settings: OperatorSettings, step: StepRunner, *, init: str | None = None, **choices: Any
) -> Outcome:
    request, fetched = request_of(settings, step, parse_month(init) if init else None, choices)
    auto = auto_scores_of(settings, request)
    auto.score(step, settings.scheduler)
    step("draw", auto.draw)
    return summaries.of_scores(Path(auto.scores), fetched)


def verify(
    settings: OperatorSettings, step: StepRunner, *, store: str, out: str | None = None, **choices: Any
) -> Outcome:
    from dpdd.report.verification.write import write_verification

    folder = local_path(out) or settings.data_dir / "scores"
    # This refuses a wrong path before anything is downloaded.
    newest = open_store((list_forecasts(store) or [find_store(store)])[-1])
    inherited = inherited_options(newest, settings.options(settings.sst_variable))
    update = {"sst_variable" if name == "variable" else name: value for name, value in inherited.items()}
    choices["observations"] = observations_of(settings)
    record, fetched = record_of(settings.model_copy(update=update), step)
    check_reading(newest, record, inherited)
    choices |= {"region": settings.region, "ocean": ocean_of(settings, step, record, open_ended=True)}
    scores = step("verify", lambda: write_verification(store, record, folder, settings.scratch, **choices))
    return summaries.of_scores(scores, fetched)


def verify_published(
    settings: OperatorSettings, step: StepRunner, *, hindcast: str, **choices: Any
) -> Outcome:
    """`verify` for a form, which may name a hindcast but no path."""
    if hindcast:
        store = find_hindcast(settings.folder("hindcasts"), hindcast)
    elif not list_forecasts(store := settings.folder("forecasts")):
        raise InputError(f"No forecast has been issued yet. Until one is, run `{TITLES['score']}`.")
    return verify(settings, step, store=store, **choices)
