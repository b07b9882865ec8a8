"""Figures of scores. Each function gives None when the scores lack what it draws."""

import calendar
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from dpdd.analysis.maps import map_figure
from dpdd.report.verification.tables import BASELINES, EVENTS, PHASES, main_region, period_name
from dpdd.scoring.cases import FORECAST

_COLOURS = {
    FORECAST: "#000000",
    "normal": "#999999",
    "trend": "#e69f00",
    "damped": "#0072b2",
    "lim": "#009e73",
    "local": "#cc79a7",
}
_LEAD_COLOURS = ("#08306b", "#2b8cbe", "#e69f00", "#b2182b")
_USUAL_LEADS = (1, 3, 6, 12)
_SKILL_STEPS = [-50, -30, -20, -10, -5, -2, 2, 5, 10, 20, 30, 50]
_SKILL_STYLE: dict[str, Any] = {"cmap": "RdBu", "norm": BoundaryNorm(_SKILL_STEPS, 256, extend="both")}
_RARE_BIN = 0.002  # of the forecasts; rarer bins hold only noise


def skill_by_lead(scores: xr.Dataset) -> Figure | None:
    """The CRPS of every model, and the forecast's skill over each baseline."""
    if "crps" not in scores:
        return None
    main = scores.sel(region=main_region(scores))
    figure, (left, right) = _panels(scores, 1, 2, f"Monthly SST, {main_region(scores)}")
    _draw_models(left, main.crps, "CRPS, °C")
    _draw_skill(right, main, "crps", "CRPS skill over each baseline, %")
    left.legend(fontsize=8, frameon=False)
    return figure


def skill_maps(scores: xr.Dataset) -> Figure | None:
    if "crps" not in scores:
        return None
    skill = 100 * scores.crps_skill_map
    fields = {
        f"Lead {lead}, over {BASELINES[baseline]}": skill.sel(lead=lead, baseline=baseline)
        for lead in _few_leads(scores)
        for baseline in ("trend", "damped")
    }
    land = scores.crps_map.sel(model=FORECAST).isnull().all("lead")
    title = f"CRPS skill, {period_name(scores)}"
    figure = map_figure(fields, label="%", title=title, extend="both", land=land, **_SKILL_STYLE)
    figure.axes[-1].set_xticks(_SKILL_STEPS)
    return figure


def skill_by_season(scores: xr.Dataset) -> Figure | None:
    """Where in the year the skill over trend climatology lies, for the main region and for Niño 3.4."""
    if "crps" not in scores:
        return None
    names = [name for name in (main_region(scores), "nino34") if name in scores.region]
    height = 1.3 + 0.3 * scores.sizes["lead"]
    figure, axes = _panels(scores, 1, len(names), "CRPS skill over trend climatology, %", (5.2, height))
    for ax, name in zip(axes, names, strict=True):
        skill = 100 * scores.crps_skill_by_month.sel(baseline="trend", region=name).transpose("lead", ...)
        ax.imshow(skill, aspect="auto", **_SKILL_STYLE)
        for (row, column), value in np.ndenumerate(skill):
            if np.isfinite(value):
                colour = "white" if abs(value) > 20 else "black"
                ax.text(column, row, round(value), ha="center", va="center", fontsize=8, color=colour)
        ax.set_xticks(range(12), calendar.month_abbr[1:], fontsize=8)
        ax.set_yticks(range(len(skill)), skill.lead.values)
        ax.set(xlabel="Month of the init", ylabel="Lead, months")
        _title(ax, name)
    return figure


def calibration(scores: xr.Dataset) -> Figure | None:
    """PIT histograms, which are flat when the probabilities are true."""
    if "pit" not in scores:
        return None
    leads, own = _few_leads(scores), scores.sel(model=FORECAST)
    names = [name for name in (main_region(scores), "polar") if name in scores.region]
    figure, axes = _panels(scores, len(names), len(leads), "PIT histograms", (2.7, 2.2))
    density = own.pit.sel(region=names, lead=leads) * scores.sizes["pit_bin"]
    for ax, (name, lead) in zip(axes, [(name, lead) for name in names for lead in leads], strict=True):
        ax.bar(density.pit_bin, density.sel(region=name, lead=lead), 0.045, color=_COLOURS["damped"])
        ax.axhline(1, color="black", linewidth=0.8)
        ax.set(xlim=(0, 1), ylim=(0, max(1.5, 1.05 * float(density.max()))))
        _title(ax, f"{name}, lead {lead}")
    figure.supxlabel("Forecast probability of a value below the one observed", fontsize=10)
    figure.supylabel("Relative frequency", fontsize=10)
    return figure


def outlook_skill(scores: xr.Dataset) -> Figure | None:
    events = {score: title for score, title in EVENTS.items() if score in scores}
    if not events:
        return None
    main = scores.sel(region=main_region(scores))
    figure, axes = _panels(scores, 1, len(events), f"The outlook's skill, {main_region(scores)}", (2.9, 3))
    for ax, (score, title) in zip(axes, events.items(), strict=True):
        _draw_skill(ax, main, score, title)
    axes[0].set_ylabel("Skill over the baseline, %")
    axes[0].legend(*axes[0].get_legend_handles_labels(), fontsize=8, frameon=False)
    return figure


