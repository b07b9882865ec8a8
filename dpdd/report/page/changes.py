"""What last month's forecast said of the months that this one forecasts, and of its newest observation."""

import logging
from collections.abc import Sequence

import numpy as np
import xarray as xr

from dpdd.analysis.contents import normal_name, one_init
from dpdd.earth.months import MONTH, as_months, phase
from dpdd.errors import DpddError
from dpdd.io.stores.comparable import is_comparable
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.opening import open_store

logger = logging.getLogger(__name__)

UNREADABLE = (DpddError, OSError, ValueError, RuntimeError)
_MAKING = ("dpdd_version", "roni_scaling", "predictors", "guidance")


def init_of(store: str) -> np.datetime64:
    return np.datetime64(STORE_NAME.findall(store)[-1][1], "M")


def with_last_month(forecast: xr.Dataset, stores: Sequence[str]) -> xr.Dataset:
    """A single forecast, with what the last comparable issue of the month before said, if `stores` has one.

    For each of `sst`, `target` and `index`, `…_earlier` is its mean for our leads' months, and `…_expected`
    its 5% quantile, mean and 95% quantile, along `bound`, for our init. `earlier_enso_probability` is its
    odds. All are NaN where it said nothing, and absent if it said nothing at all.
    """
    for store in reversed(stores):
        if init_of(store) != as_months(forecast.init) - MONTH:
            continue
        try:
            if is_comparable(earlier := one_init(open_store(store)), forecast):
                is_remade = _making(earlier) != _making(forecast)
                return forecast.assign(_said(earlier, forecast)).assign_attrs(is_remade=is_remade)
        except UNREADABLE as fault:
            logger.warning("Cannot say what changed since %s: %s", store, fault)
    return forecast


def _making(forecast: xr.Dataset) -> list[list[str]]:
    """An outside input's line starts with its name, and goes on with what changes each month."""
    return [[line.split(":")[0] for line in forecast.attrs.get(name, "").splitlines()] for name in _MAKING]


def _said(earlier: xr.Dataset, forecast: xr.Dataset) -> dict[str, xr.Variable]:
    said: dict[str, xr.Variable] = {}
    for kind in "sst", "target", "index":
        names = [f"{kind}_mean", f"{kind}_quantile"]
        if names[0] not in forecast or not set(names) <= set(earlier):
            continue
        mean, quantile = earlier[names[0]], earlier[names[1]].sel(quantile_level=[0.05, 0.95])
        found = {f"{kind}_earlier": mean}
        shift = _index_shift(earlier, forecast) if kind == "index" else None
        if shift is not None:
            found[f"{kind}_earlier"], quantile = (mean := mean + shift), quantile + shift
        if 1 in earlier.lead:
            low, high = quantile.sel(lead=1).transpose("quantile_level", ...).load()
            bounds = [each.reset_coords(drop=True) for each in (low, mean.sel(lead=1), high)]
            found[f"{kind}_expected"] = xr.concat(bounds, "bound")
        said |= {name: _aligned(values, forecast) for name, values in found.items()}
        if kind == "target":  # a name may have been given to another place
            shapes = earlier.target_shape.compute().astype(object)  # a new target has none
            same = _aligned(shapes, forecast) == forecast.target_shape.variable.compute().astype(object)
            said |= {name: said[name].where(same) for name in found}
    # Odds of passing 0.5 °C cannot be moved to another normal.
    if "enso_probability" in earlier and "enso_probability" in forecast and _same_normal(earlier, forecast):
        odds = earlier.enso_probability.where(_is_same_index(earlier, forecast, earlier.enso_index))
        said["earlier_enso_probability"] = _aligned(odds, forecast)
    return {name: values for name, values in said.items() if values.notnull().any()}


def _aligned(values: xr.DataArray, forecast: xr.Dataset) -> xr.Variable:
    """In memory, along the forecast's own months, targets and indices."""
    values = values.reset_coords(drop=True).load()
    if "lead" in values.dims:
        values = values.assign_coords(lead=values.lead - 1)
    return values.reindex({dim: forecast[dim].values for dim in values.indexes}).variable


def _same_normal(earlier: xr.Dataset, forecast: xr.Dataset) -> bool:
    return normal_name(earlier) == normal_name(forecast)


def _is_same_index(earlier: xr.Dataset, forecast: xr.Dataset, names: xr.DataArray) -> xr.DataArray:
    """RONI is another index under another scaling."""
    return (names != "roni") | (earlier.attrs.get("roni_scaling") == forecast.attrs.get("roni_scaling"))


def _index_shift(earlier: xr.Dataset, forecast: xr.Dataset) -> xr.DataArray:
    """What puts the earlier indices on this forecast's normal; NaN where nothing can."""
    shift = xr.where(_is_same_index(earlier, forecast, earlier.climate_index), 0, np.nan)
    if _same_normal(earlier, forecast):
        return shift
    if "observed_index" not in earlier or "observed_index" not in forecast:
        return shift * np.nan
    # Both observed each calendar month. Of the two years, the older is the less revised.
    lags = xr.DataArray(phase(earlier.lead.values + 22) - 22, {"lead": earlier.lead.values})
    now, then = (each.observed_index.reset_coords(drop=True).compute() for each in (forecast, earlier))
    return shift + now.sel(lag=lags - 1).drop_vars("lag") - then.sel(lag=lags).drop_vars("lag")
