"""What the operator's settings stand for: the record, requests, kept scores and place to publish."""

from pathlib import Path
from typing import Any

import xarray as xr

from dpdd.earth.months import Month
from dpdd.errors import InputError
from dpdd.io.config import READING_SETTINGS
from dpdd.io.download import fetch as download
from dpdd.io.netcdf.findings import announcements, with_findings
from dpdd.io.places.targets import read_targets
from dpdd.io.stores.publisher import Publisher
from dpdd.io.tables.guidance import read_guidance
from dpdd.io.tables.observations import Observations, read_observations
from dpdd.io.tables.predictors import read_predictors
from dpdd.production import auto_scores
from dpdd.production.steps import StepRunner
from dpdd.screening.ocean import read_ocean
from dpdd.screening.source import fetch_record
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.prepare.region import as_region, records_for
from dpdd.sst.request import Hindcast, Request
from dpdd.sst.settings import Settings
from dpdd_flows.jobs.stations import usable
from dpdd_flows.settings import OperatorSettings


def record_of(
    settings: OperatorSettings, step: StepRunner, end: Month | None = None
) -> tuple[xr.DataArray, download.Fetched]:
    source, variable = settings.source, settings.sst_variable
    return step(
        "fetch",
        lambda: fetch_record(source, variable, end, settings, settings.scratch),
    )


def request_of(
    settings: OperatorSettings,
    step: StepRunner,
    end: Month | None,
    choices: dict[str, Any],
    span: Hindcast | None = None,
) -> tuple[Request, download.Fetched]:
    asked = Settings(**choices)
    with announcements() as news:
        inputs = outside_inputs(settings)
    region = as_region(settings.region)
    source, fetched = record_of(settings, step, end)
    record, ocean = records_for(source, region, ocean_of(settings, step, source))
    record.attrs |= with_findings(record.attrs, news)
    if settings.observations_may_fail:
        inputs["observations"] = usable(inputs["observations"], inputs["targets"], record)
    return Request(record, asked, span, ocean=ocean, **inputs), fetched


def ocean_of(
    settings: OperatorSettings, step: StepRunner, source: xr.DataArray, *, open_ended: bool = False
) -> xr.DataArray | None:
    if settings.ocean is None:
        return None
    options, scratch = settings.options(), settings.scratch
    return step(
        "fetch the ocean",
        lambda: read_ocean(settings.ocean, source, options, settings, scratch, open_ended=open_ended),
    )


def outside_inputs(settings: OperatorSettings) -> dict[str, Any]:
    """What a `Request` takes from the user's files, beside the record."""
    return {
        "targets": read_targets(settings.targets),
        "observations": observations_of(settings),
        "predictors": read_predictors(settings.predictor, settings),
        "guidance": read_guidance(settings.guidance, BOXES),
    }


def observations_of(settings: OperatorSettings) -> tuple[Observations, ...]:
    return read_observations(settings.observations, settings, tolerant=settings.observations_may_fail)


def auto_scores_of(
    settings: OperatorSettings, request: Request, years: int = auto_scores.YEARS
) -> auto_scores.AutoScores:
    names = [name for name in ("sst_variable", *READING_SETTINGS) if name != "accept_months"]
    reading = {name: getattr(settings, name) for name in names}
    data = settings.data_dir
    return auto_scores.AutoScores(request, data / "scores", data / "scratch", years, reading)


def publisher_of(settings: OperatorSettings, default_folder: str) -> Publisher:
    return Publisher(settings.folder(default_folder), scratch=settings.data_dir / "uploads")


def local_path(out: str | None) -> Path | None:
    if out and "://" in out:
        raise InputError(f"Cannot write to {out}: only forecasts and hindcasts go to S3. Give a local path.")
    return Path(out).expanduser() if out else None
