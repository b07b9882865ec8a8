"""Make the states of killed runs tell what happened."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import Pause
from prefect.states import Cancelled, Crashed, State

from dpdd_flows.outcome import Concern
from dpdd_flows.service.alerts import alert
from dpdd_flows.service.links import run_link
from dpdd_flows.service.server import OWNED
from dpdd_flows.settings import OperatorSettings

UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]  # a paused run has no process, and waits for Resume

_STOPPED = "dpdd serve was stopped or killed during the run."
_CURE = (
    "What was published is whole. Press Retry on the run's page; a hindcast resumes. "
    "If nobody stopped it, it may have run out of memory: lower DPDD_WORKERS."
)


@contextmanager
def alive(settings: OperatorSettings, run: UUID) -> Iterator[None]:
    """Held by a run's process. A lock that is there, and free, was left by one that was killed."""
    if os.environ.get(OWNED) and (serve := multiprocessing.parent_process()):
        # Its server goes with `dpdd serve`. A run that lived on could tell nobody how it ended.
        threading.Thread(target=_end_with, args=[serve], daemon=True).start()
    path = _folder(settings) / str(run)
    with FileLock(path):
        try:
            yield
        except (Exception, Pause):  # a failure sends its own alert; a signal, which is neither, does not
            path.unlink(missing_ok=True)
            raise
        path.unlink(missing_ok=True)


def report_crash(settings: OperatorSettings, job: str, run: UUID, state: State | None) -> None:
    """Of a run that died while `dpdd serve`, or its worker, lived."""
    (_folder(settings) / str(run)).unlink(missing_ok=True)
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        if _was_cancelled(client, run):
            return
    cause = (state and state.message) or "The run's process died."
    alert(settings, job, [Concern("failed", f"{cause} {_CURE}", key="killed")], link=run_link(run))


def close_stranded(
    client: SyncPrefectClient, settings: OperatorSettings, jobs: dict[UUID, str], *, owns_server: bool
) -> None:
    """At the start. `jobs` names our deployments. On a shared server their runs may be alive elsewhere."""
    left, ours = _left_locks(settings), {"any_": list(jobs)}
    runs = runs_in(client, UNFINISHED, deployment_id=ours) if owns_server else []
    if left:  # Prefect cancels the runs of a service that is asked to stop
        runs += runs_in(client, [*UNFINISHED, "CRASHED", "CANCELLED"], deployment_id=ours, id={"any_": left})
    runs = list({run.id: run for run in runs}.values())
    lost = [run for run in runs if not _was_cancelled(client, run.id)]
    if lost:
        names = ", ".join(sorted(repr(run.name) for run in lost))
        job = ", ".join(sorted({jobs[run.deployment_id] for run in lost if run.deployment_id}))
        # Before the states change, so that a kill just here loses no alert. The key keeps it from repeating.
        key = str(sorted((str(run.id), run.run_count) for run in lost))
        concern = Concern("failed", f"{_STOPPED[:-1]} {names}. {_CURE}", key)
        alert(settings, job, [concern], link=run_link(lost[0].id))
    for run in runs:
        if not (run.state and run.state.is_final()):
            ending: State = Crashed(message=f"{_STOPPED} {_CURE}") if run in lost else Cancelled()
            client.set_flow_run_state(run.id, ending, force=True)
    for name in left:
        (_folder(settings) / name).unlink(missing_ok=True)
    _close_tasks(client, list(jobs))


def close_ended(client: SyncPrefectClient, settings: OperatorSettings, jobs: dict[UUID, str]) -> None:
    """While serving. Prefect calls no hook for a run that was ended by a signal which it could catch."""
    if left := _left_locks(settings):
        for run in runs_in(client, ["CRASHED", "CANCELLED"], id={"any_": left}):
            if run.deployment_id in jobs and run.state and run.state.is_crashed():
                report_crash(settings, jobs[run.deployment_id], run.id, run.state)
            (_folder(settings) / str(run.id)).unlink(missing_ok=True)
    _close_tasks(client, list(jobs))


def _was_cancelled(client: SyncPrefectClient, run: UUID) -> bool:
    """By somebody, since it last started. A service that stops skips the state Cancelling."""
    for state in sorted(client.read_flow_run_states(run), key=lambda each: each.timestamp, reverse=True):
        if state.is_cancelling() or state.is_running():
            return state.is_cancelling()
    return False


def _close_tasks(client: SyncPrefectClient, deployments: list[UUID]) -> None:
    """Prefect leaves the task of a killed run Running for ever."""
    ended = {
        "deployment_id": {"any_": deployments},
        "state": {"type": {"any_": ["CRASHED", "FAILED", "CANCELLED"]}},
    }
    for task in client.read_task_runs(
        flow_run_filter=FlowRunFilter.model_validate(ended),
        task_run_filter=TaskRunFilter.model_validate({"state": {"type": {"any_": UNFINISHED}}}),
    ):
        client.set_task_run_state(task.id, Crashed(message="Its run ended first."), force=True)


def runs_in(client: SyncPrefectClient, states: list[str], **filters: Any) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate({"state": {"type": {"any_": states}}, **filters})
    return client.read_flow_runs(flow_run_filter=wanted)


def _end_with(parent: multiprocessing.process.BaseProcess) -> None:
    parent.join()
    os._exit(1)


def _folder(settings: OperatorSettings) -> Path:
    folder = settings.prefect_home / "running"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _left_locks(settings: OperatorSettings) -> list[str]:
    return [lock.name for lock in _folder(settings).glob("*-*-*-*-*") if _is_free(lock)]


def _is_free(lock: Path) -> bool:
    try:
        with FileLock(lock, blocking=False):
            return True
    except Timeout:
        return False
