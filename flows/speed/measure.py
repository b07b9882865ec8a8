"""The time and memory that a command takes."""

import json
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from dpdd.errors import DpddError

_SAMPLING_SECONDS = 0.02


def measure(command: list[Any], scratch: Path, *, times_itself: bool = False) -> tuple[float, float]:
    """Wall seconds, or those that it prints; and peak gigabytes of it and all that it starts."""
    # The user's settings would change what is measured, or send it to their server.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("DPDD_", "PREFECT_"))
    }
    environment["DPDD_DATA_DIR"] = str(scratch / "data")
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=log, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
                )
            time.sleep(_SAMPLING_SECONDS)
        seconds = time.perf_counter() - start
        output.seek(0)
        log.seek(0)
        if process.returncode:
            raise DpddError(f"A timed command failed: {' '.join(map(str, command))}\n{log.read()[-2000:]}")
        return json.load(output) if times_itself else seconds, peak / 1e9
