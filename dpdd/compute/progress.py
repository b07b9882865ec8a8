"""Progress bars on standard error. They are drawn only inside `shown()`, so library calls stay quiet."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import Progress

_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)
_interrupt: ContextVar[Callable[[], None] | None] = ContextVar("interrupt", default=None)


@contextmanager
def shown(visible: bool = True) -> Iterator[None]:
    """Draw, or hide, the bars of whatever runs inside."""
    token = _shown.set(visible)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def interruptible(interrupt: Callable[[], None]) -> Iterator[None]:
    """Call `interrupt` at each checkpoint of whatever runs inside. It stops the work by raising."""
    token = _interrupt.set(interrupt)
    try:
        yield
    finally:
        _interrupt.reset(token)


def checkpoint() -> None:
    """Marks a place where work can stop, and later go on with nothing lost."""
    if interrupt := _interrupt.get():
        interrupt()


@contextmanager
def bar(description: str | None, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps. Bars opened inside this one are hidden.

    With no description there is no bar.
    """
    if description is None:
        yield lambda: None
        return
    display = Progress(console=Console(stderr=True), disable=not _shown.get(), redirect_stdout=False)
    with display, shown(False):
        task = display.add_task(description, total=total)
        yield lambda: display.advance(task)
