"""From a record to its forecasts. A monthly forecast is a hindcast with one init."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.months import MONTH
from dpdd.sst.attributes import attributes
from dpdd.sst.dataset import coordinates, gridded_variables
from dpdd.sst.fit import CHUNK_CELLS, Fit, fit_graph
from dpdd.sst.indices import Indices
from dpdd.sst.indices_dataset import INDEX_VARIABLES, check_covered, index_variables
from dpdd.sst.indices_fit import IndexFit, fit_indices
from dpdd.sst.normals import Normal, normal_period
from dpdd.sst.ocean import Ocean
from dpdd.sst.plan import Plan
from dpdd.sst.products import Products
from dpdd.sst.settings import Settings
from dpdd.sst.variables import VARIABLES

SHORTEST_RECORD_YEARS = 20

Months = Sequence[np.datetime64] | np.ndarray


def check(record: xr.DataArray, inits: Months, settings: Settings, refit_months: int = 12) -> None:
    """Raise `InputError` at once for whatever `forecasts` would refuse."""
    first, last = record.time.values[[0, -1]].astype("datetime64[M]")
    if not len(inits):
        raise InputError("The range of inits is empty. Its start must not be after its end.")
    for init in (inits[0], inits[-1]):
        if not first <= init <= last:
            raise InputError(
                f"The init {init} is outside the record, {first} to {last}. Choose a month inside."
            )
    earliest = first + (12 * SHORTEST_RECORD_YEARS - 1) * MONTH
    if inits[0] < earliest:
        cure = f"Start in {earliest} or later" if earliest <= last else "Use a longer record"
        raise InputError(
            f"A forecast needs {SHORTEST_RECORD_YEARS} years of record, and {first} to {inits[0]} is only "
            f"{(inits[0] - first).astype(int) + 1} months. {cure}."
        )
    if refit_months < 1:
        raise InputError(f"Cannot refit every {refit_months} months. Give 1 or more.")
    normal_period(first, inits[0], settings.normal)
    names = _chosen_variables(settings, hindcast=False)
    if not set(names) & set(VARIABLES):
        check_covered(Indices.of(Ocean.of(_up_to(record, inits[0]), inits[0])), names)


def forecasts(
    record: xr.DataArray,
    inits: Months,
    settings: Settings,
    *,
    hindcast: bool = False,
    refit_months: int = 12,
    skip: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    chunk_cells: int = CHUNK_CELLS,
) -> Iterator[xr.Dataset]:
    """Yield the dataset of each of the consecutive months `inits`, leaving out the first `skip`.

    The model is fitted at the first init and every `refit_months` after it, on the record up to that init.
    The fit runs on the dask.distributed `scheduler` if there is one, else on `workers` threads.
    """
    inits = np.asarray(inits, "datetime64[M]")
    check(record, inits, settings, refit_months)
    names = _chosen_variables(settings, hindcast)
    record = _up_to(record, inits[-1])
    last_refit = inits[::refit_months][-1]
    attrs = attributes(record, settings, last_refit, refit_months if hindcast else None)
    for refit in range(skip - skip % refit_months, len(inits), refit_months):
        served = inits[max(refit, skip) : refit + refit_months]
        if not len(served):
            return
        ocean = Ocean.of(_up_to(record, served[-1]), trained_to=inits[refit])
        plan = Plan(
            trained=ocean.trained,
            inits=np.array([ocean.position(init) for init in served]),
            leads=np.array(settings.leads),
            seasons=any(name.startswith("season_") for name in names),
            members="sst_member" in names,
        )
        indices, fit = Indices.of(ocean), None
        index_fit = fit_indices(ocean, indices, plan, settings.method) if indices.names else None
        if set(names) & set(VARIABLES):
            outlook = index_fit.enso_outlook if index_fit else ocean.sst[:0]
            graph = fit_graph(ocean, plan, settings.method, outlook, chunk_cells)
            fit = Fit.join(graph.compute(scheduler=scheduler, workers=workers))
        for dataset in _datasets(ocean, plan, fit, index_fit, settings, names):
            yield dataset.assign_attrs(attrs)


def _datasets(
    ocean: Ocean,
    plan: Plan,
    fit: Fit | None,
    index_fit: IndexFit | None,
    settings: Settings,
    names: list[str],
) -> Iterator[xr.Dataset]:
    normal = None
    for index, column in enumerate(plan.inits):
        init = ocean.first_month + column * MONTH
        period = normal_period(ocean.first_month, init, settings.normal)
        columns = range(ocean.position(period[0]), ocean.position(period[1]) + 1)
        dataset = xr.Dataset()
        if fit:
            if normal is None or normal.columns != columns:
                normal = Normal(ocean.sst[:, columns.start : columns.stop], columns, fit.trend)
            gridded = [name for name in names if name in VARIABLES]
            dataset = gridded_variables(Products(ocean, plan, fit, index, normal), gridded)
        if index_fit and set(names) & set(INDEX_VARIABLES):
            dataset.update(index_variables(index_fit, plan, index, columns, names))
        yield dataset.assign_coords(coordinates(ocean, init, plan.leads, period))


def _up_to(record: xr.DataArray, month: np.datetime64) -> xr.DataArray:
    return record.sel(time=slice(None, month.astype("datetime64[ns]")))


def _chosen_variables(settings: Settings, hindcast: bool) -> list[str]:
    known = VARIABLES | INDEX_VARIABLES
    if settings.variables is None:
        return [name for name, spec in known.items() if spec.in_hindcast or not hindcast]
    unknown = sorted(set(settings.variables) - set(known))
    if unknown or not settings.variables:
        raise InputError(f"There is no variable {', '.join(unknown)!r}. Choose from {', '.join(known)}.")
    return [name for name in known if name in settings.variables]
