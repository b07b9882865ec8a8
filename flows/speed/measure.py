"""The time and memory that a command takes."""

import json
import os
import tempfile
import time
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import psutil

from dpdd.errors import DpddError

_SAMPLING_SECONDS = 0.05
# Looking for children reads every process, which would slow a command that uses all the cores.
_SAMPLES_PER_SEARCH = 10


def measure(command: list[Any], scratch: Path, *, times_itself: bool = False) -> tuple[float, float]:
    """Wall seconds, or those that it prints; and peak gigabytes of it and all that it starts."""
    # The user's settings would change what is measured, or send it to their server.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("DPDD_", "PREFECT_"))
    }
    environment["DPDD_DATA_DIR"] = str(scratch / "data")
    if hasattr(os, "sync"):  # or this command would pay for writing out the files of the one before
        os.sync()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=log, env=environment)
        searches, family = cycle(range(_SAMPLES_PER_SEARCH)), [process]
        while process.poll() is None:
            with suppress(psutil.Error):
                family = family if next(searches) else [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(_SAMPLING_SECONDS)
        seconds = time.perf_counter() - start
        output.seek(0)
        log.seek(0)
        if process.returncode:
            raise DpddError(f"A timed command failed: {' '.join(map(str, command))}\n{log.read()[-2000:]}")
        return json.load(output) if times_itself else seconds, peak / 1e9
