"""Stations' monthly means, from the sea's forecast, their own memory and their last days."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from dpdd.core.stationary_map import StationaryMap
from dpdd.earth.ice import FREEZING, at_least_freezing
from dpdd.earth.months import annual_cycle, season_means
from dpdd.sst.distributions import Distribution
from dpdd.sst.drivers import MEMORY
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.trend import Trend, recency_weights
from dpdd.sst.stations.link import Link
from dpdd.sst.stations.records import FEWEST_YEARS, Station
from dpdd.sst.stations.regression import harmonics, regress
from dpdd.sst.stations.sea import Sea

# The dictionary's rows, and how many months of evidence each one's prior is worth at lead 1.
_FORECAST, _LOCAL, _SLOW_LOCAL, _SEA, _SLOW_SEA, _LAST_DAYS = range(6)
_RIDGE = np.array([20, 20, 40, 40, 30, 5])

_MOST_MONTHS = 50 * 12
_SLOW_HALF_LIFE = 4  # months
_FIT_HALF_LIFE, _FIT_FOCUS = 40 * 12, 1.0
_ERROR_HALF_LIFE, _ERROR_FOCUS = 12 * 12, 2.0
_UNOBSERVED_START = 0.05  # the weight of a start whose own month was filled in
_SEA_SPREAD = 0.3  # the power with which the variance follows the sea's, as that departs from its past
_OVERFIT = 7  # months: errors on the fitted months are too small by about this share of the record


@dataclass(frozen=True)
class StationPrediction(Prediction):
    trend: Trend
    errors: np.ndarray  # (stations, leads, the plan's starts), °C
    parts: np.ndarray | None  # (drivers, 1, leads, stations), °C


class _LeadFit(NamedTuple):
    """Of the anomaly at one lead, °C, with the stations first."""

    coefficients: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    errors: np.ndarray  # (stations, starts), NaN where either month was not observed


class StationModel:
    """One EDMD fit for each station and lead, from the record up to one of the plan's inits, `number`."""

    title: ClassVar[str] = "station DPDD"
    fewest_years: ClassVar[int] = FEWEST_YEARS

    def __init__(self, sea: Sea, plan: Plan, number: int) -> None:
        self._sea, self._plan, self._number = sea, plan, number
        init = plan.inits[number]
        self._columns = np.arange(max(0, init + 1 - _MOST_MONTHS), init + 1)

    def predict(self, stations: Sequence[Station], /) -> StationPrediction:
        """The stations are those of `sea`, and each is ready."""
        plan, valid = self._plan, self._plan.valid[self._number]
        state = _State(stations, self._sea, self._columns)
        trend, trend_variance = state.link.trend, state.link.trend_variance(valid)

        def distribution(usual: np.ndarray, fits: list[_LeadFit]) -> Distribution:
            centre = usual.T + [fit.mean for fit in fits]
            spread = np.sqrt(trend_variance.T + [fit.variance for fit in fits])
            gaussian = StationaryMap(*np.array([0, 1, 0], np.float32))
            return Distribution(centre[None].astype("f4"), spread[None].astype("f4"), FREEZING, gaussian)

        months = [self._fit(state, row, season=False) for row in range(len(plan.leads))]
        season = None
        if plan.seasons:
            seasons = [self._fit(state, row, season=True) for row in range(len(plan.leads))]
            season = distribution(trend.at(valid[:, None] + [-1, 0, 1]).mean(axis=-1), seasons)
        return StationPrediction(
            month=distribution(trend.at(valid), months),
            season=season,
            trend=trend,
            errors=self._errors_of_every_start(stations, state.link, months),
            parts=self._parts(trend, months) if plan.drivers else None,
        )

    def _fit(self, state: "_State", row: int, *, season: bool) -> _LeadFit:
        """Of the month at the plan's lead `row`, or of the three months around it."""
        columns, lead = self._columns, self._plan.leads[row]
        starts = len(columns) - lead - season
        later = np.s_[:, lead : lead + starts]
        followed = (season_means(state.anomaly) if season else state.anomaly)[later]
        prior = np.mean([state.prior(each) for each in range(lead - season, lead + season + 1)], axis=0)
        sea_forecast = self._sea.forecasts[:, row, columns]
        dictionary = np.concatenate([sea_forecast[:, None], state.observables], axis=1)
        cases = state.is_seen[later] * state.start_weights[:, :starts]
        in_season = annual_cycle(columns[:starts] - columns[-1])[0]

        focus = np.exp(_FIT_FOCUS * in_season)
        weights = cases * recency_weights(starts, _FIT_HALF_LIFE) * focus / focus.mean() / state.variance
        fit = regress(dictionary[..., :starts], followed, weights, _RIDGE * lead, prior)
        forecasts = fit.at(dictionary)
        errors = followed - forecasts[:, :starts]

        # A short record has too few errors in any one season.
        focus = np.exp(_ERROR_FOCUS * in_season * state.count / (state.count + 12 * FEWEST_YEARS))
        weights = cases * recency_weights(starts, _ERROR_HALF_LIFE) * focus + 1e-12
        variance = np.average(errors**2, 1, weights)
        if not season:
            sea_errors = state.observables[:, _SEA - 1][later] - sea_forecast[:, :starts]
            sea_then, sea_now = (
                np.average(sea_errors**2, 1, weights),
                self._sea.variance[:, row, self._number],
            )
            variance *= np.clip(sea_now / (sea_then + 1e-8), 0.5, 2) ** _SEA_SPREAD
        variance *= 1 + _OVERFIT * (1 + np.sqrt(lead)) / state.count[:, 0]
        variance += state.unknown_variance(fit.coefficients)
        return _LeadFit(fit.coefficients, forecasts[:, -1], variance, np.where(cases == 1, errors, np.nan))

    def _errors_of_every_start(
        self, stations: Sequence[Station], link: Link, fits: list[_LeadFit]
    ) -> np.ndarray:
        """(stations, leads, starts), °C: errors at all the starts that targets share, to order the draws.

        Where a station was not observed, its error is β times the sea's, plus a random local anomaly.
        """
        plan, first = self._plan, self._columns[0]
        months = plan.starts + plan.leads[-1]
        generators = [np.random.default_rng(zlib.crc32(each.name.encode())) for each in stations]
        shocks = np.array([each.standard_normal(months) for each in generators])
        errors = np.empty_like(self._sea.errors)
        for row, (lead, fit) in enumerate(zip(plan.leads, fits, strict=True)):
            fading = link.persistence ** np.arange(lead)[::-1]
            ahead = np.lib.stride_tricks.sliding_window_view(shocks[:, 1:], lead, axis=1)[:, : plan.starts]
            noise = np.einsum("stl,sl->st", ahead, fading / np.linalg.norm(fading, axis=1, keepdims=True))
            sea_variance = link.response[:, 0] ** 2 * self._sea.variance[:, row, self._number]
            local_variance = np.maximum(fit.variance - sea_variance, 0.05 * fit.variance)
            errors[:, row] = (
                link.response * self._sea.errors[:, row] + np.sqrt(local_variance)[:, None] * noise
            )
            own = fit.errors[:, : max(plan.starts - first, 0)]
            np.copyto(errors[:, row, first : first + own.shape[1]], own, where=np.isfinite(own))
        return errors

    def _parts(self, trend: Trend, fits: list[_LeadFit]) -> np.ndarray:
        """The sea's parts times the coefficient of the sea's forecast. The remainder counts as `memory`."""
        shares = np.array([fit.coefficients[:, _FORECAST] for fit in fits])
        parts = self._sea.parts[:, :, self._number].T * shares
        parts[self._plan.drivers.index(MEMORY)] += [fit.mean for fit in fits] - parts.sum(axis=0)
        parts[0] = at_least_freezing(trend.at(self._plan.valid[self._number]).T)
        return parts[:, None]


