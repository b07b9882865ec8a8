"""The dataset that a request will fill: its coordinates, attributes and chunks, without its values."""

import datetime
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from dpdd import formats
from dpdd.compute import tiles
from dpdd.earth.months import MONTH, as_months, season_initials, year_of
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding, findings_of, with_findings
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.stores.chunks import MOST_CHUNK_VALUES
from dpdd.scrubbing import scrubbed
from dpdd.sst.days.series import DAY, last_day
from dpdd.sst.prepare.climatology import normal_period
from dpdd.sst.prepare.indices import ENSO_INDICES, PHASES, RONI_SCALING
from dpdd.sst.prepare.predictors import standardised
from dpdd.sst.prepare.region import what_it_lacks
from dpdd.sst.request import Request
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER, Variable

_TIME_ENCODING = {"units": "days since 1800-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}

LABELS: dict[str, tuple[Any, dict[str, Any]]] = {
    "anomaly": (formats.ANOMALY_BINS, {"long_name": "centre of a bin of SST less the normal", **DIFFERENCE}),
    "quantile_level": (
        formats.QUANTILE_LEVELS,
        {"long_name": "probability of not exceeding the quantile", **NUMBER},
    ),
    "member": (np.arange(1, formats.MEMBERS + 1), {"long_name": "member", "standard_name": "realization"}),
    "draw": (np.arange(1, formats.DRAWS + 1), {"long_name": "trajectory of the targets"}),
    "tercile": (["below", "near", "above"], {"long_name": "tercile of the normal period"}),
    "tercile_edge": (["lower", "upper"], {"long_name": "edge of the middle tercile"}),
    "lag": (
        np.arange(1 - formats.OBSERVED_MONTHS, 1),
        {"long_name": "months from init to the observed month"},
    ),
    "dhw_level": (formats.DHW_LEVELS, {"long_name": "Degree Heating Weeks", "units": "K week"}),
    "phase": (list(PHASES), {"long_name": "phase of ENSO"}),
    "threshold": (formats.ENSO_THRESHOLDS, {"long_name": "value of the index", **DIFFERENCE}),
}


def frame(request: Request) -> xr.Dataset:
    """The coordinates and attributes that every store has."""
    inits, leads = request.inits, np.array(request.settings.leads)
    valid = inits[:, None] + leads * MONTH
    periods = [normal_period(request.first_month, init, request.settings.normal) for init in inits]
    first_years, last_years = ([year_of(month) for month in months] for months in zip(*periods, strict=True))

    def by_init(values: Any, long_name: str, **attrs: str) -> xr.Variable:
        values = np.asarray(values)
        # A chunk for each init, like the values, since climpred refuses a mixture.
        encoding = {"chunks": (1, *values.shape[1:]), **(_TIME_ENCODING if values.dtype.kind == "M" else {})}
        data = values.astype("datetime64[ns]") if values.dtype.kind == "M" else values
        return xr.Variable(("init", "lead")[: values.ndim], data, {"long_name": long_name, **attrs}, encoding)

    lead = {"long_name": "months after init", "standard_name": "forecast_period", "units": "months"}
    coords = {
        "init": by_init(inits, "last observed month", standard_name="forecast_reference_time"),
        "lead": xr.Variable("lead", leads, lead),
        "valid_time": by_init(valid, "month forecast", standard_name="time"),
        "season": by_init(
            [list(map(season_initials, row)) for row in valid], "three months centred on valid_time"
        ),
        "normal_start": by_init(first_years, "first year of the normal period"),
        "normal_end": by_init(last_years, "last year of the normal period"),
    }
    coords["init"].encoding["chunks"] = inits.shape  # the index is read whole on opening
    for dim, letter in ("lat", "Y"), ("lon", "X"):
        axis = request.record[dim]
        coords[dim] = xr.Variable(
            dim, axis.values, {"long_name": axis.standard_name, **axis.attrs, "axis": letter}
        )
    coords["valid_time"].attrs["bounds"] = "valid_time_bounds"
    coords["valid_time_bounds"] = month_bounds(valid)
    if request.placed_targets:
        coords |= request.placed_targets.coords
        basis = np.full(len(request.targets), "grid", object)
        basis[[each.place for each in request.stations]] = "observations"
        coords["target_basis"] = xr.Variable("target", basis, {"long_name": "what is forecast"})
    return xr.Dataset(coords=coords, attrs=_attributes(request))


def month_bounds(valid: np.ndarray) -> xr.Variable:
    """(init, lead, 2): the start of each valid month, and that of the next."""
    edges = np.stack([valid, valid + MONTH], axis=-1).astype("datetime64[ns]")
    return xr.Variable(
        ("init", "lead", "bounds"), edges, {}, {"chunks": (1, *edges.shape[1:]), **_TIME_ENCODING}
    )


def outline(request: Request, indices: Sequence[str]) -> xr.Dataset:
    """The `frame`, with a lazy stand-in for each variable. Those that would hold no index are left out."""
    labels = LABELS | _days(request)
    labels |= {
        "climate_index": (list(indices), {"long_name": "climate index"}),
        "enso_index": ([name for name in indices if name in ENSO_INDICES], {"long_name": "index of ENSO"}),
        "driver": (list(request.drivers), {"long_name": "what a part of the forecast is owed to"}),
        "index_driver": (
            list(request.drivers),
            {"long_name": "what a part of an index is owed to"},
        ),
        "guidance_model": (
            [] if request.guidance is None else request.guidance.model.values.tolist(),
            {"long_name": "model whose forecasts guide ours"},
        ),
    }
    held = [
        each for each in request.variables if all(len(labels[dim][0]) for dim in each.dims if dim in labels)
    ]
    if not held:
        raise InputError(
            f"The grid covers the box of no index that {', '.join(each.name for each in request.variables)} "
            "could hold. Use a source that covers the tropics, or choose other variables."
        )
    used = {dim: (dim, *labels[dim]) for each in held for dim in each.dims if dim in labels}
    dataset = frame(request).assign_coords(used)
    for dim in {"day", "past_day"} & used.keys():
        dataset[dim].encoding = dict(_TIME_ENCODING)
    return dataset.assign({each.name: _stand_in(each, dict(dataset.sizes)) for each in held})


def _days(request: Request) -> dict[str, tuple[Any, dict[str, Any]]]:
    init = request.inits[-1]
    ahead = np.arange(last_day(init), last_day(init + request.settings.leads[-1] * MONTH)) + DAY
    behind = last_day(init) + np.arange(1 - formats.OBSERVED_DAYS, 1) * DAY
    return {
        "day": (ahead.astype("datetime64[ns]"), {"long_name": "day forecast"}),
        "past_day": (behind.astype("datetime64[ns]"), {"long_name": "day observed"}),
    }


def _stand_in(variable: Variable, sizes: dict[Any, int]) -> xr.Variable:
    dims = ("init", *variable.dims, *(("lat", "lon") if variable.of == "cells" else ()))
    chunks = {dim: sizes[dim] for dim in dims} | {"init": 1}
    if variable.of == "cells":
        # Part of one tile serves both a map and a point. A large cube is cut by lead, and then by column.
        chunks["lat"], chunks["lon"] = map(min, tiles.TILE_SHAPE, (sizes["lat"], sizes["lon"]))
        if "lead" in dims and np.prod(list(chunks.values())) > MOST_CHUNK_VALUES:
            chunks["lead"] = 1
        if np.prod(list(chunks.values())) > MOST_CHUNK_VALUES and tiles.TILE_SHAPE[1] % 3 == 0:
            chunks["lon"] = tiles.TILE_SHAPE[1] // 3
    if "day" in dims:
        chunks["target"] = 1
    values = _unfilled(tuple(sizes[dim] for dim in dims), variable.dtype)
    return xr.Variable(
        dims, values, variable.attrs | _cell_methods(variable), {"chunks": tuple(chunks.values())}
    )


def _cell_methods(variable: Variable) -> dict[str, str]:
    """Without them, CF takes a temperature for that of an instant."""
    is_temperature = variable.attrs.get("units") == DIFFERENCE["units"]
    if not is_temperature or "cell_methods" in variable.attrs or "lead" not in variable.dims:
        return {}
    if "season_" in variable.name:
        return {"cell_methods": "time: mean (over the three months centred on valid_time)"}
    return {"cell_methods": "time: mean"}


@cache  # many variables have one shape
def _unfilled(shape: tuple[int, ...], dtype: type) -> Any:
    return dask.array.empty(shape, dtype=dtype, chunks=-1)


def _attributes(request: Request) -> dict[str, Any]:
    record, method = request.record, request.settings.method
    issued = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {
        "Conventions": "CF-1.11, ACDD-1.3",
        "title": f"{'SYNTHETIC ' * record.attrs['synthetic']}dpdd {request.kind} of sea surface temperature",
        "summary": (
            f"The probability distribution of monthly mean sea surface temperature in each ocean cell, by "
            f"dynamic probability density decomposition ({method}) of {record.attrs['product']}."
        ),
        "keywords": "sea surface temperature, seasonal forecast, probabilistic forecast, Koopman operator",
        "history": f"{issued} made by dpdd {version('dpdd')}",
        "date_issued": issued,
        "dpdd_format_version": formats.VERSIONS["store"],
        "dpdd_version": version("dpdd"),
        "kind": request.kind,
        "method": method,
        "settings": request.settings.model_dump_json(),
        **({"refit_months": request.hindcast.refit_months} if request.hindcast else {}),
        "training_start": str(request.first_month),
        "training_end": str(request.first_month + (request.plans()[-1].trained - 1) * MONTH),
        **{key: record.attrs[key] for key in ("product", "citation", "synthetic")},
        "source": scrubbed(record.attrs["source"]),
        **with_findings(record.attrs, [*_news_of_ocean(request), *_news_of_targets(request)]),
        **ReadOptions.from_attributes(record.attrs).as_attributes(),
        "roni_scaling": RONI_SCALING,
        **{name: scrubbed(lines) for name, lines in _outside(request).items()},
        **_of_ocean(request),
        "input_digest": request.input_digest,
        **{f"geospatial_{dim}_min": float(record[dim][0]) for dim in ("lat", "lon")},
        **{f"geospatial_{dim}_max": float(record[dim][-1]) for dim in ("lat", "lon")},
    }


def _of_ocean(request: Request) -> dict[str, str]:
    """What the first pass saw beyond the cells that are forecast, or what it lacked."""
    if request.ocean is not None:
        product, source, citation = request.ocean.product, request.ocean.source, request.ocean.citation
        return {"ocean_product": product, "ocean_source": scrubbed(source), "ocean_citation": citation}
    lacking = request.settings.method != "local" and what_it_lacks(request.record)
    return {"ocean_lacking": lacking} if lacking else {}


def _news_of_ocean(request: Request) -> list[Finding]:
    """A region that was cut from its ocean has told the same news already."""
    news = [] if request.ocean is None else findings_of(request.ocean.attrs)
    told = findings_of(request.record.attrs)
    return [
        Finding("ocean", f"In the record of the whole ocean: {each}") for each in news if each not in told
    ]


def _news_of_targets(request: Request) -> list[Finding]:
    """A station's own note may hold a local path, so only the fact of it is published."""
    news = list(request.placed_targets.findings) if request.placed_targets else []
    for station in request.observations:
        if station.note:
            text = f"The newest observations of {station.name!r} could not be used."
            news.append(Finding("observations", text))
    return news


def _outside(request: Request) -> dict[str, str]:
    """A line for each predictor, as of the last fit, and one for the guidance."""
    fates, _ = standardised(request.predictors, request.plans()[-1])
    if request.settings.method == "local":
        fates = dict.fromkeys(fates, "not used: the local method sees only a cell's own SST")
    lines = [f"{each.name}: {fates[each.name]}. {each.note}".strip() for each in request.predictors]
    attributes = {"predictors": "\n".join(lines)} if lines else {}
    if (guidance := request.guidance) is not None:
        inits = np.isin(as_months(guidance.init), request.inits)
        has_init = guidance.notnull().values[:, inits].any(axis=(1, 2, 3))
        models = [
            model if used else f"{model} (not used: no forecast from this init)"
            for model, used in zip(guidance.model.values, np.ravel(has_init), strict=True)
        ]
        attributes["guidance"] = f"{guidance.source}: {', '.join(models)}"
    return attributes
