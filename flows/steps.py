"""The steps that jobs share: read the record, make a store, describe it."""

import json
import logging
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np
import xarray as xr

from dpdd import progress
from dpdd.constants import STATUS_MEANINGS
from dpdd.io.download import Fetched, fetch
from dpdd.io.draft import Draft
from dpdd.io.naming import store_name
from dpdd.io.publish import Publisher, page_name
from dpdd.io.record import digest
from dpdd.io.source import open_sst
from dpdd.io.store import open_forecast
from dpdd.scoring.skill import open_scores, with_skill
from dpdd.sst import pipeline
from dpdd.sst.settings import Settings

from .config import Site

logger = logging.getLogger(__name__)

T = TypeVar("T")


class Step(Protocol):
    """Runs one named piece of a job: as a Prefect task, or as a plain call."""

    def __call__(self, name: str, work: Callable[[], T], /) -> T: ...


def directly(name: str, work: Callable[[], T], /) -> T:
    return work()


def read_record(site: Site, end: np.datetime64 | None = None) -> tuple[xr.DataArray, Fetched]:
    fetched = fetch(site.source, variable=site.sst_variable, end=end)
    return open_sst(fetched.path, variable=site.sst_variable, end=fetched.end), fetched


def make_store(
    site: Site,
    step: Step,
    publisher: Publisher,
    record: xr.DataArray,
    inits: list[np.datetime64],
    settings: Settings,
    refit_months: int | None = None,
) -> tuple[str, bool]:
    """Publish a forecast, or with `refit_months` a hindcast. Returns its name, and whether it is new."""
    pipeline.check(record, inits, settings)
    name = store_name(
        "forecast" if refit_months is None else "hindcast",
        inits,
        input=digest(record),
        settings=settings.model_dump(),
        refit_months=refit_months,
        scores=site.scores and json.dumps(open_scores(site.scores).attrs, sort_keys=True, default=str),
    )

    def remaining(done: int) -> Iterator[xr.Dataset]:
        skill = _skill_of_first_year(site.scores, record, inits, settings) if site.scores else None
        datasets = pipeline.forecasts(
            record,
            inits,
            settings,
            hindcast=refit_months is not None,
            refit_months=refit_months or 1,
            skip=done,
            scheduler=site.scheduler,
            workers=site.workers,
        )
        for position, dataset in enumerate(datasets, start=done):
            yield dataset if skill is None else dataset.assign(skill=skill[[position % 12]])

    with publisher.claim(name) as folder:
        if publisher.has(name):
            return name, False
        draft = Draft(folder, len(inits))
        step("fit", lambda: _fill(draft, remaining(draft.written)))
        step("publish", lambda: publisher.publish(draft, name))
    return name, True


def _skill_of_first_year(
    scores: str, record: xr.DataArray, inits: list[np.datetime64], settings: Settings
) -> xr.Variable:
    """Later years repeat it. It is looked up before the fit, so that the wrong scores are refused at once."""
    axes = {"init": inits[:12], "lead": list(settings.leads), "lat": record.lat, "lon": record.lon}
    outline = xr.Dataset(coords=axes, attrs={"product": record.attrs["product"], "method": settings.method})
    return with_skill(outline, scores).skill.variable


def _fill(draft: Draft, datasets: Iterator[xr.Dataset]) -> None:
    if draft.length == 1:
        dataset = next(datasets)  # the fit draws bars of its own
        with progress.bar("Writing", 1) as advance:
            draft.append(dataset)
            advance()
        return
    if draft.written:
        logger.info("Resuming: %d of %d inits are already written.", draft.written, draft.length)
    with progress.bar("Hindcasting", draft.length - draft.written) as advance:
        for dataset in datasets:
            draft.append(dataset)
            advance()
            if draft.written % 60 == 0:  # for logs and the UI, where no bar is drawn
                logger.info("Wrote %d of %d inits.", draft.written, draft.length)


def make_page(publisher: Publisher, store_name: str) -> str:
    """Publish the outlook page beside its store, unless it is there."""
    name = page_name(store_name)
    with publisher.claim(name) as folder:
        if not publisher.has(name):
            from dpdd.report.outlook import write_report

            publisher.shelf.put(write_report(publisher.address(store_name), out=folder))
    return publisher.address(name)


def describe(store: str, *, is_new: bool) -> list[str]:
    """What a store holds, in a few lines."""
    dataset = open_forecast(store)
    inits, months = (dataset[name].values.astype("datetime64[M]").ravel() for name in ("init", "valid_time"))
    lines = [
        f"{dataset.kind.capitalize()} from {_span(inits)} for {_span(months)}: {dataset.sizes['lead']} "
        f"lead{'s' * (dataset.sizes['lead'] > 1)}, {dataset.method} method, {dataset.product}."
    ]
    if "status" in dataset:
        cells = np.bincount(dataset.status.isel(init=-1).values.astype(int).ravel(), minlength=4)
        counts = (
            f"{n:,} {meaning.replace('_', ' ')}" for meaning, n in zip(STATUS_MEANINGS, cells, strict=True)
        )
        _, *ocean = counts
        lines.append(f"Ocean cells{' at the last init' * (inits.size > 1)}: {', '.join(ocean)}.")
    if dataset.synthetic:
        lines.append("The input is synthetic: this says nothing about the real ocean.")
    if not is_new:
        lines.append("Already published from the same input, settings and code, so nothing was fitted.")
    return lines


def _span(months: np.ndarray) -> str:
    return str(months[0]) if months.size == 1 else f"{months[0]} to {months[-1]}"
