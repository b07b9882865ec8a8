"""The scores. Each is a function of terms that can be summed over cases, so one pass gives every breakdown.

The `*_terms` functions take one forecast of many cells and return (terms, cells). A `Rule` turns the
means of those terms into named scores.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.constants import QUANTILE_LEVELS

LEVELS = QUANTILE_LEVELS[1:-1]
"""0.05, 0.10, … 0.95: the quantiles by which every forecast is judged."""

_STEP = 0.05
_LEVELS = LEVELS.astype(np.float32)
_Q05, _Q25, _Q75, _Q95 = 0, 4, 14, 18
_TIE = 1e-4  # °C; values this close to freezing are at freezing, whatever their rounding
_LEAST_VARIANCE = 1e-5  # of the mean square; any less is float32's rounding
_PROBABILITY_BINS = 10

DESCRIPTIONS = {
    "crps": ("continuous ranked probability score", "K"),
    "rmse": ("root mean square error of the mean", "K"),
    "bias": ("forecast mean less the observation", "K"),
    "anomaly_correlation": ("correlation of anomalies from the normal", "1"),
    "detrended_correlation": ("correlation of anomalies from trend climatology", "1"),
    "coverage_50": ("share of observations inside the 50% interval", "1"),
    "coverage_90": ("share of observations inside the 90% interval", "1"),
    "below_q05": ("share of observations below the 5% quantile", "1"),
    "above_q95": ("share of observations above the 95% quantile", "1"),
    "pit": ("share of probability integral transforms in the bin", "1"),
    "rps": ("ranked probability score", "1"),
    "brier": ("Brier score", "1"),
    "bin_share": ("share of forecasts in the bin", "1"),
    "bin_probability": ("mean probability of the forecasts in the bin", "1"),
    "bin_frequency": ("share of the forecasts in the bin that came true", "1"),
}
"""Each score's long name and units."""


@dataclass(frozen=True)
class Rule:
    """`scores` takes the terms' means, with `term` as the first dimension."""

    scores: Callable[[xr.DataArray], dict[str, xr.DataArray]]
    is_loss: bool = False  # one score, 0 at best, so that 1 − forecast's / baseline's is a skill
    is_histogram: bool = False  # its many terms are never NaN, and are not mapped


def crps_terms(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """CRPS = 2 ∫ (y − q(τ)) (τ − [y < q(τ)]) dτ, summed over `LEVELS`; `quantiles` is (levels, cells)."""
    error = observed - quantiles
    return 2 * _STEP * (_LEVELS @ error - np.minimum(error, 0).sum(axis=0))[None]


def coverage_terms(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    central = (quantiles[_Q25] <= observed) & (observed <= quantiles[_Q75])
    return np.array([central, observed < quantiles[_Q05], observed > quantiles[_Q95]], np.float32)


def pit_terms(quantiles: np.ndarray, observed: np.ndarray, floor: float) -> np.ndarray:
    """P(PIT ≤ τ) for τ in `LEVELS` and 1.

    An observation on a point mass p at `floor` has a PIT uniform on [0, p] (Czado et al. 2009). A forecast
    with no width would add a flat histogram and hide the faults of the others, so it adds nothing.
    """
    cumulative = np.ones((len(LEVELS) + 1, len(observed)), np.float32)
    np.less_equal(observed, quantiles, out=cumulative[:-1], casting="unsafe")
    has_width = quantiles[_Q95] - quantiles[_Q05] > _TIE
    tied = has_width & (observed <= floor + _TIE)
    mass = _STEP * ((quantiles[:, tied] <= floor + _TIE).sum(axis=0) + 0.5)
    cumulative[:-1, tied] = np.minimum(LEVELS[:, None] / mass, 1)
    cumulative *= has_width
    return cumulative


def error_terms(mean: np.ndarray, observed: np.ndarray, normal: np.ndarray, trend: np.ndarray) -> np.ndarray:
    terms = [mean - observed, (mean - observed) ** 2]
    for origin in normal, trend:
        x, y = mean - origin, observed - origin
        terms += [x, y, x * x, y * y, x * y]
    return np.array(terms)


def exceedance_terms(probabilities: np.ndarray, happened: np.ndarray) -> np.ndarray:
    """Σ (p − o)² over thresholds, given as (thresholds, cells): the RPS, or for one the Brier score."""
    return ((probabilities - happened) ** 2).sum(axis=0, keepdims=True)


def reliability_terms(probability: np.ndarray, happened: np.ndarray) -> np.ndarray:
    """1, p and o, each in the row of p's bin."""
    values = np.nan_to_num([np.ones_like(probability), probability, happened])
    bins = np.clip(values[1] * _PROBABILITY_BINS, 0, _PROBABILITY_BINS - 1).astype(int)
    terms = np.zeros((3, _PROBABILITY_BINS, len(bins)), np.float32)
    terms[:, bins, np.arange(len(bins))] = values
    return terms.reshape(-1, len(bins))


def ratio(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
    """NaN where the denominator is not positive."""
    return numerator / denominator.where(denominator > 0)


def _coverage(means: xr.DataArray) -> dict[str, xr.DataArray]:
    central, below, above = means
    return {"coverage_50": central, "coverage_90": 1 - below - above, "below_q05": below, "above_q95": above}


def _pit(means: xr.DataArray) -> dict[str, xr.DataArray]:
    cumulative = ratio(means, means[-1])
    return {"pit": _binned(cumulative - cumulative.shift(term=1, fill_value=0), "pit_bin")}


def _errors(means: xr.DataArray) -> dict[str, xr.DataArray]:
    return {
        "bias": means[0],
        "rmse": means[1] ** 0.5,
        "anomaly_correlation": _correlation(*means[2:7]),
        "detrended_correlation": _correlation(*means[7:]),
    }


def _correlation(
    x: xr.DataArray, y: xr.DataArray, xx: xr.DataArray, yy: xr.DataArray, xy: xr.DataArray
) -> xr.DataArray:
    x_variance, y_variance = xx - x * x, yy - y * y
    both_vary = (x_variance > _LEAST_VARIANCE * xx) & (y_variance > _LEAST_VARIANCE * yy)
    return ((xy - x * y) / (x_variance * y_variance).where(both_vary) ** 0.5).clip(-1, 1)


def _reliability(means: xr.DataArray) -> dict[str, xr.DataArray]:
    share, probability, frequency = (
        _binned(means[start : start + _PROBABILITY_BINS], "probability_bin")
        for start in range(0, len(means), _PROBABILITY_BINS)
    )
    return {
        "bin_share": share,
        "bin_probability": ratio(probability, share),
        "bin_frequency": ratio(frequency, share),
    }


def _binned(values: xr.DataArray, dim: str) -> xr.DataArray:
    """`values` with its terms as equal bins of [0, 1], last, labelled by their centres."""
    centres = np.round((np.arange(len(values)) + 0.5) / len(values), 3)
    return values.rename(term=dim).assign_coords({dim: centres}).transpose(..., dim)


CRPS = Rule(lambda means: {"crps": means[0]}, is_loss=True)
RPS = Rule(lambda means: {"rps": means[0]}, is_loss=True)
BRIER = Rule(lambda means: {"brier": means[0]}, is_loss=True)
ERRORS = Rule(_errors)
COVERAGE = Rule(_coverage)
PIT = Rule(_pit, is_histogram=True)
RELIABILITY = Rule(_reliability, is_histogram=True)
