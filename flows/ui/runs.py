"""Run a job inside a Prefect flow: steps become tasks, and the outcome goes on the run's page."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

from prefect import flow, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from dpdd.production.steps import T
from dpdd.scrubbing import scrubbed
from dpdd_flows import jobs
from dpdd_flows.outcome import Outcome, explain
from dpdd_flows.service.links import run_link
from dpdd_flows.settings import OperatorSettings
from dpdd_flows.ui import advice
from dpdd_flows.ui.artifacts import show
from dpdd_flows.ui.pausing import pausable_step

RUN_LOGGERS = ("prefect.flow_runs", "prefect.task_runs")


def run_once(job: str, settings: OperatorSettings, parameters: dict[str, Any], *, embedded: bool) -> Outcome:
    """Run a command as a flow of its name. An `embedded` server has no UI, and forgets the run."""

    @flow(name=job, persist_result=False)
    def command(shown: dict[str, Any]) -> Outcome:
        """The server keeps a flow's parameters, so it is given them without their secrets."""
        return run_job(getattr(jobs, job), settings, parameters, name=job, has_ui=not embedded)

    def is_news(record: logging.LogRecord) -> bool:
        """A command reports its own failure, once. The embedded server has no page to link to."""
        message = record.getMessage()
        return not ("in state Failed" in message or (embedded and message.startswith("View at")))

    for name in RUN_LOGGERS:
        logging.getLogger(name).addFilter(is_news)
    return command(
        {name: scrubbed(each) if isinstance(each, str) else each for name, each in parameters.items()}
    )


def run_job(
    job: Callable[..., Outcome],
    settings: OperatorSettings,
    parameters: dict[str, Any],
    *,
    name: str,
    has_ui: bool = True,
    is_typed: bool = False,
) -> Outcome:
    """The body of every flow."""
    _route_logs()

    @wraps(job)
    def advising(*args: Any, **keywords: Any) -> Outcome:
        with advice.errors_reworded():
            return advice.reworded(job(*args, **keywords))

    link = run_link(runtime.flow_run.id) if has_ui else None
    outcome = jobs.run(advising, settings, _as_task, is_typed, link, **parameters)
    if has_ui:
        show(name, outcome, settings.pages_url)
    return outcome


def _as_task(name: str, work: Callable[[], T], /) -> T:
    def step() -> T:
        with advice.errors_reworded(), pausable_step():
            return work()

    # Arrays stay in the closure, where Prefect neither hashes nor stores them. Downloads retry by themselves.
    return task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(step)()


def _route_logs() -> None:
    for name in ("dpdd", "dpdd_flows"):
        ours = logging.getLogger(name)
        ours.setLevel(logging.INFO)
        if not any(isinstance(handler, _RunLog) for handler in ours.handlers):
            ours.addHandler(_RunLog())
    for name in RUN_LOGGERS:
        logging.getLogger(name).addFilter(_is_not_explained)
    logging.getLogger("prefect.task_runs").addFilter(_name_the_step)


def _name_the_step(record: logging.LogRecord) -> bool:
    """The UI's log does not say whose line it is."""
    if record.getMessage().startswith("Finished in state Completed"):
        record.msg, record.args = "Finished the step '%s'.", (getattr(record, "task_run_name", ""),)
    elif record.getMessage().startswith("Finished in state Running"):  # as Prefect puts a pause
        return False
    return True


def _is_not_explained(record: logging.LogRecord) -> bool:
    """Drops the traceback of a failure whose message says it all. The run's state keeps the message."""
    return not (record.exc_info and explain(record.exc_info[1]))


class _RunLog(APILogHandler):
    def format(self, record: logging.LogRecord) -> str:
        return advice.for_this_run(super().format(record))

    def handleError(self, record: logging.LogRecord) -> None:
        """A line logged outside the run's thread belongs to no run. The console still has it."""
