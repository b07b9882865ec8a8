"""A forecast given that something happens: the draws in which it does, and what is read off them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.analysis.region import three_month_means
from dpdd.earth.ice import FREEZING
from dpdd.errors import InputError
from dpdd.sst.prepare.indices import PHASE_EDGE
from dpdd.sst.variables.targets import CELL_NAMES

FEWEST_DRAWS = 40
"""With fewer, each end of a 90% interval would rest on a single draw."""

# No draw changes these.
_REFERENCE = re.compile(
    r"observed_.*|.*day_observed|.*normal_(start|end)|(.*_)?(threshold|normal|record|mmm)|sst_trend"
)
_EXAMPLE = 'such as ds.index_member.sel(climate_index="roni", lead=6) >= 0.5'

Statistics = Iterator[tuple[str, xr.DataArray]]


def given(forecast: xr.Dataset, condition: Any) -> xr.Dataset:
    """See `ds.dpdd.given`."""
    kept = forecast.isel(draw=_kept_draws(forecast, condition))
    if "target_member" not in kept:
        return _from_draws(kept)
    # A whole store. Its maps have no draws, and its targets' variables borrow their names meanwhile.
    of_targets = [str(name) for name in kept if str(name).startswith("target_")]
    plain = {name: CELL_NAMES.get(name, name) for name in of_targets}
    targets = _from_draws(kept[of_targets].rename(plain))
    targets = targets.rename({plain[name]: name for name in of_targets if plain[name] in targets})
    of_indices = [name for name in kept if "index" in str(name) or str(name).startswith("enso_")]
    return targets.assign(_from_draws(kept[of_indices]))


def _kept_draws(forecast: xr.Dataset, condition: Any) -> np.ndarray:
    """Whether the condition holds in each of the forecast's draws."""
    if not any("draw" in each.dims for each in forecast.values()):
        raise InputError(
            "Only targets and indices have draws. A cell's or a region's members do not go with them, "
            "so make the place a target."
        )
    if not isinstance(condition, xr.DataArray):
        condition = xr.DataArray(condition, dims="draw" if np.ndim(condition) == 1 else None)
    condition = condition.squeeze([dim for dim, size in condition.sizes.items() if size == 1])
    if forecast.sizes.get("init", 1) > 1 or "init" in condition.dims:
        raise InputError("Each init has its own draws. Choose one first, as in ds.sel(init='2015-06-01').")
    if condition.dims != ("draw",) or condition.dtype != bool:
        raise InputError(
            f"A condition is true or false along draw alone, {_EXAMPLE}. This one holds {condition.dtype} "
            f"along {', '.join(map(str, condition.dims)) or 'nothing'}. Select from any other dimension, "
            "or reduce it with any or all."
        )
    if "init" in condition.coords and "init" in forecast.coords and (condition.init != forecast.init).any():
        raise InputError("The condition is of another init, whose draws do not go with this forecast's.")
    if "draw" in condition.indexes and forecast.draw.isin(condition.draw).all():
        condition = condition.sel(draw=forecast.draw)
    elif "draw" in condition.indexes or condition.size != forecast.sizes["draw"]:
        raise InputError("The condition lacks some of this forecast's draws. Work it out from all of them.")
    holds = condition.values
    if holds.sum() < FEWEST_DRAWS:
        raise InputError(
            f"The condition holds in {holds.sum()} of {holds.size} draws, and {FEWEST_DRAWS} are needed. "
            "Choose a likelier one."
        )
    return holds


def _from_draws(kept: xr.Dataset) -> xr.Dataset:
    """Draws and references stay, statistics of the draws are made again, and all else goes."""
    result = kept[[name for name in kept if "draw" in kept[name].dims or _REFERENCE.fullmatch(str(name))]]
    for name, values in (*_of_sst(kept), *_of_indices(kept), *_of_totals(kept)):
        if name in kept:
            result[name] = values.transpose(*kept[name].dims).astype(kept[name].dtype).variable
            result[name].attrs = kept[name].attrs
            result = result.assign_coords(kept[name].coords)
    return result


