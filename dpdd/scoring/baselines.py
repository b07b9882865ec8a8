"""The simple forecasts that ours must beat. Series run along the first axis: (months, cells)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from dpdd.core.edmd import covariances, koopman_matrix
from dpdd.months import MONTH
from dpdd.scoring.rules import LEVELS
from dpdd.sst.normals import normal_period

BASELINES = {
    "normal": "30-year normal",
    "trend": "trend climatology",
    "damped": "damped persistence",
    "lim": "linear inverse model",
    "local": "local DPDD",
}

FEWEST_YEARS = 5
_MOST_YEARS = 50
_COMPONENTS = 20
_DEVIATES = ndtri(LEVELS).astype(np.float32)[:, None]


@dataclass(frozen=True)
class Gaussian:
    """max(floor, centre + spread · z) for a standard normal z, in each cell."""

    centre: np.ndarray
    spread: np.ndarray
    floor: float

    @property
    def mean(self) -> np.ndarray:
        """The point forecast. It differs from the expectation only within a few spreads of `floor`."""
        return np.maximum(self.centre, self.floor)

    @property
    def quantiles(self) -> np.ndarray:
        """(levels, cells)."""
        quantiles = self.spread * _DEVIATES
        quantiles += self.centre
        return np.maximum(quantiles, self.floor, out=quantiles)

    def exceedance(self, thresholds: np.ndarray) -> np.ndarray:
        """P(X > threshold), for thresholds at or above `floor`."""
        return ndtr((self.centre - thresholds) / (self.spread + 1e-9))

    def where(self, condition: np.ndarray, other: "Gaussian") -> "Gaussian":
        """This forecast in the cells where `condition` holds, and `other` in the rest."""
        centre, spread = np.where(condition, [self.centre, self.spread], [other.centre, other.spread])
        return Gaussian(centre, spread, self.floor)


class Baselines:
    """Forecasts of `series`, whose first row is `first_month`, that read no row after their init.

    They are refitted each January on the 50 years before it. `init` is a row and `lead` a count of rows.
    """

    def __init__(self, series: np.ndarray, first_month: np.datetime64, floor: float = -np.inf) -> None:
        self._series, self._first_month, self._floor = series, first_month, floor
        self._fit: _Fit | None = None

    def simple(self, init: int, lead: int, *, season: bool = False) -> dict[str, Gaussian]:
        """The baselines of any series, for the month `init + lead` or for the `season` centred on it.

        normal: the mean and deviation, at that time of year, over the normal period.
        trend: a straight line in time for each calendar month, and the deviation about it.
        damped: the trend, plus the init's anomaly times its regression coefficient for that start and lead.
        """
        fit, steps = self._fit_for(init), (-1, 0, 1) if season else (0,)
        line = mean_of([fit.line(init + lead + step) for step in steps])
        damping, spread = (values[fit.month(init)] for values in fit.persistence(lead, season))
        return {
            "normal": self._normal(init, lead, steps),
            "trend": Gaussian(line, fit.deviation(season)[fit.month(init + lead)], self._floor),
            "damped": Gaussian(line + damping * (self._series[init] - fit.line(init)), spread, self._floor),
        }

    def lim(self, init: int, lead: int, areas: np.ndarray) -> Gaussian:
        """The trend, plus the anomaly's 20 leading components stepped forward by their one-month operator."""
        fit = self._fit_for(init)
        model = fit.inverse_model(areas)
        anomaly = model.predict(self._series[init] - fit.line(init), lead)
        return Gaussian(fit.line(init + lead) + anomaly, model.spread(lead)[fit.month(init)], self._floor)

    def _normal(self, init: int, lead: int, steps: tuple[int, ...]) -> Gaussian:
        period = normal_period(self._first_month, self._first_month + init * MONTH)
        start, end = (int((month - self._first_month).astype(int)) for month in period)
        rows = np.arange(start - steps[0], end - steps[-1] + 1)
        rows = rows[rows % 12 == (init + lead) % 12]
        values = mean_of([self._series[rows + step] for step in steps])
        return Gaussian(mean_of(values), (values - values[0]).std(axis=0, ddof=1), self._floor)

    def _fit_for(self, init: int) -> "_Fit":
        january = init - int((self._first_month + init * MONTH).astype(int)) % 12
        if self._fit is None or self._fit.end != january:
            self._fit = _Fit(self._series, january)
        return self._fit


