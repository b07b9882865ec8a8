"""The SST forecast from Python, in memory and with no Prefect."""

import logging
from collections.abc import Iterable
from typing import Any, Unpack

import xarray as xr

from dpdd import defaults
from dpdd.earth.geography import Box
from dpdd.earth.months import MonthLike
from dpdd.io.netcdf.options import ReadKeywords, ReadOptions
from dpdd.io.places.targets import read_targets
from dpdd.io.tables.guidance import read_guidance
from dpdd.io.tables.observations import read_observations
from dpdd.io.tables.predictors import read_predictors
from dpdd.screening.arrays import as_record
from dpdd.screening.ocean import read_ocean
from dpdd.sst import pipeline
from dpdd.sst.output import TemporaryOutput
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.prepare.region import records_for
from dpdd.sst.request import Hindcast, Request
from dpdd.sst.settings import Method, Settings

logger = logging.getLogger(__name__)


def forecast(
    sst: xr.DataArray,
    init: MonthLike | None = None,
    *,
    method: Method = defaults.METHOD,
    leads: Iterable[int] | int | str = defaults.LEADS,
    normal: tuple[int, int] | str | None = None,
    variables: Iterable[str] | str | None = None,
    region: Box | str | None = None,
    ocean: Any = None,
    targets: Any = None,
    observations: Any = None,
    predictors: Any = None,
    guidance: Any = None,
    **reading: Unpack[ReadKeywords],
) -> xr.Dataset:
    """Forecast the distribution of monthly mean SST, °C, in every ocean cell of `sst`, (time, lat, lon).

    `init` is the last month that the forecast may use, by default the newest. `leads` are months after it.
    `normal` fixes the years that anomalies refer to. Returns the dataset of docs/store.md, with one init.

    `region` is (south, north, west, east): only those cells are forecast, though all of `sst` informs them.
    `ocean` is a global record, or its path or URL, that informs a regional `sst` (docs/regions.md).

    `targets` are places of your own to forecast too (docs/targets.md): the path of GeoJSON or of a CSV of
    sites, a table of sites, or a mapping from names to shapely geometries or to (lat, lon).

    `observations` are some targets' own temperatures, which are then forecast in place of their cells
    (docs/stations.md): a mapping from names to series, paths or URLs, or a table of name, date, temperature.

    `predictors` are monthly series that join the dictionary: paths, URLs, or pandas or xarray objects.
    `guidance` is other models' forecasts of the indices, as a path or such an object (docs/outside.md).

    `sst` is screened up to `init` (docs/input.md). The keywords `sst_variable`, `sst_units`, `stamps`,
    `land_mask`, `ice_level`, `accept_months` and `accept_doubts` settle what is in doubt, as in `open_sst`.

    >>> from dpdd.demo import generate_ocean
    >>> sst = generate_ocean("1990-01", "2022-06", resolution=12)  # or dpdd.open_sst()
    >>> ds = dpdd.forecast(sst, leads=[1, 3, 6])
    >>> ds.sst_mean.dims
    ('init', 'lead', 'lat', 'lon')
    >>> print(ds.dpdd.point(0, -150).sst_mean.values.round(1))
    [[29.  28.8 28.5]]
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    options = ReadOptions.of(**reading)
    source = as_record(sst, options, end=init)
    records = records_for(source, region, read_ocean(ocean, source, options))
    return _in_memory(
        Request(
            records.record,
            settings,
            targets=read_targets(targets),
            observations=read_observations(observations),
            predictors=read_predictors(predictors),
            guidance=read_guidance(guidance, BOXES),
            ocean=records.ocean,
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
    region: Box | str | None = None,
    ocean: Any = None,
    targets: Any = None,
    observations: Any = None,
    predictors: Any = None,
    guidance: Any = None,
    **reading: Unpack[ReadKeywords],
) -> xr.Dataset:
    """A `forecast` from every month of `start` to `end`, refitted at `start` and every `refit_months` after.

    The result is held in memory. For long ranges choose few `variables`, or use the `dpdd hindcast` command.

    >>> past = dpdd.hindcast(sst, "2020-01", "2020-06", leads=[1, 3], variables="sst_mean")
    >>> past.sizes["init"], past.sizes["lead"]
    (6, 2)
    """
    settings = Settings(method=method, leads=leads, normal=normal, variables=variables)
    options = ReadOptions.of(**reading)
    span = Hindcast.of(start, end, refit_months)
    source = as_record(sst, options, end=end)
    records = records_for(source, region, read_ocean(ocean, source, options))
    return _in_memory(
        Request(
            records.record,
            settings,
            span,
            targets=read_targets(targets),
            observations=read_observations(observations),
            predictors=read_predictors(predictors),
            guidance=read_guidance(guidance, BOXES),
            ocean=records.ocean,
        )
    )


def _in_memory(request: Request) -> xr.Dataset:
    pipeline.run(request, output := TemporaryOutput())
    if lacking := output.dataset.attrs.get("ocean_lacking"):
        logger.warning("%s", lacking)
    return output.dataset
