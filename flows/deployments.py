"""The flows that `dpdd serve` and deploy/prefect.yaml deploy. Their parameters are the UI's forms.

Each returns the path of what it published. No parameter names a path or an address.
"""

import logging
from collections.abc import Callable
from typing import Any

from prefect import Flow, State, flow
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from dpdd import defaults
from dpdd.sst.settings import Method
from dpdd_flows import jobs
from dpdd_flows.outcome import Outcome
from dpdd_flows.service.stranded import alive, report_crash
from dpdd_flows.settings import AUTO, NONE, OperatorSettings
from dpdd_flows.ui import forms
from dpdd_flows.ui.pausing import pausable_run
from dpdd_flows.ui.runs import run_job

logger = logging.getLogger(__name__)

_LEADS = f"{defaults.LEADS[0]}-{defaults.LEADS[-1]}"


def _alert_crash(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """A run that is killed, for want of memory say, cannot send its own alert."""
    report_crash(OperatorSettings(), flow.name, flow_run.id, state)


deployed = flow(on_crashed=[_alert_crash], persist_result=False)


@deployed
def monthly() -> str:
    """Publish the newest forecast and its outlook page, and check the earlier forecasts."""
    return _run(jobs.monthly)


@deployed
def forecast(
    init: forms.MonthOrEmpty = "",
    method: Method = defaults.METHOD,
    leads: forms.Leads = _LEADS,
    normal: forms.Normal = "",
    skill: bool = True,
    take_latest: bool = False,
) -> str:
    """Publish one forecast and its outlook page.

    Args:
        init: The last observed month that the forecast may use, YYYY-MM. Empty takes the newest.
        method: coupled sees the whole ocean; local, the paper's model, only its own cell.
        leads: Months ahead, from 1 to 24, such as 1,3,6.
        normal: The normal period, such as 1991-2020. Empty takes the newest complete one.
        skill: Mark where there is skill. New settings, or a new year, take minutes to score.
        take_latest: Make it the latest, even in place of a later or fuller forecast, or another normal.
    """
    choices = {"method": method, "leads": leads, "normal": normal or None}
    return _run(jobs.forecast, skill, init=init, take_latest=take_latest, **choices)


@deployed
def hindcast(
    start: forms.Month,
    end: forms.Month,
    method: Method = defaults.METHOD,
    leads: forms.Leads = _LEADS,
    normal: forms.Normal = "",
    variables: forms.Variables = "",
    refit_months: forms.Positive = defaults.REFIT_MONTHS,
) -> str:
    """Forecast from every month of a past range. After Pause or Cancel, it goes on where it stopped.

    Args:
        start: The first init, YYYY-MM.
        end: The last init, YYYY-MM.
        method: coupled sees the whole ocean; local, the paper's model, only its own cell.
        leads: Months ahead, from 1 to 24, such as 1,3,6.
        normal: The normal period, such as 1991-2020. Empty takes the newest complete one.
        variables: What to store. Fewer variables make a smaller store.
        refit_months: Months between refits.
    """
    choices = {"method": method, "leads": leads, "normal": normal or None, "variables": variables or None}
    return _run(jobs.hindcast, start=start, end=end, refit_months=refit_months, **choices)


@deployed
def score(
    init: forms.MonthOrEmpty = "",
    method: Method = defaults.METHOD,
    leads: forms.Leads = _LEADS,
    normal: forms.Normal = "",
) -> str:
    """Score a forecast's settings on hindcasts of the 20 years before it, and show the table and figures.

    Args:
        init: The forecast's last observed month, YYYY-MM. Empty takes the newest.
        method: coupled sees the whole ocean; local, the paper's model, only its own cell.
        leads: Months ahead, from 1 to 24, such as 1,3,6.
        normal: The normal period, such as 1991-2020. Empty takes the newest complete one.
    """
    return _run(jobs.score, init=init, method=method, leads=leads, normal=normal or None)


@deployed
def verify(
    hindcast: forms.HindcastName = "",
    start: forms.MonthOrEmpty = "",
    end: forms.MonthOrEmpty = "",
    baselines: forms.Baselines = "",
) -> str:
    """Score the issued forecasts, or a hindcast, and show the table and figures.

    Args:
        hindcast: `newest`, or the name that a hindcast's run gave. Empty takes the issued forecasts.
        start: The first init to score, YYYY-MM. Empty takes the first there is.
        end: The last init to score, YYYY-MM. Empty takes the last.
        baselines: The simpler forecasts to compare with.
    """
    choices = {"start": start or None, "end": end or None, "baselines": baselines or None}
    return _run(jobs.verify_published, hindcast=hindcast, **choices)


@deployed
def benchmark(name: jobs.Benchmark = "ou", seed: forms.Count = 0, quick: bool = False) -> str:
    """Run one of the paper's experiments, or measure speed.

    Args:
        name: The experiment.
        seed: Seed of the random numbers.
        quick: Use small sizes, to try it out.
    """
    return _run(jobs.benchmark, name=name, seed=seed, quick=quick)


FLOWS: list[Flow] = [forecast, monthly, score, verify, hindcast, benchmark]


def _run(job: Callable[..., Outcome], skill: bool = True, /, **parameters: Any) -> str:
    settings = OperatorSettings()
    scores = (settings.scores or AUTO) if skill else NONE
    settings = settings.model_copy(update={"scores": scores, "observations_may_fail": True})
    context = FlowRunContext.get()
    if not (context and context.flow and (run := context.flow_run)):  # called as a plain function
        return jobs.run(job, settings, **parameters).path
    is_typed = bool(parameters) and not run.auto_scheduled
    with alive(settings, run.id), pausable_run():
        outcome = run_job(job, settings, parameters, name=context.flow.name, is_typed=is_typed)
    for line in [*outcome.summary, outcome.path]:
        logger.info("%s", line)
    return outcome.path
