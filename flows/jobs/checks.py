"""Try every setting when `dpdd serve` starts, rather than weeks later when a run first needs it."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from dpdd.errors import InputError
from dpdd.io.addresses import is_url, parse_version, resolve_source
from dpdd.io.download.fetch import fetch
from dpdd.io.places.targets import read_targets
from dpdd.io.tables.observations import observation_sources, read_observations
from dpdd.io.tables.sheets import split_choice
from dpdd.scoring.skill import open_scores
from dpdd.screening.ocean import NOAA
from dpdd.sst.prepare.region import as_region
from dpdd.sst.stations.records import place_among
from dpdd_flows.jobs.resources import outside_inputs, publisher_of
from dpdd_flows.outcome import explain
from dpdd_flows.service.webhook import chat_service
from dpdd_flows.settings import OperatorSettings


def check_settings(settings: OperatorSettings) -> None:
    """A remote source, a webhook and a cluster are not called: they may be down now and up when needed.

    The schedule is Prefect's to check, as it is registered.
    """
    webhook, pages = settings.webhook_url, settings.pages_url or "/"
    local = [each for each in settings.predictor if not is_url(each)]
    checks: dict[str, Callable[[], object]] = {
        "DPDD_DATA_DIR": lambda: _writable(settings.data_dir),
        "DPDD_ERSST_VERSION": lambda: parse_version(settings.ersst_version),
        "DPDD_SOURCE": lambda: _source(settings),
        "DPDD_REGION": lambda: as_region(settings.region),
        "DPDD_OCEAN": lambda: settings.ocean in (None, NOAA) or resolve_source(settings.ocean, "v5"),
        "DPDD_OUT": lambda: _writable(publisher_of(settings, "forecasts").destination.workspace),
        "DPDD_SCORES": lambda: _scores(settings.scores_path),
        "DPDD_SCHEDULER": lambda: _scheduler(settings.scheduler),
        "DPDD_WEBHOOK_URL": lambda: _webhook(webhook.get_secret_value() if webhook else None),
        "DPDD_PAGES_URL": lambda: _web(None if pages.startswith("/") else pages),
        "the targets, predictors and guidance": lambda: outside_inputs(
            settings.model_copy(update={"predictor": local, "observations": ()})
        ),
        "DPDD_OBSERVATIONS": lambda: _observations(settings),
    }
    for name, check in checks.items():
        try:
            check()
        except Exception as error:
            if (message := explain(error)) is None:
                raise
            raise InputError(f"Cannot start with {name} as set. {message}") from None


def _writable(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def _source(settings: OperatorSettings) -> None:
    if not is_url(location := resolve_source(settings.source, parse_version(settings.ersst_version))):
        fetch(location, variable=settings.sst_variable, config=settings)


def _observations(settings: OperatorSettings) -> None:
    """A file that is not there now may be when it is needed, like a URL. Each run then reports it."""
    names = [each.name for each in read_targets(settings.targets)] if settings.observations else []
    for name, source in observation_sources(settings.observations):
        place = split_choice(source)[0]
        is_here = not is_url(place) and Path(place).expanduser().exists()
        owners = [each.name for each in read_observations({name: source})] if is_here else [name]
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


def _webhook(address: str | None) -> None:
    if address and chat_service(address) is None:
        _web(address)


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
