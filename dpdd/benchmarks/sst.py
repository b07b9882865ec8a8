"""The paper's ocean: trained on 1971 to 2020, its two points in 2021, its maps, and the scores it lacks."""

from typing import Any

import numpy as np
import xarray as xr

import dpdd
from dpdd.analysis.maps import map_figure
from dpdd.benchmarks.experiment import STYLES, Experiment, add_legend, panels
from dpdd.earth.geography import cell_area, nearest_cell, place_name
from dpdd.earth.months import MONTH
from dpdd.errors import InputError
from dpdd.sst.settings import Method

FIRST, TRAINED_TO = np.datetime64("1971-01"), np.datetime64("2020-12")
POINTS = ((0, 210), (-18, 160))
METHODS: dict[Method, str] = {"local": "paper", "coupled": "best"}

_LAST_INIT = np.datetime64("2022-06")
_POINT_LEADS = (1, 3, 6, 9, 12)
_MAPS = (("2020-01", 1), ("2020-12", 6), ("2020-12", 9), ("2022-06", 6))  # init and lead
_SCORED = ("sst_mean", "sst_quantile", "sst_normal", "sst_trend")


def run(experiment: Experiment) -> dict[str, Any]:
    sst = dpdd.open_sst(experiment.source, start=FIRST)
    if experiment.quick:
        sst = sst.isel({axis: slice(None, None, -(-sst.sizes[axis] // 12)) for axis in ("lat", "lon")})
    first, last = sst.time.values[[0, -1]].astype("datetime64[M]")
    if last < _LAST_INIT or first > TRAINED_TO - 359 * MONTH:
        raise InputError(
            f"The sst benchmark needs the months from {FIRST} (or 1991-01) to {_LAST_INIT}, and "
            f"{sst.attrs['source']} has {first} to {last}. Give a longer --source."
        )
    maps, points, scores = {}, {}, {}
    for method in METHODS:
        maps[method] = [_mean_map(sst, method, np.datetime64(init), lead) for init, lead in _MAPS]
        names = ["density", "sst_mean", "sst_std", "sst_normal"]
        points[method] = dpdd.forecast(sst, TRAINED_TO, method=method, leads=_POINT_LEADS, variables=names)
        scores[method] = _scores(sst, method, experiment.size(19, 2))
    return {
        **{name: sst.attrs[name] for name in ("product", "citation", "synthetic")},
        "training": [str(first), str(TRAINED_TO)],
        "ocean_cells": int(sst.isel(time=-1).count()),
        "in_sample": "Nothing: fits end before each target, and settings were chosen on 1991 to 2011.",
        "points": _points(experiment, sst, points),
        "maps": _maps(experiment, sst, maps),
        "scores": scores,
    }


def _frozen(sst: xr.DataArray, method: Method, end: np.datetime64, **options: Any) -> xr.Dataset:
    """Forecasts from each month of the end of training to `end`, with no refit."""
    return dpdd.hindcast(sst, TRAINED_TO, end, method=method, refit_months=24, **options)


def _mean_map(sst: xr.DataArray, method: Method, init: np.datetime64, lead: int) -> xr.Dataset:
    options: dict[str, Any] = {"leads": lead, "variables": ["sst_mean", "sst_normal"]}
    if init <= TRAINED_TO:
        return dpdd.forecast(sst, init, method=method, **options).isel(init=0, lead=0)
    return _frozen(sst, method, init, **options).isel(init=-1, lead=0)


def _scores(sst: xr.DataArray, method: Method, inits: int) -> dict[str, Any]:
    forecasts = _frozen(sst, method, TRAINED_TO + (inits - 1) * MONTH, leads=(1, 3, 6, 12), variables=_SCORED)
    scores = dpdd.verify(forecasts, sst, baselines="trend,damped").isel(region=0)
    return {
        "region": scores.region.item(),
        "leads": scores.lead.values,
        "inits": scores.init_count.values,
        **{
            name: {model: scores[name].sel(model=model).values for model in ("forecast", "damped", "trend")}
            for name in ("crps", "rmse", "coverage_90")
        },
    }


def _points(experiment: Experiment, sst: xr.DataArray, forecasts: dict[Method, xr.Dataset]) -> dict[str, Any]:
    title = f"{sst.attrs['product']}: 2021 as forecast from {TRAINED_TO}, out of sample"
    figure, axes = panels(len(POINTS), len(_POINT_LEADS), title, sharey="row")
    numbers: dict[str, Any] = {}
    for row, point in zip(axes, POINTS, strict=True):
        # However far: on a coarse grid, the paper's points can fall on land.
        found = nearest_cell(*point, sst.lat.values, sst.lon.values, sst[-1].notnull().values)
        cell = dict(zip(("lat", "lon"), found, strict=True))
        series = sst.isel(cell)
        place = place_name(series.lat.item(), series.lon.item())
        months = TRAINED_TO + np.array(_POINT_LEADS)
        observed = series.sel(time=months.astype("datetime64[ns]")).values
        training_mean = series.sel(time=slice(None, str(TRAINED_TO))).mean().item()
        numbers[place] = {"months": months.astype(str), "observed": observed, "training_mean": training_mean}
        for method, style in METHODS.items():
            here = forecasts[method].isel(init=0).isel(cell)
            numbers[place][method] = {"mean": here.sst_mean.values, "std": here.sst_std.values}
            for ax, normal, density in zip(row, here.sst_normal.values, here.density.values, strict=True):
                likely = density > 1e-3
                label = f"{method} ({'the paper’s model' if style == 'paper' else 'our best'})"
                ax.plot(normal + here.anomaly.values[likely], density[likely], label=label, **STYLES[style])
        for ax, month, value in zip(row, months, observed, strict=True):
            ax.axvline(value, color="black", label="observed")
            ax.set(title=f"{place}, {month}", xlabel="SST, °C")
        row[0].set_ylabel("density, per °C")
    add_legend(figure)
    experiment.save(figure, "densities")
    return numbers


def _maps(experiment: Experiment, sst: xr.DataArray, maps: dict[Method, list[xr.Dataset]]) -> dict[str, Any]:
    numbers = {}
    area = cell_area(sst.lat)
    for index, (init, lead) in enumerate(_MAPS):
        month = np.datetime64(init) + lead * MONTH
        fields = {f"Forecast mean, {method}": each[index].sst_mean for method, each in maps.items()}
        normal = maps["coupled"][index].sst_normal
        trained_to = min(np.datetime64(init), TRAINED_TO)
        numbers[str(month)] = entry = {
            "init": init,
            "trained_to": str(trained_to),
            "in_the_papers_training": month <= TRAINED_TO,
        }
        if month.astype("datetime64[ns]") <= sst.time.values[-1]:
            observed = sst.sel(time=month.astype("datetime64[ns]"))
            means = {method: each[index].sst_mean for method, each in maps.items()} | {"normal": normal}
            entry["rmse"] = {
                k: ((v - observed) ** 2).weighted(area).mean().item() ** 0.5 for k, v in means.items()
            }
            fields = {"Observed": observed} | fields
        title = f"{sst.attrs['product']}, {month}: from {init}, trained to {trained_to}, out of sample"
        if month <= TRAINED_TO:
            title += " (the paper's map of this month is in-sample)"
        style: dict[str, Any] = {"title": title + "\n", "columns": 3}
        experiment.save(map_figure(fields, label="SST, °C", cmap="magma", **style), f"sst-{month}")
        anomalies = {name: field - normal for name, field in fields.items()}
        style |= {"cmap": "RdBu_r", "vmin": -2, "vmax": 2, "extend": "both"}
        experiment.save(map_figure(anomalies, label="SST less the normal, °C", **style), f"anomaly-{month}")
    return numbers
