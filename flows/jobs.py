"""What each command does. Prefect's flows and `--no-prefect` both come here, through `run`.

Modules that draw are imported where they are used, so that a forecast does not wait for matplotlib.
"""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import dask
import numpy as np
from filelock import FileLock

from dpdd.errors import InputError
from dpdd.io import download
from dpdd.io.publish import Publisher
from dpdd.io.store import find_store, list_forecasts, read_latest
from dpdd.months import MONTH, parse_month
from dpdd.sst.settings import Settings

from .alerts import alert
from .config import Site
from .outcome import Outcome, explain
from .steps import Step, describe, directly, make_page, make_store, read_record

DEMO_INIT = "2022-06"

Benchmark = Literal["double-well", "ou", "turbulence", "lorenz63", "sst", "convergence", "speed", "all"]


def run(job: Callable[..., Outcome], step: Step = directly, /, **parameters: Any) -> Outcome:
    """Run a job with the operator's settings, and alert the operator if it needs attention."""
    site = Site()
    try:
        with dask.config.set({"num_workers": site.workers} if site.workers else {}):
            outcome = job(site, step, **parameters)
    except Exception as error:
        alert(site, "failed", job.__name__, explain(error) or repr(error))
        raise
    if outcome.stale:
        alert(site, "stale", job.__name__, " ".join(outcome.warnings))
    return outcome


def forecast(
    site: Site, step: Step, *, init: str | None = None, page: bool = False, **choices: Any
) -> Outcome:
    settings = Settings(**choices)
    end = parse_month(init) if init else None
    publisher = _publisher(site, "forecasts")
    record, fetched = step("fetch", lambda: read_record(site, end))
    newest = record.time.values[-1].astype("datetime64[M]")
    name, is_new = make_store(site, step, publisher, record, [newest], settings)
    store = publisher.address(name)
    # Also when the store was there: its run may have been killed just before this.
    reason = publisher.move_latest(name)
    lines = describe(store, is_new=is_new)
    if reason:
        latest = read_latest(publisher.shelf.address)
        lines.append(f"`latest` stays {f'at {Path(latest).name}' if latest else 'unset'}: {reason}.")
    if page:
        lines.append(f"Outlook page: {step('report', lambda: make_page(publisher, name))}")
    return Outcome(store, lines, fetched.warnings, fetched.stale, has_maps=is_new or not page)


def monthly(site: Site, step: Step) -> Outcome:
    return forecast(site, step, page=True)


def demo(site: Site, step: Step, *, out: str | None) -> Outcome:
    ocean = site.data_dir / "demo" / "ocean"
    step("generate", lambda: _write_ocean(ocean))
    own = {"source": str(ocean), "out": out or str(ocean.parent), "sst_variable": None, "scores": None}
    return forecast(site.model_copy(update=own), step, init=DEMO_INIT, page=True)


def hindcast(site: Site, step: Step, *, start: str, end: str, refit_months: int, **choices: Any) -> Outcome:
    settings = Settings(**choices)
    first, last = parse_month(start), parse_month(end)
    if first > last:
        raise InputError(f"The start, {first}, is after the end, {last}. Swap them.")
    if refit_months < 1:
        raise InputError(f"Cannot refit every {refit_months} months. Give 1 or more.")
    publisher = _publisher(site, "hindcasts")
    record, fetched = step("fetch", lambda: read_record(site, last))
    inits = list(np.arange(first, last + MONTH))
    name, is_new = make_store(site, step, publisher, record, inits, settings, refit_months)
    store = publisher.address(name)
    return Outcome(store, describe(store, is_new=is_new), fetched.warnings)


def fetch(site: Site, step: Step) -> Outcome:
    fetched = step("fetch", lambda: download.fetch(site.source, variable=site.sst_variable))
    line = f"{fetched.source} reaches {fetched.newest}. New or revised files: {len(fetched.changed)}."
    return Outcome(fetched.path, [line], fetched.warnings, fetched.stale)


def verify(site: Site, step: Step, *, store: str, out: str | None, **choices: Any) -> Outcome:
    from dpdd.report.verification import write_verification

    folder = _local(out) or site.data_dir / "scores"
    if not list_forecasts(store):
        find_store(store)  # refuses a wrong path before anything is downloaded
    record, fetched = step("fetch", lambda: read_record(site))
    scores = step("verify", lambda: write_verification(store, record, folder, **choices))
    table = scores.with_name("scores.md")
    return Outcome(str(scores.absolute()), [f"Table and figures: {table.absolute()}"], fetched.warnings)


def report(site: Site, step: Step, *, store: str, out: str | None) -> Outcome:
    from dpdd.report.outlook import write_report

    page = step("report", lambda: write_report(store, scores=site.scores, out=_local(out)))
    return Outcome(str(page.absolute()))


def export(site: Site, step: Step, *, store: str, out: str, point: str | None, box: str | None) -> Outcome:
    from dpdd.report.export import export

    place: dict[str, Any] = {
        "point": _degrees(point, "--point", ("lat", "lon")),
        "box": _degrees(box, "--box", ("south", "north", "west", "east")),
    }
    file = step("export", lambda: export(find_store(store), _local(out) or Path(), **place))
    return Outcome(str(file.absolute()))


def benchmark(
    site: Site, step: Step, *, name: str, seed: int, quick: bool, out: str | None = None
) -> Outcome:
    from dpdd.benchmarks.run import run_benchmark

    root = _local(out) or site.data_dir / "benchmarks"
    folder = step(name, lambda: run_benchmark(name, root, source=site.source, seed=seed, quick=quick))
    return Outcome(str(folder.absolute()))


def prune(site: Site, step: Step, *, keep: int, dry_run: bool) -> Outcome:
    publisher = _publisher(site, "forecasts")
    old = step("prune", lambda: publisher.prune(keep, dry_run=dry_run))
    lines = [f"{'Would delete' if dry_run else 'Deleted'} {store}" for store in old]
    return Outcome(publisher.shelf.address, lines or ["Nothing is old enough to delete."])


def _publisher(site: Site, default_folder: str) -> Publisher:
    return Publisher(site.folder(default_folder), scratch=site.data_dir / "uploads")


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
            aside = folder.with_name(".ocean")
            shutil.rmtree(aside, ignore_errors=True)
            write_ersst_files(generate_ocean(end=DEMO_INIT), aside)
            aside.rename(folder)
