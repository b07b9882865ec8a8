"""How stations stand to the open sea around them: y = trend + β · sea's anomaly + local anomaly."""

from dataclasses import dataclass, replace

import numpy as np

from dpdd.earth.months import phase
from dpdd.sst.prepare.trend import Trend, recency_weights
from dpdd.sst.stations.regression import harmonics, regress

_HALF_LIFE = 10 * 12  # months

# How far a station is likely to differ from the sea, before its record is seen.
_LEVEL = 30  # °C
_HARMONICS = (3, 0.6, 0.2, 0.1, 0.05, 0.05)  # °C, from the annual one on
_SLOPE = 0.007  # °C a year
_RESPONSE, _RESPONSE_DOUBT = 0.8, 0.3  # β
_RIDGE = 1 / np.square([_LEVEL, *np.repeat(_HARMONICS, 2), _SLOPE, _RESPONSE_DOUBT])

_USUAL_VARIANCE = 0.3  # °C², of a local anomaly: the first guess
_LEAST_VARIANCE = 1e-3
_MOST_PERSISTENCE = 0.95


@dataclass(frozen=True)
class Link:
    """Of some stations, over the months `columns`."""

    trend: Trend
    response: np.ndarray  # (stations, 1): β
    local: np.ndarray  # (stations, months), °C. In a gap, the last one fades
    persistence: np.ndarray  # (stations, 1): φ, the share of the local anomaly that lasts a month
    unknown: np.ndarray  # (stations, 1), °C²: the variance of the last local anomaly, if it was not observed
    _covariance: np.ndarray  # of the coefficients of `_design`
    _init: int

    @classmethod
    def fit(cls, sst: np.ndarray, sea: np.ndarray, sea_trend: Trend, columns: np.ndarray) -> "Link":
        """From the stations' `sst`, with gaps, and the sea's anomaly. Both are (stations, months), °C."""
        init, is_seen = columns[-1], np.isfinite(sst)
        weights = is_seen * recency_weights(len(columns), _HALF_LIFE)
        design = np.broadcast_to(_design(columns, init), (len(sst), len(_RIDGE) - 1, len(columns)))
        dictionary = np.concatenate([design, sea[:, None]], axis=1)
        difference = sst - sea_trend.at(columns)
        prior = np.append(np.zeros(len(_RIDGE) - 1), _RESPONSE)
        variance = np.full((len(sst), 1), _USUAL_VARIANCE)
        for _ in range(2):  # the second fit knows how noisy each station is
            fit = regress(dictionary, difference, weights / variance, _RIDGE, prior)
            local = np.nan_to_num(difference - fit.at(dictionary))
            variance = np.average(local**2, 1, weights, keepdims=True) + _LEAST_VARIANCE

        before, after, pairs = local[:, :-1], local[:, 1:], weights[:, 1:]
        persistence = np.vecdot(pairs * before, after) / (np.vecdot(pairs * before, before) + _LEAST_VARIANCE)
        persistence = persistence.clip(0, _MOST_PERSISTENCE)[:, None]
        steps = np.arange(len(columns))
        last_seen = np.maximum.accumulate(steps * is_seen, axis=1)
        fading = persistence ** (steps - last_seen)

        own = fit.coefficients[:, :-1]
        level, slope = own @ _design(np.arange(12), init), own[:, -1:] / 12
        level += sea_trend.level - slope * np.arange(12)
        return cls(
            trend=replace(sea_trend, level=level, slope=sea_trend.slope + slope),
            response=fit.coefficients[:, -1:],
            local=np.take_along_axis(local, last_seen, axis=1) * fading,
            persistence=persistence,
            unknown=variance * (1 - fading[:, -1:] ** 2),
            _covariance=np.linalg.inv(fit.precision)[:, :-1, :-1],
            _init=init,
        )

    def trend_variance(self, columns: np.ndarray) -> np.ndarray:
        """(stations, columns), °C². It is large in a season never observed, and long after a record's end."""
        design = _design(columns, self._init)
        return np.sum(design * (self._covariance @ design), axis=1)


def _design(columns: np.ndarray, init: int) -> np.ndarray:
    """(terms, columns): the level, the seasons, and the years since `init`."""
    return np.vstack([harmonics(phase(columns) / 12, len(_HARMONICS)), (columns - init) / 12])
