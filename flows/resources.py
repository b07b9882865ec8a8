"""What an installation's settings stand for: its record, requests, kept scores and place to publish."""

from typing import Any

import xarray as xr

from dpdd.io.config import READING_SETTINGS
from dpdd.io.download import fetch as download
from dpdd.io.outside.guidance import read_guidance
from dpdd.io.outside.predictors import read_predictors
from dpdd.io.outside.targets import read_targets
from dpdd.io.publish.publisher import Publisher
from dpdd.io.source import fetch_record
from dpdd.months import Month
from dpdd.production import trials
from dpdd.production.steps import Step
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.request import Hindcast, Request
from dpdd.sst.settings import Settings

from .forks import by_turns
from .installation import Installation


def record_of(
    installation: Installation, step: Step, end: Month | None = None, first_init: Month | None = None
) -> tuple[xr.DataArray, download.Fetched]:
    source, variable = installation.source, installation.sst_variable
    return step(
        "fetch",
        lambda: fetch_record(source, variable, end, installation, installation.scratch, first_init, by_turns),
    )


def request_of(
    installation: Installation,
    step: Step,
    end: Month | None,
    choices: dict[str, Any],
    span: Hindcast | None = None,
) -> tuple[Request, download.Fetched]:
    settings, inputs = Settings(**choices), outside_inputs(installation)
    record, fetched = record_of(installation, step, end, span.start if span else None)
    return Request(record, settings, span, **inputs), fetched


def outside_inputs(installation: Installation) -> dict[str, Any]:
    """What a `Request` takes from the user's files, beside the record."""
    return {
        "targets": read_targets(installation.targets),
        "predictors": read_predictors(installation.predictor, installation),
        "guidance": read_guidance(installation.guidance, BOXES),
    }


def trial_of(installation: Installation, request: Request, years: int = trials.YEARS) -> trials.Trial:
    names = [name for name in ("sst_variable", *READING_SETTINGS) if name != "accept_months"]
    reading = {name: getattr(installation, name) for name in names}
    data = installation.data_dir
    return trials.Trial(request, data / "scores", data / "scratch", years, reading)


def publisher_of(installation: Installation, default_folder: str) -> Publisher:
    return Publisher(installation.folder(default_folder), scratch=installation.data_dir / "uploads")
