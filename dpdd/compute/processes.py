"""Other processes, for work that holds Python's lock and so gains nothing from threads."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from dpdd.compute.tiles import workers
from dpdd.errors import DpddError

T = TypeVar("T")

_MOST_PROCESSES = 4
_ZARRS_THREADS = ("zarr_", "asyncio_")  # their names; they rest between its calls, and it expects forks

_is_allowed = ContextVar("processes_allowed", default=False)
_function: Callable[[Any], Any]  # of a worker


@contextmanager
def processes_allowed() -> Iterator[None]:
    """For our own commands. A library call never forks its caller's process."""
    token = _is_allowed.set(True)
    try:
        yield
    finally:
        _is_allowed.reset(token)


@contextmanager
def map_in_processes(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[Iterator[T]]:
    """What `map` gives, from forked processes where that is allowed and safe.

    The function may be a closure. Whatever it changes in memory is lost, so it should change nothing.
    """
    count = min(workers(), len(items), _MOST_PROCESSES)
    if count < 2 or not _is_allowed.get() or not _can_fork():
        yield map(function, items)
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start_worker, (function,))
    try:
        yield pool.map(_call, items, chunksize=1 + len(items) // 100)
    except BrokenExecutor:
        raise DpddError(
            "A worker process was killed, perhaps for want of memory. Set DPDD_WORKERS=1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _can_fork() -> bool:
    """A fork would wait for ever for a lock that another thread held. macOS's libraries forbid forks."""
    others = (each.name for each in threading.enumerate() if each is not threading.current_thread())
    return sys.platform == "linux" and all(name.startswith(_ZARRS_THREADS) for name in others)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """The pool's workers would outlive a killed run, and hold on to its file locks."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _call(item: Any) -> Any:
    return _function(item)
