"""Make the UI's Pause stop a run at its next fit, and keep it until somebody presses Resume.

Prefect looks for a pause only between tasks, and a hindcast's fits are all one task.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prefect import get_client
from prefect.context import FlowRunContext, TaskRunContext
from prefect.exceptions import Pause, PrefectException
from prefect.states import Cancelled, Paused, State

from dpdd.compute import progress

_PAUSED = "Paused. Press Resume to go on; a hindcast keeps the inits that it has written."


@contextmanager
def pausable_step() -> Iterator[None]:
    """Inside a task."""
    run, task = FlowRunContext.get(), TaskRunContext.get()
    assert run and task
    try:
        with progress.interruptible(run.flow_run_suspension_request.raise_if_requested):
            yield
    except Pause:
        # Prefect would leave the task Running. The server may not have heard of it yet.
        with suppress(PrefectException), get_client(sync_client=True) as client:
            client.set_task_run_state(task.task_run.id, Cancelled(message="Its run was paused."), force=True)
        raise


@contextmanager
def pausable_run() -> Iterator[None]:
    """The UI gives each pause a time limit, after which Prefect fails the run in silence. This lifts it."""
    try:
        yield
    except Pause:
        context = FlowRunContext.get()
        assert context and context.flow_run
        with get_client(sync_client=True) as client:
            state = client.read_flow_run(context.flow_run.id).state
            if state and (state.is_paused() or state.is_failed()):  # not resumed or cancelled since
                lasting: State = Paused(name="Suspended", message=_PAUSED, reschedule=True)
                client.set_flow_run_state(context.flow_run.id, lasting, force=True)
        raise
