"""The jobs that make pages and files from a store."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dpdd.errors import InputError
from dpdd.io.stores.opening import find_store
from dpdd.production.pages import rewrite_page
from dpdd.production.steps import StepRunner
from dpdd_flows.jobs.resources import local_path
from dpdd_flows.outcome import Outcome
from dpdd_flows.settings import OperatorSettings


def report(settings: OperatorSettings, step: StepRunner, *, store: str, out: str | None = None) -> Outcome:
    scores, folder = settings.scores_path, local_path(out)
    page = step("report", lambda: rewrite_page(store, settings.scratch, scores=scores, out=folder))
    return Outcome(str(page.absolute()))


def export(
    settings: OperatorSettings,
    step: StepRunner,
    *,
    store: str,
    out: str,
    point: str | None = None,
    box: str | None = None,
    target: str | None = None,
    nearest: bool = False,
    variables: str | None = None,
) -> Outcome:
    from dpdd.analysis.export import export

    choices: dict[str, Any] = {
        "point": _degrees(point, "--point", ("lat", "lon")),
        "box": _degrees(box, "--box", ("south", "north", "west", "east")),
        "target": target,
        "nearest": nearest,
        "variables": variables,
    }
    file = step("export", lambda: export(find_store(store), local_path(out) or Path(), **choices))
    return Outcome(str(file.absolute()))


def _degrees(text: str | None, flag: str, names: Sequence[str]) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        return tuple(float(word) for word, _ in zip(text.split(","), names, strict=True))
    except ValueError:
        raise InputError(f"Cannot use {flag} {text}. Give {','.join(names)} in degrees.") from None
