"""Messages advise flags of the command line. A deployment has none, only its form and the settings."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from prefect.context import FlowRunContext

from dpdd.errors import DpddError
from dpdd_flows.outcome import Outcome
from dpdd_flows.settings import OperatorSettings

_FLAG = r"(?<![\w/-])--(?P<name>[a-z]+(?:-[a-z]+)*)"
_FORMS_OF_ADVICE = [
    re.compile(rf"{_FLAG}(?: (?P<value>[^\s(]+))? \(`?\w+=`? in Python\)"),
    re.compile(rf"`{_FLAG}(?: (?P<value>[^\s`]+))?`"),
    re.compile(rf"{_FLAG}(?P<value>)"),
]
_IN_PYTHON = re.compile(r", or `\w+=` in Python")
_ELSEWHERE = {"take_latest": "`take_latest` in the Forecast form"}


def without_flags(text: str, fields: Collection[str]) -> str:
    """Each flag becomes one of a form's `fields`, or else the setting of the same name."""

    def instead(flag: re.Match[str]) -> str:
        name, value = flag["name"].replace("-", "_"), flag["value"]
        if name in fields:
            return f"the form's field `{name}`" + (f" set to {value}" if value else "")
        if name in OperatorSettings.model_fields:
            return f"the setting DPDD_{name.upper()}" + (f"={value}" if value else "")
        return _ELSEWHERE.get(name, flag[0])

    for form in _FORMS_OF_ADVICE:
        text = form.sub(instead, text)
    return _IN_PYTHON.sub("", text)


def for_this_run(text: str) -> str:
    """Reworded if the run is a deployment's. A command that joins a server keeps its flags."""
    context = FlowRunContext.get()
    if context and context.flow and context.flow_run and context.flow_run.deployment_id:
        return without_flags(text, context.flow.parameters.properties)
    return text


def reworded(outcome: Outcome) -> Outcome:
    return replace(
        outcome,
        lines=list(map(for_this_run, outcome.lines)),
        warnings=tuple(map(for_this_run, outcome.warnings)),
        concerns=[replace(each, message=for_this_run(each.message)) for each in outcome.concerns],
    )


@contextmanager
def errors_reworded() -> Iterator[None]:
    try:
        yield
    except DpddError as error:
        error.args = (for_this_run(str(error)),)
        raise
