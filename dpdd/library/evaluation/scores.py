"""Scores of forecasts from many starts, beside those of the baselines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.core.snapshots import Trajectory, thinned
from dpdd.errors import InputError
from dpdd.library.density.ensembles import bandwidth
from dpdd.library.evaluation.baselines import Baselines
from dpdd.library.labels.record import Record
from dpdd.scoring.bootstrap import skill_interval
from dpdd.scoring.rules import COVERAGE, CRPS, PIT
from dpdd.scoring.rules.logarithmic import LOG_SCORE
from dpdd.scoring.rules.rule import LEVELS, Truth, ratio

MODELS = ("dpdd", "var", "climatology", "autoregression")


@dataclass(frozen=True, eq=False)
class ScoredForecasts:
    """Forecasts by each of `MODELS`, and what happened."""

    quantiles: np.ndarray  # (models, levels, S, T, d)
    log_density: np.ndarray  # (models, S, T, d), at the observation where there is one
    observed: np.ndarray  # (S, T, d); NaN where the record has none

    @classmethod
    def forecast(
        cls,
        ensembles: Iterator[tuple[slice, int, np.ndarray]],
        baselines: Baselines,
        record: Record,
        rows: np.ndarray,
        steps: np.ndarray,
    ) -> "ScoredForecasts":
        """From these `rows` of a record, `steps` rows ahead. The `ensembles` are the model's."""
        from scipy.stats import norm

        later = np.array([record.rows_after(count)[rows] for count in steps]).T
        observed = np.where(later[..., None] >= 0, record.states[later], np.nan)
        quantiles = np.empty((len(MODELS), len(LEVELS), *observed.shape))
        log_density = np.empty((len(MODELS), *observed.shape))
        for block, index, members in ensembles:
            sample = np.moveaxis(members, 1, 0)
            quantiles[0, :, block, index] = ensemble_quantiles(sample, LEVELS)
            log_density[0, block, index] = _log_density(sample, observed[block, index])
        for name, (mean, spread) in baselines.gaussians(record, rows, steps).items():
            quantiles[MODELS.index(name)] = norm.ppf(LEVELS[:, None, None, None], mean, spread)
            log_density[MODELS.index(name)] = norm.logpdf(observed, mean, spread)
        for index in range(len(steps)):
            log_density[2, :, index] = _log_density(thinned(baselines.x, 1000)[:, None], observed[:, index])
        quantiles[2] = ensemble_quantiles(baselines.x, LEVELS)[:, None, None]
        return cls(quantiles, log_density, observed)

    @classmethod
    def joined(cls, parts: list["ScoredForecasts"]) -> "ScoredForecasts":
        names = ("quantiles", "log_density", "observed")
        return cls(*(np.concatenate([getattr(part, name) for part in parts], axis=-3) for name in names))

    def scores(self, times: np.ndarray, variables: list) -> xr.Dataset:
        shape = (len(MODELS), *self.observed.shape[1:])
        found: dict[str, np.ndarray] = {}
        for model, lead, axis in np.ndindex(shape):
            for name, value in self._scores(model, lead, axis).items():
                found.setdefault(name, np.empty(shape + np.shape(value)))[model, lead, axis] = value
        dims = ("model", "lead", "variable")
        dataset = xr.Dataset(
            {name: ((*dims, "pit_bin")[: values.ndim], values) for name, values in found.items()},
            {"model": list(MODELS), "lead": times, "variable": variables},
        )
        losses = np.nan_to_num([CRPS.terms(each, Truth(self.observed))[0] for each in self.quantiles])
        interval = skill_interval(losses[0][:, None], np.moveaxis(losses[1:], 0, 1))
        return dataset.assign(
            skill=(("baseline", *dims[1:]), 1 - ratio(found["crps"][0], found["crps"][1:])),
            skill_interval=(("bound", "baseline", *dims[1:]), interval),
            cases=("lead", np.isfinite(self.observed[..., 0]).sum(axis=0)),
        ).assign_coords(baseline=list(MODELS[1:]), bound=["low", "high"])

    def _scores(self, model: int, lead: int, axis: int) -> dict[str, np.ndarray]:
        known = np.isfinite(self.observed[:, lead, axis])
        if not known.any():
            raise InputError("The data end, or have a gap, before one of the times from every start.")
        observed, quantiles = self.observed[known, lead, axis], self.quantiles[model][:, known, lead, axis]
        unit = np.median(quantiles[-1] - quantiles[0]) or 1  # the PIT takes a width under 10⁻⁴ for none
        terms = {
            CRPS: CRPS.terms(quantiles, Truth(observed)),
            LOG_SCORE: LOG_SCORE.terms(self.log_density[model, known, lead, axis], Truth(observed)),
            COVERAGE: COVERAGE.terms(quantiles, Truth(observed)),
            PIT: PIT.terms(quantiles / unit, Truth(observed / unit)),
        }
        return {
            name: value
            for rule, each in terms.items()
            for name, value in rule.scores(each.mean(axis=1)).items()
        }


def whole_steps(times: np.ndarray, dt: float, lag: int) -> np.ndarray:
    """Times as counts of rows."""
    steps = times / (dt * lag)
    if not np.allclose(steps, np.round(steps), atol=1e-6) or steps.min() < 0.5:
        raise InputError(f"To be scored, times must be positive multiples of the model's step, {dt * lag:g}.")
    return np.round(steps).astype(int) * lag


def spread_out(record: Trajectory, rows: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    """At most `count` of the `rows`, evenly spaced, each with a successor."""
    rows = rows[record.rows_after(steps.min())[rows] >= 0]
    return rows[np.unique(np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int))]


def ensemble_quantiles(sample: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Down the first axis, placed so that a new member falls below each with the chance of its level."""
    return np.quantile(sample, levels, axis=0, method="weibull")


def _log_density(sample: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Of samples down the first axis: kernels, with a tenth of the weight on Student's t for the tails."""
    from scipy.special import logsumexp
    from scipy.stats import norm, t

    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-100
    scores, point = (sample - mean) / spread, np.nan_to_num((observed - mean) / spread)
    width = bandwidth(scores)
    kernels = logsumexp(norm.logpdf(point, scores * np.sqrt(1 - width**2), width), axis=0)
    tails = t.logpdf(point, 4, scale=0.85)
    return np.logaddexp(kernels + np.log(0.9 / len(sample)), tails + np.log(0.1)) - np.log(spread)
