"""Read the observations as the forecasts' own input was read."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from dpdd.earth.months import as_months, calendar_month, parse_month
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import findings_of
from dpdd.io.netcdf.options import MASK_ELSEWHERE, ReadOptions, option


def inherited_options(
    forecast: xr.Dataset, given: ReadOptions, sst_attrs: Mapping[Any, Any] | None = None
) -> dict[str, Any]:
    """The forecast's options of reading, less those that are `given` or that the SST has been read with."""
    own = given.given() | ReadOptions.from_attributes(sst_attrs or {}).given()
    stored = ReadOptions.from_attributes(forecast.attrs).given()
    inherited = {name: value for name, value in stored.items() if name not in own and value != MASK_ELSEWHERE}
    return inherited | {"accept_months": (*stored.get("accept_months", ()), *given.accept_months)}


def check_reading(forecast: xr.Dataset, record: xr.DataArray, inherited: Mapping[str, Any]) -> None:
    """Refuse a record for which the forecast's options are not enough, or are wrong."""
    first, trained = as_months(record.time)[0], forecast.attrs.get("training_start")
    if "stamps" in inherited and trained and calendar_month(first) != calendar_month(parse_month(trained)):
        raise InputError(
            f"The forecast's input was read with stamps={inherited['stamps']} and began in {trained}, but "
            f"this source then begins in {first}. Say what its stamps mark with "
            f"{option('stamps', 'start or end')}."
        )
    had_mask = ReadOptions.from_attributes(forecast.attrs).given().get("land_mask") == MASK_ELSEWHERE
    has_mask = "land_mask" in ReadOptions.from_attributes(record.attrs).given()
    if had_mask and not has_mask and all(each.kind != "mask" for each in findings_of(record.attrs)):
        raise InputError(
            f"The forecast's input was read with a land mask. Give it again with {option('land_mask')}, "
            "or give `none` if this source needs no mask."
        )
