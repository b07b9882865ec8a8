"""How a caller may lend a second core to work that threads cannot share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

Mapper = Callable[[Callable, Sequence], AbstractContextManager[Iterator]]
"""Gives what `map` would. It may work ahead, and in another process, so the function must change nothing."""


def in_order(function: Callable, items: Sequence) -> AbstractContextManager[Iterator]:
    return nullcontext(map(function, items))
