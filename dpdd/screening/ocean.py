"""Read the global record that `--ocean` gives to a regional source."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from dpdd.compute.scratch import Scratch
from dpdd.earth.months import Month, as_months
from dpdd.errors import InputError
from dpdd.io.config import READING_SETTINGS, Config
from dpdd.io.netcdf.options import ReadOptions
from dpdd.screening.arrays import as_record
from dpdd.screening.source import fetch_record

NOAA = "ersst"
"""Stands for the default source."""


def read_ocean(
    ocean: Any,
    source: xr.DataArray,
    options: ReadOptions,
    config: Config | None = None,
    scratch: Scratch | None = None,
    *,
    open_ended: bool = False,
) -> xr.DataArray | None:
    """The record of an xarray object, a path or a URL, up to the last month of the record `source`.

    With `open_ended` it is read to its own end. The source's `options` describe the source, so only the
    months that they accept apply here.
    """
    if ocean is None:
        return None
    end: Month | None = None if open_ended else as_months(source.time)[-1]
    accepted = ",".join(map(str, options.accept_months)) or None
    with _blamed_on_the_ocean():
        if not isinstance(ocean, str | os.PathLike):
            return as_record(ocean, ReadOptions(accept_months=accepted), end=end)
        plain = dict.fromkeys(READING_SETTINGS) | {"accept_months": accepted}
        config = (config or Config()).model_copy(update=plain)
        record, _ = fetch_record(None if ocean == NOAA else ocean, None, end, config, scratch or Scratch())
        return record


@contextmanager
def _blamed_on_the_ocean() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"Cannot use the record given as the ocean. {error} Options of reading apply to the source "
            "alone; if the ocean needs one, read it with dpdd.open_sst and save that."
        ) from None
