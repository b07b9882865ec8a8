"""The baselines of each calendar year. They depend on the observations alone, and not on what is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.scoring.batches import Batch
from dpdd.sst.models import BASELINES
from dpdd.sst.models.model import SeriesModel
from dpdd.sst.prepare.indices import Indices
from dpdd.sst.prepare.ocean import Ocean, survey

SIMPLE = ("normal", "trend", "damped")
"""Always scored, and for every subject."""


@dataclass(frozen=True)
class Year:
    batches: list[Batch]
    filled_from: int  # the months that decide which cells are sea, and how their gaps are filled
    indices: Indices
    baselines: dict[str, SeriesModel]  # for cells
    simple: dict[str, SeriesModel]  # for single series, with seasons


def fit_years(
    years: list[list[Batch]], record: xr.DataArray, names: Sequence[str], whole: xr.DataArray | None = None
) -> list[Year]:
    """The baselines learn from all of the record, whichever part was forecast, or from a `whole` ocean."""

    def fit(batches: list[Batch], ocean: Ocean) -> Year:
        def model(name: str, seasons: bool) -> SeriesModel:
            return BASELINES[name](replace(ocean, plan=replace(batches[0].plan, seasons=seasons)))

        baselines = {name: model(name, batches[0].plan.seasons and name in SIMPLE) for name in names}
        simple = {name: model(name, True) for name in SIMPLE}
        return Year(batches, ocean.plan.trained, ocean.indices, baselines, simple)

    records = [record] if whole is None else [record, whole]
    if len(years) == 1 or not any(map(_has_gaps, records)):  # then every year would find the same ocean
        ocean = survey(records[-1], years[0][0].plan)
        return on_threads(lambda batches: fit(batches, ocean), years)
    fitted = [fit(batches, survey(records[-1], batches[0].plan)) for batches in years]
    # Gaps can take an index away, or bring one.
    always = set.intersection(*(set(year.indices.names) for year in fitted))
    return [replace(year, indices=_only(year.indices, always)) for year in fitted]


def _has_gaps(record: xr.DataArray) -> bool:
    def in_tile(tile: Tile) -> bool:
        missing = np.isnan(record.isel(tile).values)
        return bool((missing != missing[0]).any())

    return any(on_threads(in_tile, tiles_of(record)))


def _only(indices: Indices, names: set[str]) -> Indices:
    rows = [row for row, name in enumerate(indices.names) if name in names]
    gaps = np.broadcast_to(indices.gaps, indices.sst.shape)
    return replace(
        indices, names=[indices.names[row] for row in rows], sst=indices.sst[rows], gaps=gaps[rows]
    )
