"""The named pieces of a job."""

from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")


class StepRunner(Protocol):
    """Runs one named piece of a job: as a Prefect task, or as a plain call."""

    def __call__(self, name: str, work: Callable[[], T], /) -> T: ...


def directly(name: str, work: Callable[[], T], /) -> T:
    return work()
