"""The ocean cells of a record or a tile, as rows of a matrix, and the way back to maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import xarray as xr

from dpdd.earth.ice import FREEZING, at_least_freezing
from dpdd.earth.months import by_phase, phase
from dpdd.io.netcdf.record import LAST_DAYS

_LEAST_COVERAGE = 0.25  # a cell observed in fewer of the training months counts as land
_GAP_MEMORY = 0.8  # share of an anomaly carried into a missing month


@dataclass(frozen=True)
class Cells:
    """`sst` is (cells, months) in °C with no gaps. Indexing chooses some of the cells."""

    floor: ClassVar[float] = FREEZING

    grid_shape: tuple[int, ...]
    sst: np.ndarray
    gaps: np.ndarray  # (cells, months): where `sst` was filled in
    lat: np.ndarray  # (cells,)
    lon: np.ndarray
    places: np.ndarray  # in the flattened grid
    last_days: np.ndarray | None = None  # (cells, months), °C over the month's mean; NaN in gaps

    @classmethod
    def of(cls, record: xr.DataArray, trained: int) -> "Cells":
        """Which cells are ocean is decided by the first `trained` months alone."""
        grid = record.values
        rows, columns = np.nonzero(np.isfinite(grid[:trained]).mean(axis=0) >= _LEAST_COVERAGE)
        sst = at_least_freezing(np.ascontiguousarray(grid[:, rows, columns].T))
        gaps = np.isnan(sst)
        if (gappy := gaps.any(axis=1)).any():
            sst[gappy] = _fill_gaps(sst[gappy], trained)
        places = rows * grid.shape[2] + columns
        last_days = None
        if LAST_DAYS in record.coords:
            last_days = np.where(gaps, np.float32("nan"), record[LAST_DAYS].values[:, rows, columns].T)
        lat, lon = record.lat.values[rows], record.lon.values[columns]
        return cls(grid.shape[1:], sst, gaps, lat, lon, places, last_days)

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        """Cells of several tiles, by latitude and longitude. They make no map."""
        arrays = (np.concatenate(each) for each in zip(*(part._arrays for part in parts), strict=True))
        joined = cls((), *arrays)
        return joined[np.lexsort((joined.lon, joined.lat))]

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        always = self.sst, self.gaps, self.lat, self.lon, self.places
        return always if self.last_days is None else (*always, self.last_days)

    def __len__(self) -> int:
        return len(self.sst)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Cells":
        return Cells(self.grid_shape, *(array[chosen] for array in self._arrays))

    def observed(self, columns: np.ndarray) -> np.ndarray:
        """(*columns.shape, cells), °C, NaN where a gap was filled."""
        return np.where(self.gaps.T[columns], np.nan, self.sst.T[columns])

    def to_maps(self, values: np.ndarray, land: float = np.nan) -> np.ndarray:
        """Lay (..., cells) out as (..., lat, lon). There must be some cells."""
        maps = values.take(self.numbers, axis=-1, mode="wrap")  # four times as quick as scattering
        np.copyto(maps, land, where=self.numbers < 0)
        return maps

    @cached_property
    def numbers(self) -> np.ndarray:
        """(lat, lon): the row of the cell at each place, or −1 on land."""
        numbers = np.full(self.grid_shape, -1)
        numbers.flat[self.places] = np.arange(len(self))
        return numbers

    def from_maps(self, maps: np.ndarray) -> np.ndarray:
        """The inverse of `to_maps`."""
        return maps.reshape(*maps.shape[:-2], -1).take(self.places, axis=-1).astype(np.float32, copy=False)


def unknown_share(gaps: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(series, columns): the share of the anomaly's variance that gap filling leaves unknown.

    After n missing months in a row it is 1 − `_GAP_MEMORY`²ⁿ.
    """
    if not gaps[:, columns].any():
        return np.zeros((len(gaps), len(columns)))
    missing = np.cumprod(gaps[:, columns[:, None] - np.arange(24)], axis=-1).sum(axis=-1)
    return 1 - _GAP_MEMORY ** (2 * missing)


def _fill_gaps(sst: np.ndarray, trained: int) -> np.ndarray:
    """Fill with the calendar month's training mean plus the fading last anomaly, so never from later data."""
    past = np.ma.masked_invalid(sst[:, :trained].astype(float))
    overall = past.mean(axis=1).filled()
    means = [values.mean(axis=1).filled(overall) for values in by_phase(past)]
    anomaly = np.zeros(len(sst))
    for month, column in enumerate(sst.T):
        mean = means[phase(month)]
        np.copyto(column, at_least_freezing(mean + _GAP_MEMORY * anomaly), where=np.isnan(column))
        anomaly = column - mean
    return sst
