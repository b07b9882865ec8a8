"""The SST forecast from Python, in memory and with no Prefect."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from dpdd import defaults
from dpdd.io.outside.guidance import read_guidance
from dpdd.io.outside.predictors import read_predictors
from dpdd.io.outside.targets import read_targets
from dpdd.io.read.options import LandMask, Months, Options, Stamps
from dpdd.io.read.record import as_record
from dpdd.months import MonthLike
from dpdd.sst import pipeline
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.request import Hindcast, Request
from dpdd.sst.settings import Method, Settings


def forecast(
    sst: xr.DataArray,
    init: MonthLike | None = None,
    *,
    method: Method = defaults.METHOD,
    leads: Iterable[int] | int | str = defaults.LEADS,
    normal: tuple[int, int] | str | None = None,
    variables: Iterable[str] | str | None = None,
    targets: Any = None,
    predictors: Any = None,
    guidance: Any = None,
    sst_variable: str | None = None,
    sst_units: str | None = None,
    stamps: Stamps | None = None,
    land_mask: LandMask | None = None,
    ice_level: float | None = None,
    accept_months: Months | None = None,
) -> xr.Dataset:
    """Forecast the distribution of monthly mean SST, °C, in every ocean cell of `sst`, (time, lat, lon).

    `init` is the last month that the forecast may use, by default the newest. `leads` are months after it.
    `normal` fixes the years that anomalies refer to. Returns the dataset of docs/store.md, with one init.

    `targets` are places of your own to forecast too (docs/targets.md): the path of GeoJSON or of a CSV of
    sites, a table of sites, or a mapping from names to shapely geometries or to (lat, lon).

    `predictors` are monthly series that join the dictionary: paths, URLs, or pandas or xarray objects.
    `guidance` is other models' forecasts of the indices, as a path or such an object (docs/outside.md).

    `sst` is screened up to `init` (docs/input.md). The keywords from `sst_variable` on settle what is in
    doubt, as those of `open_sst` do.

    >>> from dpdd.demo import generate_ocean
    >>> sst = generate_ocean("1990-01", "2022-06", resolution=12)  # or dpdd.open_sst()
    >>> ds = dpdd.forecast(sst, leads=[1, 3, 6])
    >>> ds.sst_mean.dims
    ('init', 'lead', 'lat', 'lon')
    >>> print(ds.dpdd.point(0, -150).sst_mean.values.round(1))
    [[29.  28.8 28.5]]
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    options = Options(sst_variable, sst_units, stamps, land_mask, ice_level, accept_months)
    return _in_memory(
        Request(
            as_record(sst, options, end=init),
            settings,
            targets=read_targets(targets),
            predictors=read_predictors(predictors),
            guidance=read_guidance(guidance, BOXES),
        )
    )


def hindcast(
    sst: xr.DataArray,
    start: MonthLike,
    end: MonthLike,
    *,
    method: Method = defaults.METHOD,
    leads: Iterable[int] | int | str = defaults.LEADS,
    normal: tuple[int, int] | str | None = None,
    variables: Iterable[str] | str | None = None,
    refit_months: int = defaults.REFIT_MONTHS,
    targets: Any = None,
    predictors: Any = None,
    guidance: Any = None,
    sst_variable: str | None = None,
    sst_units: str | None = None,
    stamps: Stamps | None = None,
    land_mask: LandMask | None = None,
    ice_level: float | None = None,
    accept_months: Months | None = None,
) -> xr.Dataset:
    """A `forecast` from every month of `start` to `end`, refitted at `start` and every `refit_months` after.

    The result is held in memory. For long ranges choose few `variables`, or use the `dpdd hindcast` command.

    >>> past = dpdd.hindcast(sst, "2020-01", "2020-06", leads=[1, 3], variables="sst_mean")
    >>> past.sizes["init"], past.sizes["lead"]
    (6, 2)
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    options = Options(sst_variable, sst_units, stamps, land_mask, ice_level, accept_months)
    span = Hindcast.of(start, end, refit_months)
    return _in_memory(
        Request(
            as_record(sst, options, end=end, first_init=span.start),
            settings,
            span,
            targets=read_targets(targets),
            predictors=read_predictors(predictors),
            guidance=read_guidance(guidance, BOXES),
        )
    )


def _in_memory(request: Request) -> xr.Dataset:
    pipeline.run(request, output := _Memory())
    return output.dataset


class _Memory:
    """An `Output` that is a dataset."""

    folder = None
    written = 0

    def begin(self, outline: xr.Dataset) -> None:
        self.dataset = outline.copy(
            data={name: np.empty(each.shape, each.dtype) for name, each in outline.items()}
        )

    def labels(self, dim: str) -> list:
        return self.dataset[dim].values.tolist() if dim in self.dataset.dims else []

    def write(self, name: str, region: tuple, values: np.ndarray) -> None:
        self.dataset.variables[name].values[region] = values

    def advance(self, inits: int) -> None:
        self.written += inits
