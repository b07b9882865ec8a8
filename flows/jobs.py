"""What each command does. Prefect's flows and `--no-prefect` both come here, through `run`.

Modules that draw are imported where they are used, so that a forecast does not wait for matplotlib.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import dask
from filelock import FileLock

from dpdd import defaults
from dpdd.analysis.mode_words import table
from dpdd.errors import InputError
from dpdd.files import atomically, remove_leftovers
from dpdd.io.addresses import public_address
from dpdd.io.config import READING_SETTINGS
from dpdd.io.download import fetch as download
from dpdd.io.publish.stores import find_store, list_forecasts
from dpdd.io.read.summary import summarise
from dpdd.months import parse_month
from dpdd.production import trials
from dpdd.production.issue import Issuer, misfit
from dpdd.production.pages import list_pages
from dpdd.production.steps import Step, directly
from dpdd.production.stores import describe, find_hindcast, make_store
from dpdd.production.watch import check_earlier
from dpdd.spectrum.api import modes_of
from dpdd.sst.request import Hindcast

from . import summaries
from .alerts import alert
from .forks import by_turns
from .installation import AUTO, Installation
from .outcome import Concern, Outcome
from .resources import publisher_of, record_of, request_of, trial_of

DEMO_INIT = "2022-06"
DEMO_YEARS = 3  # of hindcasts: the fewest that can be scored, to keep it quick

Benchmark = Literal[
    "double-well", "ou", "turbulence", "lorenz63", "sst", "convergence", "systems", "speed", "all"
]


def run(
    job: Callable[..., Outcome],
    installation: Installation,
    step: Step = directly,
    is_typed: bool = False,
    /,
    **parameters: Any,
) -> Outcome:
    """Run a job with the operator's settings, and alert the operator if it needs attention.

    Parameters that somebody has just typed into a form are refused with no alert.
    """
    name = job.__name__.partition("_")[0]  # verify_published is `verify` to the operator
    try:
        with dask.config.set({"num_workers": installation.workers} if installation.workers else {}):
            outcome = job(installation, step, **parameters)
    except Exception as error:
        if not (is_typed and isinstance(error, InputError)):
            alert(installation, name, [Concern.of(error)])
        raise
    alert(installation, name, outcome.concerns, [name, *outcome.checked])
    return outcome


def forecast(
    installation: Installation,
    step: Step,
    *,
    init: str | None = None,
    take_latest: bool = False,
    no_page: bool = False,
    needs_scores: bool = False,
    always_watch: bool = False,
    trial_years: int = trials.YEARS,
    **choices: Any,
) -> Outcome:
    """With `needs_scores`, scores that do not suit are refused; else the forecast goes without."""
    publisher = publisher_of(installation, "forecasts")
    request, fetched = request_of(installation, step, parse_month(init) if init else None, choices)
    issuer = Issuer(request, publisher, step, installation.scheduler, take_latest, not no_page)
    if installation.scores == AUTO:
        issued = issuer.issue_and_score(trial_of(installation, request, trial_years))
    elif installation.scores_path and not needs_scores:
        issued = issuer.issue_if_suited(installation.scores_path)
    else:
        issued = issuer.issue(installation.scores_path)

    outcome = summaries.of_forecast(issued, publisher.destination.address, fetched)
    outcome.has_maps = issued.is_new or not always_watch
    if not init:
        summaries.add_freshness(outcome, fetched)
    if always_watch or (issued.scores and not issued.latest_stays):
        folder, scratch = publisher.destination.address, installation.scratch
        summaries.add_checks(
            outcome, lambda: step("check", lambda: check_earlier(request, folder, issued.scores, scratch))
        )
    return outcome


def monthly(installation: Installation, step: Step) -> Outcome:
    return forecast(installation, step, take_latest=True, always_watch=True)


def demo(installation: Installation, step: Step, *, out: str | None = None) -> Outcome:
    ocean = installation.data_dir / "demo" / "ocean"
    step("generate", lambda: _write_ocean(ocean))
    own = {"source": str(ocean), "out": out or str(ocean.parent), "sst_variable": None, "scores": AUTO}
    own |= dict.fromkeys(["targets", "predictor", "guidance", *READING_SETTINGS])
    outcome = forecast(installation.model_copy(update=own), step, init=DEMO_INIT, trial_years=DEMO_YEARS)
    outcome.page = None  # it is not among the pages that are served
    return outcome


def score(installation: Installation, step: Step, *, init: str | None = None, **choices: Any) -> Outcome:
    request, fetched = request_of(installation, step, parse_month(init) if init else None, choices)
    trial = trial_of(installation, request)
    trial.score(step, installation.scheduler)
    step("draw", trial.draw)
    return summaries.of_scores(Path(trial.scores), fetched)


def hindcast(
    installation: Installation,
    step: Step,
    *,
    start: str,
    end: str,
    refit_months: int = defaults.REFIT_MONTHS,
    needs_scores: bool = False,
    **choices: Any,
) -> Outcome:
    span = Hindcast.of(start, end, refit_months)
    publisher = publisher_of(installation, "hindcasts")
    request, fetched = request_of(installation, step, span.end, choices, span)
    scores = installation.scores_path
    note = misfit(request, scores) if scores and not needs_scores else None
    name, is_new = make_store(
        request, publisher, step, scores=None if note else scores, scheduler=installation.scheduler
    )
    store = publisher.address(name)
    return Outcome(store, describe(store, is_new=is_new), (*fetched.warnings, *filter(None, [note])))


def fetch(installation: Installation, step: Step) -> Outcome:
    fetched = step(
        "fetch",
        lambda: download.fetch(installation.source, variable=installation.sst_variable, config=installation),
    )
    line = f"{fetched.source} reaches {fetched.newest}. New or revised files: {len(fetched.changed)}."
    outcome = Outcome(fetched.path, [line], fetched.warnings)
    summaries.add_freshness(outcome, fetched)
    return outcome


def check(installation: Installation, step: Step, *, init: str | None = None) -> Outcome:
    record, fetched = record_of(installation, step, parse_month(init) if init else None)
    return Outcome(public_address(fetched.path), summarise(record), fetched.warnings)


def modes(
    installation: Installation, step: Step, *, init: str | None = None, out: str | None = None
) -> Outcome:
    from dpdd.spectrum.write import write_modes

    folder = (_local(out) or installation.data_dir / "modes").absolute()
    record, fetched = record_of(installation, step, parse_month(init) if init else None)
    found = step("fit", lambda: modes_of(record))
    file = step("write", lambda: write_modes(found, folder))
    return Outcome(str(file), [*table(found), f"Figures: {folder}"], fetched.warnings, results=folder)


def verify(
    installation: Installation, step: Step, *, store: str, out: str | None = None, **choices: Any
) -> Outcome:
    from dpdd.report.verification.write import write_verification

    folder = _local(out) or installation.data_dir / "scores"
    if not list_forecasts(store):
        find_store(store)  # refuses a wrong path before anything is downloaded
    record, fetched = record_of(installation, step)
    scores = step(
        "verify", lambda: write_verification(store, record, folder, installation.scratch, by_turns, **choices)
    )
    return summaries.of_scores(scores, fetched)


def verify_published(installation: Installation, step: Step, *, hindcast: str, **choices: Any) -> Outcome:
    """`verify` for a form, which may name a hindcast but no path."""
    if hindcast:
        store = find_hindcast(installation.folder("hindcasts"), hindcast)
    elif not list_forecasts(store := installation.folder("forecasts")):
        raise InputError("No forecast has been issued yet. To score settings, run `Score settings`.")
    return verify(installation, step, store=store, **choices)


def report(installation: Installation, step: Step, *, store: str, out: str | None = None) -> Outcome:
    from dpdd.report.page.outlook import write_report

    page = step("report", lambda: write_report(store, scores=installation.scores_path, out=_local(out)))
    return Outcome(str(page.absolute()))


def export(
    installation: Installation,
    step: Step,
    *,
    store: str,
    out: str,
    point: str | None = None,
    box: str | None = None,
    target: str | None = None,
    nearest: bool = False,
) -> Outcome:
    from dpdd.analysis.export import export

    place: dict[str, Any] = {
        "point": _degrees(point, "--point", ("lat", "lon")),
        "box": _degrees(box, "--box", ("south", "north", "west", "east")),
        "target": target,
        "nearest": nearest,
    }
    file = step("export", lambda: export(find_store(store), _local(out) or Path(), **place))
    return Outcome(str(file.absolute()))


def benchmark(
    installation: Installation,
    step: Step,
    *,
    name: str,
    seed: int,
    quick: bool,
    against: str | None = None,
    out: str | None = None,
) -> Outcome:
    from dpdd.benchmarks.run import MODULES, run_benchmark

    root = _local(out) or installation.data_dir / "benchmarks"
    modules = MODULES | {"speed": f"{__package__}.speed.comparisons"}  # which times these very commands
    inputs = {"source": installation.source, "against": against}
    folder = step(name, lambda: run_benchmark(name, root, modules, seed=seed, quick=quick, **inputs))
    return Outcome(str(folder.absolute()), results=folder)


def prune(installation: Installation, step: Step, *, keep: int, dry_run: bool) -> Outcome:
    publisher = publisher_of(installation, "forecasts")
    old = step("prune", lambda: publisher.prune(keep, dry_run=dry_run))
    if old and not dry_run:
        list_pages(publisher)
    lines = [f"{'Would delete' if dry_run else 'Deleted'} {store}" for store in old]
    return Outcome(publisher.destination.address, lines or ["Nothing is old enough to delete."])


def _local(out: str | None) -> Path | None:
    if out and "://" in out:
        raise InputError(f"Cannot write to {out}: only forecasts and hindcasts go to S3. Give a local path.")
    return Path(out).expanduser() if out else None


def _degrees(text: str | None, flag: str, names: Sequence[str]) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        return tuple(float(word) for word, _ in zip(text.split(","), names, strict=True))
    except ValueError:
        raise InputError(f"Cannot use {flag} {text}. Give {','.join(names)} in degrees.") from None


def _write_ocean(folder: Path) -> None:
    from dpdd.demo import generate_ocean, write_ersst_files

    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(".ocean.lock")):
        if not folder.exists():
            remove_leftovers(folder.parent, folder.name)
            with atomically(folder) as aside:
                write_ersst_files(generate_ocean(end=DEMO_INIT), aside)
