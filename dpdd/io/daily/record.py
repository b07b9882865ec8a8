"""What a record of months keeps of the days that it was made from.

Its coordinate `last_days` follows any selection, and is saved with it. The way back to the daily source is in
its `encoding`, which xarray drops as soon as the values are changed.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.compute.scratch import Array, Scratch, as_slice, for_xarray
from dpdd.earth.geography import find_centres
from dpdd.earth.months import as_months
from dpdd.errors import InputError
from dpdd.io.addresses import is_zarr
from dpdd.io.daily.source import DailySource
from dpdd.io.netcdf.field import Field
from dpdd.io.netcdf.findings import announce
from dpdd.io.netcdf.folder import field_in, list_parts
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd.io.netcdf.source import zarr_field

_WAY_BACK = "dpdd_days"
_ATTRIBUTES = {"long_name": "mean of the month's last days, less the month's mean", "units": "K"}


@dataclass(frozen=True)
class _WayBack:
    """Copies share the source. A pickle goes without, or each tile would carry all the days to its worker."""

    source: DailySource | None = None
    scratch: Scratch | None = None

    def __deepcopy__(self, _: object) -> "_WayBack":
        return self

    def __reduce__(self) -> tuple:
        return _WayBack, ()

    def __repr__(self) -> str:
        return f"<days of {self.source.label if self.source else 'a source out of reach'}>"


def with_last_days(record: xr.DataArray, last_days: Array) -> xr.DataArray:
    """`last_days` is (time, lat, lon), and may go on after the record."""
    variable = xr.Variable(record.dims, for_xarray(last_days), _ATTRIBUTES)
    return record.assign_coords({LAST_DAYS: variable[: len(record)]})


def with_source(record: xr.DataArray, source: DailySource, scratch: Scratch) -> xr.DataArray:
    record.encoding[_WAY_BACK] = _WayBack(source, scratch)
    return record


def with_days_of(record: xr.DataArray, field: Field, scratch: Scratch) -> xr.DataArray:
    """The record, with whatever the monthly `field` that it was read from had kept of its days."""
    kept = field.beside.get(LAST_DAYS)
    if kept is None or set(kept.dims) != set(field.variable.dims):
        return record
    stored, last_days = replace(field, variable=kept), scratch.apart().array(record.shape)
    rows, columns = as_slice(field.grid.rows), as_slice(field.grid.columns)
    for place, month in enumerate(as_months(record.time)):
        step = int(np.argmax(field.months == month))
        last_days[place] = stored.unpacked(slice(step, step + 1))[0][rows][:, columns]
    record = with_last_days(record, last_days)
    if _WAY_BACK in field.variable.encoding:
        record.encoding[_WAY_BACK] = field.variable.encoding[_WAY_BACK]
    return record


def with_saved_days(
    record: xr.DataArray, location: str, options: ReadOptions, scratch: Scratch
) -> xr.DataArray:
    """`with_days_of` the one file or store that a record was saved to."""
    if is_zarr(location):
        return with_days_of(record, zarr_field(location, options), scratch)
    parts = list_parts(location, options, as_months(record.time)[-1])
    if len(parts) > 1:
        announce("ignored", f"The coordinate {LAST_DAYS} is read from a single file only, and is not used.")
        return record
    with field_in(parts[0], options) as field:
        return with_days_of(record, field, scratch)


def has_days(record: xr.DataArray) -> bool:
    """Whether the days that the record was made from can still be read."""
    return record.encoding.get(_WAY_BACK, _WayBack()).source is not None


def daily_departures(record: xr.DataArray, weights: Any) -> pd.DataFrame:
    """How far each of some places was from its month's mean on each day of a record that `has_days`, °C.

    `weights` is sparse, (places, cells of the record's flattened grid).
    """
    way, months = record.encoding[_WAY_BACK], as_months(record.time)
    grid = way.source.grid(months[0])
    rows, columns = find_centres(record.lat.values, grid.lat), find_centres(record.lon.values, grid.lon)
    if min(rows.min(), columns.min()) < 0:
        raise InputError(
            f"The SST's cells are no longer those of {way.source.label}. Move the daily grid instead."
        )
    used = np.flatnonzero(weights.sum(axis=0))
    cells = (rows[:, None] * grid.lon.size + columns).ravel()[used]
    return way.source.departures(months, cells, weights[:, used].tocsr(), way.scratch)
