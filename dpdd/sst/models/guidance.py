"""Combine our forecast of the indices with other models', from the past errors of both alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.months import MONTH, Month, annual_cycle, in_phase, phase
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import announce
from dpdd.sst.models.paths import Paths
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.prepare.indices import Definition, Indices
from dpdd.sst.prepare.plan import Plan

FEWEST_YEARS = 8  # verified before the last year of training, so ten years of forecasts are enough
_WEIGHT_DOUBT = 0.25  # before any evidence, the guidance's weight is a half, give or take this
_SEASON_FOCUS = 1.0
_CLEARLY = 0.96  # a ratio of errors: persistence gives 1, and NMME's models 1.2 to 2.5
_WILD = 8  # deviations: a fill value or another unit, and no forecast


@dataclass(frozen=True)
class Guided:
    paths: Paths
    corrected: np.ndarray  # (models, indices, inits, steps): each model's box means, °C; NaN where not used
    weights: np.ndarray  # the same shape. Ours is 1 less their sum


def guide(own: Paths, guidance: xr.DataArray, indices: Indices, plan: Plan) -> Guided:
    """Blend each index and lead as (1 − W) · ours + W · Σ share · (a model's forecast less its bias).

    An index without guidance moves by the regression of its past errors on those of the guided indices.
    """
    steps = own.mean.shape[-1]
    months = plan.first_month + np.arange(plan.inits[-1] + 1) * MONTH
    given = guidance.reindex(init=months.astype("datetime64[ns]"), lead=np.arange(steps))
    normal = Climatology.of(indices.sst, range(plan.trained)).mean
    _check_inits(given, indices, normal, plan)
    scale = indices.scale(Definition(plan.first_month, plan.trained - 1, range(plan.trained)))
    corrected = np.full((len(given), *own.mean.shape), np.nan)
    weights, ratios = np.zeros_like(corrected), np.ones_like(own.mean)
    left_out: set[tuple[str, Month]] = set()
    for row in np.unique(indices.first_alike):
        # ONI and RONI are smoothed months, and serve as guidance for the month where there is no better.
        names = [
            name
            for name in np.array(indices.names)[indices.first_alike == row]
            if name in given.climate_index
        ]
        values = np.full(given.shape[:3], np.nan)
        for name in names:
            values = np.where(np.isnan(values), given.sel(climate_index=name).values, values)
        values /= scale[phase(np.arange(len(months))[:, None] + np.arange(steps)), row]
        for step in range(1, steps) if names else ():
            forecasts = values[..., step] + normal[phase(np.arange(len(months)) + step), row]
            errors = indices.sst[row, step : step + plan.starts] - forecasts[:, : plan.starts]
            errors, bias = _unbiased(_without_wild(errors))
            theirs = forecasts[:, plan.inits] + bias[:, phase(plan.inits)]
            usual = np.hypot(_rms(errors), _rms(own.errors[row, None, :, step]))
            wild = np.abs(theirs - own.mean[row, :, step]) > _WILD * usual
            corrected[:, row, :, step] = np.where(wild, np.nan, theirs)
            left_out |= {(str(given.model.values[m]), months[plan.inits[i]]) for m, i in np.argwhere(wild)}
            for number, init in enumerate(plan.inits):
                if (used := np.isfinite(corrected[:, row, number, step])).any():
                    shares, ratios[row, number, step] = _weigh(
                        own.errors[row, :, step], errors[used], init, step
                    )
                    weights[used, row, number, step] = shares
    for model, month in sorted(left_out):
        announce(
            "guidance",
            f"Guidance from {model} at init {month} is far outside its past errors, and is left out.",
        )

    moves = np.nansum(weights * (corrected - own.mean), axis=0)
    for number, step in np.argwhere(weights.any(axis=(0, 1))):
        led, covariance = (
            weights[:, :, number, step].any(axis=0),
            own.errors[..., step] @ own.errors[..., step].T,
        )
        slopes = covariance[:, led] @ np.linalg.pinv(covariance[np.ix_(led, led)], 1e-6)
        explained = (slopes * covariance[:, led]).sum(axis=1) / (np.diag(covariance) + 1e-12)
        moves[:, number, step] = slopes @ moves[led, number, step]
        ratios[~led, number, step] = 1 - explained[~led] * (1 - ratios[led, number, step].mean())
    alike = indices.first_alike
    paths = Paths(own.mean + moves, own.errors, own.widening * np.sqrt(ratios))
    return Guided(paths, corrected[:, alike], weights[:, alike])


def _check_inits(given: xr.DataArray, indices: Indices, normal: np.ndarray, plan: Plan) -> None:
    """Refuse a model whose inits are named by the first month forecast, as dynamical centres name them.

    Its lead 1 is then the init's own month, and resembles the month before the init more than the one after.
    A true lead 1 lies nearer the month after: even persistence is as near to one as to the other.
    """
    columns = np.arange(1, plan.trained - 1)
    for row, name in enumerate(indices.names):
        if name not in given.climate_index or name in ("oni", "roni") or given.sizes["lead"] < 2:
            continue
        anomaly = indices.sst[row] - normal[phase(np.arange(indices.sst.shape[1])), row]
        forecasts = given.sel(climate_index=name, lead=1).values[:, columns]
        for model, forecast in zip(given.model.values, forecasts, strict=True):
            known = columns[np.isfinite(forecast)]
            if len(known) < 12 * FEWEST_YEARS:
                continue
            before, after = (
                _spread_about_seasons(forecast[known - 1] - anomaly[known + step], known) for step in (-1, 1)
            )
            if before < _CLEARLY * after:
                raise InputError(
                    f"Lead 1 of {model} in {given.attrs.get('source', 'the guidance')} fits the month before "
                    "its init better than the month after, so its inits seem to name the first month "
                    "forecast. Move them a month back: init is the last observed month."
                )


def _spread_about_seasons(errors: np.ndarray, columns: np.ndarray) -> float:
    """The mean of |error − its calendar month's median|, with sizes capped at their 90th percentile."""
    series = pd.Series(errors)
    sizes = (series - series.groupby(phase(columns)).transform("median")).abs()
    return float(sizes.clip(upper=sizes.quantile(0.9)).mean())


def _rms(errors: np.ndarray) -> np.ndarray:
    """(rows, 1), over the errors that are known."""
    return np.sqrt(np.nansum(errors**2, axis=1) / np.isfinite(errors).sum(axis=1).clip(1))[:, None]


def _without_wild(errors: np.ndarray) -> np.ndarray:
    """Past errors, (models, starts), with NaN for those that are far from the model's others."""
    frame = pd.DataFrame(errors.T)
    apart = (frame - frame.median()).abs()
    return frame.mask(apart > _WILD * apart.quantile(0.9)).to_numpy().T


def _unbiased(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Past errors, (models, starts), each less a bias fitted without it; and the bias, (models, 12).

    bias = yearly + (monthly − yearly) · max(0, 1 − noise / apart), where `apart` is the variance of the
    starting months' mean errors, and `noise` is the variance that sampling alone would give them.
    """
    known, months = np.isfinite(errors), in_phase(np.arange(errors.shape[1])).astype(float)
    counts = known @ months
    known &= (counts >= FEWEST_YEARS) @ months.T > 0
    counts, values = known @ months, np.where(known, errors, 0)
    monthly, yearly = (
        values @ months / counts.clip(1),
        values.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(1),
    )
    # Errors persist from start to start, so it is their steps that tell how far months differ by chance.
    changes = np.diff(values - monthly @ months.T) * (both := known[:, 1:] & known[:, :-1])
    noise = (
        2 * (changes**2).sum(axis=1, keepdims=True) / both.sum(axis=1, keepdims=True).clip(1) / counts.clip(1)
    )
    apart = ((monthly - yearly) ** 2 * (counts > 0)).sum(axis=1, keepdims=True) / (counts > 0).sum(
        axis=1, keepdims=True
    ).clip(1)
    bias = yearly + (monthly - yearly) * (1 - noise / (apart + 1e-12)).clip(0)
    left_out = (errors - bias @ months.T) * ((counts / (counts - 1).clip(1)) @ months.T)
    return np.where(known, left_out, np.nan), np.where(counts > 0, bias, np.nan)


def _weigh(own: np.ndarray, theirs: np.ndarray, init: int, lead: int) -> tuple[np.ndarray, float]:
    """Each model's weight, and the blend's mean square error divided by ours.

    `own` is our errors e₀, (starts,), and `theirs` is the models' errors e, (models, starts). A model's
    share is in proportion to (Σ e₀² / Σ e²)². Together they weigh (Σ e₀ D + λ/2) / (Σ D² + λ), where D = e₀
    − Σ share · e, and λ is the strength of a prior of ½.
    """
    known, theirs = np.isfinite(theirs), np.nan_to_num(theirs)
    season = np.exp(_SEASON_FOCUS * (annual_cycle(np.arange(len(own)) - init)[0] - 1))
    # Each is judged against ours on its own cases. Good models count about alike, and poor ones hardly.
    shares = ((known * own**2) @ season / (theirs**2 @ season + 1e-12)).clip(1e-6, 1e6) ** 2
    shares /= shares.sum()
    present = shares @ known
    cases, apart = season * (present > 0), own - shares @ theirs / present.clip(1e-30)
    square = cases @ own**2 + 1e-12
    overlapping = np.convolve(present > 0, np.ones(lead + 2))[: len(own)] @ cases / cases.sum()
    doubt = square / cases.sum() * overlapping / _WEIGHT_DOUBT**2
    weight = np.clip((cases @ (own * apart) + doubt / 2) / (cases @ apart**2 + doubt), 0, 1)
    # The weight has seen these cases, which flatters it by about one independent case's worth.
    return weight * shares, cases @ (own - weight * apart) ** 2 / square * (1 + overlapping / cases.sum())
