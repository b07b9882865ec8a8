"""For a workbook's summary: each target's own season, and the odds of passing its own threshold."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.briefing import brief

_NEEDED = ("sst_member", "sst_mean", "sst_normal")
_USED = ("sst_quantile", "season_mean", "season_quantile", "observed_sst", "observed_normal", "threshold")


def own_seasons(place: xr.Dataset) -> pd.DataFrame:
    """From the newest init, a row for each target that has a season or a threshold."""
    if not {"region", "target_season", *_NEEDED} <= set(place.variables) or "lead" not in place.dims:
        return pd.DataFrame()
    targets = place[[name for name in _NEEDED + _USED if name in place.data_vars]]
    targets = targets.isel(init=np.argmax(targets.init.values), missing_dims="ignore").compute()
    targets = targets.transpose("lead", ...)
    count = targets.sizes.get("target", 1)
    rows = [_row(targets.isel(target=number, missing_dims="ignore")) for number in range(count)]
    return pd.DataFrame([row for row in rows if row]).dropna(axis="columns", how="all")


def _row(target: xr.Dataset) -> dict[str, Any]:
    own = brief(target)
    if np.isnan(own.mean) or (not target.target_season.item() and own.threshold is None):
        return {}
    return {
        "Place": target.region.item(),
        "When": own.period,
        "Expected, °C": own.mean,
        "Low, °C": own.low,
        "High, °C": own.high,
        "Normal, °C": own.normal,
        "Difference from normal, °C": None if own.normal is None else own.mean - own.normal,
        "Threshold": None if own.threshold is None else f"{own.side} {own.threshold:g} °C",
        "Chance that the season's mean passes it": own.odds,
        "Chance that a month still to come passes it": own.month_odds,
        "Note": own.remark or None,
    }
