"""Open SST from wherever it is."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import xarray as xr

from dpdd.compute.scratch import Scratch
from dpdd.earth.months import Month, MonthLike
from dpdd.errors import warn
from dpdd.io.addresses import Source, is_downloaded, parse_version, resolve_source
from dpdd.io.config import Config
from dpdd.io.daily.record import with_saved_days
from dpdd.io.daily.source import DailySource
from dpdd.io.download.cache import source_name
from dpdd.io.download.fetch import Fetched, fetch
from dpdd.io.netcdf.findings import FETCHING, Finding, announcements, doubts, with_findings
from dpdd.io.netcdf.options import Doubts, LandMask, Months, ReadOptions, Stamps
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd.io.netcdf.source import read_source
from dpdd.io.netcdf.times import parse_span
from dpdd.screening.daily import daily_record
from dpdd.screening.raw_record import Maps, RawRecord
from dpdd.screening.stage import screened

logger = logging.getLogger(__name__)


def open_sst(
    source: Source = None,
    *,
    variable: str | None = None,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    version: str | None = None,
    sst_units: str | None = None,
    stamps: Stamps | None = None,
    land_mask: LandMask | None = None,
    ice_level: float | None = None,
    accept_months: Months | None = None,
    accept_doubts: Doubts | None = None,
    sst_variable: str | None = None,
) -> xr.DataArray:
    """Screened monthly SST in memory: (time, lat, lon), float32 °C, NaN on land and where missing.

    Args:
        source: A folder of NetCDF files, one such file, a pattern such as `sst/*.nc`, a zip, a Zarr
            store, or the URL of a file, a store or a folder. By default NOAA's ERSST. Daily or finer values
            are averaged to months, and the coordinate `last_days` then keeps how each month ended
            (docs/daily.md). Downloads and those averages are cached under DPDD_DATA_DIR.
        variable: The SST's name, where the files leave doubt.
        start: The earliest month wanted; by default 1950-01. The record may begin later.
        end: The last month; by default the newest. Nothing later is downloaded, read or checked.
        version: The ERSST version to download, "v5" or "v6"; by default DPDD_ERSST_VERSION, else "v5".
        sst_units: "degC", "K" or "degF", where the variable's own are absent or wrong.
        stamps: Whether a time on the edge between two months marks the "start" or the "end" of its month.
        land_mask: A variable beside the SST, a file, "FILE#VARIABLE" or a DataArray. Add "=1" if 1 marks
            the sea and that is in doubt. "none" ignores the source's own mask.
        ice_level: The temperature that stands for ice, °C. It and all colder values become −1.8.
        accept_months: Months to take as they are, though screening would refuse them or set values aside.
        accept_doubts: Some of "depth", "geography" and "seasons": what screening would refuse of the whole
            record, but is meant.
        sst_variable: The same as `variable`, under the name that `forecast` gives it.

    Times are the first days of consecutive months, and both axes ascend. The attributes `product`,
    `source`, `citation` and `synthetic` say what the data is, and `input_findings` what was made of it, if
    anything. A doubt that would change a forecast raises `InputError`, and news is a `DataWarning`.

    >>> from dpdd.demo import write_ersst_files
    >>> write_ersst_files(sst[-24:], "ocean")
    >>> dict(dpdd.open_sst("ocean", end="2021-12").sizes)
    {'time': 18, 'lat': 15, 'lon': 30}
    """
    variable = variable or sst_variable
    given = ReadOptions(variable, sst_units, stamps, land_mask, ice_level, accept_months, accept_doubts)
    config = Config(**({"stamps": stamps} if stamps else {}))  # fetching dates the files too
    options = given.over(config.options())
    location = resolve_source(source, parse_version(version or config.ersst_version))
    first, last = parse_span(config.record_start if start is None else start, end)
    news: tuple[str, ...] = ()
    if is_downloaded(location):
        fetched = fetch(source, variable=variable, start=first, end=last, version=version, config=config)
        location, last, news = fetched.path, fetched.end, fetched.warnings
    name, scratch = source_name(location), Scratch(memory=math.inf)
    record = read_record(location, name, options, (first, last), scratch, config.data_dir)
    for doubt in doubts(record.attrs):
        warn(doubt)
    _add_news(record, news)
    return record


def _add_news(record: xr.DataArray, warnings: tuple[str, ...]) -> None:
    """What fetching warned of, so that each store and page of this record says it too."""
    record.attrs |= with_findings(record.attrs, [Finding(FETCHING, text) for text in warnings])


def fetch_record(
    source: Source,
    variable: str | None,
    end: Month | None,
    config: Config,
    scratch: Scratch,
) -> tuple[xr.DataArray, Fetched]:
    """The record for a run, in `scratch`, and how fresh it is. Screening's doubts are among the warnings."""
    fetched = fetch(source, variable=variable, end=end, config=config)
    span = parse_span(config.record_start, None)[0], fetched.end
    options = config.options(variable)
    record = read_record(fetched.path, fetched.source, options, span, scratch, config.data_dir)
    for doubt in (found := doubts(record.attrs)):
        logger.warning("%s", doubt)
    _add_news(record, fetched.warnings)
    return record, replace(fetched, warnings=(*fetched.warnings, *found))


def read_record(
    location: str,
    name: str,
    options: ReadOptions,
    span: tuple[Month | None, Month | None],
    scratch: Scratch,
    data_dir: Path,
) -> xr.DataArray:
    """The screened record at `location`, whose `source` attribute will be `name`.

    `span` is its first and last month.
    """
    start, end = span
    with announcements() as news:
        if daily := DailySource.at(location, options, end, data_dir):
            span = daily.default_start(end) if start is None else start, end
            record = daily_record(daily, name, span, scratch)
        else:
            values, months, field, mask = read_source(location, options, start, end, scratch)
            raw = RawRecord(Maps(values), months, field, mask, options)
            record = screened(raw, name, open_ended=end is None)
            if LAST_DAYS in field.beside:
                record = with_saved_days(record, location, options, scratch)
    record.attrs |= with_findings(record.attrs, news)
    return record
