"""The normal period, and the thresholds that it sets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.earth.ice import is_ice
from dpdd.earth.months import MONTH, at_phases, by_phase, column_of, in_phase, phase, season_means
from dpdd.errors import InputError
from dpdd.formats import QUANTILE_LEVELS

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


def normal_columns(first: np.datetime64, init: int, years: tuple[int, int] | None = None) -> range:
    """The same period as columns, for the init in the column `init`."""
    start, end = normal_period(first, first + init * MONTH, years)
    return range(column_of(start, first), column_of(end, first) + 1)


@dataclass(frozen=True)
class Climatology:
    """Statistics of `sst`, (cells, months), the part of a record in `columns`. Each is by `phase` first."""

    sst: np.ndarray
    columns: range

    @classmethod
    def of(cls, record: np.ndarray, columns: range) -> "Climatology":
        return cls(record[:, columns.start : columns.stop], columns)

    @cached_property
    def mean(self) -> np.ndarray:
        """(12, cells), °C."""
        return self._by_phase(self.sst.astype(float)).astype(self.sst.dtype)

    @cached_property
    def deviation(self) -> np.ndarray:
        """(12, cells), °C."""
        counts = self._in_phase.sum(axis=0, dtype=self.sst.dtype)[:, None]
        anomaly = self.sst - at_phases(self.mean.T, np.array(self.columns))
        return np.sqrt(self._by_phase(anomaly**2) * counts / (counts - 1))

    @cached_property
    def quantiles(self) -> np.ndarray:
        """(12, quantile levels, cells), °C."""
        return np.stack([self._quantiles(values, QUANTILE_LEVELS) for values in self._months])

    @cached_property
    def terciles(self) -> np.ndarray:
        """(12, 2, cells), °C."""
        return np.stack([self._quantiles(values, _TERCILE_LEVELS) for values in self._months])

    @cached_property
    def has_odds(self) -> np.ndarray:
        """(12, cells): false where categories mean nothing, as the month is mostly frozen or never varies."""
        return (self._by_phase(is_ice(self.sst).astype(np.float32)) <= 0.5) & (self.deviation > 0)

    @cached_property
    def seasons(self) -> "Climatology":
        """Of the three-month means that lie wholly in the period, each in the column of its middle month."""
        return type(self)(season_means(self.sst)[:, 1:-1], self.columns[1:-1])

    @cached_property
    def heatwave_threshold(self) -> np.ndarray:
        """(12, cells), °C."""
        return self.mean + self.heatwave_margin(at_phases(self.mean.T, np.array(self.columns)))

    def heatwave_margin(self, baseline: np.ndarray) -> np.ndarray:
        """(12, cells), °C: the 90th percentile of anomalies from `baseline`, pooled over three months."""
        anomalies = by_phase(self.sst - baseline, self.columns.start)
        pools = (np.hstack([anomalies[phase(each + step)] for step in (-1, 0, 1)]) for each in range(12))
        return np.concatenate([self._quantiles(pool, np.array([_HEATWAVE_LEVEL])) for pool in pools]).clip(0)

    def _by_phase(self, values: np.ndarray) -> np.ndarray:
        """(12, cells): the means of (cells, months)."""
        weights = self._in_phase.astype(values.dtype)
        return weights.T @ values.T / weights.sum(axis=0)[:, None]

    @property
    def _in_phase(self) -> np.ndarray:
        return in_phase(np.array(self.columns))

    @property
    def _months(self) -> list[np.ndarray]:
        return by_phase(self.sst, self.columns.start)

    @staticmethod
    def _quantiles(samples: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """numpy's default quantiles of each row, (levels, rows). Sorting is far faster on short rows."""
        ordered = np.sort(samples, axis=1).T
        below, share = np.divmod(levels * (len(ordered) - 1), 1)
        lower, upper = ordered[below.astype(int)], ordered[below.astype(int) + 1]
        return lower + share[:, None].astype(np.float32) * (upper - lower)
