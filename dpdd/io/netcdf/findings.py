"""What reading and screening made of a source. A record carries it, and so does each store made from it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from dpdd.earth.months import Month
from dpdd.io.netcdf.times import list_months

ATTRIBUTE = "input_findings"
MOSTLY_MISSING = "mostly_missing"


@dataclass(frozen=True)
class Finding:
    """A note on what was made of the input or, if it `warns`, a doubt that the user should look into."""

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


def findings_of(attrs: Mapping[str, Any]) -> list[Finding]:
    """Those in the attributes of a record or a store."""
    try:
        return [Finding(**each) for each in json.loads(attrs.get(ATTRIBUTE, "[]"))]
    except (TypeError, ValueError):  # someone else's attribute
        return []


def as_attributes(findings: Iterable[Finding]) -> dict[str, str]:
    listed = [asdict(finding) for finding in findings]
    return {ATTRIBUTE: json.dumps(listed, ensure_ascii=False)} if listed else {}


def notes(attrs: Mapping[str, Any]) -> list[str]:
    return [f"Input: {finding}" for finding in findings_of(attrs) if not finding.warns]


def doubts(attrs: Mapping[str, Any]) -> list[str]:
    return [str(finding) for finding in findings_of(attrs) if finding.warns]


def is_mostly_missing(attrs: Mapping[str, Any], month: str) -> bool:
    return any(each.kind == MOSTLY_MISSING and month in each.months for each in findings_of(attrs))
