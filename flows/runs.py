"""Run a job inside a Prefect flow: steps become tasks, and the outcome goes on the run's page."""

import base64
import logging
import re
from collections.abc import Callable
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_image_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from dpdd.io.publish.stores import open_forecast
from dpdd.production.steps import T

from . import jobs
from .installation import Installation
from .outcome import Outcome, explain

RUN_LOGGERS = ("prefect.flow_runs", "prefect.task_runs")


def run_once(job: str, installation: Installation, parameters: dict[str, Any], *, embedded: bool) -> Outcome:
    """Run a command as a flow of its name. An `embedded` server has no UI, and forgets the run."""

    @flow(name=job, persist_result=False)
    def command(parameters: dict[str, Any]) -> Outcome:
        return run_job(getattr(jobs, job), installation, not embedded, **parameters)

    def is_news(record: logging.LogRecord) -> bool:
        """A command reports its own failure, once. The embedded server has no page to link to."""
        message = record.getMessage()
        return not ("in state Failed" in message or (embedded and message.startswith("View at")))

    for name in RUN_LOGGERS:
        logging.getLogger(name).addFilter(is_news)
    return command(parameters)


def run_job(
    job: Callable[..., Outcome], installation: Installation, has_ui: bool, /, **parameters: Any
) -> Outcome:
    """The body of every flow."""
    _route_logs()
    outcome = jobs.run(job, installation, _as_task, **parameters)
    if has_ui:
        _show(job.__name__, outcome)
    return outcome


def _as_task(name: str, work: Callable[[], T], /) -> T:
    # Arrays stay in the closure, where Prefect neither hashes nor stores them. Downloads retry by themselves.
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)()


def _show(job: str, outcome: Outcome) -> None:
    summary = "\n".join([*outcome.summary, outcome.path])
    # An indented block is shown as it is, whatever the input's attributes say.
    create_markdown_artifact(re.sub(r"(?m)^", "    ", summary), key=f"{job}-summary")
    if outcome.has_maps:
        from dpdd.analysis.plots import summary_maps

        for number, (title, png) in enumerate(summary_maps(open_forecast(outcome.path)).items(), start=1):
            image = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            create_image_artifact(image, key=f"{job}-map-{number}", description=title)


def _route_logs() -> None:
    for name in ("dpdd", "dpdd_flows"):
        ours = logging.getLogger(name)
        ours.setLevel(logging.INFO)
        if not any(isinstance(handler, _RunLog) for handler in ours.handlers):
            ours.addHandler(_RunLog())
    for name in RUN_LOGGERS:
        logging.getLogger(name).addFilter(_is_not_explained)


def _is_not_explained(record: logging.LogRecord) -> bool:
    """Drops the traceback of a failure whose message says it all. The run's state keeps the message."""
    return not (record.exc_info and explain(record.exc_info[1]))


class _RunLog(APILogHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A line logged outside the run's thread belongs to no run. The console still has it."""
