"""For a workbook's summary: each target's own season, and the odds about its own threshold."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.periods import Period
from dpdd.earth.months import MONTH, as_months, calendar_month, month_name
from dpdd.earth.seasons import next_season, season_months
from dpdd.errors import InputError

_NEEDED = ("sst_member", "sst_mean", "sst_normal", "observed_sst", "observed_normal", "threshold")


def own_seasons(place: xr.Dataset) -> pd.DataFrame:
    """From the newest init, a row for each target that has a season or a threshold."""
    if not {"region", "target_season"} <= set(place.coords) or "lead" not in place.dims:
        return pd.DataFrame()
    if "sst_member" not in place:
        return pd.DataFrame()
    targets = place[[name for name in _NEEDED if name in place.data_vars]]
    targets = targets.isel(init=np.argmax(targets.init.values), missing_dims="ignore").compute()
    count = targets.sizes.get("target", 1)
    rows = [_row(targets.isel(target=number, missing_dims="ignore")) for number in range(count)]
    return pd.DataFrame([row for row in rows if row])


def _row(target: xr.Dataset) -> dict[str, Any]:
    init, season = as_months(target.init), season_months(str(target.target_season.item()))
    threshold = float(target.get("threshold", np.nan))
    if not season and np.isnan(threshold):
        return {}
    leads = next_season(season, calendar_month(init) + 1) if season else target.lead.values[:3]
    first, last = init + leads[0] * MONTH, init + leads[-1] * MONTH
    when = " to ".join(dict.fromkeys(month_name(each, short=True) for each in (first, last)))
    row: dict[str, Any] = {"Place": target.region.item(), "When": when}
    try:
        period = Period(target, first, last)
    except InputError:
        return row | {"When": f"{when}: not all forecast"}
    mean = period.mean()
    low, high = mean.sst_quantile.sel(quantile_level=[0.05, 0.95]).values
    row |= {"Expected, °C": float(mean.sst_mean), "Low, °C": float(low), "High, °C": float(high)}
    if "sst_normal" in mean:
        row["Normal, °C"] = float(mean.sst_normal)
        row["Difference from normal, °C"] = float(mean.anomaly_mean)
    if not np.isnan(threshold):
        limit = xr.DataArray(threshold)
        row["Threshold, °C"] = threshold
        row["Chance of a month above it"] = float(period.spell_probability(limit, 1))
        row["Chance of a month below it"] = 1 - float(period.spell_probability(limit, len(leads)))
    return row
