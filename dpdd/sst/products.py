"""The values of a store's variables, for one init."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.constants import FREEZING, MEMBERS, OBSERVED_MONTHS, QUANTILE_LEVELS, STATUS_MEANINGS
from dpdd.sst.fit import Fit
from dpdd.sst.law import Law
from dpdd.sst.normals import Normal
from dpdd.sst.ocean import Ocean
from dpdd.sst.plan import Plan

Cube = Callable[[int, slice], np.ndarray]
"""A large variable, made piece by piece: its values, (extra dimension, cells), at one lead for some cells."""


@dataclass(frozen=True)
class Products:
    """Each public method is the store's variable of that name: an array that ends in cells, or a `Cube`."""

    ocean: Ocean
    plan: Plan
    fit: Fit
    index: int  # among the plan's inits
    normal: Normal

    def density(self) -> Cube:
        normal = self.sst_normal()
        return lambda lead, cells: self._month[lead, cells].binned_density(normal[lead, cells])

    def sst_mean(self) -> np.ndarray:
        return self._moments[0]

    def sst_std(self) -> np.ndarray:
        return self._moments[1]

    def sst_skewness(self) -> np.ndarray:
        return self._moments[2]

    def sst_kurtosis(self) -> np.ndarray:
        return self._moments[3]

    def sst_quantile(self) -> Cube:
        return _quantiles(self._month)

    def freezing_probability(self) -> np.ndarray:
        return self._month.freezing_probability()

    def sst_normal(self) -> np.ndarray:
        return self.normal.mean[self._valid % 12]

    def sst_trend(self) -> np.ndarray:
        return np.maximum(self.fit.trend.at(self._valid).T, FREEZING)

    def anomaly_mean(self) -> np.ndarray:
        return self.sst_mean() - self.sst_normal()

    def status(self) -> np.ndarray:
        return self.fit.status[self.index]

    def decay_time(self) -> np.ndarray:
        return np.where(self.status() == STATUS_MEANINGS.index("fitted"), self.fit.decay_time, np.nan)

    def sst_member(self) -> Cube:
        """The Schaake shuffle: evenly spaced quantiles, ordered as the errors of the same past starts."""
        levels, ranks = (np.arange(MEMBERS)[:, None] + 0.5) / MEMBERS, self.fit.member_ranks[self.index]
        return lambda lead, cells: np.take_along_axis(
            self._month[lead, cells].quantile(levels), ranks[lead, :, cells], axis=0
        )

    def sst_normal_quantile(self) -> Cube:
        quantiles = self.normal.quantiles
        return lambda lead, cells: quantiles[self._valid[lead] % 12, :, cells]

    def tercile_threshold(self) -> np.ndarray:
        return self.normal.terciles[self._valid % 12]

    def tercile_probability(self) -> np.ndarray:
        return _tercile_odds(self._month, self.normal, self._valid % 12)

    def season_mean(self) -> np.ndarray:
        return _moments(self._season)[0]

    def season_quantile(self) -> Cube:
        return _quantiles(self._season)

    def season_normal(self) -> np.ndarray:
        return self.normal.seasons.mean[(self._valid + 1) % 12]

    def season_tercile_threshold(self) -> np.ndarray:
        return self.normal.seasons.terciles[(self._valid + 1) % 12]

    def season_tercile_probability(self) -> np.ndarray:
        return _tercile_odds(self._season, self.normal.seasons, (self._valid + 1) % 12)

    def heatwave_threshold(self) -> np.ndarray:
        return self.sst_normal() + self.normal.heatwave_margin[self._valid % 12]

    def heatwave_probability(self) -> np.ndarray:
        return self._odds_above(self.heatwave_threshold())

    def detrended_heatwave_threshold(self) -> np.ndarray:
        return self.sst_trend() + self.normal.detrended_heatwave_margin[self._valid % 12]

    def detrended_heatwave_probability(self) -> np.ndarray:
        return self._odds_above(self.detrended_heatwave_threshold())

    def observed_sst(self) -> np.ndarray:
        end = self.plan.inits[self.index] + 1
        recent = np.s_[:, end - OBSERVED_MONTHS : end]
        return np.where(self.ocean.gaps[recent], np.nan, self.ocean.sst[recent]).T

    @property
    def _valid(self) -> np.ndarray:
        return self.plan.inits[self.index] + self.plan.leads

    @property
    def _month(self) -> Law:
        return self.fit.month[self.index]

    @property
    def _season(self) -> Law:
        if self.fit.season is None:
            raise ValueError("The plan asked for no seasons.")
        return self.fit.season[self.index]

    @cached_property
    def _moments(self) -> np.ndarray:
        return _moments(self._month)

    def _odds_above(self, threshold: np.ndarray) -> np.ndarray:
        return np.where(self.normal.has_odds[self._valid % 12], 1 - self._month.cdf(threshold), np.nan)


def _moments(law: Law) -> np.ndarray:
    """(4, leads, cells). A lead at a time, the quadrature stays in the processor's cache."""
    return np.stack([law[lead].moments() for lead in range(law.parameters.shape[1])], axis=1)


def _quantiles(law: Law) -> Cube:
    return lambda lead, cells: law[lead, cells].quantile(QUANTILE_LEVELS[:, None])


def _tercile_odds(law: Law, normal: Normal, phases: np.ndarray) -> np.ndarray:
    """(leads, 3, cells). A value on an edge, as ice can be, belongs to the colder category."""
    below_edges = law[:, None].cdf(normal.terciles[phases])
    odds = np.diff(below_edges, axis=1, prepend=0, append=1).clip(0)
    return np.where(normal.has_odds[phases][:, None], odds, np.nan)
