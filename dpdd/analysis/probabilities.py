"""Probabilities, quantiles and moments from what a store keeps of each distribution."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from dpdd.analysis.contents import member_dim, require
from dpdd.errors import InputError
from dpdd.formats import ANOMALY_BINS, QUANTILE_LEVELS
from dpdd.sst.distributions import Tabulated
from dpdd.sst.outline import LABELS

LEVELS = xr.DataArray(QUANTILE_LEVELS, [("quantile_level", *LABELS["quantile_level"])])

Answer = Callable[[Tabulated, np.ndarray], np.ndarray]


def cdf(forecast: xr.Dataset, threshold: xr.DataArray) -> xr.DataArray:
    """P(SST ≤ threshold)."""
    return _apply(forecast, "A probability", Tabulated.cdf, threshold.astype(np.float32))


def quantile(forecast: xr.Dataset, levels: xr.DataArray) -> xr.DataArray:
    """The lowest SST whose CDF reaches each level."""
    purpose = "A quantile" if is_combined(forecast) else "A quantile between the stored levels"
    return _apply(forecast, purpose, Tabulated.quantile, levels.astype(np.float32))


def stored_levels(forecast: xr.Dataset) -> xr.DataArray:
    """The quantiles at the levels that stores have."""
    return quantile(forecast, LEVELS)


def raw_moment(forecast: xr.Dataset, order: int) -> xr.DataArray:
    """E[SST^order], exact up to the fourth."""
    if order > 4 or (order > 2 and is_combined(forecast)):
        return _apply(forecast, f"Moment {order}", Tabulated.moment, xr.DataArray(order), dtype=float)
    if order == 2 and is_combined(forecast):
        members = _members(forecast, "Moment 2")
        forecast = forecast.assign(sst_std=members.std(member_dim(members), ddof=1, skipna=False))
    names = ("sst_mean", "sst_std", "sst_skewness", "sst_kurtosis")[:order]
    require(forecast, f"Moment {order}", *names)
    mean, std, skewness, kurtosis = [forecast[name].astype(float) for name in names] + [0] * (4 - order)
    central = {0: 1, 2: std**2, 3: skewness * std**3, 4: (kurtosis + 3) * std**4}
    terms = (math.comb(order, k) * central[k] * mean ** (order - k) for k in central if 0 < k <= order)
    return sum(terms, start=mean**order)


def is_combined(forecast: xr.Dataset) -> bool:
    """Whether cells or leads were combined, as by `mean`. Only the members then tell the distribution."""
    is_stored = "dpdd_format_version" in forecast.attrs or "sst_member" in forecast
    return bool({"region", "period"} & set(forecast.coords)) or (
        is_stored and not {"lead", "lat", "lon"} <= set(forecast.coords)
    )


def _members(forecast: xr.Dataset, purpose: str) -> xr.DataArray:
    if "sst_member" not in forecast or forecast.sst_member.sizes.get(member_dim(forecast.sst_member), 0) < 2:
        raise InputError(
            f"{purpose} of several cells or leads together needs the members, sst_member. "
            "If you chose one cell and lead, select them without drop=True."
        )
    return forecast.sst_member


def _apply(
    forecast: xr.Dataset,
    purpose: str,
    answer: Answer,
    question: xr.DataArray,
    dtype: type = np.float32,
) -> xr.DataArray:
    tabulate: Callable[..., Tabulated]
    if is_combined(forecast):
        tabulate, core_dims = Tabulated.of_members, {"sst_member": [member_dim(_members(forecast, purpose))]}
    else:
        tabulate = Tabulated.of_cells
        core_dims = {
            "density": ["anomaly"],
            "sst_quantile": ["quantile_level"],
            "sst_normal": [],
            "freezing_probability": [],
        }
        require(forecast, purpose, *core_dims)
        for dim, whole in ("anomaly", ANOMALY_BINS), ("quantile_level", QUANTILE_LEVELS):
            if forecast.sizes.get(dim) != whole.size:
                raise InputError(f"{purpose} needs every {dim}. Select along it afterwards, not before.")
            if dim in forecast.indexes and not forecast.indexes[dim].is_monotonic_increasing:
                forecast = forecast.sortby(dim)
    if "quantile_level" in question.dims:  # the stored levels have that name too
        renamed = _apply(forecast, purpose, answer, question.rename(quantile_level="level"), dtype)
        return renamed.rename(level="quantile_level")
    result = xr.apply_ufunc(
        partial(_on_arrays, tabulate, answer, dtype),
        *(forecast[name] for name in core_dims),
        question,
        input_core_dims=[*core_dims.values(), []],
        join="inner",
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
    return result.transpose(..., "lat", "lon", missing_dims="ignore")


def _on_arrays(
    tabulate: Callable[..., Tabulated], answer: Answer, dtype: type, *arrays: np.ndarray
) -> np.ndarray:
    *stored, question = arrays
    distribution = tabulate(*stored)
    unknown = np.isnan(distribution.values[..., -1]) | np.isnan(question)
    return np.where(unknown, np.nan, answer(distribution, np.asarray(question))).astype(dtype)
