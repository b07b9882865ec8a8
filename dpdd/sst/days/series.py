"""A series of daily means, and its calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdd.earth.months import MONTH, Month, as_months

DAY = np.timedelta64(1, "D")
YEAR_DAYS = 365.2425

FEWEST_DAYS = 20
"""That a month needs, to count as observed."""

_ENOUGH_DAYS = 30 * FEWEST_DAYS  # as the shortest daily record that can be forecast has

LONGEST_BRIDGE = 10
"""The most days of a gap that a straight line may stand for."""


def first_day(month: Any) -> Any:
    return as_months(month).astype("datetime64[D]")


def last_day(month: Any) -> Any:
    return first_day(as_months(month) + MONTH) - DAY


def bridged(sst: np.ndarray) -> np.ndarray:
    """Daily values, (days,), with a straight line across each gap of up to `LONGEST_BRIDGE` days."""
    known, missing = np.flatnonzero(np.isfinite(sst)), np.flatnonzero(np.isnan(sst))
    if len(known) < 2:
        return sst
    inside = missing[(known[0] < missing) & (missing < known[-1])]
    following = np.searchsorted(known, inside)
    short = inside[known[following] - known[following - 1] <= LONGEST_BRIDGE + 1]
    filled = sst.copy()
    filled[short] = np.interp(short, known, sst[known])
    return filled


@dataclass(frozen=True, eq=False)
class Days:
    """One value for each day from `first` on, °C, with NaN for a day that was not observed."""

    first: np.datetime64
    sst: np.ndarray

    @classmethod
    def of(cls, dates: np.ndarray, sst: np.ndarray) -> "Days":
        """From distinct, ascending dates, which may leave days out."""
        days = dates.astype("datetime64[D]")
        values = np.full((days[-1] - days[0]) // DAY + 1, np.nan, np.float32)
        values[(days - days[0]) // DAY] = sst
        return cls(days[0], values)

    @cached_property
    def dates(self) -> np.ndarray:
        return self.first + np.arange(len(self.sst)) * DAY

    def between(self, first: np.datetime64, last: np.datetime64) -> "Days":
        """Exactly the days `first` to `last`, with NaN where the series does not reach."""
        values = np.full((last - first) // DAY + 1, np.nan, np.float32)
        offset = (self.first - first) // DAY
        start, stop = np.clip([offset, offset + len(self.sst)], 0, len(values))
        values[start:stop] = self.sst[start - offset : stop - offset]
        return Days(first, values)

    def are_enough(self, last: np.datetime64) -> bool:
        """Whether enough days were observed, up to the day `last`, to tell what their weather is like."""
        return bool(np.isfinite(self.sst[self.dates <= last]).sum() >= _ENOUGH_DAYS)

    def monthly_means(self, months: np.ndarray, half_life: float = np.inf) -> np.ndarray:
        """Of consecutive `months`; NaN for one with fewer than `FEWEST_DAYS`.

        With a `half_life`, a day's weight halves for every so many days before its month's end.
        """
        sst = self.between(first_day(months[0]), last_day(months[-1])).sst
        edges = month_edges(months[0], len(months))
        days_left = np.repeat(edges[1:], np.diff(edges)) - np.arange(1, len(sst) + 1)
        is_known = np.isfinite(sst)
        weights = (0.5 ** (np.arange(31) / half_life))[days_left] * is_known
        sums = np.add.reduceat(weights * np.where(is_known, sst, 0), edges[:-1])
        is_whole = np.add.reduceat(is_known, edges[:-1], dtype=int) >= FEWEST_DAYS
        return sums / np.where(is_whole, np.add.reduceat(weights, edges[:-1]), np.nan)


def month_edges(first: Month, count: int) -> np.ndarray:
    """(count + 1,): how many days after the start of `first` each month begins, and the last one ends."""
    return (first_day(first + np.arange(count + 1) * MONTH) - first_day(first)) // DAY
