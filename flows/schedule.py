"""Register the deployments, clear up after downtime, and start runs as they come due."""

import asyncio
import logging
import os
from contextlib import suppress
from datetime import UTC, datetime
from typing import cast
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.states import Cancelled, Crashed
from prefect.types.entrypoint import EntrypointType

from dpdd.errors import InputError

from .deployments import benchmark, forecast, hindcast, monthly

logger = logging.getLogger(__name__)

RUNS_AT_ONCE = 3


def serve_deployments(cron: str, *, owns_server: bool) -> None:
    """Serve until interrupted.

    No deployment has a concurrency limit, since a dead run would keep its slot. Publishing has its own locks.
    """
    try:
        schedule = CronSchedule(cron=cron, timezone="UTC")
    except ValueError:
        raise InputError(
            f"Cannot use the schedule {cron!r}. Give it as cron, such as '0 6 5-12 * *'."
        ) from None
    runner = Runner(name="dpdd", pause_on_shutdown=False, limit=RUNS_AT_ONCE)
    added = [
        runner.add_flow(
            flow,
            name="dpdd",
            schedules=[schedule] if flow is monthly else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in (monthly, forecast, hindcast, benchmark)
    ]
    ids = cast(list[UUID], added)  # not coroutines, outside an event loop
    with get_client(sync_client=True) as client:
        _collapse_missed_runs(client, ids[0])
        if owns_server:  # on a shared server, they may be alive elsewhere
            for run in _runs(client, ids, ["PENDING", "RUNNING", "CANCELLING"]):
                client.set_flow_run_state(run.id, Crashed(message="dpdd serve stopped mid-run."), force=True)
    logger.info("Serving. The monthly run looks for new data at '%s' (cron, UTC). Ctrl-C stops.", cron)
    if owns_server:
        print(os.environ["PREFECT_API_URL"].removesuffix("/api"), flush=True)
    with suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(runner.start())


def _collapse_missed_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """Prefect would start them all at once, and each would do the same."""
    now = datetime.now(UTC)
    due = {run.id: run.expected_start_time or now for run in _runs(client, [deployment], ["SCHEDULED"])}
    missed = sorted((run for run in due if due[run] < now), key=due.__getitem__)
    for run in missed[:-1]:
        client.set_flow_run_state(run, Cancelled(message="Missed. A later run takes its place."), force=True)


def _runs(client: SyncPrefectClient, deployments: list[UUID], states: list[str]) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))
