"""The flows that `dpdd serve` and deploy/prefect.yaml deploy. Their parameters are the UI's forms.

Each returns the path of what it published.
"""

import logging
from collections.abc import Callable
from typing import Any

from prefect import Flow, State, flow
from prefect.client.schemas.objects import FlowRun

from dpdd import defaults
from dpdd.sst.settings import Method

from . import jobs
from .alerts import alert
from .installation import Installation
from .outcome import Outcome
from .runs import run_job

logger = logging.getLogger(__name__)

_LEADS = f"{defaults.LEADS[0]}-{defaults.LEADS[-1]}"


def _alert_crash(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """A run that is killed, for want of memory say, cannot send its own alert."""
    alert(Installation(), "failed", flow.name, state.message or "The run's process died.")


deployed = flow(on_crashed=[_alert_crash], persist_result=False)


@deployed
def monthly() -> str:
    """Publish the newest forecast and its outlook page. Does nothing when the input is unchanged."""
    return _run(jobs.monthly)


@deployed
def forecast(init: str = "", method: Method = defaults.METHOD, leads: str = _LEADS, normal: str = "") -> str:
    """Publish one forecast.

    Args:
        init: The last observed month that the forecast may use, YYYY-MM. Empty takes the newest.
        method: coupled sees the whole ocean; local, the paper's model, only its own cell.
        leads: Months ahead, such as 1,3,6.
        normal: The normal period, such as 1991-2020. Empty takes the newest complete one.
    """
    return _run(jobs.forecast, init=init, method=method, leads=leads, normal=normal or None)


@deployed
def hindcast(
    start: str,
    end: str,
    method: Method = defaults.METHOD,
    leads: str = _LEADS,
    normal: str = "",
    variables: str = "",
    refit_months: int = defaults.REFIT_MONTHS,
) -> str:
    """Forecast from every month of a past range. Run it again to resume.

    Args:
        start: The first init, YYYY-MM.
        end: The last init, YYYY-MM.
        method: coupled sees the whole ocean; local, the paper's model, only its own cell.
        leads: Months ahead, such as 1,3,6.
        normal: The normal period, such as 1991-2020. Empty takes the newest complete one.
        variables: What to store, such as sst_mean,sst_quantile. Empty takes the usual set.
        refit_months: Months between refits.
    """
    choices = {"method": method, "leads": leads, "normal": normal or None, "variables": variables or None}
    return _run(jobs.hindcast, start=start, end=end, refit_months=refit_months, **choices)


@deployed
def benchmark(name: jobs.Benchmark = "ou", seed: int = 0, quick: bool = False) -> str:
    """Run one of the paper's experiments, or measure speed.

    Args:
        name: The experiment.
        seed: Seed of the random numbers.
        quick: Use small sizes, to try it out.
    """
    return _run(jobs.benchmark, name=name, seed=seed, quick=quick)


def _run(job: Callable[..., Outcome], /, **parameters: Any) -> str:
    outcome = run_job(job, Installation(), True, **parameters)
    for line in [*outcome.summary, outcome.path]:
        logger.info("%s", line)
    return outcome.path
