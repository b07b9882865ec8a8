"""The dask graph that fits every ocean cell, a chunk of cells to a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import getitem

import numpy as np
from dask.task_spec import List

from dpdd.constants import STATUS_MEANINGS
from dpdd.sst.anomalies import LARGEST_SCORE, Anomalies, Trend, ocean_warming
from dpdd.sst.closure import close
from dpdd.sst.coupled import predict_coupled
from dpdd.sst.graph import Graph
from dpdd.sst.law import Law
from dpdd.sst.local import decay_time, one_month_sums, predict_local
from dpdd.sst.observables import box_means, shared_observables
from dpdd.sst.ocean import Ocean, three_month_means
from dpdd.sst.plan import Plan
from dpdd.sst.settings import Method

CHUNK_CELLS = 256
_COVERAGE_TO_FIT = 0.8  # with fewer observed months, a fit would mostly learn how the gaps were filled
_FITTED, _CONSTANT, _FELL_BACK = range(1, len(STATUS_MEANINGS))


@dataclass(frozen=True)
class Fit:
    """The forecasts of some cells, from every init of a plan."""

    month: Law  # (inits, leads, cells)
    season: Law | None
    member_ranks: np.ndarray  # (inits, leads, members, cells)
    status: np.ndarray  # (inits, cells)
    decay_time: np.ndarray  # (cells,), months
    trend: Trend

    @classmethod
    def join(cls, fits: Sequence["Fit"]) -> "Fit":
        """The fits of consecutive chunks, as one."""
        seasons = [fit.season for fit in fits if fit.season is not None]
        return cls(
            month=Law.join([fit.month for fit in fits]),
            season=Law.join(seasons) if seasons else None,
            member_ranks=np.concatenate([fit.member_ranks for fit in fits], axis=-1),
            status=np.concatenate([fit.status for fit in fits], axis=-1),
            decay_time=np.concatenate([fit.decay_time for fit in fits]),
            trend=Trend(
                np.vstack([fit.trend.level for fit in fits]), np.vstack([fit.trend.slope for fit in fits])
            ),
        )


def fit_graph(
    ocean: Ocean, plan: Plan, method: Method, enso_outlook: np.ndarray, chunk_cells: int = CHUNK_CELLS
) -> Graph:
    """The graph, whose results are each chunk's `Fit`. Coupled fits wait for the observables they share."""
    graph, warming = Graph(), ocean_warming(ocean)
    chunks = [slice(start, start + chunk_cells) for start in range(0, len(ocean.sst), chunk_cells)]
    series = [graph.data(ocean.sst[chunk]) for chunk in chunks]
    anomalies = [graph.task(Anomalies.of, sst, plan.trained, warming) for sst in series]
    if method == "coupled":
        shared = graph.task(shared_observables, List(*anomalies), ocean.cell_lat, plan.trained, enso_outlook)
        boxes = graph.task(box_means, List(*anomalies), ocean.mask, ocean.lat, ocean.lon)
        surroundings: list[tuple] = [(graph.task(getitem, boxes, chunk), shared) for chunk in chunks]
    else:
        surroundings = [() for _ in chunks]
    shared_plan = graph.data(plan)
    for chunk, sst, own, around in zip(chunks, series, anomalies, surroundings, strict=True):
        graph.result(fit_chunk, sst, ocean.coverage[chunk], own, warming, shared_plan, *around)
    return graph


def fit_chunk(
    sst: np.ndarray,
    coverage: np.ndarray,
    anomalies: Anomalies,
    warming: float,
    plan: Plan,
    box_mean: np.ndarray | None = None,
    shared: np.ndarray | None = None,
) -> Fit:
    """Forecast one chunk: coupled if it is given its box means and the shared observables, else local."""
    seasons = Anomalies.of(three_month_means(sst), plan.trained, warming) if plan.seasons else None
    season_scores = seasons.scores if seasons else None
    own_sums = one_month_sums(anomalies.scores, plan.trained)
    if box_mean is not None and shared is not None:
        prediction = predict_coupled(anomalies.scores, season_scores, box_mean, shared, plan)
    else:
        prediction = predict_local(anomalies.scores, season_scores, own_sums, plan)

    # Written so that NaN fails too.
    trusted = (np.abs(prediction.mean) <= 2 * LARGEST_SCORE) & (prediction.variance <= LARGEST_SCORE**2)
    trusted &= (coverage >= _COVERAGE_TO_FIT)[:, None, None]
    mean = np.where(trusted, prediction.mean, 0)
    # Filled gaps add nothing to the deviation that the scores were divided by.
    variance = np.where(trusted, prediction.variance, 1 / coverage[:, None, None])
    status = np.where(trusted.all(axis=1), _FITTED, _FELL_BACK)
    status[~anomalies.scale.any(axis=1)] = _CONSTANT

    columns, count = plan.leads[:, None] + plan.inits, len(plan.leads)
    return Fit(
        month=close(anomalies, columns, mean[:, :count], variance[:, :count]),
        season=close(seasons, columns + 1, mean[:, count:], variance[:, count:]) if seasons else None,
        member_ranks=_ranks(prediction.errors).transpose(2, 1, 3, 0),
        status=status.T,
        decay_time=decay_time(own_sums),
        trend=anomalies.trend,
    )


def _ranks(errors: np.ndarray) -> np.ndarray:
    ranks = np.empty(errors.shape, np.uint8)
    np.put_along_axis(ranks, errors.argsort(axis=-1), np.arange(errors.shape[-1], dtype=np.uint8), axis=-1)
    return ranks
