"""Scores as tables: Markdown to read, and one long table for a spreadsheet."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.writers.table import as_text
from dpdd.scoring.bootstrap import CONFIDENCE, FEWEST_INITS
from dpdd.scoring.cases import FORECAST
from dpdd.scoring.regions import MAIN_REGION
from dpdd.sst import models

BASELINES = {name: model.title for name, model in models.BASELINES.items()}
EVENTS = {
    "tercile_rps": "Monthly terciles (RPSS)",
    "season_tercile_rps": "Seasonal terciles (RPSS)",
    "heatwave_brier": "Heatwave (Brier skill)",
    "detrended_heatwave_brier": "Detrended heatwave (Brier skill)",
}
PHASES = {"la_nina": "La Niña", "neutral": "neutral", "el_nino": "El Niño"}

_MEASURES = {
    "crps": ("CRPS, °C", "{:.3f}"),
    "rmse": ("RMSE, °C", "{:.3f}"),
    "bias": ("Bias, °C", "{:+.3f}"),
    "anomaly_correlation": ("Anomaly correlation", "{:.2f}"),
    "detrended_correlation": ("Correlation about the trend", "{:.2f}"),
    "coverage_50": ("Inside the 50% interval", "{:.1%}"),
    "coverage_90": ("Inside the 90% interval", "{:.1%}"),
    "below_q05": ("Below the 5% quantile", "{:.1%}"),
    "above_q95": ("Above the 95% quantile", "{:.1%}"),
}
_OF_TARGETS = {
    "target_rmse": ("RMSE, °C", "{:.3f}"),
    "target_bias": ("bias, °C", "{:+.3f}"),
    "target_coverage_90": ("months inside the 90% interval", "{:.1%}"),
    "target_period_coverage_90": (
        "means of the four months up to the lead inside the 90% interval",
        "{:.1%}",
    ),
    "target_dhw_coverage_90": ("peak Degree Heating Weeks inside the 90% interval", "{:.1%}"),
    "target_heatwave_days_coverage_90": ("days in a marine heatwave inside the 90% interval", "{:.1%}"),
}
_BY_DAY = {
    "target_dhw_crps": "peak Degree Heating Weeks",
    "target_heatwave_days_crps": "days in a marine heatwave",
}
_TARGET_EVENTS = {
    "target_heatwave": "A heatwave in a month",
    "target_any_heatwave": "A heatwave in any of four months",
    "target_long_heatwave": "Two months running of those four",
    "target_record": "The warmest such month on record",
    "target_season_record": "The warmest such season on record",
}
_PLACE_DIMS = ("region", "climate_index", "enso_index", "box", "target")

Rows = Mapping[str, list[str]]


def main_region(scores: xr.Dataset) -> str:
    """The region that headline figures are of."""
    return MAIN_REGION if MAIN_REGION in scores.region else "global"


def period_name(scores: xr.Dataset) -> str:
    """Such as "inits 2001-01 to 2021-12", with a warning if the ocean is synthetic."""
    first, last = scores.attrs["first_init"], scores.attrs["last_init"]
    period = f"init {first}" if first == last else f"inits {first} to {last}"
    return f"{period}, synthetic data" if scores.attrs["synthetic"] else period


def long_table(scores: xr.Dataset) -> pd.DataFrame:
    """A row for each score, model (for a skill: baseline), lead and place."""
    tables = []
    for name, values in scores.items():
        if values.ndim == 3 and values.dims[-1] in _PLACE_DIMS:
            table = (
                values.to_series().rename_axis(["model", "lead", "place"]).dropna().reset_index(name="value")
            )
            tables.append(table.assign(score=name))
    table = pd.concat(tables)[["score", "model", "lead", "place", "value"]]
    return table.assign(place=table.place.map(as_text))


def markdown_table(scores: xr.Dataset) -> str:
    """The main scores, with a column for each lead."""
    product = _escaped(scores.attrs["product"])
    intervals = (
        f"Brackets hold {CONFIDENCE:.0%} block-bootstrap intervals."
        if scores.init_count.max() >= FEWEST_INITS
        else f"With fewer than {FEWEST_INITS} inits the scores are mostly luck, and have no intervals."
    )
    lines = [
        "# Verification",
        "",
        f"Against {product}, {period_name(scores)}. Skill is the share of a baseline's error that the "
        f"forecast removes. {intervals} Coverage counts ice-free cells, and all months of targets.",
    ]
    leads = [f"Lead {lead}" for lead in scores.lead.values]
    for title, rows in _sections(scores):
        if rows:
            table = [["", *leads], ["---"] * (len(leads) + 1), *([name, *row] for name, row in rows.items())]
            lines += ["", f"## {title}", "", *(f"| {' | '.join(row)} |" for row in table)]
    return "\n".join(lines + _reliability_lines(scores)) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(text.split()))


def _target_sections(scores: xr.Dataset) -> Iterator[tuple[str, Rows]]:
    targets = {_escaped(name): scores.sel(target=name) for name in scores.target.values}
    for baseline in ("damped", "trend") if "target_crps" in scores else ():
        rows = {name: _skill(each.sel(baseline=baseline), "target_crps") for name, each in targets.items()}
        yield f"Targets: CRPS skill over each one's own {BASELINES[baseline]}", rows
    for score, title in _BY_DAY.items():
        if score in scores:
            rows = {name: _skill(each.sel(baseline="normal"), score) for name, each in targets.items()}
            yield f"Targets: CRPS skill of {title}, over the same month of the last 20 years", rows
    for score, (title, form) in _OF_TARGETS.items():
        if score in scores:
            own = scores[score].sel(model=FORECAST)
            rows = dict(
                zip(targets, (_row(each, form) for each in own.transpose("target", "lead")), strict=True)
            )
            yield f"Targets: {title}", {"Mean": _row(own.mean("target"), form)} | rows


def _reliability_lines(scores: xr.Dataset) -> list[str]:
    """Of the targets' events, over all targets and leads."""
    rows = []
    for event, title in _TARGET_EVENTS.items():
        if f"{event}_bin_share" in scores:
            share, *means = (
                scores[f"{event}_bin_{part}"].sel(model=FORECAST).squeeze("target_set").fillna(0).values
                for part in ("share", "probability", "frequency")
            )
            sums = np.array([share, *(share * means)]).sum(axis=1).reshape(3, 5, -1).sum(axis=-1)
            cells = [
                f"{odds / n:.0%} → {true / n:.0%} ({n / sums[0].sum():.1%})" if n else "–"
                for n, odds, true in sums.T
            ]
            rows.append(f"| {title} | {' | '.join(cells)} |")
    heading = [
        *("", "## Targets: reliability of the odds", ""),
        *("The mean odds given → how often it happened (and the share of forecasts), over all leads.", ""),
        "| Odds of | 0–20% | 20–40% | 40–60% | 60–80% | 80–100% |",
        "| --- " * 6 + "|",
    ]
    return heading + rows if rows else []


