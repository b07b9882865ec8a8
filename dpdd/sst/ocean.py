"""The ocean cells of a record, as rows of a matrix, and the way back to maps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from dpdd.constants import FREEZING
from dpdd.errors import InputError

_LEAST_COVERAGE = 0.25  # a cell observed in fewer of the training months counts as land
_GAP_MEMORY = 0.8  # share of an anomaly carried into a missing month


@dataclass(frozen=True)
class Ocean:
    """`sst` is (cells, months) in °C with no gaps; cells are in the order of `mask`'s true entries."""

    sst: np.ndarray
    gaps: np.ndarray  # (cells, months): where `sst` was filled in
    coverage: np.ndarray  # (cells,): share of the training months that were observed
    mask: np.ndarray  # (lat, lon)
    lat: np.ndarray
    lon: np.ndarray
    first_month: np.datetime64
    trained: int  # how many months, from the first, may be fitted on

    @classmethod
    def of(cls, record: xr.DataArray, trained_to: np.datetime64) -> "Ocean":
        """The cells of `record`. Which cells are ocean is decided by the months up to `trained_to` alone."""
        grid, first_month = record.values, record.time.values[0].astype("datetime64[M]")
        trained = int((trained_to - first_month).astype(int)) + 1
        coverage = np.isfinite(grid[:trained]).mean(axis=0)
        mask = coverage >= _LEAST_COVERAGE
        if not mask.any():
            raise InputError(
                "The source has no ocean: every cell is missing in most months. Check its region."
            )
        sst = np.ascontiguousarray(grid[:, mask].T)
        np.maximum(sst, FREEZING, out=sst)
        gaps = np.isnan(sst)
        gappy = gaps.any(axis=1)
        if gappy.any():
            sst[gappy] = _fill_gaps(sst[gappy], trained)
        return cls(
            sst, gaps, coverage[mask], mask, record.lat.values, record.lon.values, first_month, trained
        )

    @cached_property
    def cell_lat(self) -> np.ndarray:
        return self.lat[np.nonzero(self.mask)[0]]

    @cached_property
    def cell_lon(self) -> np.ndarray:
        return self.lon[np.nonzero(self.mask)[1]]

    def position(self, month: np.datetime64) -> int:
        """The column of `month`."""
        return int((month - self.first_month).astype(int))

    def cells_in(self, rows: slice) -> slice:
        """The cells in some consecutive rows of the grid."""
        return slice(int(self.mask[: rows.start].sum()), int(self.mask[: rows.stop].sum()))

    def to_maps(self, values: np.ndarray, rows: slice = slice(None), land: float = np.nan) -> np.ndarray:
        """Lay (..., cells) out as float32 (..., lat, lon), for the whole grid or for some of its rows."""
        mask = self.mask[rows]
        maps = np.full((*values.shape[:-1], *mask.shape), land, np.float32)
        maps[..., mask] = values
        return maps


def three_month_means(sst: np.ndarray) -> np.ndarray:
    """Means of each month and the two before it, along the last axis. The first two repeat a year later's."""
    means = np.empty_like(sst)
    # Written as a step from the middle month, so that three equal values give exactly that value.
    middle = sst[..., 1:-1]
    means[..., 2:] = middle + ((sst[..., :-2] - middle) + (sst[..., 2:] - middle)) / 3
    means[..., :2] = means[..., 12:14]
    return means


def _fill_gaps(sst: np.ndarray, trained: int) -> np.ndarray:
    """Fill with the calendar month's training mean plus the fading last anomaly, so never from later data."""
    past = np.ma.masked_invalid(sst[:, :trained].astype(float))
    overall = past.mean(axis=1).filled()
    means = [past[:, phase::12].mean(axis=1).filled(overall) for phase in range(12)]
    anomaly = np.zeros(len(sst))
    for month, column in enumerate(sst.T):
        mean = means[month % 12]
        np.copyto(column, np.maximum(mean + _GAP_MEMORY * anomaly, FREEZING), where=np.isnan(column))
        anomaly = column - mean
    return sst
