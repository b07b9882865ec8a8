"""Daily paths: the weather of past years, moved to meet the last days observed and the monthly draws."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpdd.earth.ice import FREEZING
from dpdd.earth.months import MONTH, Month
from dpdd.sst.days.heat import DHW_DAYS, LONGEST_BREAK, SHORTEST_HEATWAVE
from dpdd.sst.days.series import DAY, YEAR_DAYS, Days, bridged, last_day, month_edges

BEHIND = DHW_DAYS
"""Days up to the init's last that a path begins with, since their heat still counts."""

_BEYOND = SHORTEST_HEATWAVE + LONGEST_BREAK  # days that decide if the last ones are in a heatwave
_MOST_YEARS = 30
_SEASON_REACH = 20  # days by which past weather may be moved in the year
_HARMONICS = 3
_TIME_SCALES = np.array([1, 4, 16, 90])  # days, of the exponentials that make up the autocorrelation
_LAGS = np.array([0, 1, 2, 4, 8, 16, 32, 64])


def daily_paths(days: Days, init: Month, leads: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    """(days, draws), °C, whose means over the months at `leads` are `monthly`, (leads, draws).

    They begin with the `BEHIND` days up to the init's last, as observed, and end a week after the last lead.
    A path is x = u + C Aᵀ (A C Aᵀ)⁻¹ (b − A u), where u is the seasons and trend plus a past year's
    anomalies, C is the anomalies' covariance, and A x = b are the conditions. No day after the init is read.
    """
    edges = BEHIND + month_edges(init + MONTH, leads[-1])
    months = [slice(edges[lead - 1], edges[lead]) for lead in leads]
    length = edges[-1] + _BEYOND
    past = _whole_years(days, last_day(init))
    usual = _seasons_and_trend(past, length - BEHIND)
    anomaly = past - usual[: len(past)]
    paths = _past_weather(anomaly, length, monthly.shape[1], seed=init.astype(int) + 12 * 1970)
    paths += usual[-length:, None]

    observed = past[-BEHIND:]
    spans = _observed_spans(observed)
    conditions = np.zeros((len(spans) + len(months), length), np.float32)
    for row, span in zip(conditions, [*spans, *months], strict=True):
        row[span] = 1 / row[span].size
    wanted = np.vstack([*(np.full(monthly.shape[1], observed[span].mean()) for span in spans), monthly])
    spread = _covariance(anomaly, length) @ conditions.T
    gain = np.linalg.solve(conditions @ spread, spread.T).T
    paths += gain.astype(np.float32) @ (wanted.astype(np.float32) - conditions @ paths)

    known = np.flatnonzero(np.isfinite(observed))
    paths[known] = observed[known, None]
    if paths.min() < FREEZING:
        _lift_to_freezing(paths, months, monthly)
    return paths


def _whole_years(days: Days, last: np.datetime64) -> np.ndarray:
    """The values of the years that end on the day `last`, with short gaps bridged."""
    known = np.flatnonzero(np.isfinite(days.sst[: (last - days.first) // DAY + 1]))
    ages = ((last - days.first) // DAY - known[[0, -1]]) / YEAR_DAYS
    years = np.ceil(min(ages[0], ages[1] + _MOST_YEARS))
    return bridged(days.between(last - (round(years * YEAR_DAYS) - 1) * DAY, last).sst)


def _seasons_and_trend(past: np.ndarray, ahead: int) -> np.ndarray:
    """By least squares, on the days of `past` and so many days `ahead`."""
    years = (np.arange(-len(past), ahead) / YEAR_DAYS).astype(np.float32)
    angles = np.float32(2 * np.pi) * np.arange(1, _HARMONICS + 1, dtype=np.float32)[:, None] * years
    design = np.vstack([np.ones_like(years), years, np.cos(angles), np.sin(angles)])
    is_known = np.isfinite(past)
    fitted, level = design[:, : len(past)] * is_known, past[is_known].mean()
    gram = (fitted @ fitted.T).astype(float) + np.eye(len(design))  # which tames a season never observed
    coefficients = np.linalg.solve(gram, fitted @ np.nan_to_num(past - level))
    return level + coefficients.astype(np.float32) @ design


def _past_weather(anomaly: np.ndarray, length: int, draws: int, seed: int) -> np.ndarray:
    """(length, draws): runs of past anomalies from about the same time of year, favouring unbroken ones.

    Series get the same random numbers, so a draw takes the same dates for all that observed them.
    """
    years = round(len(anomaly) / YEAR_DAYS)
    starts = len(anomaly) - BEHIND - np.round(np.arange(1, years + 1) * YEAR_DAYS).astype(int)
    is_known = np.isfinite(anomaly)
    counts = np.append(0, is_known.cumsum())
    shares = (counts[(starts + length).clip(0, len(anomaly))] - counts[starts.clip(0)]) / length
    generator = np.random.default_rng(seed)
    shifts = generator.integers(-_SEASON_REACH, _SEASON_REACH + 1, draws)
    # The first of exponential clocks to ring is each one in proportion to its rate.
    clocks = generator.standard_exponential((years, draws)) / (shares[:, None] ** 3 + 1e-9)
    chosen = starts[clocks.argmin(axis=0)] + shifts

    filled = anomaly.astype(np.float32)
    filled[~is_known] = np.resize(anomaly[is_known], (~is_known).sum())
    runs = sliding_window_view(np.pad(filled, (0, length), mode="wrap"), length)
    return np.ascontiguousarray(runs[chosen % len(anomaly)].T)


def _observed_spans(observed: np.ndarray) -> list[np.ndarray]:
    """The days whose means a path must meet: the last one observed, the week before it, and the rest."""
    known = np.flatnonzero(np.isfinite(observed))
    return [span for span in (known[-1:], known[-8:-1], known[-30:-8], known[:-30]) if span.size]


def _covariance(anomaly: np.ndarray, length: int) -> np.ndarray:
    """(length, length), up to a factor: a sum of exponentials, fitted to the anomalies' autocovariance."""
    is_known, values = np.isfinite(anomaly).astype(np.float32), np.nan_to_num(anomaly)

    def products(series: np.ndarray) -> np.ndarray:
        return np.array([series[lag:] @ series[: len(series) - lag] for lag in _LAGS], float)

    found = products(values) / products(is_known).clip(1) + 1e-9
    sizes = np.linalg.lstsq(np.exp(-_LAGS[:, None] / _TIME_SCALES), found / found[0])[0].clip(0.005)
    by_lag = np.exp(-np.abs(np.arange(1 - length, length))[:, None] / _TIME_SCALES) @ sizes
    return np.ascontiguousarray(sliding_window_view(by_lag, length)[::-1])


def _lift_to_freezing(paths: np.ndarray, months: list[slice], monthly: np.ndarray) -> None:
    """In place. The other days of a month come down, so that it keeps its mean."""
    np.maximum(paths, FREEZING, out=paths)
    for month, mean in zip(months, monthly, strict=True):
        heights = paths[month] - np.float32(FREEZING)
        paths[month] = FREEZING + heights * (mean - FREEZING).clip(0) / heights.mean(axis=0).clip(1e-9)
