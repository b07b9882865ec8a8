"""What a run says when it ends."""

import errno
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from dpdd.errors import DpddError
from dpdd.scrubbing import scrubbed


@dataclass(frozen=True)
class Concern:
    """Something that the operator must act on. `message` ends with the cure."""

    event: Literal["failed", "stale", "degraded"]
    message: str
    key: str | None = None  # for a cause whose message changes while it lasts
    topic: str | None = None  # what a run must have checked to close it, if that is not its event

    @classmethod
    def of(cls, error: Exception, effect: str = "") -> "Concern":
        cause = (
            explain(error) or f"{error!r}. This is a fault in dpdd: run again, and report it if it repeats."
        )
        return cls("failed", f"{effect} {cause}".strip())

    @property
    def cause(self) -> str:
        """The same from run to run, though temporary names differ."""
        return scrubbed(f"{self.event}: {self.key or re.sub('[0-9a-f]{12,}', '', self.message)}")


@dataclass
class Outcome:
    path: str
    lines: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    concerns: list[Concern] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)  # the events that the run looked out for
    has_maps: bool = False  # `path` is a forecast whose maps belong on the run's page
    page: str | None = None
    results: Path | None = None  # a folder of tables and figures

    @property
    def summary(self) -> list[str]:
        messages = [concern.message for concern in self.concerns]
        others = [warning for warning in self.warnings if not any(warning in each for each in messages)]
        lines = [*self.lines, *(f"Warning: {warning}" for warning in [*others, *messages])]
        return list(map(scrubbed, lines))


def explain(error: BaseException | None) -> str | None:
    """A short message for a failure that the user can cure. None for a bug, which keeps its traceback."""
    if isinstance(error, DpddError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Set DPDD_WORKERS lower, or ask for fewer leads or a smaller grid."
    if isinstance(error, OSError):
        where = f": {error.filename}" if error.filename else ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cure = "Nothing published was harmed. Make room (see `dpdd prune`) and run again."
        else:
            cure = "Check the path or address and your access to it."
        return f"{str(error.strerror or error).rstrip('.')}{where}. {cure}"
    # s3fs passes these on as they are. They cannot occur unless it has loaded their module.
    botocore = sys.modules.get("botocore.exceptions")
    if botocore and isinstance(error, botocore.BotoCoreError):
        return f"Cannot use S3: {error}. Check the address, AWS_ENDPOINT_URL and your AWS credentials."
    return None
