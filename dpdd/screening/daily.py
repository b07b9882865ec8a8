"""Make a record of a daily source. Its months are screened as any others are."""

import xarray as xr

from dpdd.compute.scratch import Scratch
from dpdd.earth.months import Month
from dpdd.io.daily.record import with_last_days, with_source
from dpdd.io.daily.source import DailySource
from dpdd.io.netcdf.findings import as_attributes, findings_of
from dpdd.screening.raw_record import Maps, RawRecord
from dpdd.screening.stage import screened


def daily_record(
    source: DailySource,
    name: str,
    span: tuple[Month | None, Month | None],
    scratch: Scratch,
) -> xr.DataArray:
    """The arguments are those of `read_record`."""
    start, end = span
    read = source.averaged(start, end, scratch)
    raw = RawRecord(Maps(read.values), read.months, read.field, read.mask, source.options)
    record = screened(raw, name, open_ended=end is None)
    record.attrs |= as_attributes([*read.findings, *findings_of(record.attrs)])
    return with_source(with_last_days(record, read.last_days), source, scratch)