def _sections(scores: xr.Dataset) -> Iterator[tuple[str, Rows]]:
    yield "Cases", {"Inits scored": _row(scores.init_count, "{}")}
    if "target" in scores.dims:
        yield from _target_sections(scores)
    if "region" in scores.dims:
        name = main_region(scores)
        main = scores.sel(region=name)
        yield f"Monthly SST, {name}", _summary(main, "")
        for score in (score for score in ("crps", "rmse") if score in scores):
            title, form = _MEASURES[score]
            rows = {
                text: _row(main[score].sel(model=m), form) for m, text in BASELINES.items() if m in main.model
            }
            yield f"The baselines' {title}", rows
        for baseline in ("trend", "damped") if "crps" in scores else ():
            rows = {r: _skill(scores.sel(region=r, baseline=baseline), "crps") for r in scores.region.values}
            yield f"CRPS skill over {BASELINES[baseline]}, by region", rows
        yield f"Three-month means, {name}", _summary(main, "season_")
        for score, title in EVENTS.items():
            yield f"{title}, {name}", _skills(main, score, "Over")
        yield (
            "Freezing (Brier skill), all seas that have frozen",
            _skills(scores.sel(region="global"), "freezing_brier", "Over"),
        )
    if "box" in scores.dims:
        coverage = scores.member_coverage_90.sel(model=FORECAST)
        rows = {box: _row(coverage.sel(box=box), "{:.1%}") for box in coverage.box.values}
        yield (
            "Members: box means inside their 90% interval",
            {"All": _row(coverage.mean("box"), "{:.1%}"), **rows},
        )
    for index in scores.climate_index.values if "climate_index" in scores.dims else ():
        yield f"Index {index}", _summary(scores.sel(climate_index=index), "index_")
    for index in scores.enso_index.values if "enso_index" in scores.dims else ():
        rows = {}
        for phase, text in PHASES.items():
            rows |= _skills(scores.sel(enso_index=index), f"{phase}_brier", f"{text} over")
        yield f"ENSO phases by {index} (Brier skill)", rows


def _summary(scores: xr.Dataset, prefix: str) -> Rows:
    rows = {
        title: _row(scores[prefix + score].sel(model=FORECAST), form)
        for score, (title, form) in _MEASURES.items()
        if prefix + score in scores
    }
    return rows | _skills(scores, f"{prefix}crps", "CRPS skill over")


def _skills(scores: xr.Dataset, score: str, label: str) -> dict[str, list[str]]:
    return {
        f"{label} {BASELINES[baseline]}": _skill(scores.sel(baseline=baseline), score)
        for baseline in (scores.baseline.values if score in scores else ())
        if scores[f"{score}_skill"].sel(baseline=baseline).notnull().any()
    }


def _skill(scores: xr.Dataset, score: str) -> list[str]:
    skill, low, high = (scores[f"{score}_skill{part}"] for part in ("", "_low", "_high"))
    return [
        text if np.isnan(a) else f"{text} [{100 * a:.1f}, {100 * b:.1f}]"
        for text, a, b in zip(_row(skill, "{:.1%}"), low.values, high.values, strict=True)
    ]


def _row(values: xr.DataArray, form: str) -> list[str]:
    return ["–" if np.isnan(value) else form.format(value) for value in values.values]
