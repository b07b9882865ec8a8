"""What the card of a target with its own observations adds. `templates/heat.js` shows its days."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis.briefing import Briefing
from dpdd.analysis.contents import observed_months
from dpdd.analysis.days import count_days
from dpdd.earth.months import MONTH, as_months, month_name
from dpdd.errors import InputError
from dpdd.report.page.payload import listed, shown_quantiles

_NOTABLE_STRESS = 1  # °C-weeks; shown if some month has a 5% chance of so much


def is_station(target: xr.Dataset) -> bool:
    return "target_basis" in target.variables and target.target_basis.item() == "observations"


def station_payload(target: xr.Dataset) -> dict[str, Any]:
    """Of one target of a single forecast."""
    payload: dict[str, Any] = {"recordNote": _record_note(target)}
    if "target_normal_start" in target:
        payload["normalYears"] = f"{int(target.target_normal_start)}–{int(target.target_normal_end)}"
    return payload


def days_payload(target: xr.Dataset, briefing: Briefing) -> dict[str, Any]:
    """The same for a target with daily values, its own or a daily source's. Any other has none of this."""
    payload: dict[str, Any] = {}
    if "target_heatwave_days_quantile" in target and target.target_heatwave_days_quantile.notnull().any():
        payload["heatwaveDays"] = shown_quantiles(target.target_heatwave_days_quantile)
    if _can_be_stressed(target):
        payload["dhw"] = shown_quantiles(target.target_dhw_quantile)
        payload["dhwOdds"] = listed(target.target_dhw_probability.sel(dhw_level=[4, 8]))
        payload["mmm"] = float(target.target_mmm)
    if briefing.threshold is not None and "target_day_member" in target:
        with suppress(InputError):  # it has no daily paths, or days of its season went unobserved
            payload["days"] = _days_past(target, briefing)
    return payload


def _record_note(target: xr.Dataset) -> str:
    if "target_observed" not in target:
        return ""
    observed = observed_months(target)[np.isfinite(target.target_observed.values)]
    if as_months(target.init) in observed:
        return ""
    end = f"is {month_name(observed.max())}" if observed.size else "is over two years old"
    return f"Its last whole month {end}, so the open sea carries it on from there, with a wider range."


def _can_be_stressed(target: xr.Dataset) -> bool:
    if not {"target_dhw_quantile", "target_dhw_probability", "target_mmm"} <= set(target):
        return False
    return bool((target.target_dhw_quantile.sel(quantile_level=0.95) >= _NOTABLE_STRESS).any())


def _days_past(target: xr.Dataset, briefing: Briefing) -> dict[str, int]:
    """The days of its season that lie past its threshold, and how many that season has."""
    names = {f"target_{name}": name for name in ("day_member", "day_observed") if f"target_{name}" in target}
    first, last = (as_months(target.init) + step * MONTH for step in (briefing.first, briefing.last))
    daily, threshold = target[list(names)].rename(names), xr.DataArray(briefing.threshold)
    days = count_days(daily, threshold, first, last, above=briefing.side == "above")
    low, median, high = days.days_quantile.sel(quantile_level=[0.05, 0.5, 0.95]).values
    total = np.arange(first, last + MONTH, dtype="datetime64[D]").size
    return {"low": int(low), "median": int(median), "high": int(high), "of": total}