def _of_sst(kept: xr.Dataset) -> Statistics:
    if "sst_member" not in kept:
        return
    months = kept.sst_member
    yield "sst_std", months.std("draw", ddof=1, skipna=False)
    yield "freezing_probability", 1 - _share_above(months, np.float32(FREEZING))
    if "sst_normal" in kept:
        yield "anomaly_mean", months.mean("draw", skipna=False) - kept.sst_normal
    yield from _mean_and_quantiles("sst", months, kept)
    yield from _odds("", months, kept)
    if "lead" in kept.dims:
        seasons = three_month_means(kept)
        yield from _mean_and_quantiles("season", seasons, kept)
        yield from _odds("season_", seasons, kept)


def _mean_and_quantiles(prefix: str, draws: xr.DataArray, kept: xr.Dataset) -> Statistics:
    yield f"{prefix}_mean", draws.mean("draw", skipna=False)
    if "quantile_level" in kept.coords:
        pooled = draws.to_dataset(name="sst_member")
        yield (
            f"{prefix}_quantile",
            probabilities.quantile(pooled, kept.quantile_level.reset_coords(drop=True)),
        )


def _odds(prefix: str, draws: xr.DataArray, kept: xr.Dataset) -> Statistics:
    """Odds stay NaN where the forecast gives none, as under ice."""
    thresholds = {
        f"{prefix}heatwave_probability": "heatwave_threshold",
        f"{prefix}detrended_heatwave_probability": "detrended_heatwave_threshold",
        f"{prefix}record_probability": f"{prefix or 'sst_'}record",
    }
    for name, threshold in thresholds.items():
        if name in kept and threshold in kept:
            yield name, _share_above(draws, kept[threshold]).where(kept[name].notnull())
    name, edges = f"{prefix}tercile_probability", f"{prefix}tercile_threshold"
    if name in kept and edges in kept and kept.sizes.get("tercile_edge") == 2:
        lower, upper = (_share_above(draws, kept[edges].isel(tercile_edge=n, drop=True)) for n in (0, 1))
        odds = _along("tercile", below=1 - lower, near=lower - upper, above=upper)
        yield name, odds.sel(tercile=kept.tercile).where(kept[name].notnull())


def _of_indices(kept: xr.Dataset) -> Statistics:
    if "index_member" not in kept:
        return
    draws = kept.index_member
    yield "index_mean", draws.mean("draw", skipna=False)
    if "index_quantile" in kept:
        yield "index_quantile", _quantiles(draws, kept.quantile_level)
    if "enso_index" not in kept.coords or "climate_index" not in draws.dims:
        return
    if not kept.enso_index.isin(draws.climate_index).all():
        return
    enso = draws.sel(climate_index=kept.enso_index)
    if "enso_probability" in kept:
        warm, cold = _share_above(enso, PHASE_EDGE), 1 - _share_above(enso, -PHASE_EDGE)
        odds = _along("phase", la_nina=cold, neutral=1 - cold - warm, el_nino=warm)
        yield "enso_probability", odds.sel(phase=kept.phase)
    if "enso_exceedance" in kept:
        yield "enso_exceedance", _share_above(enso, kept.threshold)


def _of_totals(kept: xr.Dataset) -> Statistics:
    """Of the results of `accumulated_heat` and `days_above`. Counts of days stay whole."""
    for total, method in ("heat", "weibull"), ("days", "inverted_cdf"):
        if (draws := kept.get(f"{total}_member")) is not None:
            yield f"{total}_mean", draws.mean("draw", skipna=False)
            if "quantile_level" in kept.coords:
                yield f"{total}_quantile", _quantiles(draws, kept.quantile_level, method)


def _quantiles(draws: xr.DataArray, levels: xr.DataArray, method: Any = "weibull") -> xr.DataArray:
    """By default, the k-th of n draws is the quantile k / (n + 1)."""
    found = draws.quantile(levels.values, "draw", method=method, skipna=False)
    return found.rename(quantile="quantile_level")


def _share_above(draws: xr.DataArray, threshold: Any) -> xr.DataArray:
    excess = draws - threshold
    return (excess > 0).where(excess.notnull()).mean("draw", skipna=False)


def _along(dim: str, **labelled: xr.DataArray) -> xr.DataArray:
    return xr.Dataset(labelled).to_dataarray(dim)
