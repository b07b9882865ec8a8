"""Register the deployments, clear up after downtime, and start runs as they come due."""

import asyncio
import logging
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, cast
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowFilter
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from dpdd.errors import InputError
from dpdd_flows.service import watchdog
from dpdd_flows.service.alerts import alert, send_waiting
from dpdd_flows.service.names import SCHEDULED, SHORT_TITLES, TITLES
from dpdd_flows.service.stranded import close_ended, close_stranded, runs_in
from dpdd_flows.settings import OperatorSettings

logger = logging.getLogger(__name__)

RUNS_AT_ONCE = 3
CHORE_SECONDS = 10
MONTHLY = "monthly"  # the flow that has the schedule


def serve_deployments(flows: Sequence[Flow], settings: OperatorSettings, *, owns_server: bool) -> None:
    """Serve each flow under its title, and `monthly` on the schedule too, until interrupted.

    We set no concurrency limit, since a dead run would keep its slot. Publishing has its own locks.
    """
    cron = settings.schedule
    try:
        schedule = CronSchedule(cron=cron, timezone="UTC")
    except ValueError:
        raise InputError(
            f"Cannot use the schedule {cron!r}. Give it as cron, such as '0 6 5-12 * *'."
        ) from None
    runner = Runner(name="dpdd", pause_on_shutdown=False, limit=RUNS_AT_ONCE)
    with get_client(sync_client=True) as client:
        jobs = _register(runner, client, flows, schedule, settings.pages_url)
        _collapse_missed_runs(client, [id for id, job in jobs.items() if job == MONTHLY])
        close_stranded(client, settings, jobs, owns_server=owns_server)
    alert(settings, watchdog.JOB, [], checked=[watchdog.JOB])
    logger.info("Serving. The monthly run looks for new data at '%s' (cron, UTC). Ctrl-C stops.", cron)
    if owns_server:
        print(os.environ["PREFECT_API_URL"].removesuffix("/api"), flush=True)
    with _doing_chores(runner, settings, jobs), suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(runner.start())


def _register(
    runner: Runner,
    client: SyncPrefectClient,
    flows: Sequence[Flow],
    schedule: CronSchedule,
    pages_url: str | None,
) -> dict[UUID, str]:
    """The name of each deployment's flow, by the deployment's id."""
    base = (pages_url or "").rstrip("/")
    links = (
        f"\n\n[The latest outlook]({base}/latest.html) · [All outlooks]({base}/index.html)" if base else ""
    )
    jobs = {}
    for flow in flows:
        found = client.read_deployments(
            flow_filter=FlowFilter.model_validate({"name": {"any_": [flow.name]}})
        )
        saved = {each.name: _edits(each, flow) for each in found}
        served = {TITLES[flow.name]: saved.get(TITLES[flow.name], {})}
        if (short := SHORT_TITLES.get(flow.name, "")) in saved:  # it may hold schedules and queued runs
            served[short] = saved[short]
        if flow.name == MONTHLY:
            served[SCHEDULED] = {"tags": ["the schedule"], "schedules": [schedule]}
        for name, options in served.items():
            added = runner.add_flow(
                flow,
                name=name,
                description=(flow.description or "").partition("\n")[0] + links,
                entrypoint_type=EntrypointType.MODULE_PATH,
                **options,
            )
            jobs[cast(UUID, added)] = flow.name  # no coroutine, outside an event loop
    return jobs


def _edits(deployment: DeploymentResponse, flow: Flow) -> dict[str, Any]:
    """What a user has saved in it, which registering it again would drop."""
    fields, limit = flow.parameters.properties, deployment.global_concurrency_limit
    schedules = [
        DeploymentScheduleCreate(
            schedule=each.schedule, active=each.active, parameters=each.parameters, slug=each.slug
        )
        for each in deployment.schedules
        if each.schedule
    ]
    return {
        "parameters": {name: value for name, value in deployment.parameters.items() if name in fields},
        "schedules": schedules or None,
        "tags": deployment.tags,
        "concurrency_limit": limit and limit.limit,
    }


def _collapse_missed_runs(client: SyncPrefectClient, deployments: list[UUID]) -> None:
    """Prefect would start them all at once, and each would do the same."""
    now, waiting = datetime.now(UTC), runs_in(client, ["SCHEDULED"], deployment_id={"any_": deployments})
    due = {run.id: run.expected_start_time or now for run in waiting}
    missed = sorted((run for run in due if due[run] < now), key=due.__getitem__)
    for run in missed[:-1]:
        client.set_flow_run_state(run, Cancelled(message="Missed. A later run takes its place."), force=True)


@contextmanager
def _doing_chores(runner: Runner, settings: OperatorSettings, jobs: dict[UUID, str]) -> Iterator[None]:
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(CHORE_SECONDS) and not runner.stopping:
            try:
                send_waiting(settings, patiently=True)
                with get_client(sync_client=True) as client:
                    close_ended(client, settings, jobs)
            except Exception as error:  # the server may be back by the next round
                logger.debug("Could not clear up after killed runs: %r", error)

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
