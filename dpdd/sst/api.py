"""The SST forecast from Python, in memory and with no Prefect."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from dpdd.constants import DEFAULT_LEADS, DEFAULT_METHOD
from dpdd.io.record import as_record
from dpdd.months import MONTH, MonthLike, parse_month
from dpdd.sst.pipeline import forecasts
from dpdd.sst.settings import Method, Settings


def forecast(
    sst: xr.DataArray,
    init: MonthLike | None = None,
    *,
    method: Method = DEFAULT_METHOD,
    leads: Iterable[int] | int | str = DEFAULT_LEADS,
    normal: tuple[int, int] | str | None = None,
    variables: Iterable[str] | str | None = None,
) -> xr.Dataset:
    """Forecast the distribution of monthly mean SST, °C, in every ocean cell of `sst`, (time, lat, lon).

    `init` is the last month that the forecast may use, by default the newest. `leads` are months after it.
    `normal` fixes the years that anomalies refer to. Returns the dataset of docs/store.md, with one init.
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    record = as_record(sst, end=init)
    return next(forecasts(record, record.time.values[-1:], settings)).load()


def hindcast(
    sst: xr.DataArray,
    start: MonthLike,
    end: MonthLike,
    *,
    method: Method = DEFAULT_METHOD,
    leads: Iterable[int] | int | str = DEFAULT_LEADS,
    normal: tuple[int, int] | str | None = None,
    variables: Iterable[str] | str | None = None,
    refit_months: int = 12,
) -> xr.Dataset:
    """A `forecast` from every month of `start` to `end`, refitted at `start` and every `refit_months` after.

    The result is held in memory. For long ranges choose few `variables`, or use the `dpdd hindcast` command.
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    inits = np.arange(parse_month(start), parse_month(end) + MONTH)
    each = forecasts(as_record(sst, end=end), inits, settings, hindcast=True, refit_months=refit_months)
    return xr.concat(
        [dataset.load() for dataset in each], "init", coords="minimal", compat="override", join="exact"
    )
