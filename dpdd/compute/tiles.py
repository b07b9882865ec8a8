"""Work on a grid tile by tile, with dask: on this machine's threads, or on a dask.distributed cluster."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import dask
import xarray as xr
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from dpdd.compute import progress
from dpdd.errors import DpddError

T = TypeVar("T")

Tile = dict[str, slice]
"""Indexers of lat and lon."""

TILE_SHAPE = (30, 90)
"""Rows and columns. A store's chunks lie within tiles, so that no two tasks write to one."""

_CLUSTER_TIMEOUT = 60  # seconds to wait for the scheduler, and then for its first worker


def tiles_of(grid: xr.DataArray) -> list[Tile]:
    rows, columns = TILE_SHAPE
    return [
        {"lat": slice(row, row + rows), "lon": slice(column, column + columns)}
        for row in range(0, grid.sizes["lat"], rows)
        for column in range(0, grid.sizes["lon"], columns)
    ]


def on_threads(function: Callable[[Any], T], items: Iterable[Any], doing: str | None = None) -> list[T]:
    """The function of each item, on dask's `num_workers` threads. `doing` labels a progress bar."""

    def task(number: int) -> T:
        result = function(listed[number])
        advance()
        return result

    listed = list(items)
    with (
        progress.bar(doing, len(listed)) as advance,
        threadpool_limits(1),  # BLAS's own threads would only fight dask's
        # A pool of our own is waited for, so that after a failure no task goes on writing.
        ThreadPoolExecutor(workers()) as pool,
    ):
        return list(dask.compute(*map(dask.delayed(task), range(len(listed))), scheduler=pool))


def one_ahead(function: Callable[[Any], T], items: Iterable[Any]) -> Generator[T, None, None]:
    """The function of each item in turn. With several workers, the next is made while this one is in use."""
    listed = list(items)
    if workers() == 1 or not listed:
        yield from map(function, listed)
        return
    ready = function(listed[0])  # on this thread, where an interrupt reaches it
    with ThreadPoolExecutor(1) as pool:
        for item in listed[1:]:
            future = pool.submit(function, item)  # never queued, so a failure waits for one item at most
            yield ready
            ready = future.result()
    yield ready


def workers() -> int:
    """How many cores a run may use."""
    return dask.config.get("num_workers", None) or CPU_COUNT


@dataclass(frozen=True)
class TileWork:
    """What is done for each tile of a record. `fit` touches no file, and `write` writes under `folder`.

    What `write` returns comes back from the worker, and so should be small.
    """

    fit: Callable[[xr.DataArray], Any]
    write: Callable[[Tile, Any], Any]
    folder: Path | None

    def run(
        self, record: xr.DataArray, cluster: Any = None, collect: Callable[[Any], None] = lambda _: None
    ) -> None:
        """On the `cluster` that `connected` gave, or on threads. `collect` gets what each `write` returned:
        in this process, on any thread, and once for each tile."""

        def here(tile: Tile) -> None:
            collect(self.write(tile, self.fit(record.isel(tile))))

        if cluster is None:
            on_threads(here, tiles_of(record), "Fitting")
            return
        # A worker that sees this file shares our folder, and has not merely one of the same name.
        with tempfile.NamedTemporaryFile(dir=self.folder) as token:
            self._on_cluster(record, cluster, Path(token.name).absolute(), collect)

    def _on_cluster(
        self, record: xr.DataArray, client: Any, token: Path, collect: Callable[[Any], None]
    ) -> None:
        import distributed

        def submit(tile: Tile) -> None:
            part = dask.delayed(record.isel(tile) if in_reach else record.isel(tile).load(), traverse=False)
            task = work.do_in_reach(part, tile, token) if in_reach else work.fit(part)
            running.add(future := client.compute(task))
            asked[future] = tile, in_reach

        # Sent once, as part of the graph. Scattered data would be lost for good with a worker that dies.
        work = client.persist(dask.delayed(self, traverse=False))
        waiting, in_reach = deque(tiles_of(record)), self.folder is not None
        running, asked = distributed.as_completed(loop=client.loop), dict[Any, tuple[Tile, bool]]()
        with progress.bar("Fitting", len(waiting)) as advance:
            while waiting or asked:
                while waiting and len(asked) <= 2 * sum(client.nthreads().values()):
                    submit(waiting.popleft())
                tile, was_left_to_worker = asked.pop(future := next(running))
                if not was_left_to_worker:
                    collect(self.write(tile, future.result()))
                elif done := future.result():
                    collect(*done)
                else:  # from now on, tiles pass through this process
                    in_reach = False
                    waiting.appendleft(tile)
                    continue
                advance()

    def do_in_reach(self, part: xr.DataArray, tile: Tile, token: Path) -> list[Any]:
        """Read, fit and write on a worker: [the result], or [] if it cannot reach the places."""
        if not (os.access(token, os.F_OK) and os.access(token.parent, os.W_OK)):
            return []
        try:
            part = part.compute()
        except OSError:
            return []
        return [self.write(tile, self.fit(part))]


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the dask.distributed scheduler at `address`, once it has a worker. None for no address."""
    if address is None:
        yield None
        return
    import distributed

    try:
        client = distributed.Client(address, timeout=_CLUSTER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DpddError(f"No dask scheduler answers at {address} ({error}). Check the address.") from None
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT)
        except TimeoutError:
            raise DpddError(f"The dask scheduler at {address} has no workers. Start one.") from None
        yield client
