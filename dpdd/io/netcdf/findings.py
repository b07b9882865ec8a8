"""What reading and screening made of a source. A record carries it, and so does each store made from it."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from dpdd.earth.months import Month
from dpdd.io.netcdf.times import list_months
from dpdd.scrubbing import scrubbed

logger = logging.getLogger(__name__)

ATTRIBUTE = "input_findings"
MOSTLY_MISSING = "mostly_missing"
FETCHING = "fetching"  # an outage or a stale source, of which a run also warns


@dataclass(frozen=True)
class Finding:
    """A note on what was made of the input or, if it `warns`, news that a reader should not miss.

    The forecast is right in both cases. A doubt that would change it is a refusal, and no finding.
    """

    kind: str
    text: str
    warns: bool = False
    months: dict[str, int] = field(default_factory=dict)  # those it is about, with how many cells of each

    def __str__(self) -> str:
        newest_first = sorted(self.months.items(), reverse=True)
        named = [
            f"{month} ({cells:,} cell{'s' * (cells != 1)})" if cells else month
            for month, cells in newest_first
        ]
        return f"{list_months(named)}: {self.text}" if named else self.text

    def is_within(self, other: "Finding") -> bool:
        """Whether `other` has said all that this says."""
        return (self.kind, self.text) == (other.kind, other.text) and set(self.months) <= set(other.months)

    def until(self, end: Month) -> "Finding | None":
        months = {month: cells for month, cells in self.months.items() if month <= str(end)}
        return replace(self, months=months) if months or not self.months else None


_MOST_ANNOUNCED = 20  # that are kept at a time; the log has all
_announced: ContextVar[list[Finding]] = ContextVar("announced")


def announce(kind: str, text: str) -> None:
    """Log news from deep in a reader, and add it to the findings if `announcements` is gathering them."""
    logger.warning("%s", text)
    gathered = _announced.get([])
    if (finding := Finding(kind, text)) not in gathered and len(gathered) < _MOST_ANNOUNCED:
        gathered.append(finding)


@contextmanager
def announcements() -> Iterator[list[Finding]]:
    """A list that fills with what is announced."""
    gathered: list[Finding] = []
    token = _announced.set(gathered)
    try:
        yield gathered
    finally:
        _announced.reset(token)


def findings_of(attrs: Mapping[str, Any]) -> list[Finding]:
    """Those in the attributes of a record or a store."""
    try:
        return [Finding(**each) for each in json.loads(attrs.get(ATTRIBUTE, "[]"))]
    except (TypeError, ValueError):  # someone else's attribute
        return []


def as_attributes(findings: Iterable[Finding]) -> dict[str, str]:
    listed = [asdict(finding) | {"text": scrubbed(finding.text)} for finding in findings]
    return {ATTRIBUTE: json.dumps(listed, ensure_ascii=False)} if listed else {}


def with_findings(attrs: Mapping[str, Any], more: Iterable[Finding]) -> dict[str, str]:
    """The attribute that holds those of `attrs`, and `more`."""
    return as_attributes([*findings_of(attrs), *more])


def notes(attrs: Mapping[str, Any], but: str = "") -> list[str]:
    """`but` is a kind to leave out."""
    return [f"Input: {each}" for each in findings_of(attrs) if not each.warns and each.kind != but]


def doubts(attrs: Mapping[str, Any]) -> list[str]:
    return [str(finding) for finding in findings_of(attrs) if finding.warns]


def is_mostly_missing(attrs: Mapping[str, Any], month: str) -> bool:
    return any(each.kind == MOSTLY_MISSING and month in each.months for each in findings_of(attrs))
