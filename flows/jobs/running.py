"""Run any job: with the operator's workers, and with an alert if it needs attention."""

import logging
from collections.abc import Callable
from typing import Any

import dask

from dpdd.compute.processes import processes_allowed
from dpdd.errors import DpddError, InputError
from dpdd.production.steps import StepRunner, directly
from dpdd.scrubbing import scrub_logs, scrubbed_traceback
from dpdd_flows.outcome import Concern, Outcome, explain
from dpdd_flows.service.alerts import alert
from dpdd_flows.settings import OperatorSettings

logger = logging.getLogger(__name__)


def run(
    job: Callable[..., Outcome],
    settings: OperatorSettings,
    step: StepRunner = directly,
    is_typed: bool = False,
    link: str | None = None,
    /,
    **parameters: Any,
) -> Outcome:
    """Run a job with the operator's settings, and alert the operator if it needs attention.

    Parameters that somebody has just typed into a form are refused with no alert. `link` leads to
    the run in the UI.
    """
    scrub_logs()
    name = job.__name__.partition("_")[0]  # verify_published is `verify` to the operator
    try:
        with (
            dask.config.set({"num_workers": settings.workers} if settings.workers else {}),
            processes_allowed(),
        ):
            outcome = job(settings, step, **parameters)
    except Exception as error:
        if not (is_typed and isinstance(error, InputError)):
            alert(settings, name, [Concern.of(error)], link=link)
        if trace := scrubbed_traceback(error):  # Prefect would keep the error's own words
            logger.log(logging.DEBUG if explain(error) else logging.ERROR, "%s", trace)
            raise (InputError if isinstance(error, InputError) else DpddError)(
                Concern.of(error).message
            ) from None
        raise
    alert(settings, name, outcome.concerns, [name, *outcome.checked], link)
    return outcome
