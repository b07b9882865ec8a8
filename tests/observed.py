"""The observed indices of a record, as a forecast defines them."""

import numpy as np
import xarray as xr

from dpdd.earth.months import as_months, column_of
from dpdd.sst.prepare.indices import Definition
from dpdd.sst.prepare.ocean import survey
from dpdd.sst.prepare.plan import Plan


def observed_indices(record, normal, trained_to):
    """(climate_index, time), from the first and last month of the normal, and the last training month."""
    first = as_months(record.time)[0]
    start, end, last = (column_of(month, first) for month in (*normal, trained_to))
    indices = survey(record, Plan(first, last + 1, np.array([last]), np.array([1]))).indices
    values = indices.observed(Definition(first, last, range(start, end + 1)))
    return xr.DataArray(values, {"climate_index": indices.names, "time": record.time.values})
