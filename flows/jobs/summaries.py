"""Put what a job did into words, with a cure for each thing that needs one."""

from collections.abc import Callable
from pathlib import Path

from dpdd.io.download.fetch import Fetched
from dpdd.io.stores.opening import named_by_latest
from dpdd.production.description import describe
from dpdd.production.issue import Issued
from dpdd.production.pages import enso_news
from dpdd.production.watch import Check
from dpdd.scoring.skill import open_scores
from dpdd_flows.outcome import Concern, Outcome
from dpdd_flows.service.names import TITLES

_STALE_CURE = (
    "Check that the source is still updated, or set DPDD_SOURCE to one that is. "
    "If ERSST v5 has ended, set DPDD_ERSST_VERSION=v6 and a new DPDD_OUT."
)
_DEGRADED_CURE = (
    "Check the newest months of the source for a fault or a change of product. If they are sound, the ocean "
    "is outside the model's experience: tell users to trust the outlook less. "
    f"To see where, run `{TITLES['verify']}`."
)


def of_forecast(issued: Issued, folder: str, fetched: Fetched) -> Outcome:
    lines = describe(issued.store, is_new=issued.is_new) + enso_news(issued.store, folder)
    if issued.latest_stays:
        latest = named_by_latest(folder)
        lines.append(f"`latest` stays {f'at {latest}' if latest else 'unset'}: {issued.latest_stays}.")
    if issued.scores:
        about = open_scores(issued.scores).attrs
        lines.append(
            f"Skill is from hindcasts of {about['first_init']} to {about['last_init']}: {issued.scores}"
        )
    if issued.page:
        lines.append(f"Outlook page: {issued.page}")
    concerns = [Concern.of(error, effect) for effect, error in issued.failures.items()]
    return Outcome(issued.store, lines, (*fetched.warnings, *issued.notes), concerns, page=issued.page)


def of_scores(scores: Path, fetched: Fetched) -> Outcome:
    scores = scores.absolute()
    lines = [f"Table and figures: {scores.with_name('scores.md')}"]
    return Outcome(str(scores), lines, fetched.warnings, results=scores.parent)


def add_freshness(outcome: Outcome, fetched: Fetched) -> None:
    outcome.checked.append("stale")
    if fetched.stale:
        reasons = " ".join(warning for warning in fetched.warnings if " is stale" in warning)
        outcome.concerns.append(Concern("stale", f"{reasons} {_STALE_CURE}", key=fetched.source))


def add_checks(outcome: Outcome, check: Callable[[], list[Check]]) -> None:
    """The forecast is published by now, and stands whatever becomes of the checks."""
    try:
        checks = check()
    except Exception as error:
        outcome.concerns.append(Concern.of(error, "The earlier forecasts were not checked."))
        return
    if not checks:
        return
    outcome.lines.append(f"Earlier forecasts' CRPS: {'; '.join(map(str, checks))}.")
    if any(each.limit for each in checks):
        outcome.checked.append("degraded")
    if failed := [each for each in checks if each.fails]:
        message = f"Earlier forecasts did worse than their hindcasts. CRPS: {'; '.join(map(str, failed))}."
        outcome.concerns.append(
            Concern("degraded", f"{message} {_DEGRADED_CURE}", key="worse than the hindcasts")
        )
