"""The page's targets: the numbers of each one's row and card. `templates/card.js` puts them into words."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis.briefing import Briefing, brief
from dpdd.analysis.contents import enso_index
from dpdd.analysis.target import all_targets
from dpdd.earth.geography import place_name
from dpdd.earth.months import phase
from dpdd.report.page.payload import listed, pack_finely, reasons, shown_quantiles
from dpdd.report.page.stations import days_payload, is_station, station_payload
from dpdd.report.page.verdict import skill_payload

_MOST_VERTICES = 40_000  # of all outlines together
_MOST_DRAWS = 1_500_000  # targets times leads times draws: 4 MB, and 250 targets at 12 leads
_BY_LEAD = {
    "thirds": "target_tercile_probability",
    "seasonThirds": "target_season_tercile_probability",
    "heatwave": "target_heatwave_probability",
    "heatwaveThreshold": "target_heatwave_threshold",
    "record": "target_record_probability",
    "seasonRecord": "target_season_record_probability",
}


def targets_payload(forecast: xr.Dataset) -> list[dict[str, Any]]:
    """Of a single forecast."""
    if not {"target_mean", "target_quantile", "target_normal"} <= set(forecast):
        return []
    targets = forecast[[name for name in forecast if str(name).startswith("target_")]]
    outlines = _outlines(targets.target_shape.values.tolist())
    as_regions = all_targets(targets)
    return [
        _card(targets.isel(target=n), brief(as_regions.isel(target=n))) | {"outline": lines}
        for n, lines in enumerate(outlines)
    ]


def draws_payload(forecast: xr.Dataset) -> dict[str, Any]:
    """Packed arrays: the first targets' draws less their means, and ENSO's draws that go with them."""
    if not {"target_member", "target_mean"} <= set(forecast):
        return {}
    departures = (forecast.target_member - forecast.target_mean).transpose("target", "lead", ...).values
    arrays = {"target_draws": pack_finely(departures[: _MOST_DRAWS // departures[0].size])}
    if "index_member" in forecast and (index := enso_index(forecast)):
        enso = forecast.index_member.sel(climate_index=index).transpose("lead", ...)
        arrays["enso_draws"] = pack_finely(enso.values)
    return arrays


def _card(target: xr.Dataset, briefing: Briefing) -> dict[str, Any]:
    kind = "station" if is_station(target) else "area" if np.isnan(target.target_distance) else "site"
    has_past = "target_observed" in target
    has_cell = bool(np.isfinite(target.target_cell_lat))
    return {
        "name": str(target.target.item()),
        "kind": kind,
        "where": _where(target, kind),
        "distance": listed(target.target_distance),
        "lat": float(target.target_cell_lat if has_cell else target.target_lat),
        "lon": float(target.target_cell_lon if has_cell else target.target_lon),
        "briefing": asdict(briefing),
        "mean": listed(target.target_mean),
        "normal": listed(target.target_normal),
        "quantiles": shown_quantiles(target.target_quantile),
        "observed": listed(target.target_observed) if has_past else [],
        "observedNormal": listed(_observed_normal(target)) if has_past else [],
        "skill": skill_payload(target, "target_"),
        **{key: listed(target[name]) for key, name in _BY_LEAD.items() if name in target},
        **reasons(target, "target_anomaly_part", "target_"),
        **(station_payload(target) if kind == "station" else {}),
        **days_payload(target, briefing),
    }


def _observed_normal(target: xr.Dataset) -> xr.DataArray:
    """Older stores have it only for the calendar months that they forecast."""
    if "target_observed_normal" in target:
        return target.target_observed_normal
    return target.target_normal.where(phase(target.lag - target.lead) == 0).mean("lead")


def _where(target: xr.Dataset, kind: str) -> str:
    cells = int(target.target_cells)
    site = place_name(round(float(target.target_lat), 2), round(float(target.target_lon), 2))
    if kind == "station":
        return f"This is a forecast of its own observations, near {site}."
    if kind == "area":
        return f"The mean over {cells:,} ocean cells." if cells > 1 else "It lies within one ocean cell."
    away = f"{float(target.target_distance):.0f}\N{NO-BREAK SPACE}km"
    if cells > 1:
        return f"This is the open sea of {cells} cells, whose centres are up to {away} from its sites."
    cell = place_name(target.target_cell_lat, target.target_cell_lon)
    return f"This is the open sea of the cell at {cell}, whose centre is {away} from the site at {site}."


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
