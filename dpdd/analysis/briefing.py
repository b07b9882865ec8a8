"""A target's next season and the odds of its threshold, as the outlook page and a workbook give them.

The page's `briefing.js` works out the same for a season or a threshold that the reader chooses.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.earth.months import MONTH, as_months, calendar_month, month_name
from dpdd.earth.seasons import next_season, season_months
from dpdd.formats import QUANTILE_LEVELS
from dpdd.sst.distributions import Tabulated

COMING_SEASON = 2  # the lead at the centre of the next three months
_RANGE = np.array([0.05, 0.95])


@dataclass(frozen=True)
class Briefing:
    """Of the mean over the months `first` to `last`, which count from the init. Temperatures are in °C."""

    first: int
    last: int
    period: str  # those months, in words
    mean: float
    normal: float | None  # a station may never have observed one of the months
    low: float  # to `high`: the 90% range
    high: float
    threshold: float | None
    side: str  # of the threshold that matters: above or below
    odds: float | None  # that the mean lies on that side
    month_odds: float | None  # that the mean of at least one of the months still to come does
    remark: str  # why these are not the months of the place's own season, if so


def coming_lead(leads: xr.DataArray) -> int:
    """The one that stands best for the next three months."""
    return min(leads.values.tolist(), key=lambda lead: (abs(lead - COMING_SEASON), -lead))


def brief(target: xr.Dataset) -> Briefing:
    """For one of `all_targets`, of one init. Without a season of its own, it gets the coming one."""
    lead = coming_lead(target.lead)
    steps, remark = _own_season(target)
    is_own = bool(steps)
    steps = steps or _coming_season(target, lead)
    mean = _monthly(target, "sst_mean", "observed_sst", steps).mean()
    normal = _monthly(target, "sst_normal", "observed_normal", steps).mean()
    draws = None
    if "sst_member" in target:
        paths = _monthly(target, "sst_member", "observed_sst", steps)
        draws = Tabulated.of_members(paths.mean(axis=0))
    if draws and (is_own or not _has_quantiles(target)):
        low, high = draws.quantile(_RANGE)
    else:
        prefix, at = "season" if len(steps) > 1 else "sst", _position(target, "lead", lead)
        mean, quantiles = target[f"{prefix}_mean"].values[at], target[f"{prefix}_quantile"].values[at]
        low, high = np.interp(_RANGE, QUANTILE_LEVELS, quantiles)

    threshold = round(float(target.get("threshold", np.nan)), 4)
    side = "below" if threshold < _usual_temperature(target) else "above"
    odds = month_odds = None
    if draws and np.isfinite(threshold + mean):
        below = float(draws.cdf(np.array(threshold, np.float32)))
        odds = below if side == "below" else 1 - below
        to_come = paths[np.array(steps) > 0]
        passes = to_come < threshold if side == "below" else to_come > threshold
        month_odds = float(passes.any(axis=0).mean())
    return Briefing(
        first=steps[0],
        last=steps[-1],
        period=_period_name(target, steps),
        mean=float(mean),
        normal=float(normal) if np.isfinite(normal) else None,
        low=float(low),
        high=float(high),
        threshold=threshold if np.isfinite(threshold) else None,
        side=side,
        odds=odds,
        month_odds=month_odds,
        remark=remark,
    )


def _has_quantiles(target: xr.Dataset) -> bool:
    return "sst_quantile" in target and target.sizes.get("quantile_level") == len(QUANTILE_LEVELS)


def _usual_temperature(target: xr.Dataset) -> float:
    """The mean of the year's normals. A threshold under it is taken to be about cold."""
    return float(np.nanmean(target.get("observed_normal", target.sst_normal).values))


def _own_season(target: xr.Dataset) -> tuple[list[int], str]:
    """The months of its next occurrence, which may be under way; or none, and why."""
    text = str(target.target_season.item()) if "target_season" in target.variables else ""
    if not (months := season_months(text)) or "sst_member" not in target:
        return [], ""
    steps = list(next_season(months, int(calendar_month(as_months(target.init))) + 1))
    name = _period_name(target, steps)
    lacking = np.isnan(_monthly(target, "sst_mean", "observed_sst", steps))
    if not lacking.any():
        return steps, ""
    ahead = np.array(steps) > 0
    if lacking[ahead].any():
        return [], f"This forecast does not hold all of its season, {name}."
    return [step for step in steps if step > 0], f"Part of its season, {name}, was not observed."


def _coming_season(target: xr.Dataset, lead: int) -> list[int]:
    steps = [lead - 1, lead, lead + 1]
    is_held = set(steps) <= set(target.lead.values) and {"season_mean", "season_quantile"} <= set(target)
    return steps if is_held else [lead]


def _monthly(target: xr.Dataset, ahead: str, behind: str, steps: list[int]) -> np.ndarray:
    """(months, ...): a variable by lead, or for observed months one by lag. NaN where neither has it."""
    by_lead = target[ahead].values
    values = np.full((len(steps), *by_lead.shape[1:]), np.nan, np.float32)
    for row, step in enumerate(steps):
        name, dim = (ahead, "lead") if step > 0 else (behind, "lag")
        if name in target and step in target.indexes.get(dim, []):
            values[row] = target.variables[name].values[_position(target, dim, step)]
    return values


def _position(target: xr.Dataset, dim: str, step: int) -> int:
    return target.indexes[dim].get_loc(step)


def _period_name(target: xr.Dataset, steps: list[int]) -> str:
    first, last = (month_name(as_months(target.init) + step * MONTH) for step in (steps[0], steps[-1]))
    return last if first == last else f"{first.removesuffix(last[-5:])} to {last}"
