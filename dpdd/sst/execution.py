"""Run a dask graph on this machine's threads or on a cluster, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import Any

import dask
from dask.callbacks import Callback
from dask.delayed import Delayed
from threadpoolctl import threadpool_limits

from dpdd import progress
from dpdd.errors import DpddError

_CLUSTER_TIMEOUT = 60  # seconds to wait for the scheduler, and then for its first worker


def compute(
    tasks: Sequence[Delayed], *, scheduler: str | None = None, workers: int | None = None
) -> list[Any]:
    """The results of `tasks`, from the cluster at the address `scheduler`, else from `workers` threads."""
    with progress.bar("Fitting", len(tasks)) as advance:
        if scheduler:
            return _on_cluster(tasks, scheduler, advance)
        keys = {task.key for task in tasks}
        counter = Callback(posttask=lambda key, *_: advance() if key in keys else None)
        # BLAS's own threads would only fight dask's.
        with threadpool_limits(1):
            return list(
                dask.compute(*tasks, scheduler="threads", num_workers=workers, callbacks=[counter._callback])
            )


def _on_cluster(tasks: Sequence[Delayed], address: str, advance: Callable[[], None]) -> list[Any]:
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
        futures = client.compute(list(tasks))
        for _ in distributed.as_completed(futures, loop=client.loop):
            advance()
        return client.gather(futures)