class _Fit:
    """What is learnt from the whole years before the row `end`, a January."""

    def __init__(self, series: np.ndarray, end: int) -> None:
        self.end = end
        self._years = min(_MOST_YEARS, end // 12)
        window = series[end - 12 * self._years : end].reshape(self._years, 12, -1)
        year = np.arange(self._years, dtype=np.float32) - (self._years - 1) / 2
        self._level = mean_of(window)
        residual = window - self._level
        self._slope = np.tensordot(year / (year @ year), residual, 1)
        residual -= year[:, None, None] * self._slope
        self._anomaly = residual.reshape(12 * self._years, -1)
        self._deviations: dict[bool, np.ndarray] = {}
        self._persistence: dict[tuple[int, bool], tuple[np.ndarray, np.ndarray]] = {}
        self._inverse_model: _InverseModel | None = None

    def month(self, row: int) -> int:
        return (row - self.end) % 12

    def line(self, row: int) -> np.ndarray:
        years_from_centre = (row - self.end) // 12 + (self._years + 1) / 2
        return self._level[self.month(row)] + self._slope[self.month(row)] * years_from_centre

    def deviation(self, season: bool) -> np.ndarray:
        """About the line, (calendar month, cells)."""
        if season not in self._deviations:
            targets = self._season_anomaly if season else self._anomaly
            sums, counts = _monthly_sums(targets, targets)
            self._deviations[season] = np.sqrt(sums / (counts - 2))
        return self._deviations[season]

    def persistence(self, lead: int, season: bool) -> tuple[np.ndarray, np.ndarray]:
        """The damping and the residuals' deviation, each (starting month, cells)."""
        if (lead, season) not in self._persistence:
            later = (self._season_anomaly if season else self._anomaly)[lead:]
            now = self._anomaly[: len(later)]
            product = _seasonal_mean(now, later)
            damping = product / (_seasonal_mean(now, now) + 1e-8)
            variance = _seasonal_mean(later, later) - damping * product
            self._persistence[lead, season] = damping, np.sqrt(variance.clip(0))
        return self._persistence[lead, season]

    def inverse_model(self, areas: np.ndarray) -> "_InverseModel":
        if self._inverse_model is None:
            self._inverse_model = _InverseModel(self._anomaly, areas)
        return self._inverse_model

    @cached_property
    def _season_anomaly(self) -> np.ndarray:
        """Centred three-month means. The last month has none; the first stands in for the one before it."""
        padded = np.concatenate([self._anomaly[:1], self._anomaly])
        return (padded[:-2] + padded[1:-1] + padded[2:]) / 3


class _InverseModel:
    """EDMD with the leading principal components as its dictionary (Penland and Sardeshmukh 1995)."""

    def __init__(self, anomaly: np.ndarray, areas: np.ndarray) -> None:
        weighted = anomaly * np.sqrt(areas)
        variances, vectors = np.linalg.eigh((weighted @ weighted.T).astype(float))
        leading = np.flatnonzero(variances > 1e-5 * variances[-1])[-_COMPONENTS:]
        self._anomaly = anomaly
        self._components = vectors[:, leading].T.astype(np.float32)  # orthonormal rows
        self._patterns = self._components @ anomaly
        self._projection = self._patterns * areas / variances[leading, None].astype(np.float32)
        self._spreads: dict[int, np.ndarray] = {}

    @cached_property
    def _operator(self) -> np.ndarray:
        return koopman_matrix(covariances(self._components[:, :-1], self._components[:, 1:]))

    def predict(self, anomaly: np.ndarray, lead: int) -> np.ndarray:
        return self._advance(self._projection @ anomaly, lead)

    def spread(self, lead: int) -> np.ndarray:
        """The deviation of past errors, (starting month, cells), with all that the components leave out."""
        if lead not in self._spreads:
            errors = self._anomaly[lead:] - self._advance(self._components[:, :-lead], lead)
            self._spreads[lead] = np.sqrt(_seasonal_mean(errors, errors))
        return self._spreads[lead]

    def _advance(self, components: np.ndarray, lead: int) -> np.ndarray:
        return (np.linalg.matrix_power(self._operator, lead) @ components).T @ self._patterns


def _monthly_sums(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums of products by calendar month, (12, cells), and their counts, (12, 1). Row 0 is a January."""
    sums = np.stack([np.einsum("yc,yc->c", first[month::12], second[month::12]) for month in range(12)])
    return sums, np.bincount(np.arange(len(first)) % 12).astype(np.float32)[:, None]


def _seasonal_mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Mean products over each calendar month and its two neighbours, (12, cells)."""
    sums, counts = _monthly_sums(first, second)
    return pool_seasons(sums) / pool_seasons(counts)


def mean_of(values: np.ndarray | list[np.ndarray]) -> np.ndarray:
    """The mean along the first axis, taken so that equal values, as under ice, give exactly that value."""
    return values[0] + (np.asarray(values) - values[0]).mean(axis=0)


def pool_seasons(by_month: np.ndarray) -> np.ndarray:
    """Sums over each of 12 rows and its two neighbours, December being next to January."""
    return by_month + np.roll(by_month, 1, axis=0) + np.roll(by_month, -1, axis=0)
