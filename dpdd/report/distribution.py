"""Probabilities, quantiles and moments from what a store keeps of each distribution.

The density's bin edges, the stored quantiles and the mass at freezing are all exact points of one
CDF. Joining them with straight lines agrees with each of them, and stays sharp where a distribution
is narrower than a bin or reaches past the end bins. A region's CDF joins its members instead.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from dpdd.constants import ANOMALY_BINS, BIN_WIDTH, FREEZING, QUANTILE_LEVELS
from dpdd.errors import InputError
from dpdd.report.contents import require

Knots = tuple[np.ndarray, np.ndarray]
"""Temperatures and the probability of not passing each, ascending along the last axis."""

_FREEZING = np.float32(FREEZING)  # as stored: the float64 value lies just below it
_BIN_EDGES = np.append(ANOMALY_BINS, ANOMALY_BINS[-1] + BIN_WIDTH) - BIN_WIDTH / 2
_MEMBER_TAIL = 0.6  # standard deviations; puts the 1% quantile of 50 members where a Gaussian has it


def cdf(forecast: xr.Dataset, threshold: xr.DataArray) -> xr.DataArray:
    """P(SST ≤ threshold)."""
    return _apply(forecast, "A probability", _cdf, threshold.astype(np.float32))


def quantile(forecast: xr.Dataset, levels: xr.DataArray) -> xr.DataArray:
    """The lowest SST whose CDF reaches each level."""
    return _apply(forecast, "A quantile between the stored levels", _quantile, levels.astype(np.float32))


def raw_moment(forecast: xr.Dataset, order: int) -> xr.DataArray:
    """E[SST^order], exact up to the fourth."""
    if order > 4 or (order > 2 and _is_region(forecast)):
        return _apply(forecast, f"Moment {order}", _moment, xr.DataArray(order), dtype=float)
    names = ("sst_mean", "sst_std", "sst_skewness", "sst_kurtosis")[:order]
    require(forecast, f"Moment {order}", *names)
    mean, std, skewness, kurtosis = [forecast[name].astype(float) for name in names] + [0] * (4 - order)
    central = {0: 1, 2: std**2, 3: skewness * std**3, 4: (kurtosis + 3) * std**4}
    terms = (math.comb(order, k) * central[k] * mean ** (order - k) for k in central if 0 < k <= order)
    return sum(terms, start=mean**order)


def _is_region(forecast: xr.Dataset) -> bool:
    return "region" in forecast.coords


def _apply(
    forecast: xr.Dataset,
    purpose: str,
    answer: Callable[[Knots, np.ndarray], np.ndarray],
    question: xr.DataArray,
    dtype: type = np.float32,
) -> xr.DataArray:
    make_knots: Callable[..., Knots]
    if _is_region(forecast):
        make_knots, core_dims = _member_knots, {"sst_member": ["member"]}
    else:
        make_knots = _cell_knots
        core_dims = {
            "density": ["anomaly"],
            "sst_quantile": ["quantile_level"],
            "sst_normal": [],
            "freezing_probability": [],
        }
    require(forecast, purpose, *core_dims)
    if make_knots is _cell_knots:
        for dim, whole in ("anomaly", ANOMALY_BINS), ("quantile_level", QUANTILE_LEVELS):
            if forecast.sizes.get(dim) != whole.size:
                raise InputError(f"{purpose} needs every {dim}. Select along it afterwards, not before.")
    if "quantile_level" in question.dims:  # the stored levels have that name too
        renamed = _apply(forecast, purpose, answer, question.rename(quantile_level="level"), dtype)
        return renamed.rename(level="quantile_level")
    result = xr.apply_ufunc(
        partial(_on_arrays, make_knots, answer, dtype),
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
    make_knots: Callable[..., Knots],
    answer: Callable[[Knots, np.ndarray], np.ndarray],
    dtype: type,
    *arrays: np.ndarray,
) -> np.ndarray:
    *stored, question = arrays
    knots = make_knots(*stored)
    unknown = np.isnan(knots[0][..., -1]) | np.isnan(question)
    return np.where(unknown, np.nan, answer(knots, np.asarray(question))).astype(dtype)


def _cell_knots(density: np.ndarray, quantiles: np.ndarray, normal: np.ndarray, frozen: np.ndarray) -> Knots:
    normal, frozen = np.asarray(normal)[..., None], np.asarray(frozen)[..., None]
    edges = normal + _BIN_EDGES.astype(np.float32)
    # The end bins have no outer edge, so theirs must at least clear the outermost quantiles.
    edges[..., 0] = np.minimum(edges[..., 0], 2 * quantiles[..., 0] - quantiles[..., 1])
    edges[..., -1] = np.maximum(edges[..., -1], 2 * quantiles[..., -1] - quantiles[..., -2])
    mass = np.cumsum(density, axis=-1, dtype=np.float32)
    below = np.concatenate([np.zeros_like(frozen), mass / mass[..., -1:]], axis=-1)
    below = np.where(edges <= _FREEZING, frozen, np.maximum(below, frozen))

    levels = np.broadcast_to(QUANTILE_LEVELS.astype(np.float32), quantiles.shape)
    sst = np.concatenate([np.full_like(normal, _FREEZING), edges, quantiles], axis=-1).clip(_FREEZING)
    is_constant = (quantiles[..., :1] == quantiles[..., -1:]) & (quantiles[..., :1] > _FREEZING)
    sst = np.where(is_constant, quantiles[..., :1], sst)
    # Both rise together, so sorting each alone keeps the pairs, and irons out rounding too.
    return np.sort(sst), np.sort(np.concatenate([frozen, below, levels], axis=-1))


def _member_knots(members: np.ndarray) -> Knots:
    """One more draw falls below the k-th of n members with probability k / (n + 1)."""
    ordered = np.sort(members)
    tail = _MEMBER_TAIL * members.std(axis=-1, keepdims=True)
    sst = np.concatenate([ordered[..., :1] - tail, ordered, ordered[..., -1:] + tail], axis=-1)
    return sst.clip(_FREEZING), np.broadcast_to(np.linspace(0, 1, sst.shape[-1]), sst.shape)


def _cdf(knots: Knots, threshold: np.ndarray) -> np.ndarray:
    sst, probability = knots
    passed = (sst <= threshold[..., None]).sum(axis=-1)
    return np.where(passed == 0, 0, _interpolate(threshold, sst, probability, passed))


def _quantile(knots: Knots, level: np.ndarray) -> np.ndarray:
    sst, probability = knots
    return _interpolate(level, probability, sst, (probability < level[..., None]).sum(axis=-1))


def _interpolate(at: np.ndarray, x: np.ndarray, y: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Linearly between the knots `upper` − 1 and `upper`, and level beyond the ends."""
    pair = (upper[..., None] + np.array([-1, 0])).clip(0, x.shape[-1] - 1)
    shape = (*upper.shape, x.shape[-1])
    (x0, x1), (y0, y1) = (
        np.moveaxis(np.take_along_axis(np.broadcast_to(values, shape), pair, -1), -1, 0) for values in (x, y)
    )
    return y0 + (y1 - y0) * (np.clip(at, x0, x1) - x0) / np.where(x1 > x0, x1 - x0, 1)


def _moment(knots: Knots, order: np.ndarray) -> np.ndarray:
    """The first knot's point mass, plus Simpson's rule between knots."""
    sst, probability = knots[0].astype(float), knots[1]
    power, middle = sst**order, ((sst[..., 1:] + sst[..., :-1]) / 2) ** order
    between = (power[..., :-1] + 4 * middle + power[..., 1:]) / 6
    return probability[..., 0] * power[..., 0] + (np.diff(probability) * between).sum(axis=-1)
