"""Open SST from wherever it is."""

import xarray as xr

from dpdd.io.addresses import Source, is_downloaded, locate, parse_version, source_name
from dpdd.io.config import Config
from dpdd.io.download import fetch
from dpdd.io.local import read_record
from dpdd.io.times import parse_span
from dpdd.months import MonthLike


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
    location = locate(source, parse_version(version or config.ersst_version))
    first, last = parse_span(config.record_start if start is None else start, end)
    if is_downloaded(location):
        fetched = fetch(location, variable=variable, start=first, end=last, version=version)
        location, last = fetched.path, fetched.end
    return read_record(location, source_name(location), variable, first, last)
