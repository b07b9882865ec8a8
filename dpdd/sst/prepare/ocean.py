"""The first pass: the ocean as a whole, reduced from the tiles to a size that does not grow with the grid."""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.geography import area_inside, cell_edges, covers, distance
from dpdd.errors import InputError
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd.sst.prepare.anomalies import Anomalies, mean_warming
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.indices import BOXES, Indices
from dpdd.sst.prepare.plan import Plan

_MOST_BLOCKS = 20_000  # a larger grid is coarsened; ERSST's is not
_COARSEST = 20  # degrees; larger cells would tell of other waters than an index's box
_LEAST_OCEAN = 0.5  # share of a box; with less, part of its sea has been masked out
_MOST_GAPS = 0.5  # share of a box's sea; with more filled in, its month is no observation
_BATCH_CELLS = 512
_SAMPLED_CELLS = 2000  # of the grid, with its land


@dataclass(frozen=True)
class Blocks:
    """A grid's cells, gathered `side` by `side`."""

    grid_lat: np.ndarray
    grid_lon: np.ndarray

    @property
    def side(self) -> int:
        return math.ceil(math.sqrt(self.grid_lat.size * self.grid_lon.size / _MOST_BLOCKS))

    @property
    def centres(self) -> list[np.ndarray]:
        """The blocks' latitudes and longitudes."""
        runs = (
            np.split(axis, range(self.side, len(axis), self.side)) for axis in (self.grid_lat, self.grid_lon)
        )
        return [np.array([run.mean() for run in each]) for each in runs]

    def rows_and_columns(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Of the grid's cells in which these lie. They may be a region's, on a grid of its own."""
        lat_edges, lon_edges = self._edges
        lon = (cells.lon - lon_edges[0]) % 360 + lon_edges[0]
        return np.searchsorted(lat_edges[1:-1], cells.lat), np.searchsorted(lon_edges[1:-1], lon)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        return cell_edges(self.grid_lat), cell_edges(self.grid_lon)

    def sampled(self, cells: Cells, share: float) -> np.ndarray:
        """Whether each cell is in an even sample of the grid, which does not depend on the tiles."""
        rows, columns = self.rows_and_columns(cells)
        return (rows * 0.7548776662 + columns * 0.5698402910) % 1 < share  # the plastic number's sequence

    def holding(self, cells: Cells) -> np.ndarray:
        """The place of each cell's block, in the flattened grid of blocks."""
        rows, columns = self.rows_and_columns(cells)
        return rows // self.side * math.ceil(self.grid_lon.size / self.side) + columns // self.side

    def nearest(self, cells: Cells, places: np.ndarray) -> np.ndarray:
        """Which of the blocks at `places`, ascending, holds each cell; or is nearest, if none does."""
        holding = self.holding(cells)
        found = np.searchsorted(places, holding).clip(max=len(places) - 1)
        if (ashore := places[found] != holding).any():
            lat, lon = self.centres
            rows, columns = np.divmod(places, len(lon))
            away = distance(cells.lat[ashore, None], cells.lon[ashore, None], lat[rows], lon[columns])
            found[ashore] = away.argmin(axis=1)
        return found


class EnsoState(NamedTuple):
    """Standardised, (measures, months)."""

    observed: np.ndarray  # the Niño indices, and Niño-3.4's running means
    outlook: np.ndarray  # Niño-3.4's forecasts from each start and init


@dataclass(frozen=True)
class Ocean:
    """What models learn the whole ocean from. Its `cells` are the means of the `blocks` that hold sea."""

    plan: Plan
    blocks: Blocks
    cells: Cells
    indices: Indices
    sample: Cells | None = None  # of the grid's own cells, by latitude
    predictors: dict[str, np.ndarray] = field(default_factory=dict)  # standardised
    enso: EnsoState | None = None  # from the index model, on a grid that covers Niño-3.4
    region: "Ocean | None" = None  # the cells that are forecast, if they are not the ocean's own

    @cached_property
    def warming(self) -> float:
        return mean_warming(self.cells, self.plan.trained)

    @cached_property
    def anomalies(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells' normal deviates, (cells, months), and the size of one in °C, (cells, 1)."""

        def batch(start: int) -> tuple[np.ndarray, np.ndarray]:
            anomalies = Anomalies.of(self.cells.sst[start : start + _BATCH_CELLS], self.plan.trained, warming)
            return anomalies.deviates, anomalies.scale.mean(axis=1, keepdims=True)

        warming = self.warming
        deviates, scales = zip(*on_threads(batch, range(0, len(self.cells), _BATCH_CELLS)), strict=True)
        return np.concatenate(deviates), np.concatenate(scales)


def survey(record: xr.DataArray, plan: Plan) -> Ocean:
    """Sum each tile's cells into blocks, and by their area inside into the indices' boxes."""
    from scipy.sparse import csr_array

    lats, lons, months = record.lat.values, record.lon.values, len(record)
    blocks = Blocks(lats, lons)
    block_lat, block_lon = blocks.centres
    is_fine = all(np.diff(cell_edges(axis)).max() <= _COARSEST for axis in (lats, lons))
    boxes = {box for each in BOXES.values() for box in each if is_fine and covers(box, lats, lons)}
    areas = {box: area_inside(box, lats, lons) for box in boxes}
    block_sums = np.zeros((block_lat.size * block_lon.size, months), np.float32)
    counts, lock = np.zeros(len(block_sums), np.float32), threading.Lock()
    box_sums, box_areas = {box: np.zeros(months) for box in boxes}, dict.fromkeys(boxes, 0.0)
    box_gaps = {box: np.zeros(months) for box in boxes}
    box_last_days = {box: np.zeros(months) for box in boxes}

    samples: list[Cells] = []

    def add(tile: Tile) -> None:
        cells = Cells.of(record.isel(tile), plan.trained)
        places, members, sizes = np.unique(blocks.holding(cells), return_inverse=True, return_counts=True)
        ones, (rows, columns) = np.ones(len(cells), np.float32), blocks.rows_and_columns(cells)
        sums = csr_array((ones, (members, np.arange(len(cells)))), (len(places), len(cells))) @ cells.sst
        with lock:
            block_sums[places] += sums
            counts[places] += sizes
            samples.append(cells[blocks.sampled(cells, _SAMPLED_CELLS / (lats.size * lons.size))])
            for box, (by_row, by_column) in areas.items():
                inside = by_row[rows] * by_column[columns]
                box_sums[box] += inside[inside > 0] @ cells.sst[inside > 0]
                box_gaps[box] += inside[inside > 0] @ cells.gaps[inside > 0]
                box_areas[box] += inside.sum()
                if cells.last_days is not None:
                    box_last_days[box] += inside[inside > 0] @ np.nan_to_num(cells.last_days[inside > 0])

    on_threads(add, tiles_of(record))
    places = np.flatnonzero(counts)
    if not places.size:
        raise InputError("The source has no ocean: every cell is missing in most months. Check its region.")
    sst, (rows, columns) = block_sums[places], np.divmod(places, block_lon.size)
    sst /= counts[places, None]
    shape, no_gaps = (block_lat.size, block_lon.size), np.broadcast_to(False, sst.shape)
    means = {
        box: sums / box_areas[box]
        for box, sums in box_sums.items()
        if box_areas[box] >= _LEAST_OCEAN * areas[box][0].sum() * areas[box][1].sum()
    }
    cells = Cells(shape, sst, no_gaps, block_lat[rows], block_lon[columns], places)
    unobserved = {box: box_gaps[box] > _MOST_GAPS * box_areas[box] for box in means}
    sample = Cells.join(samples)
    last_days = {box: box_last_days[box] / box_areas[box] for box in means if LAST_DAYS in record.coords}
    indices = Indices.of(means, unobserved, months, last_days)
    return Ocean(plan, blocks, cells, indices, sample if len(sample) else cells)
