"""The usual forecasts of one real series, of which the training part chooses one for each lead.

Each is fitted to the first `known` values, and gives quantiles, (levels, starts, leads), from the `starts`.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree

from dpdd.core.quantile_score import LEVELS, crps
from dpdd.library.evaluation.baselines import seasonal_autoregression
from dpdd.library.labels.record import Record

_LONGEST_SEASON = 24  # rows; a state space model gets a longer one as harmonics
_SCORES = stats.norm.ppf(LEVELS)[:, None, None]


@dataclass(frozen=True, eq=False)
class Task:
    values: np.ndarray  # (S,), NaN where missing
    period: float  # rows in a year; 1 for none
    known: int
    starts: np.ndarray
    leads: tuple[int, ...]

    @classmethod
    def after(cls, values: np.ndarray, period: float, leads: tuple[int, ...], most: int = 150) -> "Task":
        """To forecast the last 30% of the values."""
        known = int(0.7 * len(values))
        rows = np.arange(known - 1, len(values) - max(leads))
        rows = rows[np.isfinite(values[rows[:, None] + (0, *leads)]).all(axis=1)]
        return cls(
            values, period, known, rows[np.unique(np.linspace(0, len(rows) - 1, most).astype(int))], leads
        )

    @property
    def observed(self) -> np.ndarray:
        """(starts, leads)."""
        return self.values[self.starts[:, None] + self.leads]

    def crps(self, quantiles: np.ndarray) -> np.ndarray:
        """At each lead."""
        return crps(quantiles, self.observed).mean(axis=0)


def autoregression(task: Task) -> np.ndarray:
    rows = np.flatnonzero(np.isfinite(task.values))
    record = Record(task.values[rows, None], rows, rows.astype(float))
    periods, starts = (task.period,) if task.period > 1 else (), np.searchsorted(rows, task.starts)
    trained = record[rows < task.known]
    mean, spread = seasonal_autoregression(trained, record, starts, np.array(task.leads), periods)
    return mean[..., 0] + _SCORES * spread[:, 0]


def smoothing(task: Task) -> np.ndarray:
    """ETS with additive errors, and the trend with the least AIC."""
    from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothing

    values, seasons, period = _less_long_seasons(task)
    values = pd.Series(values).ffill().bfill().to_numpy()
    models = [
        ExponentialSmoothing(
            values[: task.known], trend=trend, damped_trend=damped, seasonal=period or None,
            initialization_method="concentrated",
        )
        for trend, damped in ((False, False), (True, False), (True, True))
    ]  # fmt: skip
    best = min((model.fit(disp=False) for model in models), key=lambda fitted: fitted.aic)
    return _filtered(best.append(values[task.known :]), task, seasons)


def arima(task: Task) -> np.ndarray:
    """Differenced if the KPSS test asks for it, with the orders that have the least AIC."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX
    from statsmodels.tsa.stattools import kpss

    values, seasons, period = _less_long_seasons(task)
    known = pd.Series(values[: task.known])
    differences = int(kpss((known.diff(period) if period else known).dropna())[1] < 0.05)
    seasonal = (0, 1, 1, period) if period else (0, 0, 0, 0)
    trend = "n" if period and differences else "c"
    models = [
        SARIMAX(
            known.to_numpy(),
            order=(p, differences, q),
            seasonal_order=seasonal,
            trend=trend,
            concentrate_scale=True,
        )
        for p, q in ((1, 0), (1, 1), (2, 1), (3, 0))
    ]
    best = min((model.fit(disp=False) for model in models), key=lambda fitted: fitted.aic)
    whole = best.model.clone(values, concentrate_scale=False)
    return _filtered(whole.filter([*best.params, best.scale]), task, seasons)


def analogues(task: Task) -> np.ndarray:
    """What followed the √n training times whose last three values, and season, were nearest."""
    series = pd.Series(task.values).ffill().bfill()
    angles = 2 * np.pi * np.arange(len(series)) / task.period
    delayed = (
        np.column_stack([series.shift(delay).bfill() for delay in range(3)]) / series[: task.known].std()
    )
    states = np.column_stack([delayed, np.cos(angles), np.sin(angles)])
    tree = KDTree(states[: task.known - max(task.leads)])
    nearest = tree.query(states[task.starts], int(np.sqrt(task.known)))[1]
    return np.quantile(series.to_numpy()[nearest[..., None] + task.leads], LEVELS, axis=1, method="hazen")


RIVALS: dict[str, Callable[[Task], np.ndarray]] = {
    "autoregression": autoregression,
    "ETS": smoothing,
    "ARIMA": arima,
    "analogues": analogues,
}


def chosen_rivals(task: Task) -> tuple[list[str], np.ndarray]:
    """For each lead, the rival that did best on the last 30% of the training part; and their quantiles."""
    trial = Task.after(task.values[: task.known], task.period, task.leads)
    import_module("statsmodels.tsa.api")  # which turns its warnings on, so it comes first
    with warnings.catch_warnings(action="ignore"):  # its notes on starting values and on tables
        scores = pd.DataFrame({name: trial.crps(rival(trial)) for name, rival in RIVALS.items()})
        names = list(scores.idxmin(axis=1))
        forecasts = {name: RIVALS[name](task) for name in set(names)}
    return names, np.stack([forecasts[name][..., lead] for lead, name in enumerate(names)], axis=-1)


def _less_long_seasons(task: Task) -> tuple[np.ndarray, np.ndarray, int]:
    """The values less three harmonics if the season is long, those, and the season that is left to model."""
    if task.period <= _LONGEST_SEASON:
        return task.values, np.zeros(len(task.values)), int(task.period) if task.period > 1 else 0
    rows = np.arange(len(task.values))
    angles = 2 * np.pi * np.outer(rows, [1, 2, 3]) / task.period
    terms = np.column_stack([np.ones(len(rows)), rows, np.cos(angles), np.sin(angles)])
    used = np.isfinite(task.values) & (rows < task.known)
    seasons = terms[:, 2:] @ np.linalg.lstsq(terms[used], task.values[used])[0][2:]
    return task.values - seasons, seasons, 0


def _filtered(fitted: Any, task: Task, seasons: np.ndarray) -> np.ndarray:
    """From a state space model's filter, whose state after each start knows nothing later."""
    system = fitted.filter_results
    design, transition, selection = (
        system.design[0, :, 0],
        system.transition[..., 0],
        system.selection[..., 0],
    )
    noise = selection @ system.state_cov[..., 0] @ selection.T
    states = system.predicted_state[:, task.starts + 1].T
    covariances = np.moveaxis(system.predicted_state_cov[..., task.starts + 1], -1, 0)
    means, variances = [], []
    for _ in range(max(task.leads)):
        means.append(states @ design + system.obs_intercept[0, -1])
        variances.append(design @ covariances @ design + system.obs_cov[0, 0, 0])
        states = states @ transition.T + system.state_intercept[:, -1]
        covariances = transition @ covariances @ transition.T + noise
    steps = np.array(task.leads) - 1
    mean = np.transpose(means)[:, steps] + seasons[task.starts[:, None] + task.leads]
    return mean + _SCORES * np.sqrt(np.transpose(variances)[:, steps])
