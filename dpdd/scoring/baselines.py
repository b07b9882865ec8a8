"""The simple forecasts that ours must beat. Series run along the first axis: (months, cells)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from dpdd.core.edmd import covariances, koopman_matrix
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


class Baselines:
    """Forecasts of `series`, whose first row is `first_month`, that read no row after their init.

    They are refitted each January on the 50 years before it. `init` is a row and `lead` a count of rows.
    """

    def __init__(self, series: np.ndarray, first_month: np.datetime64, floor: float = -np.inf) -> None:
        self._series, self._first_month, self._floor = series, first_month, floor
        self._fit: _Fit | None = None

    def simple(self, init: int, lead: int) -> dict[str, Gaussian]:
        """The three baselines that any series has."""
        return {
            "normal": self.normal(init, lead),
            "trend": self.trend(init, lead),
            "damped": self.damped(init, lead),
        }

    def normal(self, init: int, lead: int) -> Gaussian:
        """The calendar month's mean and deviation over the normal period."""
        period = normal_period(self._first_month, self._first_month + init)
        start, end = (int((month - self._first_month).astype(int)) for month in period)
        values = self._series[start + (init + lead - start) % 12 : end + 1 : 12]
        steps = values - values[0]  # exactly 0 under ice, where a mean would be off by its rounding
        return Gaussian(values[0] + steps.mean(axis=0), steps.std(axis=0, ddof=1), self._floor)

    def trend(self, init: int, lead: int) -> Gaussian:
        """A straight line in time for each calendar month, and the deviation about it."""
        fit = self._fit_for(init)
        return Gaussian(fit.line(init + lead), fit.deviation[fit.month(init + lead)], self._floor)

    def damped(self, init: int, lead: int) -> Gaussian:
        """The trend, plus the present anomaly times its regression coefficient for this season and lead."""
        fit = self._fit_for(init)
        damping, spread = (values[fit.month(init)] for values in fit.persistence(lead))
        anomaly = self._series[init] - fit.line(init)
        return Gaussian(fit.line(init + lead) + damping * anomaly, spread, self._floor)

    def lim(self, init: int, lead: int, areas: np.ndarray) -> Gaussian:
        """The trend, plus the anomaly's 20 leading components stepped forward by their one-month operator."""
        fit = self._fit_for(init)
        model = fit.inverse_model(areas)
        anomaly = model.predict(self._series[init] - fit.line(init), lead)
        return Gaussian(fit.line(init + lead) + anomaly, model.spread(lead)[fit.month(init)], self._floor)

    def _fit_for(self, init: int) -> "_Fit":
        january = init - int((self._first_month + init).astype(int)) % 12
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
        residual = window - window[0]
        step = residual.mean(axis=0)
        residual -= step
        self._level = window[0] + step
        self._slope = np.tensordot(year / (year @ year), residual, 1)
        residual -= year[:, None, None] * self._slope
        self.deviation = np.sqrt(np.einsum("ymc,ymc->mc", residual, residual) / (self._years - 2))
        self._anomaly = residual.reshape(12 * self._years, -1)
        self._persistence: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._inverse_model: _InverseModel | None = None

    def month(self, row: int) -> int:
        return (row - self.end) % 12

    def line(self, row: int) -> np.ndarray:
        years_from_centre = (row - self.end) // 12 + (self._years + 1) / 2
        return self._level[self.month(row)] + self._slope[self.month(row)] * years_from_centre

    def persistence(self, lead: int) -> tuple[np.ndarray, np.ndarray]:
        """The damping and the residuals' deviation, each (starting month, cells)."""
        if lead not in self._persistence:
            now, later = self._anomaly[:-lead], self._anomaly[lead:]
            product = _seasonal_mean(now, later)
            damping = product / (_seasonal_mean(now, now) + 1e-8)
            variance = _seasonal_mean(later, later) - damping * product
            self._persistence[lead] = damping, np.sqrt(variance.clip(0))
        return self._persistence[lead]

    def inverse_model(self, areas: np.ndarray) -> "_InverseModel":
        if self._inverse_model is None:
            self._inverse_model = _InverseModel(self._anomaly, areas)
        return self._inverse_model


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


def _seasonal_mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Mean products over each calendar month and its neighbours, (12, cells). Row 0 is a January."""
    sums = np.stack([np.einsum("yc,yc->c", first[month::12], second[month::12]) for month in range(12)])
    counts = np.bincount(np.arange(len(first)) % 12).astype(np.float32)[:, None]
    return pool_seasons(sums) / pool_seasons(counts)


def pool_seasons(by_month: np.ndarray) -> np.ndarray:
    """Sums over each of 12 rows and its two neighbours, December being next to January."""
    return by_month + np.roll(by_month, 1, axis=0) + np.roll(by_month, -1, axis=0)
