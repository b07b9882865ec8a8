"""Start a Prefect server of our own, or join the one that PREFECT_API_URL names.

Prefect reads its settings when it is imported, so import it only inside these contexts.
"""

import logging
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from dpdd.errors import DpddError
from dpdd.io.download.client import readable_proxies
from dpdd_flows.settings import OperatorSettings, environment

logger = logging.getLogger(__name__)

DATABASE = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
OLDER_DATABASE = "PREFECT_API_DATABASE_CONNECTION_URL"  # the same setting; Prefect prefers the other name
PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
OWNED = "DPDD_OWNS_SERVER"  # tells the runs of `dpdd serve` that their server ends with it
START_SECONDS = 300

_SETTINGS_FILES = (".env", "prefect.toml", "pyproject.toml")
_PRINT_PASSWORD = """
from prefect.settings import get_current_settings
password = get_current_settings().server.api.auth_string
print(password.get_secret_value() if password else "")
"""

NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


@contextmanager
def prefect_for_one_run(settings: OperatorSettings, while_starting: Callable[[], object]) -> Iterator[bool]:
    """Yields whether the server is an embedded one.

    That keeps its database in memory: runs share nothing, and a kill leaves nothing.
    """
    with readable_proxies(), environment(NO_ANALYTICS):
        if os.environ.get("PREFECT_API_URL"):
            check_joined_server()
            yield False
            return
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            if name not in NO_ANALYTICS and not name.startswith("PREFECT_LOGGING_"):
                del os.environ[name]  # they describe the user's own server
        throwaway = {
            DATABASE: "sqlite+aiosqlite:///:memory:",
            PASSWORD: f"dpdd:{secrets.token_hex()}",
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_LOGGING_TO_API_ENABLED": "false",
        }
        with environment(throwaway), own_server(settings.prefect_home, "127.0.0.1", 0) as server:
            while_starting()
            wait_until_ready(server)
            try:
                yield True
            finally:
                _send_last_events()


@contextmanager
def own_server(home: Path, host: str, port: int) -> Iterator[subprocess.Popen[str]]:
    """Launch a server that ignores the user's Prefect profile, and point this process's Prefect at it."""
    home.mkdir(parents=True, exist_ok=True)
    os.environ.pop("PREFECT_PROFILE", None)
    isolation = {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "profiles.toml")}
    # -P: a user's own modules in the working folder must not shadow the server's.
    command = [sys.executable, "-P", "-m", "dpdd_flows.service.server_process", host, str(port)]
    pipe = subprocess.PIPE
    logger.info("Starting a Prefect server.")
    with (
        environment(isolation),
        # In a session of its own, Ctrl-C does not stop it before the run's last state is recorded.
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as server,
    ):
        assert server.stdout
        answer = server.stdout.readline().strip()
        if not answer.isdigit():
            raise DpddError(
                f"Cannot listen on {host}, port {port}: {answer}. Choose another --port or --host."
            )
        near = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), near]))
        client = {
            "PREFECT_API_URL": f"http://{f'[{near}]' if ':' in near else near}:{answer}/api",
            "no_proxy": direct,
            "NO_PROXY": direct,
        }
        if password := os.environ.get(PASSWORD):
            client["PREFECT_API_AUTH_STRING"] = password
        with environment(client):
            yield server


def password_setting() -> str:
    """The server's password, "user:password". Prefect also takes it from files in the working folder."""
    if os.environ.get(PASSWORD) or not any(Path(name).is_file() for name in _SETTINGS_FILES):
        return os.environ.get(PASSWORD, "")
    # In another process, since this one may not import Prefect yet.
    command = [sys.executable, "-P", "-c", _PRINT_PASSWORD]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise DpddError(
            f"Prefect cannot read its settings. Check {', '.join(_SETTINGS_FILES)} in {Path.cwd()}."
        )
    return done.stdout.removesuffix("\n")


def wait_until_ready(server: subprocess.Popen[str]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            httpx.get(f"{os.environ['PREFECT_API_URL']}/health", timeout=START_SECONDS).raise_for_status()
            return
        except httpx.HTTPError:
            time.sleep(0.1)
    raise DpddError("The Prefect server did not start; its messages are above. --no-prefect runs without it.")


def check_joined_server() -> None:
    from prefect import get_client

    host = urlsplit(os.environ["PREFECT_API_URL"]).netloc.rpartition("@")[2]
    try:
        with get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError) as error:
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if status in (401, 403):
            cause = "refuses our credentials. Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
        else:
            cause = "does not answer. Start it, or correct or unset PREFECT_API_URL, which should end in /api"
        raise DpddError(f"The Prefect server at {host} {cause}.") from None


def _send_last_events() -> None:
    """Prefect would send them at exit, and keep trying a server that is gone."""
    from prefect.events.worker import EventsWorker

    logging.getLogger("EventsWorker").setLevel(logging.ERROR)  # it warns that it is sending them
    EventsWorker.drain_all()
