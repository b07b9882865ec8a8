"""`dpdd serve`: the server with its UI, the monthly schedule, and the runs on demand."""

import ipaddress
import json
import logging
import os
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dpdd.errors import DpddError, InputError
from dpdd.io.download.client import readable_proxies
from dpdd_flows.jobs.checks import check_settings, check_webhook
from dpdd_flows.outcome import Concern
from dpdd_flows.service import pages, watchdog
from dpdd_flows.service.alerts import alert
from dpdd_flows.service.server import (
    DATABASE,
    NO_ANALYTICS,
    OLDER_DATABASE,
    OWNED,
    PASSWORD,
    check_joined_server,
    own_server,
    password_setting,
    wait_until_ready,
)
from dpdd_flows.settings import OperatorSettings, environment

logger = logging.getLogger(__name__)


def serve(host: str, port: int, flags: Mapping[str, Any]) -> None:
    settings = OperatorSettings(**flags)
    # Each run is a process of its own, which reads its settings from the environment that it inherits.
    inherited = {
        f"DPDD_{name.upper()}": json.dumps(value) if isinstance(value, list) else str(value)
        for name, value in flags.items()
    }
    with readable_proxies(), environment(NO_ANALYTICS | inherited), ExitStack() as stack:
        check_webhook(settings)
        server = None
        if os.environ.get("PREFECT_API_URL"):
            with _alerting(settings):
                check_settings(settings)
                check_joined_server()
            pages_url = stack.enter_context(_own_pages(host, port + 1))
        else:
            if password := password_setting():
                stack.enter_context(environment({PASSWORD: password}))
            require_password(host)
            with _alerting(settings):
                check_settings(settings)
            pages_url = pages.PATH  # under whatever name the browser knows us by
            stack.enter_context(environment({OWNED: "1"}))
            server = stack.enter_context(_lasting_server(settings.prefect_home, host, port))

        from dpdd_flows.deployments import FLOWS
        from dpdd_flows.service.schedule import serve_deployments

        stack.enter_context(environment({"DPDD_PAGES_URL": settings.pages_url or pages_url}))
        with _alerting(settings), watchdog.watching(server, settings):
            serve_deployments(FLOWS, OperatorSettings(), owns_server=server is not None)


@contextmanager
def _alerting(settings: OperatorSettings) -> Iterator[None]:
    """After a reboot nobody sees that the service has refused to start, or has failed."""
    try:
        yield
    except Exception as error:
        alert(settings, watchdog.JOB, [Concern.of(error)])
        raise


def require_password(host: str) -> None:
    """Whoever reaches Prefect's API can run code on this machine."""
    try:
        loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = host == "localhost"
    user, _, password = os.environ.get(PASSWORD, "").partition(":")
    if not loopback and not (user and password):
        raise InputError(
            f"Listening on {host!r} would let anyone who reaches it run code here. "
            f"Set {PASSWORD}=user:password, or leave out --host."
        )


@contextmanager
def _own_pages(host: str, port: int) -> Iterator[str]:
    """Beside a server that we have joined. They follow the UI's rule, with the password that we join by."""
    from prefect.settings import get_current_settings

    prefect = get_current_settings()  # from the environment, a profile or a file
    secret = prefect.server.api.auth_string or prefect.api.auth_string
    password = os.environ.get(PASSWORD) or (secret.get_secret_value() if secret else "")
    with environment({PASSWORD: password}):
        require_password(host)
    with ExitStack() as stack:
        try:
            url = stack.enter_context(pages.served_alone(host, port, password))
        except (OSError, OverflowError) as error:  # no reason to stop forecasting
            logger.warning("Cannot serve the pages on port %d (%s). Choose another --port.", port, error)
            url = stack.enter_context(pages.served_alone("127.0.0.1", 0, password))
        logger.info("The outlooks are at %s/.", url)
        yield url


@contextmanager
def _lasting_server(home: Path, host: str, port: int) -> Iterator[subprocess.Popen[str]]:
    home.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(home / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise DpddError(f"Another `dpdd serve` uses {home}. Stop it, or set another DPDD_DATA_DIR.") from None
    # SQLite cannot take back a migration that was killed half-way, so an unfinished new database is dropped.
    database, unfinished = home / "prefect.db", home / "prefect.db.unfinished"
    if unfinished.exists() or not database.exists():
        unfinished.touch()
        for suffix in ("", "-wal", "-shm"):
            database.with_name(database.name + suffix).unlink(missing_ok=True)
    defaults = {
        DATABASE: os.environ.get(OLDER_DATABASE) or f"sqlite+aiosqlite:///{database}",
        "PREFECT_SERVER_UI_API_URL": "/api",  # whatever name the browser knows us by
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # else it is unpacked among the packages
        # Else any web page that the operator visits could call the API on loopback.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{host}:{port}",
    }
    unset = {name: value for name, value in defaults.items() if not os.environ.get(name)}
    with lock, environment(unset), own_server(home, host, port) as server:
        wait_until_ready(server)
        unfinished.unlink(missing_ok=True)
        yield server
