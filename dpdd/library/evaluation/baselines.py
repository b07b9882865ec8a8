"""The plain forecasts that a model is scored beside."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdd.core import edmd
from dpdd.core.snapshots import Snapshots
from dpdd.library.history.memory import Memory
from dpdd.library.labels.clock import BREAK
from dpdd.library.labels.record import Record

_MOST_VALUES = 13
_HARMONICS = (0, 1, 3, 6)
_FEWEST_CASES = 5


@dataclass(frozen=True, eq=False)
class Baselines:
    """What the baselines are fitted to: a model's training data, in the user's units."""

    x: np.ndarray  # (M, d): the pairs
    y: np.ndarray
    lag: int
    record: Record | None  # None for loose pairs
    periods: tuple[float, ...]

    @classmethod
    def of(
        cls, pairs: Snapshots, record: Record | None, dimension: int, periods: tuple[float, ...]
    ) -> "Baselines":
        """A model that kept no record has the user's values as the first coordinates of its pairs."""
        if record is not None:
            pairs = record.pairs(pairs.lag)
        elif pairs.clock is not None:
            ticks = pairs.clock + BREAK * np.cumsum(np.diff(pairs.clock, prepend=-1) <= 0)
            record = Record(pairs.x[:, :dimension], ticks, np.full(len(ticks), np.nan))
        return cls(pairs.x[:, :dimension], pairs.y[:, :dimension], pairs.lag, record, periods)

    def gaussians(
        self, record: Record, rows: np.ndarray, steps: np.ndarray
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each autoregression's mean, (S, T, d), and sd, (T, d), some `steps` rows after these `rows`."""
        starts = record.states[rows]
        means, spreads = zip(
            *(autoregression(self.x, self.y, starts, k // self.lag) for k in steps), strict=True
        )
        var = np.stack(means, axis=1), np.array(spreads)
        if self.record is None:  # pairs allow no higher order
            return {"var": var, "autoregression": var}
        periods = () if np.isnan(record.positions).any() else self.periods
        return {
            "var": var,
            "autoregression": seasonal_autoregression(self.record, record, rows, steps, periods),
        }


def autoregression(
    x: np.ndarray, y: np.ndarray, starts: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian VAR(1) fitted to (M, d) pairs: its mean, (S, d), and sd, (d,), after some steps."""
    centre, scale = x.mean(axis=0), x.std(axis=0)
    before, after, start = (((states - centre) / scale).T for states in (x, y, starts))
    matrix = edmd.koopman_matrix(edmd.covariances(before, after), 1e-12)
    noise = np.atleast_2d(np.cov(after - matrix @ before))
    covariance = np.zeros_like(noise)
    for _ in range(steps):
        covariance = matrix @ covariance @ matrix.T + noise
    return centre + scale * edmd.advance(matrix, start, steps).T, scale * np.sqrt(
        np.diag(covariance).clip(1e-12)
    )


def seasonal_autoregression(
    trained: Record, record: Record, rows: np.ndarray, steps: np.ndarray, periods: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Its mean, (S, T, d), and sd, (T, d), some `steps` rows after these `rows` of a record.

    For each variable and lead, it is a regression on the variable's latest values, and on harmonics of the
    `periods` beside a line. AIC chooses the number of values, up to 13, and of harmonics, up to 6.
    """
    dimension = record.states.shape[1]
    mean, spread = np.empty((len(rows), len(steps), dimension)), np.empty((len(steps), dimension))
    most = int(np.clip(len(trained.states) / 8, 1, _MOST_VALUES))
    for axis in range(dimension):
        centre, scale = trained.states[:, axis].mean(), trained.states[:, axis].std()
        past, starts = (
            (Memory(most - 1).embed(each.states[:, [axis]], each.ticks, bridge=True).states - centre) / scale
            for each in (trained, record)
        )
        for lead, count in enumerate(steps):
            later = trained.rows_after(count)
            known = later >= 0
            if known.sum() < _FEWEST_CASES:  # the training runs are shorter than the lead
                mean[:, lead, axis], spread[lead, axis] = centre, scale
                continue
            fits = []
            for harmonics in _HARMONICS if periods else (0,):
                calendar = partial(_calendar, trained.positions, periods, harmonics)
                terms = np.hstack([calendar(trained.positions[known]), past[known]])
                new = np.hstack([calendar(record.positions[rows]), starts[rows]])
                fits.append(_least_aic(terms, past[later[known], 0], new, most))
            best = min(fits, key=lambda fit: fit.aic)
            mean[:, lead, axis], spread[lead, axis] = centre + scale * best.mean, scale * best.spread
    return mean, spread


class _Fit(NamedTuple):
    aic: float
    mean: np.ndarray
    spread: float


def _least_aic(terms: np.ndarray, outcomes: np.ndarray, new: np.ndarray, optional: int) -> _Fit:
    """Of the regressions that keep at least one of the last `optional` terms, at the `new` terms."""
    gram, cross, count = terms.T @ terms, terms.T @ outcomes, len(outcomes)
    fits = []
    for size in range(terms.shape[1] - optional + 1, terms.shape[1] + 1):
        coefficients = np.linalg.lstsq(gram[:size, :size], cross[:size], 1e-12)[0]
        squares = max(outcomes @ outcomes - coefficients @ cross[:size], 1e-12)
        aic = count * np.log(squares) + 2 * size * count / max(count - size - 1, 1e-9)
        fits.append(_Fit(aic, new[:, :size] @ coefficients, np.sqrt(squares / max(count - size, 1))))
    return min(fits, key=lambda fit: fit.aic)


def _calendar(
    trained: np.ndarray, periods: tuple[float, ...], harmonics: int, positions: np.ndarray
) -> np.ndarray:
    """The constant, and with any harmonics, those and a line."""
    if not harmonics:
        return np.ones((len(positions), 1))
    frequencies = np.outer(1 + np.arange(harmonics), 1 / np.array(periods)).ravel()
    angles = 2 * np.pi * np.outer(positions, frequencies[frequencies <= 0.5])
    line = (positions - trained.mean()) / np.ptp(trained)
    return np.column_stack([np.ones(len(positions)), line, np.cos(angles), np.sin(angles)])
