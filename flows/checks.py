"""Try every setting when `dpdd serve` starts, rather than weeks later when a run first needs it."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from dpdd.errors import InputError
from dpdd.io.addresses import is_url, parse_version, resolve_source
from dpdd.io.download.fetch import fetch
from dpdd.scoring.skill import open_scores

from .installation import Installation
from .outcome import explain
from .resources import outside_inputs, publisher_of


def check_settings(installation: Installation) -> None:
    """A remote source, a webhook and a cluster are not called: they may be down now and up when needed.

    The schedule is Prefect's to check, as it is registered.
    """
    webhook, pages = installation.webhook_url, installation.pages_url or "/"
    local = [each for each in installation.predictor if not is_url(each)]
    checks: dict[str, Callable[[], object]] = {
        "DPDD_DATA_DIR": lambda: _writable(installation.data_dir),
        "DPDD_ERSST_VERSION": lambda: parse_version(installation.ersst_version),
        "DPDD_SOURCE": lambda: _source(installation),
        "DPDD_OUT": lambda: _writable(publisher_of(installation, "forecasts").destination.workspace),
        "DPDD_SCORES": lambda: _scores(installation.scores_path),
        "DPDD_SCHEDULER": lambda: _scheduler(installation.scheduler),
        "DPDD_WEBHOOK_URL": lambda: _web(webhook.get_secret_value() if webhook else None),
        "DPDD_PAGES_URL": lambda: _web(None if pages.startswith("/") else pages),
        "the targets, predictors and guidance": lambda: outside_inputs(
            installation.model_copy(update={"predictor": local})
        ),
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


def _source(installation: Installation) -> None:
    if not is_url(location := resolve_source(installation.source, parse_version(installation.ersst_version))):
        fetch(location, variable=installation.sst_variable, config=installation)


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
