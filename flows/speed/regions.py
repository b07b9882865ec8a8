"""Regional runs beside the same cells of the global run: their time, and their error."""

import time
from typing import Any

import numpy as np
import xarray as xr

import dpdd
from dpdd.benchmarks.experiment import Experiment, add_legend, panels
from dpdd.earth.geography import Box, cell_area
from dpdd.earth.months import MONTH, as_months
from dpdd.sst.prepare.region import within

SEAS: dict[str, Box] = {
    "Coral Sea": (-30, -5, 145, 175),
    "Caribbean": (8, 24, -90, -60),
    "Peru": (-20, 0, -96, -70),
    "Bering Sea": (50, 64, 164, -158),
    "Arabian Sea": (4, 26, 50, 78),
    "Tasman Sea": (-46, -30, 148, 174),
    "North Sea": (50, 62, -4, 10),
}
_LEADS = [1, 3, 6]
_REFIT_MONTHS = 84  # seldom, to keep it quick
_OFFSET = 0.1  # °C; a box that differs from the ocean at all is fitted as another product


def run(experiment: Experiment) -> dict[str, Any]:
    sst = dpdd.open_sst(experiment.source)
    seas = dict(list(SEAS.items())[: experiment.size(len(SEAS), quick=1)])
    return {
        "region": beside_the_globe(experiment, sst),
        "ocean": errors_over_the_globes(experiment, sst, seas),
    }


def beside_the_globe(experiment: Experiment, sst: xr.DataArray) -> dict[str, float]:
    """The default forecast of the Coral Sea with `region`, timed on its second run."""
    box, seconds = SEAS["Coral Sea"], []
    forecasts = []
    for region in box, None, box:
        start = time.process_time()
        forecasts.append(dpdd.forecast(sst, region=region))
        seconds.append(time.process_time() - start)
    temperatures = ["sst_mean", "sst_quantile", "sst_member"]
    apart = abs(forecasts[2][temperatures] - within(forecasts[1], box)[temperatures])
    difference, share = max(float(each.max()) for each in apart.values()), seconds[2] / seconds[1]
    experiment.aim("Largest difference of a region from the global run, °C", difference, 0.02)
    experiment.aim("CPU time of a region over the global run's", share, 0.5)
    return {"largest_difference": difference, "cpu_seconds": seconds[2], "global_cpu_seconds": seconds[1]}


def errors_over_the_globes(experiment: Experiment, sst: xr.DataArray, seas: dict[str, Box]) -> dict[str, Any]:
    """By sea, kind of run and lead: the mean absolute error over that of the global run's same cells."""
    end = as_months(sst.time)[-1] - 12 * MONTH
    start = end - (experiment.size(240, quick=2) - 1) * MONTH

    def hindcast(record: xr.DataArray, ocean: xr.DataArray | None = None) -> xr.DataArray:
        asked: dict[str, Any] = {"leads": _LEADS, "variables": "sst_mean", "refit_months": _REFIT_MONTHS}
        return dpdd.hindcast(record, start, end, ocean=ocean, **asked).sst_mean

    whole, ratios = hindcast(sst), {}
    for name, box in seas.items():
        part = within(sst, box)
        runs = {
            "alone": hindcast(part),
            "with the ocean": hindcast(part, sst),
            "as another product, with the ocean": hindcast(part.copy(data=part.values + _OFFSET), sst)
            - _OFFSET,
        }
        least = _error(within(whole, box), part)
        ratios[name] = {kind: _error(mean, part) / least for kind, mean in runs.items()}
    for kind in list(runs)[1:]:
        worst = max(each[kind].max() for each in ratios.values())
        experiment.aim(f"Worst error of a box {kind}, over the global run's", worst, 1.05)
    _draw(experiment, ratios)
    return {"inits": [str(start), str(end)], "leads": _LEADS, "error_ratios": ratios}


def _error(mean: xr.DataArray, observed: xr.DataArray) -> np.ndarray:
    """By lead: the mean absolute error, weighted by area."""
    error = abs(mean - observed.sel(time=mean.valid_time))
    return error.weighted(cell_area(error.lat)).mean(["init", "lat", "lon"]).values


def _draw(experiment: Experiment, ratios: dict[str, dict[str, np.ndarray]]) -> None:
    figure, (axes,) = panels(1, len(_LEADS), "A box's error over the global run's", sharex=True, sharey=True)
    for number, (ax, lead) in enumerate(zip(axes, _LEADS, strict=True)):
        for kind, marker in zip(next(iter(ratios.values())), "os+", strict=True):
            ax.plot([each[kind][number] for each in ratios.values()], list(ratios), marker, label=kind)
        ax.set_title(f"Lead {lead}")
    add_legend(figure)
    experiment.save(figure, "errors")