class _State:
    """What was known of the stations in each of the months `columns`. Arrays have the stations first."""

    def __init__(self, stations: Sequence[Station], sea: Sea, columns: np.ndarray) -> None:
        sst = np.array([each.sst[columns] for each in stations])
        sea_anomaly = sea.anomaly[:, columns]
        self.link = link = Link.fit(sst, sea_anomaly, sea.trend, columns)
        self.is_seen = np.isfinite(sst)
        self.count = self.is_seen.sum(axis=1, keepdims=True).clip(1)
        self.start_weights = np.where(self.is_seen, 1, _UNOBSERVED_START * (self.is_seen.cumsum(axis=1) > 0))
        self.anomaly = link.response * sea_anomaly + link.local
        self.variance = np.sum(self.is_seen * self.anomaly**2, axis=1, keepdims=True) / self.count + 1e-4

        # A month's last days are warmer than its mean each spring, which is no news.
        last_days = np.array([each.last_days[columns] for each in stations])
        seasons = harmonics(columns / 12, 3)
        self._last_days = last_days - regress(seasons, last_days, np.ones(len(columns)), 0.01).at(seasons)
        rows = link.local, _slow(link.local), sea_anomaly, _slow(sea_anomaly), np.nan_to_num(self._last_days)
        self.observables = np.stack(rows, axis=1)
        """(stations, the dictionary's rows after `_FORECAST`, months), °C."""

    def prior(self, lead: int) -> np.ndarray:
        """(stations, rows): a station follows the sea, while its local anomaly fades."""
        prior = np.zeros((len(self.anomaly), len(_RIDGE)))
        if lead == 0:
            prior[:, _SEA], prior[:, _LOCAL] = self.link.response[:, 0], 1
            return prior
        prior[:, _FORECAST] = self.link.response[:, 0]
        prior[:, _LOCAL] = 0.7 * self.link.persistence[:, 0] ** lead
        prior[:, _SLOW_LOCAL] = 0.2
        prior[:, _LAST_DAYS] = 0.4**lead
        return prior

    def unknown_variance(self, coefficients: np.ndarray) -> np.ndarray:
        """(stations,), °C²: the variance that an unobserved init month adds to the forecast."""
        of_local = coefficients[:, _LOCAL] + coefficients[:, _SLOW_LOCAL] / 2
        last_days = np.square(self.observables[:, _LAST_DAYS - 1]).sum(axis=1) / self.count[:, 0]
        of_last_days = coefficients[:, _LAST_DAYS] * np.isnan(self._last_days[:, -1])
        return of_local**2 * self.link.unknown[:, 0] + of_last_days**2 * last_days


def _slow(series: np.ndarray) -> np.ndarray:
    """The exponential mean of each month and those before it, (stations, months)."""
    weights = recency_weights(8 * _SLOW_HALF_LIFE, _SLOW_HALF_LIFE)[::-1]
    return np.array([np.convolve(each, weights / weights.sum())[: len(each)] for each in series])
