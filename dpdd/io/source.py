"""Open SST from wherever it is."""

import math

import xarray as xr

from dpdd.io.addresses import Source, is_downloaded, parse_version, resolve_source
from dpdd.io.config import Config
from dpdd.io.download.cache import source_name
from dpdd.io.download.fetch import Fetched, fetch
from dpdd.io.read.files import read_record
from dpdd.io.read.times import parse_span
from dpdd.io.scratch import Scratch
from dpdd.months import Month, MonthLike


def open_sst(
    source: Source = None,
    *,
    variable: str | None = None,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    version: str | None = None,
) -> xr.DataArray:
    """Monthly SST in memory: (time, lat, lon), float32 °C, NaN on land and where missing.

    Args:
        source: A folder of monthly or yearly NetCDF files, one such file, a Zarr store, or the URL of a
            file, a store or a mirror of NOAA's folder. By default NOAA's ERSST. Downloads are cached
            under DPDD_DATA_DIR.
        variable: The SST's name, where the files leave doubt.
        start: The earliest month wanted; by default 1950-01. The record may begin later.
        end: The last month; by default the newest. Nothing later is downloaded, read or checked.
        version: The ERSST version to download, "v5" or "v6"; by default DPDD_ERSST_VERSION, else "v5".

    Times are the first days of consecutive months, and both axes ascend. The attributes `product`,
    `source`, `citation` and `synthetic` say what the data is.
    """
    config = Config()
    location = resolve_source(source, parse_version(version or config.ersst_version))
    first, last = parse_span(config.record_start if start is None else start, end)
    if is_downloaded(location):
        fetched = fetch(location, variable=variable, start=first, end=last, version=version)
        location, last = fetched.path, fetched.end
    return read_record(location, source_name(location), variable, first, last, Scratch(memory=math.inf))


def fetch_record(
    source: Source, variable: str | None, end: Month | None, config: Config, scratch: Scratch
) -> tuple[xr.DataArray, Fetched]:
    """The record for a run, in `scratch`, and how fresh it is."""
    fetched = fetch(source, variable=variable, end=end, config=config)
    start, _ = parse_span(config.record_start, None)
    return read_record(fetched.path, fetched.source, variable, start, fetched.end, scratch), fetched
