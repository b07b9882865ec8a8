"""What each command does. Prefect's flows and `--no-prefect` both come here, through `run`.

Modules that draw are imported where they are used, so that a forecast does not wait for matplotlib.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import dask
import xarray as xr
from filelock import FileLock

from dpdd import defaults
from dpdd.errors import InputError
from dpdd.files import atomically, remove_leftovers
from dpdd.io.download import fetch as download
from dpdd.io.outside.targets import read_targets
from dpdd.io.publish.publisher import Publisher
from dpdd.io.publish.stores import find_store, list_forecasts, read_latest
from dpdd.io.source import fetch_record
from dpdd.months import Month, parse_month
from dpdd.production.pages import make_page
from dpdd.production.steps import Step, directly
from dpdd.production.stores import describe, make_store
from dpdd.sst.request import Hindcast, Request
from dpdd.sst.settings import Settings

from .alerts import alert
from .installation import Installation
from .outcome import Outcome, explain

DEMO_INIT = "2022-06"

Benchmark = Literal["double-well", "ou", "turbulence", "lorenz63", "sst", "convergence", "speed", "all"]


def run(
    job: Callable[..., Outcome], installation: Installation, step: Step = directly, /, **parameters: Any
) -> Outcome:
    """Run a job with the operator's settings, and alert the operator if it needs attention."""
    try:
        with dask.config.set({"num_workers": installation.workers} if installation.workers else {}):
            outcome = job(installation, step, **parameters)
    except Exception as error:
        alert(installation, "failed", job.__name__, explain(error) or repr(error))
        raise
    if outcome.stale:
        alert(installation, "stale", job.__name__, " ".join(outcome.warnings))
    return outcome


def forecast(
    installation: Installation, step: Step, *, init: str | None = None, page: bool = False, **choices: Any
) -> Outcome:
    settings, targets = Settings(**choices), read_targets(installation.targets)
    end = parse_month(init) if init else None
    publisher = _publisher(installation, "forecasts")
    record, fetched = _fetch(installation, step, end)
    name, is_new = _make(installation, step, publisher, Request(record, settings, targets=targets))
    store = publisher.address(name)
    # Also when the store was there: its run may have been killed just before this.
    reason = publisher.move_latest(name)
    lines = describe(store, is_new=is_new)
    if reason:
        latest = read_latest(publisher.destination.address)
        lines.append(f"`latest` stays {f'at {Path(latest).name}' if latest else 'unset'}: {reason}.")
    if page:
        lines.append(f"Outlook page: {step('report', lambda: make_page(publisher, name))}")
    return Outcome(store, lines, fetched.warnings, fetched.stale, has_maps=is_new or not page)


def monthly(installation: Installation, step: Step) -> Outcome:
    return forecast(installation, step, page=True)


def demo(installation: Installation, step: Step, *, out: str | None = None) -> Outcome:
    ocean = installation.data_dir / "demo" / "ocean"
    step("generate", lambda: _write_ocean(ocean))
    own = {"source": str(ocean), "out": out or str(ocean.parent), "sst_variable": None, "scores": None}
    own["targets"] = None
    return forecast(installation.model_copy(update=own), step, init=DEMO_INIT, page=True)


def hindcast(
    installation: Installation,
    step: Step,
    *,
    start: str,
    end: str,
    refit_months: int = defaults.REFIT_MONTHS,
    **choices: Any,
) -> Outcome:
    settings, targets = Settings(**choices), read_targets(installation.targets)
    span = Hindcast.of(start, end, refit_months)
    publisher = _publisher(installation, "hindcasts")
    record, fetched = _fetch(installation, step, span.end)
    name, is_new = _make(installation, step, publisher, Request(record, settings, span, targets=targets))
    store = publisher.address(name)
    return Outcome(store, describe(store, is_new=is_new), fetched.warnings)


def fetch(installation: Installation, step: Step) -> Outcome:
    fetched = step(
        "fetch",
        lambda: download.fetch(installation.source, variable=installation.sst_variable, config=installation),
    )
    line = f"{fetched.source} reaches {fetched.newest}. New or revised files: {len(fetched.changed)}."
    return Outcome(fetched.path, [line], fetched.warnings, fetched.stale)


def verify(
    installation: Installation, step: Step, *, store: str, out: str | None = None, **choices: Any
) -> Outcome:
    from dpdd.report.verification.write import write_verification

    folder = _local(out) or installation.data_dir / "scores"
    if not list_forecasts(store):
        find_store(store)  # refuses a wrong path before anything is downloaded
    record, fetched = _fetch(installation, step)
    scores = step(
        "verify", lambda: write_verification(store, record, folder, installation.scratch, **choices)
    )
    table = scores.with_name("scores.md")
    return Outcome(str(scores.absolute()), [f"Table and figures: {table.absolute()}"], fetched.warnings)


def report(installation: Installation, step: Step, *, store: str, out: str | None = None) -> Outcome:
    from dpdd.report.page.outlook import write_report

    page = step("report", lambda: write_report(store, scores=installation.scores, out=_local(out)))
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
    return Outcome(str(folder.absolute()))


def prune(installation: Installation, step: Step, *, keep: int, dry_run: bool) -> Outcome:
    publisher = _publisher(installation, "forecasts")
    old = step("prune", lambda: publisher.prune(keep, dry_run=dry_run))
    lines = [f"{'Would delete' if dry_run else 'Deleted'} {store}" for store in old]
    return Outcome(publisher.destination.address, lines or ["Nothing is old enough to delete."])


def _fetch(
    installation: Installation, step: Step, end: Month | None = None
) -> tuple[xr.DataArray, download.Fetched]:
    source, variable = installation.source, installation.sst_variable
    return step("fetch", lambda: fetch_record(source, variable, end, installation, installation.scratch))


def _make(installation: Installation, step: Step, publisher: Publisher, request: Request) -> tuple[str, bool]:
    return make_store(request, publisher, step, scores=installation.scores, scheduler=installation.scheduler)


def _publisher(installation: Installation, default_folder: str) -> Publisher:
    return Publisher(installation.folder(default_folder), scratch=installation.data_dir / "uploads")


def _local(out: str | None = None) -> Path | None:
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
