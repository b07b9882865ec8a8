"""Stations' normals, from the months that each one observed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dpdd.earth.months import phase
from dpdd.sst.days.heat import quantiles_of_known
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.stations.records import Station


class StationClimatology(Climatology):
    """`sst` has NaN in gaps and outside a station's own period. A month never observed has NaN statistics."""

    @classmethod
    def of_stations(cls, stations: Sequence[Station], usual: range, init: int) -> "StationClimatology":
        """For forecasts from `init`, whose store has the normal period `usual`."""
        sst = np.full((len(stations), init + 1), np.nan, np.float32)
        for row, station in zip(sst, stations, strict=True):
            own = station.normal_columns(usual, init)
            row[own.start : own.stop] = station.sst[own.start : own.stop]
        return cls(sst, range(init + 1))

    @cached_property
    def deviation(self) -> np.ndarray:
        counts = self._counts
        variance = self._by_phase((self.sst - self._usual) ** 2)
        return np.sqrt(variance * counts / np.where(counts > 1, counts - 1, np.nan))

    @cached_property
    def heatwave_threshold(self) -> np.ndarray:
        return self.mean + self.heatwave_margin(self._usual)

    @property
    def _usual(self) -> np.ndarray:
        return self.mean.T[:, phase(np.array(self.columns))]

    @cached_property
    def _counts(self) -> np.ndarray:
        return (np.isfinite(self.sst).astype(float) @ self._in_phase).T

    def _by_phase(self, values: np.ndarray) -> np.ndarray:
        sums = (np.where(np.isfinite(self.sst), values, 0).astype(float) @ self._in_phase).T
        return sums / np.where(self._counts > 0, self._counts, np.nan)

    @staticmethod
    def _quantiles(samples: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return quantiles_of_known(samples, levels).astype(np.float32)