def reliability(scores: xr.Dataset) -> Figure | None:
    """How often events came, against the probability that they were given."""
    panels = {
        f"{text}, {main_region(scores)}": (event, scores.sel(region=main_region(scores)))
        for event, text in (("heatwave", "Heatwave"), ("detrended_heatwave", "Detrended heatwave"))
        if f"{event}_brier" in scores
    } | {
        f"{PHASES[phase]} by {index.upper()}": (phase, scores.sel(enso_index=index))
        for index in (scores.enso_index.values if "enso_index" in scores.dims else ())
        for phase in ("el_nino", "la_nina")
    }
    if "freezing_brier" in scores and scores.freezing_brier.notnull().any():
        panels["Freezing, in seas that do"] = ("freezing", scores.sel(region="global"))
    if not panels:
        return None
    figure, axes = _panels(
        scores, 2 if len(panels) > 2 else 1, max(2, (len(panels) + 1) // 2), "Reliability", (3.3, 3.2)
    )
    for ax in axes[len(panels) :]:
        ax.remove()
    # Down the columns, so that the two kinds of heatwave, and each index's phases, share one.
    ordered = sorted(axes[: len(panels)], key=lambda ax: ax.get_position().x0)
    for ax, (title, (event, part)) in zip(ordered, panels.items(), strict=True):
        ax.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
        for lead, colour in zip(_few_leads(scores), _LEAD_COLOURS, strict=False):
            share, x, y = _reliability_points(part.sel(model=FORECAST, lead=lead), event)
            shown = share > _RARE_BIN
            ax.plot(x[shown], y[shown], color=colour, linewidth=1, label=f"Lead {lead}")
            ax.scatter(x[shown], y[shown], 4 + 200 * share[shown], color=colour, linewidths=0, clip_on=False)
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1)
        _title(ax, title, fontsize=10, pad=10)
    axes[0].legend(fontsize=8, frameon=False)
    figure.supxlabel("Forecast probability (a dot's area is its share of the forecasts)", fontsize=10)
    figure.supylabel("Observed frequency", fontsize=10)
    return figure


def index_skill(scores: xr.Dataset) -> Figure | None:
    if "index_rmse" not in scores:
        return None
    names = scores.climate_index.values
    figure, axes = _panels(scores, 2, len(names), "Indices", (2.2, 2.3))
    for name, upper, lower in zip(names, axes, axes[len(names) :], strict=False):
        _draw_models(upper, scores.index_anomaly_correlation.sel(climate_index=name), name)
        _draw_models(lower, scores.index_rmse.sel(climate_index=name), "")
        upper.set(ylim=(min(0, upper.get_ylim()[0]), 1), xlabel="")
        lower.set_ylim(bottom=0)
    axes[0].set_ylabel("Correlation")
    axes[len(names)].set_ylabel("RMSE, °C")
    figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


# The slowest first, so that two processes which take turns end together.
FIGURES: dict[str, Callable[[xr.Dataset], Figure | None]] = {
    "skill-maps.png": skill_maps,
    "index-skill.png": index_skill,
    "calibration.png": calibration,
    "reliability.png": reliability,
    "outlook-skill.png": outlook_skill,
    "skill-by-season.png": skill_by_season,
    "skill-by-lead.png": skill_by_lead,
}


def _panels(
    scores: xr.Dataset, rows: int, columns: int, title: str, size: tuple[float, float] = (4.8, 3.4)
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(6, size[0] * columns), size[1] * rows + 0.6), layout="constrained")
    figure.suptitle(f"{title}; {period_name(scores)}", fontsize=11)
    figure.subplots(rows, columns)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, figure.axes


def _few_leads(scores: xr.Dataset) -> list[int]:
    """Up to four of the leads."""
    leads = scores.lead.values.tolist()
    if set(_USUAL_LEADS) <= set(leads):
        return list(_USUAL_LEADS)
    return [leads[number] for number in np.unique(np.linspace(0, len(leads) - 1, 4).round().astype(int))]


def _reliability_points(scores: xr.Dataset, event: str) -> tuple[np.ndarray, ...]:
    """Each bin's share, probability and frequency. An index has few cases, so its bins are paired."""
    share, *means = (
        np.nan_to_num(scores[f"{event}_bin_{name}"].values).reshape(-1, 2 if event in PHASES else 1)
        for name in ("share", "probability", "frequency")
    )
    total = share.sum(axis=1)
    return total, *((share * mean).sum(axis=1) / total.clip(1e-9) for mean in means)


def _draw_models(ax: Axes, values: xr.DataArray, title: str) -> None:
    for line in values.dropna("model", how="all"):
        model = line.model.item()
        ax.plot(line.lead, line, ".-", color=_COLOURS.get(model), label=BASELINES.get(model, model))
    _label_leads(ax, values.lead.values, title)


def _draw_skill(ax: Axes, scores: xr.Dataset, score: str, title: str) -> None:
    for baseline in scores[f"{score}_skill"].dropna("baseline", how="all").baseline.values:
        skill, low, high = (
            100 * scores[f"{score}_skill{end}"].sel(baseline=baseline) for end in ("", "_low", "_high")
        )
        ax.plot(scores.lead, skill, ".-", color=_COLOURS.get(baseline), label=BASELINES[baseline])
        ax.fill_between(scores.lead, low, high, color=_COLOURS.get(baseline), alpha=0.2, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.8)
    _label_leads(ax, scores.lead.values, title)


def _label_leads(ax: Axes, leads: np.ndarray, title: str) -> None:
    ax.set_xticks(leads if len(leads) <= 6 else leads[:: len(leads) // 5])
    ax.set_xlabel("Lead, months")
    _title(ax, title, fontsize=10)


def _title(ax: Axes, text: str, **style: Any) -> None:
    ax.set_title(text, y=1, **style)  # left to find the height, Matplotlib measures every tick again
