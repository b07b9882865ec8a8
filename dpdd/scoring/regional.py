"""Line up regional forecasts with their source, and with the global record that their indices are of."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from dpdd.earth.months import as_months, column_of
from dpdd.errors import InputError
from dpdd.scoring.indices import index_variables
from dpdd.sst.prepare.region import Records, as_region, records_for, what_it_lacks, within

logger = logging.getLogger(__name__)

Forecasts = dict[np.datetime64, xr.Dataset]
"""The dataset that holds each init."""


def observed_together(record: xr.DataArray, ocean: xr.DataArray | None) -> Records:
    """Both records, up to the last month that both have."""
    if ocean is None:
        return Records(record, None)
    count = column_of(as_months(ocean.time)[-1], as_months(record.time)[0]) + 1
    return records_for(record[:count] if count > 0 else record, ocean=ocean)


def what_can_be_scored(forecasts: Forecasts, records: Records, region: Any) -> Forecasts:
    """The forecasts' cells in `region`, and their indices only if the record that they are of is there."""
    box = as_region(region)
    datasets = {id(each): each for each in forecasts.values()}  # a hindcast holds many inits
    parts = {key: each if box is None else within(each, box) for key, each in datasets.items()}
    unscored = [key for key, each in parts.items() if _lacks_its_ocean(each, records)]
    if unscored:
        product = parts[unscored[0]].ocean_product
        logger.warning("The indices are of %s, and are not scored. Give that record with --ocean.", product)
    for key in unscored:
        parts[key] = parts[key].drop_vars(index_variables(parts[key]))
    return {init: parts[id(each)] for init, each in forecasts.items()}


def _lacks_its_ocean(forecast: xr.Dataset, records: Records) -> bool:
    if not index_variables(forecast):
        return False
    product = forecast.attrs.get("ocean_product", forecast.attrs.get("product"))
    if records.ocean is None:
        is_enough = product == records.record.product and not what_it_lacks(records.record)
        return "ocean_product" in forecast.attrs and not is_enough
    if product not in (None, records.ocean.product):
        raise InputError(
            f"The forecast's indices are of {product!r}, but the ocean is {records.ocean.product!r}. "
            "Give the ocean that the forecast was made with, if any."
        )
    return False
