"""Marine heatwaves by Hobday et al. (2016), and Coral Reef Watch's Degree Heating Weeks. Days come first."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpdd.sst.days.series import DAY, Days

DHW_DAYS = 84
_LEAST_HOTSPOT = 1  # °C

SHORTEST_HEATWAVE = 5  # days
LONGEST_BREAK = 2
_PERCENTILE = 0.9
_POOLED_DAYS, _SMOOTHED_DAYS = 11, 31
_LEAP_DAY = 59


def degree_heating_weeks(sst: np.ndarray, mmm: float) -> np.ndarray:
    """°C-weeks on each day: the sum of the last 84 days' HotSpots, SST − MMM, of 1 °C or more, over 7.

    It is NaN unless all those days are known.
    """
    hotspots = sst - mmm
    is_missing = np.isnan(hotspots)
    weeks = _running_sums(np.fmax(hotspots, 0) * (hotspots >= _LEAST_HOTSPOT)).clip(0) / 7
    weeks[: DHW_DAYS - 1] = np.nan
    if is_missing.any():
        weeks[_running_sums(is_missing) > 0] = np.nan
    return weeks


def in_heatwave(sst: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """Whether each day is in a run of five or more above the threshold, or in a short break between two."""
    is_hot = sst > threshold
    in_run = _any_behind(_all_ahead(is_hot, SHORTEST_HEATWAVE), SHORTEST_HEATWAVE)
    return in_run | _all_ahead(_any_behind(in_run, LONGEST_BREAK + 1), LONGEST_BREAK + 1)


class DailyClimatology:
    """Hobday's mean and threshold over a base period, for each of the 366 days of `day_of_year`."""

    def __init__(self, base: Days) -> None:
        years = base.dates.astype("datetime64[Y]").astype(int)
        by_year = np.full((years[-1] - years[0] + 1, 366), np.nan, np.float32)
        by_year[years - years[0], day_of_year(base.dates)] = base.sst
        leap_day = by_year[:, _LEAP_DAY]  # in other years, the mean of the days beside it
        np.copyto(leap_day, by_year[:, [_LEAP_DAY - 1, _LEAP_DAY + 1]].mean(axis=1), where=np.isnan(leap_day))
        around = np.pad(by_year.ravel(), _POOLED_DAYS // 2, constant_values=np.nan)
        pools = sliding_window_view(around, _POOLED_DAYS).reshape(len(by_year), 366, -1)
        self._pools = pools.swapaxes(0, 1).reshape(366, -1)

    def mean(self, dates: np.ndarray) -> np.ndarray:
        return _smoothed(np.ma.masked_invalid(self._pools).mean(axis=1).filled(np.nan))[day_of_year(dates)]

    def threshold(self, dates: np.ndarray) -> np.ndarray:
        """°C on each of the dates; NaN at a time of year that was never observed."""
        return _smoothed(quantiles_of_known(self._pools, np.array([_PERCENTILE]))[0])[day_of_year(dates)]


def day_of_year(dates: np.ndarray) -> np.ndarray:
    """0 to 365, as in a leap year: 1 March is always 60."""
    years = dates.astype("datetime64[Y]")
    january = years.astype("datetime64[D]")
    days = (dates - january) // DAY
    is_common = (years + np.timedelta64(1, "Y")).astype("datetime64[D]") - january == 365 * DAY
    return days + (is_common & (days >= _LEAP_DAY))


def quantiles_of_known(samples: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """numpy's `nanquantile` of each row, (levels, rows), without its loop over the rows."""
    ordered, last = np.sort(samples, axis=1), (np.isfinite(samples).sum(axis=1) - 1).clip(0)
    positions, rows = levels[:, None] * last, np.arange(len(samples))
    lower, upper = (ordered[rows, each(positions).astype(int)] for each in (np.floor, np.ceil))
    return lower + positions % 1 * (upper - lower)


def _smoothed(yearly: np.ndarray) -> np.ndarray:
    around = np.pad(yearly, _SMOOTHED_DAYS // 2, mode="wrap")
    return sliding_window_view(around, _SMOOTHED_DAYS).mean(axis=1)


def _running_sums(values: np.ndarray) -> Any:
    sums = np.cumsum(values, axis=0, dtype=np.result_type(values, np.float32))
    sums[DHW_DAYS:] -= sums[:-DHW_DAYS].copy()
    return sums


def _all_ahead(holds: np.ndarray, days: int) -> np.ndarray:
    """Whether it holds on each of so many days, from each day on."""
    result = holds.copy()
    for step in range(1, days):
        result[:-step] &= holds[step:]
        result[-step:] = False
    return result


def _any_behind(holds: np.ndarray, days: int) -> np.ndarray:
    """Whether it holds on any of so many days, up to each day."""
    result = holds.copy()
    for step in range(1, days):
        result[step:] |= holds[:-step]
    return result
