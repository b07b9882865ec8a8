"""The normal period, and the thresholds that it sets."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdd.constants import FREEZING, ICE_MARGIN, QUANTILE_LEVELS
from dpdd.errors import InputError
from dpdd.months import MONTH
from dpdd.sst.anomalies import Trend
from dpdd.sst.ocean import three_month_means

_HEATWAVE_LEVEL = 0.9
_TERCILE_LEVELS = np.array([1 / 3, 2 / 3])


def normal_period(
    first: np.datetime64, init: np.datetime64, years: tuple[int, int] | None = None
) -> tuple[np.datetime64, np.datetime64]:
    """First and last month of the normal at `init`, for a record that starts in `first`.

    That is `years` if given; else the newest of 1971–2000, 1981–2010, … that the record holds in full
    at `init`; else the whole record up to `init`.
    """
    if years is None:
        last_year = ((init + MONTH).astype(object).year - 1) // 10 * 10
        if last_year < 2000 or np.datetime64(f"{last_year - 29}-01") < first:
            return first, init
        years = last_year - 29, last_year
    start, end = np.datetime64(f"{years[0]:04}-01"), np.datetime64(f"{years[1]:04}-12")
    if start < first or end > init:
        raise InputError(
            f"The normal period {years[0]}-{years[1]} is not within what a forecast from {init} may use, "
            f"{first} to {init}. Choose years inside that, or leave the normal out."
        )
    return start, end


@dataclass(frozen=True)
class Normal:
    """Statistics of `sst`, (cells, months), which is the part of a record in `columns`.

    Each has a leading axis of 12, indexed by a month's column modulo 12.
    """

    sst: np.ndarray
    columns: range
    trend: Trend

    @cached_property
    def mean(self) -> np.ndarray:
        """(12, cells), °C."""
        return np.stack(
            [values.mean(axis=1, dtype=float) for values in self._months(self.sst)], dtype=np.float32
        )

    @cached_property
    def quantiles(self) -> np.ndarray:
        """(12, quantile levels, cells), °C."""
        return np.stack([_quantiles(values, QUANTILE_LEVELS) for values in self._months(self.sst)])

    @cached_property
    def terciles(self) -> np.ndarray:
        """(12, 2, cells), °C."""
        return np.stack([_quantiles(values, _TERCILE_LEVELS) for values in self._months(self.sst)])

    @cached_property
    def has_odds(self) -> np.ndarray:
        """(12, cells): false where categories mean nothing, as the month is mostly frozen or never varies."""
        return np.stack(
            [
                ((values <= FREEZING + ICE_MARGIN).mean(axis=1) <= 0.5) & (np.ptp(values, axis=1) > 0)
                for values in self._months(self.sst)
            ]
        )

    @cached_property
    def seasons(self) -> "Normal":
        """The normal of three-month means, each in the column of its last month."""
        return replace(self, sst=three_month_means(self.sst)[:, 2:], columns=self.columns[2:])

    @cached_property
    def heatwave_margin(self) -> np.ndarray:
        """(12, cells), °C: how far above the mean a heatwave starts."""
        return self._margin_above(self.mean.T[:, np.array(self.columns) % 12])

    @cached_property
    def detrended_heatwave_margin(self) -> np.ndarray:
        """(12, cells), °C: how far above the trend a heatwave starts."""
        return self._margin_above(np.maximum(self.trend.at(np.array(self.columns)), FREEZING))

    def _margin_above(self, baseline: np.ndarray) -> np.ndarray:
        """The 90th percentile of anomalies from `baseline`, pooled over three calendar months."""
        anomalies = self._months(self.sst - baseline)
        pools = (np.hstack([anomalies[(phase + step) % 12] for step in (-1, 0, 1)]) for phase in range(12))
        return np.concatenate([_quantiles(pool, np.array([_HEATWAVE_LEVEL])) for pool in pools]).clip(0)

    def _months(self, series: np.ndarray) -> list[np.ndarray]:
        return [series[:, (phase - self.columns.start) % 12 :: 12] for phase in range(12)]


def _quantiles(samples: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """numpy's default quantiles of each row, (levels, rows). Sorting is many times faster on short rows."""
    ordered = np.sort(samples, axis=1).T
    below, share = np.divmod(levels * (len(ordered) - 1), 1)
    lower, upper = ordered[below.astype(int)], ordered[below.astype(int) + 1]
    return lower + share[:, None].astype(np.float32) * (upper - lower)
