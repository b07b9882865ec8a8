"""One target's forecast by the day, and the same measures of what was observed."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from dpdd.earth.months import MONTH, Month
from dpdd.formats import OBSERVED_DAYS
from dpdd.sst.days.heat import DailyClimatology, degree_heating_weeks, in_heatwave
from dpdd.sst.days.paths import BEHIND, daily_paths
from dpdd.sst.days.series import DAY, Days, bridged, first_day, last_day, month_edges


@dataclass(frozen=True)
class DayForecast:
    """From any daily series, and draws of its monthly means. No day after the init is read."""

    days: Days
    init: Month
    leads: np.ndarray
    monthly: np.ndarray  # (leads, draws), °C
    normal: tuple[Month, Month]  # the first and last month of the heatwaves' base period
    mmm: float  # °C

    @property
    def observed(self) -> np.ndarray:
        """(`OBSERVED_DAYS`,), °C, up to the init's last day."""
        last = last_day(self.init)
        return self.days.between(last - (OBSERVED_DAYS - 1) * DAY, last).sst

    @property
    def paths(self) -> np.ndarray:
        """(days, draws), °C, from the day after the init month to the end of the last lead."""
        return self._whole_paths[BEHIND : self._edges[-1]]

    @cached_property
    def peak_dhw(self) -> np.ndarray:
        """(leads, draws), °C-weeks: each month's highest Degree Heating Weeks."""
        return self._at_leads(np.max, degree_heating_weeks(self._whole_paths, float(self.mmm)))

    @cached_property
    def heatwave_days(self) -> np.ndarray:
        """(leads, draws): each month's days in a marine heatwave."""
        dates = last_day(self.init) + (np.arange(len(self._whole_paths)) + 1 - BEHIND) * DAY
        threshold = _threshold(self.days, self.normal, dates).astype(np.float32)[:, None]
        counts = self._at_leads(np.count_nonzero, in_heatwave(self._whole_paths, threshold))
        return np.where(self._at_leads(np.any, np.isnan(threshold)), np.nan, counts)

    @cached_property
    def _whole_paths(self) -> np.ndarray:
        return daily_paths(self.days, self.init, self.leads, self.monthly)

    @cached_property
    def _edges(self) -> np.ndarray:
        return BEHIND + month_edges(self.init + MONTH, self.leads[-1])

    def _at_leads(self, summary: Any, daily: np.ndarray) -> np.ndarray:
        months = list(pairwise(self._edges))
        return np.array([summary(daily[slice(*months[lead - 1])], axis=0) for lead in self.leads])


def observed_peak_dhw(days: Days, months: np.ndarray, mmm: float) -> np.ndarray:
    """Of consecutive `months`; NaN where a long gap lies in the month, or in the 83 days before it."""
    span = days.between(first_day(months[0]) - BEHIND * DAY, last_day(months[-1]))
    weeks = degree_heating_weeks(bridged(span.sst.astype(float)), mmm)[BEHIND:]
    return np.maximum.reduceat(weeks, month_edges(months[0], len(months))[:-1])


def observed_heatwave_days(days: Days, months: np.ndarray, normal: tuple[Month, Month]) -> np.ndarray:
    """Of consecutive `months`; NaN for one with a long gap."""
    span = days.between(first_day(months[0]) - BEHIND * DAY, last_day(months[-1]) + BEHIND * DAY)
    sst, threshold = bridged(span.sst), _threshold(days, normal, span.dates)
    counted = np.where(np.isnan(sst + threshold), np.nan, in_heatwave(sst, threshold))[BEHIND:-BEHIND]
    return np.add.reduceat(counted, month_edges(months[0], len(months))[:-1])


def _threshold(days: Days, normal: tuple[Month, Month], dates: np.ndarray) -> np.ndarray:
    """Of a heatwave on the `dates`, °C. It is NaN if the normal's years hold too few days."""
    base = days.between(first_day(normal[0]), last_day(normal[1]))
    if not base.are_enough(last_day(normal[1])):
        return np.full(len(dates), np.nan)
    return DailyClimatology(base).threshold(dates)
