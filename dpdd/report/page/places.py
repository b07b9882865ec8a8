"""The page's targets: each one in plain words, with the numbers that its card draws."""

from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis.contents import normal_name, observed_normal
from dpdd.analysis.layers import LEAN
from dpdd.analysis.target import all_targets
from dpdd.earth.geography import place_name
from dpdd.earth.ice import FREEZING
from dpdd.earth.months import month_name, season_name
from dpdd.report.page.payload import LEVELS, listed, reasons
from dpdd.report.page.verdict import skill_payload
from dpdd.report.page.words import chance, degrees, from_normal, signed
from dpdd.sst.trajectories import has_spell

_MOST_VERTICES = 40_000  # of all outlines together
_NOTABLE_ODDS = 0.1  # of a record
_ODDS = {
    "Heatwave": "heatwave_probability",
    "Warmest on record": "record_probability",
}


def targets_payload(forecast: xr.Dataset, lead: int) -> list[dict[str, Any]]:
    """Of a single forecast in memory. The words are about the season centred on `lead`."""
    if not {"target_mean", "target_quantile", "target_normal"} <= set(forecast):
        return []
    targets = all_targets(forecast)
    outlines = _outlines(targets.target_shape.values.tolist())
    return [_card(targets.isel(target=n), lead) | {"outline": lines} for n, lines in enumerate(outlines)]


def _card(target: xr.Dataset, lead: int) -> dict[str, Any]:
    has_past = "observed_sst" in target
    odds = {title: target[name] for title, name in _ODDS.items() if name in target}
    if "tercile_probability" in target:
        thirds = {"Cool third": "below", "Warm third": "above"}
        odds = {title: target.tercile_probability.sel(tercile=key) for title, key in thirds.items()} | odds
    return _outlook(target, lead) | {
        "name": str(target.region.item()),
        "where": _where(target),
        "lat": float(target.target_cell_lat.fillna(target.target_lat)),
        "lon": float(target.target_cell_lon.fillna(target.target_lon)),
        "mean": listed(target.sst_mean),
        "normal": listed(target.sst_normal),
        "quantiles": listed(target.sst_quantile.sel(quantile_level=LEVELS).transpose("lead", ...)),
        "observed": listed(target.observed_sst) if has_past else [],
        "observedNormal": listed(observed_normal(target)) if has_past else [],
        "odds": {title: listed(values) for title, values in odds.items()},
        "skill": skill_payload(target, ""),
        **reasons(target, "anomaly_part", ""),
    }


def _where(target: xr.Dataset) -> str:
    cells = int(target.target_cells)
    if np.isnan(target.target_distance):
        return f"The mean over {cells:,} ocean cells." if cells > 1 else "It lies within one ocean cell."
    away = f"{float(target.target_distance):.0f}\N{NO-BREAK SPACE}km"
    if cells > 1:
        return f"The mean of its sites' {cells} ocean cells, up to {away} from them."
    site = place_name(round(float(target.target_lat), 2), round(float(target.target_lon), 2))
    cell = place_name(target.target_cell_lat, target.target_cell_lon)
    return f"{site}. From the ocean cell at {cell}, {away} away."


def _outlook(target: xr.Dataset, lead: int) -> dict[str, str]:
    now = target.sel(lead=lead)
    is_season = {"season_mean", "season_quantile", "season_normal"} <= set(target)
    prefix, odds_prefix = ("season_", "season_") if is_season else ("sst_", "")
    period = (season_name if is_season else month_name)(now.valid_time.values)
    mean, anomaly = float(now[f"{prefix}mean"]), float(now[f"{prefix}mean"] - now[f"{prefix}normal"])
    low, high = (degrees(each) for each in now[f"{prefix}quantile"].sel(quantile_level=[0.05, 0.95]))
    card = {"figure": f"{signed(anomaly)} °C", "meaning": f"from normal in {period}", "tone": "plain"}
    if high == degrees(FREEZING):
        return card | {"text": f"The sea is very likely to be at its freezing point, {high}."}

    within = f", with a 90% chance of {low.split()[0]} to {high}" if low != high else ""
    sentences = [f"Expect about {degrees(mean)}, {from_normal(anomaly)}{within}."]
    thirds = now.get(f"{odds_prefix}tercile_probability")
    if thirds is not None and thirds.notnull().all():
        likeliest, normal = str(thirds.idxmax("tercile").item()), normal_name(target)
        if float(thirds.max()) <= LEAN:
            sentences.append("The odds lean neither warm nor cool.")
        else:
            third = {"below": "coolest", "near": "middle", "above": "warmest"}[likeliest]
            sentences.append(
                f"The chance that it falls in the {third} third of {normal} is {chance(thirds.max())}."
            )
            card["tone"] = {"below": "cool", "above": "warm"}.get(likeliest, "plain")
    sentences += _heatwave(target, [lead - 1, lead, lead + 1] if is_season else [lead])
    if (record := float(now.get(f"{odds_prefix}record_probability", 0))) >= _NOTABLE_ODDS:
        span = "season" if is_season else "month"
        sentences.append(f"The chance of the warmest such {span} on record is {chance(record)}.")
    return card | {"text": " ".join(sentences)}


def _heatwave(target: xr.Dataset, leads: list[int]) -> list[str]:
    if "heatwave_probability" not in target:
        return []
    months = target.heatwave_probability.reindex(lead=leads)
    if len(leads) > 1 and months.notnull().all() and {"sst_member", "heatwave_threshold"} <= set(target):
        members = target.sst_member.sel(lead=leads).transpose("member", "lead").values
        odds = has_spell(members, target.heatwave_threshold.sel(lead=leads).values, 1).mean()
        return [f"The chance of a marine heatwave in at least one of those months is {chance(odds)}."]
    if (middle := months[len(leads) // 2]).isnull():
        return []
    return [f"The chance of a marine heatwave in {month_name(middle.valid_time.values)} is {chance(middle)}."]


def _outlines(shapes: list[str]) -> list[list[list]]:
    """Lines of [lon, lat]. A shape of too many islands loses its smallest."""
    from dpdd.earth.shapes import outline_of

    outlines, room = [], _MOST_VERTICES // len(shapes)
    for shape in shapes:
        for tolerance in 0.02, 0.1, 0.5, 2:
            lines = sorted(outline_of(shape, tolerance), key=lambda line: -np.ptp(line, axis=0).sum())
            if (used := np.cumsum([0, *map(len, lines)]))[-1] <= room:
                break
        outlines.append(
            [line.round(2).tolist() for line, count in zip(lines, used, strict=False) if count < room]
        )
    return outlines
