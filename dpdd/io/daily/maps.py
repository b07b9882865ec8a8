"""Read a daily record's maps in order of time, with only a few in memory at once."""

import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpdd.compute.scratch import Array, Scratch, as_slice
from dpdd.errors import InputError
from dpdd.io.daily.dates import day_name
from dpdd.io.daily.parts import Part
from dpdd.io.netcdf.field import Field, about
from dpdd.io.netcdf.masks import Mask
from dpdd.io.netcdf.source import require_same_grid, require_same_product
from dpdd.io.netcdf.values import to_celsius

_BLOCK_VALUES = 2**21  # read at a time
_LARGEST_CHUNK = 2**23  # values; a larger one is read in pieces
_FEWEST_CELLS_TO_JUDGE = 20


class Day(NamedTuple):
    month: int  # counted from January 1970
    day: int  # counted from 0
    sst: np.ndarray  # (lat, lon), °C, NaN where missing


@dataclass(frozen=True)
class DayReader:
    """Every part must match the `model`."""

    parts: list[Part]
    model: Field
    mask: Mask
    scratch: Scratch

    def days(self, steps: pd.DataFrame) -> Generator[Day, None, None]:
        """The mean of each day's `steps`. Close this, since it holds a file open."""
        with closing(self._steps(steps)) as each_step:
            for _, of_day in itertools.groupby(each_step, lambda each: (each.month, each.day)):
                yield _mean_of(of_day)

    def _steps(self, steps: pd.DataFrame) -> Generator[Day, None, None]:
        numbers, places, months, days = (
            steps[name].to_numpy(int) for name in ("part", "step", "month", "day")
        )
        for rows in _runs(numbers):
            with self.parts[numbers[rows[0]]].opened() as field:
                require_same_grid(field, self.model)
                require_same_product(field.label, field.product, self.model)
                for row, stored in zip(rows, self._maps(field, places[rows]), strict=True):
                    with about(f"{day_name(months[row], days[row])} of {field.label}"):
                        sst = self._tidied(stored, field)
                    yield Day(months[row], days[row], sst)

    def _maps(self, field: Field, places: np.ndarray) -> Iterator[np.ndarray]:
        """The steps at `places`, unpacked. A stored chunk is read once, however many days it spans."""
        shape = [field.variable.shape[field.variable.dims.index(dim)] for dim in field.dims[1:]]
        length, *window = field.chunks
        length = min(length, max(1, _LARGEST_CHUNK // math.prod(window)))
        length *= max(1, _BLOCK_VALUES // (length * math.prod(shape)))
        for run in _runs(places // length):
            first, last = places[run].min(), places[run].max()
            block = self._block(field, slice(first, last + 1), shape, window)
            yield from (block[place - first] for place in places[run])

    def _block(self, field: Field, steps: slice, shape: list[int], chunk: list[int]) -> Array:
        """Some steps, (time, lat, lon). Too many for memory are turned from windows into maps in a file."""
        count = steps.stop - steps.start
        if count == 1 or count * math.prod(shape) <= _BLOCK_VALUES:
            return field.unpacked(steps)
        height, width = chunk
        width = min(shape[1], width * max(1, _BLOCK_VALUES // (count * height * width)))
        height *= max(1, _BLOCK_VALUES // (count * height * width))
        block = self.scratch.apart().array((count, *shape))
        for row, column in itertools.product(range(0, shape[0], height), range(0, shape[1], width)):
            rows, columns = slice(row, row + height), slice(column, column + width)
            block[:, rows, columns] = field.unpacked(steps, rows, columns)
        return block

    def _tidied(self, stored: np.ndarray, field: Field) -> np.ndarray:
        sst = stored[as_slice(field.grid.rows)][:, as_slice(field.grid.columns)].astype(np.float32)
        if self.mask.sea is not None:
            sst[~self.mask.sea] = np.nan
        is_all_zero = np.fmax.reduce(sst, None) == 0 and np.fmin.reduce(sst, None) == 0
        if is_all_zero and np.isfinite(sst).sum() >= _FEWEST_CELLS_TO_JUDGE:
            raise InputError("it holds only zeros. Download or write it again, or drop that day.")
        to_celsius(sst, field.coding)
        sst[np.isinf(sst)] = np.nan  # the other days still give the month
        return sst


class RunningMean:
    """A weighted mean of maps that ignores NaN. In double precision, equal values give exactly that value."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sum, self.weight = np.zeros(shape), np.zeros(shape)

    def add(self, values: np.ndarray, weight: float = 1) -> None:
        known = ~np.isnan(values)
        np.add(self._sum, values if weight == 1 else values * np.float64(weight), self._sum, where=known)
        np.add(self.weight, weight, self.weight, where=known)

    @property
    def value(self) -> np.ndarray:
        return (self._sum / np.where(self.weight > 0, self.weight, np.nan)).astype(np.float32)


def _mean_of(steps: Iterator[Day]) -> Day:
    first, second = next(steps), next(steps, None)
    if second is None:
        return first
    mean = RunningMean(first.sst.shape)
    for each in itertools.chain([first, second], steps):
        mean.add(each.sst)
    return first._replace(sst=mean.value)


def _runs(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of each run of equal labels."""
    return np.split(np.arange(labels.size), np.flatnonzero(np.diff(labels)) + 1) if labels.size else []
