"""What is screened: a record's maps, and what is known of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.compute.scratch import Array, Scratch
from dpdd.earth.geography import cell_area, cell_edges
from dpdd.errors import InputError
from dpdd.io.netcdf.field import Field
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.masks import Mask
from dpdd.io.netcdf.options import ReadOptions, option

OPENING = 240
"""The months that all of screening may look at, since no init is earlier than the last of them."""

_BAND_VALUES = 2**21
_LARGEST_CELL = 64  # square degrees


class Maps:
    """Values (time, lat, lon), by month. The user's own are copied to `copy_to` before the first change."""

    def __init__(self, values: Array, copy_to: Scratch | None = None) -> None:
        self.values, self._copy_to = values, copy_to

    def __len__(self) -> int:
        return self.values.shape[0]

    def __getitem__(self, place: int) -> np.ndarray:
        return self.values[place]

    def __setitem__(self, place: int, month: np.ndarray) -> None:
        if self._copy_to:
            copy = self._copy_to.array(self.values.shape)
            for each in range(len(self)):
                copy[each] = self.values[each]
            self.values, self._copy_to = copy, None
        self.values[place] = month

    def replace(self, chosen: Callable[[np.ndarray], np.ndarray], value: float) -> None:
        for place in range(len(self)):
            month = self[place]
            self[place] = np.where(chosen(month), np.float32(value), month)

    def opening(self) -> Iterator[tuple[slice, np.ndarray]]:
        """The opening months, a band of rows at a time."""
        months, rows, columns = self.values.shape
        height = max(1, _BAND_VALUES // (min(months, OPENING) * columns))
        for band in (slice(start, start + height) for start in range(0, rows, height)):
            yield band, self.values[:OPENING, band]


@dataclass(frozen=True)
class RawRecord:
    maps: Maps
    months: np.ndarray
    field: Field
    mask: Mask
    options: ReadOptions

    @cached_property
    def lat(self) -> np.ndarray:
        """(lat, 1)"""
        return self.field.grid.lat[:, None]

    @cached_property
    def steps(self) -> list[float]:
        """A cell's height and width, in degrees."""
        return [
            float(np.diff(cell_edges(axis)).mean()) for axis in (self.field.grid.lat, self.field.grid.lon)
        ]

    @cached_property
    def area(self) -> np.ndarray:
        """(lat, 1): of a cell, in square degrees of the equator.

        A very large cell counts for less: it may hold only a little coast, and be as noisy as a small one.
        """
        return (cell_area(self.lat) * min(np.prod(self.steps), _LARGEST_CELL)).astype(np.float32)

    @cached_property
    def is_coarse(self) -> bool:
        return bool(np.prod(self.steps) > _LARGEST_CELL)

    def doubt(self, kind: str, cause: str, cure: str) -> Finding:
        """Refuse the record, unless the user has accepted this one of `options.DOUBTS`."""
        if kind not in self.options.accept_doubts:
            raise InputError(
                f"Cannot use {self.field.label}: {cause}. {cure}. "
                f"If it is meant, give {option('accept_doubts', kind)}."
            )
        return Finding(kind, f"The source was accepted though {cause}.")

    def accepts(self, place: int) -> bool:
        return bool(self.options.accept_months) and str(self.months[place]) in self.options.accept_months


def possible(values: np.ndarray) -> np.ndarray:
    """With NaN for what reading marked as impossible."""
    return np.where(np.isinf(values), np.float32("nan"), values)


def median(values: np.ndarray) -> np.ndarray:
    """Along the first axis, ignoring NaN. It is many times as fast as `numpy.nanmedian`."""
    if not len(values):
        return np.full(values.shape[1:], np.nan, values.dtype)
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, middle, 0)[0] for middle in ((count - 1) // 2, count // 2))
    return (lower + upper) / 2
