"""A dask graph that runs on this machine's threads or on a cluster, with a progress bar."""

import uuid
from collections.abc import Callable
from typing import Any

import dask.threaded
from dask.task_spec import DataNode, Task, TaskRef
from dask.typing import Key
from threadpoolctl import threadpool_limits

from dpdd import progress
from dpdd.errors import DpddError

_CLUSTER_TIMEOUT = 60  # seconds to wait for the scheduler, and then for its first worker


class Graph:
    """Plain tasks, since `dask.delayed` is slow to build a graph where each chunk waits for all."""

    def __init__(self) -> None:
        self._nodes: dict[Key, DataNode | Task] = {}
        self._results: list[Key] = []

    def data(self, value: Any) -> TaskRef:
        """A value that several tasks use. Each worker is sent it once."""
        return self._add(DataNode(_key("data"), value))

    def task(self, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        return self._add(Task(_key(function.__qualname__), function, *arguments))

    def result(self, function: Callable[..., Any], *arguments: Any) -> None:
        """A task whose value `compute` returns."""
        self._results.append(self.task(function, *arguments).key)

    def compute(self, *, scheduler: str | None = None, workers: int | None = None) -> list[Any]:
        """The results in order, from the cluster at the address `scheduler`, else from `workers` threads."""
        with progress.bar("Fitting", len(self._results)) as advance:
            return self._on_cluster(scheduler, advance) if scheduler else self._on_threads(workers, advance)

    def _add(self, node: Any) -> TaskRef:
        self._nodes[node.key] = node
        return node.ref()

    def _on_threads(self, workers: int | None, advance: Callable[[], None]) -> list[Any]:
        def after_task(key: Key, *_: Any) -> None:
            if key in self._results:
                advance()

        callbacks = [(None, None, None, after_task, None)]
        # BLAS's own threads would only fight dask's.
        with threadpool_limits(1):
            return list(
                dask.threaded.get(self._nodes, self._results, num_workers=workers, callbacks=callbacks)
            )

    def _on_cluster(self, address: str, advance: Callable[[], None]) -> list[Any]:
        import distributed

        try:
            client = distributed.Client(address, timeout=_CLUSTER_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DpddError(f"No dask scheduler answers at {address} ({error}). Check the address.") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT)
            except TimeoutError:
                raise DpddError(f"The dask scheduler at {address} has no workers. Start one.") from None
            # The data travel in the graph. Scattered data would be lost for good with a worker that dies.
            futures = client.get(self._nodes, self._results, sync=False)
            for _ in distributed.as_completed(futures, loop=client.loop):
                advance()
            return client.gather(futures)


def _key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"
