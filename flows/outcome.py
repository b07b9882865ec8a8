"""What a run says when it ends."""

import errno
import sys
from dataclasses import dataclass, field

from dpdd.errors import DpddError


@dataclass
class Outcome:
    path: str
    lines: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    stale: bool = False
    has_maps: bool = False  # `path` is a forecast whose maps belong on the run's page

    @property
    def summary(self) -> list[str]:
        return [*self.lines, *(f"Warning: {warning}" for warning in self.warnings)]


def explain(error: BaseException | None) -> str | None:
    """A short message for a failure that the user can cure. None for a bug, which keeps its traceback."""
    if isinstance(error, DpddError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers, fewer --leads or a smaller grid."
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
