"""What dpdd made of a source, in a few lines."""

import numpy as np
import xarray as xr

from dpdd.earth.geography import extent_name
from dpdd.earth.ice import is_ice
from dpdd.earth.months import as_months
from dpdd.io.netcdf.findings import FETCHING, findings_of, notes
from dpdd.io.netcdf.record import each_month


def summarise(record: xr.DataArray) -> list[str]:
    """Its warnings are not among them."""
    months, sea = as_months(record.time), np.zeros(record.shape[1:], bool)
    for newest in each_month(record):
        sea |= np.isfinite(newest)
    values = newest[np.isfinite(newest)]
    span = f"{values.min():.1f} to {values.max():.1f} °C" if values.size else "no values"
    is_clean = all(finding.kind == FETCHING for finding in findings_of(record.attrs))
    return [
        f"{record.product}: {months.size:,} months, {months[0]} to {months[-1]}.",
        f"Grid: {sea.shape[0]} × {sea.shape[1]}, {extent_name(record.lat.values, record.lon.values)}; "
        f"{sea.sum():,} cells of sea and {(~sea).sum():,} of land.",
        f"{months[-1]}: {span}; {is_ice(values).sum():,} cells of ice, {sea.sum() - values.size:,} missing.",
        *notes(record.attrs, but=FETCHING),
        *(["Screening found nothing to mend or to doubt."] if is_clean else []),
    ]
