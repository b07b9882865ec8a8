"""How hindcasts of a target or an index have verified, in words and by lead."""

from typing import Any

import numpy as np
import xarray as xr

from dpdd.report.page.words import percent

_TOLD_LEAD = 3
_COVERAGE = (0.8, 0.97)  # outside these, the page says that the range is wrong
_ROWS = {
    "Error saved over persistence": "skill_over_damped",
    "Error saved over the trend": "skill_over_trend",
    "Inside the 90% range": "coverage",
}


def skill_payload(series: xr.Dataset, prefix: str) -> dict[str, Any]:
    """`text`, a `grade` of good, unclear, poor or unknown, and `rows` of a table by lead."""
    # Not `series.get`, which spends 10 ms on a hint for each name that is absent.
    names = f"{prefix}skill_over_damped", f"{prefix}scored_inits"
    gain, counts = (series[name] if name in series else None for name in names)  # noqa: SIM401
    if gain is None or gain.isnull().all():
        is_short = counts is not None and counts.notnull().any()
        cause = "Too few trial forecasts could be scored" if is_short else "No hindcast scores came with it"
        return {"grade": "unknown", "text": f"{cause}, so its skill is not known.", "rows": {}}
    lead = int(gain.dropna("lead").lead.sel(lead=_TOLD_LEAD, method="nearest"))

    def figure(name: str) -> float:
        return float(series[prefix + name].sel(lead=lead)) if prefix + name in series else np.nan

    ends = {
        baseline: [figure(f"skill_over_{baseline}{end}") for end in ("", "_low", "_high")]
        for baseline in ("damped", "trend")
    }
    years = " to ".join(dict.fromkeys(gain.attrs.get(f"hindcast_{end}", "")[:4] for end in ("start", "end")))
    (best, low, high), coverage = ends["damped"], figure("coverage")
    grade = "good" if low >= 0.005 else "poor" if high <= -0.005 else "unclear"
    error = (
        "the same error as"
        if abs(best) < 0.005
        else f"{percent(abs(best))} {'less' if best > 0 else 'more'} error than"
    )
    low, high = (-high, -low) if best < 0 else (low, high)  # of the figure as it is told
    judgement = {"good": "a clear gain", "poor": "a clear loss", "unclear": "no clear difference"}[grade]
    interval = (
        "too few cases to judge"
        if np.isnan(low)
        else f"{judgement} (95% interval {_points(low)} to {_points(high)}%)"
    )
    cases = "forecasts" if counts is None else f"{figure('scored_inits'):.0f} forecasts"
    sentences = [
        f"In {years}, {cases} {lead} month{'s' * (lead > 1)} ahead had {error} persistence: {interval}."
    ]
    if ends["trend"][0] < 0:
        sentences.append("They did no better than the warming trend alone.")
        grade = "unclear" if grade == "good" else grade
    if np.isfinite(figure("rmse")):
        sentences.append(
            f"They typically missed by {figure('rmse'):.{1 + (figure('rmse') < 0.095)}f}\N{NO-BREAK SPACE}°C."
        )
    fault = (
        ", so it is too narrow"
        if coverage < _COVERAGE[0]
        else ", so it is wider than need be" * (coverage > _COVERAGE[1])
    )
    sentences.append(f"The 90% range held {percent(coverage)} of outcomes{fault}.")
    rows = {
        title: [f"{_points(value)}%" if np.isfinite(value) else "–" for value in series[prefix + name].values]
        for title, name in _ROWS.items()
    }
    return {"grade": grade, "text": " ".join(sentences), "rows": rows}


def _points(share: float) -> str:
    return f"{100 * share:z.0f}".replace("-", "−")
