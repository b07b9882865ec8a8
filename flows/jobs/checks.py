"""Try every setting when `dpdd serve` starts, rather than weeks later when a run first needs it."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import xarray as xr

from dpdd.errors import InputError
from dpdd.io.addresses import fallback_source, is_url, parse_version, resolve_source
from dpdd.io.places.targets import read_targets
from dpdd.io.tables.observations import observation_sources, read_observations
from dpdd.io.tables.sheets import split_choice
from dpdd.production.steps import directly
from dpdd.scoring.skill import open_scores
from dpdd.screening.ocean import NOAA
from dpdd.sst.prepare.region import as_region, records_for
from dpdd.sst.stations.records import place_among
from dpdd_flows.jobs.resources import ocean_of, outside_inputs, publisher_of, record_of
from dpdd_flows.outcome import explain
from dpdd_flows.service.webhook import chat_service
from dpdd_flows.settings import OperatorSettings

logger = logging.getLogger(__name__)


def check_settings(settings: OperatorSettings) -> None:
    """Local inputs are read and screened as a run would. Nothing remote is called: it may be up when needed.

    The schedule is Prefect's to check, as it is registered.
    """
    pages = settings.pages_url or "/"
    local = [each for each in settings.predictor if not is_url(each)]
    source = cache(lambda: _local_source(settings))
    checks: dict[str, Callable[[], object]] = {
        "DPDD_DATA_DIR": lambda: _writable(settings.data_dir),
        "DPDD_ERSST_VERSION": lambda: parse_version(settings.ersst_version),
        "DPDD_SOURCE": source,
        "DPDD_FALLBACK_SOURCE": lambda: _fallback(settings),
        "DPDD_REGION": lambda: _region(settings, source()),
        "DPDD_OCEAN": lambda: _ocean(settings, source()),
        "DPDD_OUT": lambda: _writable(publisher_of(settings, "forecasts").destination.workspace),
        "DPDD_SCORES": lambda: _scores(settings.scores_path),
        "DPDD_SCHEDULER": lambda: _scheduler(settings.scheduler),
        "DPDD_PAGES_URL": lambda: _web(None if pages.startswith("/") else pages),
        "the targets, predictors and guidance": lambda: outside_inputs(
            settings.model_copy(update={"predictor": local, "observations": ()})
        ),
        "DPDD_OBSERVATIONS": lambda: _observations(settings),
    }
    for name, check in checks.items():
        with _blamed_on(name):
            check()


def check_webhook(settings: OperatorSettings) -> None:
    """Apart from the rest, since their faults are sent to it."""
    address = settings.webhook_url.get_secret_value() if settings.webhook_url else None
    with _blamed_on("DPDD_WEBHOOK_URL"):
        if address and chat_service(address) is None:
            _web(address)


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        raise InputError(f"Cannot start with {name} as set. {message}") from None


def _writable(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def _local_source(settings: OperatorSettings) -> xr.DataArray | None:
    if is_url(resolve_source(settings.source, parse_version(settings.ersst_version))):
        return None
    return record_of(settings, directly)[0]


def _fallback(settings: OperatorSettings) -> None:
    version = parse_version(settings.ersst_version)
    if settings.source is None and (fallback := fallback_source(settings.fallback_source, version)):
        resolve_source(fallback, version)


def _region(settings: OperatorSettings, source: xr.DataArray | None) -> None:
    region = as_region(settings.region)
    if source is not None:
        records_for(source, region)


def _ocean(settings: OperatorSettings, source: xr.DataArray | None) -> None:
    if settings.ocean in (None, NOAA) or is_url(resolve_source(settings.ocean, "v5")):
        return
    ocean = ocean_of(settings, directly, xr.DataArray(), open_ended=True)
    assert ocean is not None
    # Only the first month is compared: the ocean may lack the source's newest for a few days.
    records_for((ocean if source is None else source)[:1], ocean=ocean)


def _observations(settings: OperatorSettings) -> None:
    """A file that is out of reach now may be there when it is needed, like a URL. Runs then report it."""
    names = [each.name for each in read_targets(settings.targets)] if settings.observations else []
    for name, source in observation_sources(settings.observations):
        place, owners = split_choice(source)[0], [name]
        if not names:
            raise InputError("Observations belong to targets, and there are none. Set DPDD_TARGETS.")
        if is_url(place):
            _web(place)
        elif os.access(Path(place).expanduser(), os.R_OK):
            owners = [each.name for each in read_observations({name: source})]
        else:
            logger.warning("Cannot read %s for now. Forecasts will go on without it.", place)
        for owner in filter(None, owners):
            place_among(owner, names)


def _scores(path: str | None) -> None:
    if path and "starting_season_skill" not in open_scores(path):
        raise InputError(f"{path} holds no CRPS. Verify a hindcast that has the variable sst_quantile.")


def _scheduler(address: str | None) -> None:
    if not address:
        return
    from distributed.comm.addressing import get_address_host_port

    try:
        get_address_host_port(address, strict=False)
    except ValueError:
        raise InputError("Give a dask scheduler's address, such as tcp://host:8786.") from None


def _web(url: str | None) -> None:
    """The address may be a secret, so it is not shown."""
    if not url:
        return
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError("Give an address that starts with http:// or https://.")
