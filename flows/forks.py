"""A second core for work that holds Python's lock, and so gains nothing from threads."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from dpdd.tiles import workers

T = TypeVar("T")

_ZARRS_THREADS = ("zarr_", "asyncio_")  # their names; they rest between its calls, and it expects forks


@contextmanager
def by_turns(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[Iterator[T]]:
    """A `Mapper` that leaves every second item to a copy of this process, where that is safe.

    Once the copy fails, for any reason, this process does the rest, and so meets the same error in its turn.
    """
    if len(items) < 2 or workers() == 1 or not _is_safe():
        yield map(function, items)
        return

    def result(number: int, item: Any) -> T:
        if number % 2 and not receiver.closed:
            try:
                return receiver.recv()
            except (EOFError, OSError):
                receiver.close()
        return function(item)

    receiver, sender = multiprocessing.Pipe()
    with receiver:
        with sender:
            copy = _fork(lambda: _send(map(function, items[1::2]), sender, receiver))
        try:
            yield (result(*each) for each in enumerate(items))
        finally:
            receiver.close()  # which stops the copy at its next item, as our own death would
            if copy:
                with suppress(ChildProcessError):  # whoever started us may have children reaped unasked
                    os.waitpid(copy, 0)


def _is_safe() -> bool:
    """A copy would wait for ever for a lock that another thread held. macOS's libraries forbid forks."""
    others = (each.name for each in threading.enumerate() if each is not threading.current_thread())
    return sys.platform == "linux" and all(name.startswith(_ZARRS_THREADS) for name in others)


def _fork(work: Callable[[], None]) -> int | None:
    """The id of a copy that does the work and no more. None if the system has no room for one."""
    try:
        if copy := os.fork():
            return copy
    except OSError:
        return None
    try:
        work()
    finally:
        os._exit(0)


def _send(results: Iterator[Any], sender: Connection, receiver: Connection) -> None:
    receiver.close()
    for each in results:
        sender.send(each)
