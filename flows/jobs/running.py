"""Run any job: with the operator's workers, and with an alert if it needs attention."""

from collections.abc import Callable
from typing import Any

import dask

from dpdd.compute.processes import processes_allowed
from dpdd.errors import InputError
from dpdd.production.steps import StepRunner, directly
from dpdd_flows.outcome import Concern, Outcome
from dpdd_flows.service.alerts import alert
from dpdd_flows.settings import OperatorSettings


def run(
    job: Callable[..., Outcome],
    settings: OperatorSettings,
    step: StepRunner = directly,
    is_typed: bool = False,
    /,
    **parameters: Any,
) -> Outcome:
    """Run a job with the operator's settings, and alert the operator if it needs attention.

    Parameters that somebody has just typed into a form are refused with no alert.
    """
    name = job.__name__.partition("_")[0]  # verify_published is `verify` to the operator
    try:
        with (
            dask.config.set({"num_workers": settings.workers} if settings.workers else {}),
            processes_allowed(),
        ):
            outcome = job(settings, step, **parameters)
    except Exception as error:
        if not (is_typed and isinstance(error, InputError)):
            alert(settings, name, [Concern.of(error)])
        raise
    alert(settings, name, outcome.concerns, [name, *outcome.checked])
    return outcome
