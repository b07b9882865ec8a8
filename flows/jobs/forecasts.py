"""The jobs that publish forecasts and hindcasts, and delete old ones."""

from pathlib import Path
from typing import Any

from filelock import FileLock

from dpdd import defaults
from dpdd.earth.months import parse_month
from dpdd.io.config import READING_SETTINGS
from dpdd.io.files import atomically, remove_leftovers
from dpdd.production import auto_scores
from dpdd.production.description import describe
from dpdd.production.issue import Issuer, misfit
from dpdd.production.pages import list_pages
from dpdd.production.steps import StepRunner
from dpdd.production.stores import make_store
from dpdd.production.watch import check_earlier
from dpdd.sst.request import Hindcast
from dpdd_flows.jobs import summaries
from dpdd_flows.jobs.resources import auto_scores_of, publisher_of, request_of
from dpdd_flows.jobs.stations import TOPIC, station_concerns
from dpdd_flows.outcome import Outcome
from dpdd_flows.settings import AUTO, OperatorSettings

DEMO_INIT = "2022-06"
DEMO_YEARS = 3  # of hindcasts: the fewest that can be scored, to keep it quick


def forecast(
    settings: OperatorSettings,
    step: StepRunner,
    *,
    init: str | None = None,
    take_latest: bool = False,
    no_page: bool = False,
    needs_scores: bool = False,
    always_watch: bool = False,
    scored_years: int = auto_scores.YEARS,
    **choices: Any,
) -> Outcome:
    """With `needs_scores`, scores that do not suit are refused; else the forecast goes without."""
    publisher = publisher_of(settings, "forecasts")
    request, fetched = request_of(settings, step, parse_month(init) if init else None, choices)
    may_go_back = take_latest and not always_watch  # nobody has asked the monthly run to
    issuer = Issuer(request, publisher, step, settings.scheduler, take_latest, not no_page, may_go_back)
    if settings.scores == AUTO:
        issued = issuer.issue_and_score(auto_scores_of(settings, request, scored_years))
    elif settings.scores_path and not needs_scores:
        issued = issuer.issue_if_suited(settings.scores_path)
    else:
        issued = issuer.issue(settings.scores_path)

    outcome = summaries.of_forecast(issued, publisher.destination.address, fetched)
    outcome.has_maps = issued.is_new or not always_watch
    if init:
        outcome.warnings += tuple(each.message for each in station_concerns(request))
    else:
        summaries.add_freshness(outcome, fetched)
        outcome.concerns += station_concerns(request)
        outcome.checked.append(TOPIC)
    if always_watch or (issued.scores and not issued.latest_stays):
        folder, scratch = publisher.destination.address, settings.scratch
        summaries.add_checks(
            outcome, lambda: step("check", lambda: check_earlier(request, folder, issued.scores, scratch))
        )
    return outcome


def monthly(settings: OperatorSettings, step: StepRunner) -> Outcome:
    settings = settings.model_copy(update={"observations_may_fail": True})
    return forecast(settings, step, take_latest=True, always_watch=True)


def demo(settings: OperatorSettings, step: StepRunner, *, out: str | None = None) -> Outcome:
    ocean = settings.data_dir / "demo" / "ocean"
    step("generate", lambda: _write_ocean(ocean))
    own = {"source": str(ocean), "out": out or str(ocean.parent), "sst_variable": None, "scores": AUTO}
    own |= dict.fromkeys(
        ["region", "ocean", "targets", "observations", "predictor", "guidance", *READING_SETTINGS]
    )
    outcome = forecast(settings.model_copy(update=own), step, init=DEMO_INIT, scored_years=DEMO_YEARS)
    outcome.page = None  # it is not among the pages that are served
    return outcome


def hindcast(
    settings: OperatorSettings,
    step: StepRunner,
    *,
    start: str,
    end: str,
    refit_months: int = defaults.REFIT_MONTHS,
    needs_scores: bool = False,
    **choices: Any,
) -> Outcome:
    span = Hindcast.of(start, end, refit_months)
    publisher = publisher_of(settings, "hindcasts")
    request, fetched = request_of(settings, step, span.end, choices, span)
    scores = settings.scores_path
    note = misfit(request, scores) if scores and not needs_scores else None
    name, is_new = make_store(
        request, publisher, step, scores=None if note else scores, scheduler=settings.scheduler
    )
    store, notes = publisher.address(name), [note, *(each.note for each in request.observations)]
    return Outcome(store, describe(store, is_new=is_new), (*fetched.warnings, *filter(None, notes)))


def prune(settings: OperatorSettings, step: StepRunner, *, keep: int, dry_run: bool) -> Outcome:
    publisher = publisher_of(settings, "forecasts")
    old = step("prune", lambda: publisher.prune(keep, dry_run=dry_run))
    if old and not dry_run:
        list_pages(publisher)
    lines = [f"{'Would delete' if dry_run else 'Deleted'} {store}" for store in old]
    return Outcome(publisher.destination.address, lines or ["Nothing is old enough to delete."])


def _write_ocean(folder: Path) -> None:
    from dpdd.demo import generate_ocean, write_ersst_files

    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(".ocean.lock")):
        if not folder.exists():
            remove_leftovers(folder.parent, folder.name)
            with atomically(folder) as aside:
                write_ersst_files(generate_ocean(end=DEMO_INIT), aside)
