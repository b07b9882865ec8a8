"""The default on statsmodels' real series, beside the usual forecasts of a series."""

import logging
import time
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from dpdd import DPDD
from dpdd.benchmarks.experiment import Experiment, panels
from dpdd.benchmarks.series_rivals import Task, chosen_rivals

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class RealSeries:
    series: pd.Series
    period: float  # rows in a year, which only the rivals are told
    leads: tuple[int, ...]

    @property
    def task(self) -> Task:
        return Task.after(self.series.to_numpy(float), self.period, self.leads)


def run(experiment: Experiment) -> dict[str, Any]:
    if find_spec("statsmodels") is None:
        logger.warning("The real series are left out: they need statsmodels, from dpdd's `benchmarks` extra.")
        return {}
    results = {name: scores(case) for name, case in load().items() if name == "nile" or not experiment.quick}
    ratios = np.concatenate([each["crps_over_rival"] for each in results.values()])
    coverage = np.concatenate([each["coverage_90"] for each in results.values()])
    experiment.aim("Real series: median CRPS over the rival's", np.median(ratios), 1.05)
    experiment.aim("Real series: worst CRPS over the rival's", ratios.max(), 1.3)
    experiment.aim(
        "Real series: distance of the median coverage from 90%", abs(np.median(coverage) - 0.9), 0.04
    )
    rows = [f"{name}, lead {lead}" for name, each in results.items() for lead in each["leads"]]
    figure, ((left, right),) = panels(1, 2, "The default on real series", height=4, sharey=True)
    left.axvline(1, color="0.7", linewidth=1)
    left.plot(ratios, rows, "o", color="#0072b2")
    left.set(xlabel="CRPS over the rival's", ylim=(len(rows), -1))
    right.axvspan(0.86, 0.94, color="0.92")
    right.plot(coverage, rows, "o", color="#0072b2")
    right.set(xlabel="coverage of the 90% interval")
    experiment.save(figure, "real-series")
    return results


def load() -> dict[str, RealSeries]:
    def table(name: str) -> pd.DataFrame:
        return import_module(f"statsmodels.datasets.{name}").load_pandas().data

    def dated(values: Any, first: str, step: str) -> pd.Series:
        return pd.Series(np.ravel(values), pd.date_range(first, periods=np.size(values), freq=step))

    return {
        "sunspots": RealSeries(dated(table("sunspots").SUNACTIVITY, "1700", "YS"), 1, (1, 5)),
        "co2": RealSeries(table("co2").co2, 365.25 / 7, (1, 26)),
        "elnino": RealSeries(dated(table("elnino").drop(columns="YEAR"), "1950", "MS"), 12, (1, 6)),
        "nile": RealSeries(dated(table("nile").volume, "1871", "YS"), 1, (1, 5)),
        "elec_equip": RealSeries(dated(table("elec_equip"), "1995", "MS"), 12, (1, 12)),
        "unemp": RealSeries(dated(table("macrodata").unemp, "1959", "QS"), 4, (1, 8)),
        "infl": RealSeries(dated(table("macrodata").infl, "1959", "QS"), 4, (1, 8)),
    }


def scores(case: RealSeries) -> dict[str, Any]:
    """Everything is fitted once, to the first 70%, and forecasts the rest from the record so far."""
    task = case.task
    began = time.process_time()
    model = DPDD().fit(case.series.iloc[: task.known])
    seconds = time.process_time() - began
    forecasts = model.forecast_many(case.series, case.leads).sel(start=case.series.index[task.starts])
    ours = forecasts.quantiles.isel(variable=0).transpose("level", "start", "lead").values
    names, theirs = chosen_rivals(task)
    return {
        "leads": case.leads,
        "starts": len(task.starts),
        "model": repr(model),
        "fit_cpu_seconds": seconds,
        "rivals": names,
        "crps_over_rival": task.crps(ours) / task.crps(theirs),
        "coverage_90": _coverage(ours, task),
        "rival_coverage_90": _coverage(theirs, task),
    }


def _coverage(quantiles: np.ndarray, task: Task) -> np.ndarray:
    return ((quantiles[0] <= task.observed) & (task.observed <= quantiles[-1])).mean(axis=0)
