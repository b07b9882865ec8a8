"""Without its server the schedule is dead. Then `dpdd serve` alerts and exits, so that it is restarted."""

import logging
import os
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dpdd.errors import DpddError
from dpdd_flows.outcome import Concern
from dpdd_flows.service.alerts import alert
from dpdd_flows.service.server import check_joined_server
from dpdd_flows.settings import OperatorSettings

logger = logging.getLogger(__name__)

JOB = "serve"
"""What alerts call the service itself."""

LOOK_SECONDS = 10
MISSES = 3  # in a row, since a joined server may only be restarting

_STOPPED = (
    "The Prefect server stopped, so `dpdd serve` has too, and nothing is forecast until it starts again. "
    "Start it, unless systemd or Docker does."
)


@contextmanager
def watching(server: subprocess.Popen[str] | None, settings: OperatorSettings) -> Iterator[None]:
    """`server` is our own, or None for the one that we have joined."""
    leaving = threading.Event()

    def watch() -> None:
        if server:
            server.wait()
        else:
            wait_until_silent(leaving)
        if not leaving.is_set():
            logger.error("Error: %s", _STOPPED)
            try:
                alert(settings, JOB, [Concern("failed", _STOPPED)])
            finally:
                os._exit(1)  # an orderly end would try the dead server for ten minutes

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except Exception:
        # If the server's end is the cause, the watcher must be left to say so.
        watcher.join(1)
        if server and server.returncode is not None:
            watcher.join()
        raise
    finally:
        leaving.set()


def wait_until_silent(leaving: threading.Event) -> None:
    misses = 0
    while misses < MISSES and not leaving.wait(LOOK_SECONDS):
        try:
            check_joined_server()
            misses = 0
        except DpddError:
            misses += 1
