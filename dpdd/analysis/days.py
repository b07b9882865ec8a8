"""Counts of days, read off a target's daily paths."""

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.earth.months import MONTH, MonthLike, as_months, parse_month
from dpdd.errors import InputError
from dpdd.formats import MOST_DAILY_PATHS
from dpdd.sst.days.series import LONGEST_BRIDGE, bridged
from dpdd.sst.variables.days import DAY_COUNT


def count_days(
    forecast: xr.Dataset,
    threshold: xr.DataArray,
    first: MonthLike | None,
    last: MonthLike | None,
    *,
    above: bool,
) -> xr.Dataset:
    """See `ds.dpdd.days_above`."""
    if "day_member" not in forecast or forecast.day_member.isnull().all():
        raise InputError(
            "Days are counted for a target that has daily paths. Choose one with ds.dpdd.target(name), from "
            f"a forecast with its daily --observations. The first {MOST_DAILY_PATHS} of those have paths, "
            "and no hindcast does."
        )
    if forecast.sizes.get("init", 1) > 1:
        raise InputError("Each init has its own days. Choose one first, as in ds.sel(init='2022-06-01').")
    ahead = forecast.day_member.dropna("day", how="all").compute()
    behind = forecast.day_observed.dropna("past_day", how="all") if "day_observed" in forecast else None
    held = as_months(ahead.day)
    start = held[0] if first is None else parse_month(first)
    end = held[-1] if last is None else parse_month(last)
    if start > end:
        raise InputError(f"The first month, {start}, is after the last, {end}. Swap them.")
    if end > held[-1]:
        raise InputError(f"The daily paths end with {held[-1]}, before {end}. Forecast more leads.")

    def counted(sst: xr.DataArray, dim: str) -> xr.DataArray:
        excess = sst - threshold if above else threshold - sst
        return (excess > 0).where(excess.notnull()).sum(dim, skipna=False)

    counts = counted(ahead.isel(day=(start <= held) & (held <= end)), "day")
    if start < held[0]:
        counts = counts + counted(_observed(behind, ahead, start, min(end + MONTH, held[0])), "past_day")
    levels = probabilities.LEVELS
    quantiles = counts.quantile(levels.values, "draw", method="inverted_cdf", skipna=False)
    found = {
        "days_member": counts,
        "days_mean": counts.mean("draw", skipna=False),
        "days_quantile": quantiles.rename(quantile="quantile_level"),
    }
    attrs = {"long_name": f"number of days {'above' if above else 'below'} the threshold", **DAY_COUNT}
    described = {name: each.drop_attrs(deep=False).assign_attrs(attrs) for name, each in found.items()}
    return xr.Dataset(described, attrs=forecast.attrs).assign_coords(period=f"{start} to {end}")


def _observed(
    behind: xr.DataArray | None, ahead: xr.DataArray, start: np.datetime64, stop: np.datetime64
) -> xr.DataArray:
    """The days of the months from `start` up to `stop`. Short gaps are bridged, and long ones refused."""
    wanted = np.arange(start, stop, dtype="datetime64[D]")
    if behind is not None and behind.size:
        # A gap at the record's end is bridged to where the paths begin.
        first_ahead = ahead.isel(day=[0]).mean("draw").rename(day="past_day")
        behind = xr.concat([behind, first_ahead], "past_day", coords="minimal", compat="override")
        known = behind.past_day.values.astype("datetime64[D]")
        every = np.arange(min(known[0], wanted[0]), max(known[-1], wanted[-1]) + np.timedelta64(1, "D"))
        days = behind.compute().reindex(past_day=every.astype("datetime64[ns]"))
        days = xr.apply_ufunc(
            bridged, days, input_core_dims=[["past_day"]], output_core_dims=[["past_day"]], vectorize=True
        )
        days = days.sel(past_day=wanted.astype("datetime64[ns]"))
        if days.notnull().all("past_day").any():
            return days
    raise InputError(
        f"The days from {start} to the init are not all known: the store holds the last year's, and gaps of "
        f"up to {LONGEST_BRIDGE} days are bridged. Begin in a later month."
    )
