"""What the targets' cells have been: their mean by the month and, on a daily source, by the day."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.ice import at_least_freezing
from dpdd.earth.months import as_months, column_of
from dpdd.io.daily.record import daily_departures
from dpdd.io.places.targets import Target
from dpdd.sst.days.series import Days
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.targets.pooling import TargetMeans, series_sums
from dpdd.sst.targets.weights import PlacedTargets


def monthly_series(
    targets: Sequence[Target], placed: PlacedTargets, record: xr.DataArray, trained: int
) -> Cells:
    """As `TargetMeans.series`. The first `trained` months decide what is ocean."""

    def add(tile: Tile) -> None:
        chosen, weights = placed.weights(cells := Cells.of(record.isel(tile), trained))
        means.add((chosen, series_sums(cells, weights)))

    means = TargetMeans(targets)
    on_threads(add, tiles_of(record))
    return means.series


def daily_series(placed: PlacedTargets, record: xr.DataArray, monthly: Cells) -> list[Days]:
    """Each target's `monthly` series plus its days' departures, so that what screening mended stays so."""
    departures = daily_departures(record, placed.matrix.T.multiply(placed.ocean.ravel()).tocsc())
    dates = departures.index.to_numpy("datetime64[D]")
    columns = column_of(as_months(dates), as_months(dates[0]))
    means = np.where(monthly.gaps, np.float32("nan"), monthly.sst)
    return [
        Days(dates[0], at_least_freezing(mean[columns] + departures[place].to_numpy()))
        for place, mean in enumerate(means)
    ]
