"""The dask graph that fits every ocean cell, a chunk of cells to a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import getitem

import numpy as np
from dask.delayed import Delayed, delayed

from dpdd.constants import STATUS_MEANINGS
from dpdd.sst.anomalies import LARGEST_SCORE, Anomalies, Trend, ocean_warming
from dpdd.sst.closure import close
from dpdd.sst.coupled import predict_coupled
from dpdd.sst.law import Law
from dpdd.sst.local import decay_time, predict_local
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


def fit_graph(ocean: Ocean, plan: Plan, method: Method, chunk_cells: int = CHUNK_CELLS) -> list[Delayed]:
    """A task for each chunk, giving its `Fit`. The coupled method's tasks wait for the shared observables."""
    chunks = [slice(start, start + chunk_cells) for start in range(0, len(ocean.sst), chunk_cells)]
    warming = ocean_warming(ocean)
    series = [delayed(ocean.sst[chunk]) for chunk in chunks]
    anomalies = [delayed(Anomalies.of)(sst, plan.trained, warming) for sst in series]
    surroundings: list[tuple[Delayed, ...]] = [()] * len(chunks)
    if method == "coupled":
        shared = delayed(shared_observables)(anomalies, ocean.cell_lat, plan.trained)
        boxes = delayed(box_means)(anomalies, ocean.mask, ocean.lat, ocean.lon)
        surroundings = [(delayed(getitem)(boxes, chunk), shared) for chunk in chunks]
    whole_plan = delayed(plan, traverse=False)
    return [
        delayed(fit_chunk)(
            series[i], ocean.coverage[chunk], anomalies[i], warming, whole_plan, surroundings[i]
        )
        for i, chunk in enumerate(chunks)
    ]


def fit_chunk(
    sst: np.ndarray,
    coverage: np.ndarray,
    anomalies: Anomalies,
    warming: float,
    plan: Plan,
    surroundings: tuple[np.ndarray, ...],
) -> Fit:
    """Forecast one chunk: coupled if given `surroundings` (box means, shared observables), else local."""
    seasons = Anomalies.of(three_month_means(sst), plan.trained, warming) if plan.seasons else None
    season_scores = seasons.scores if seasons else None
    if surroundings:
        box_mean, shared = surroundings
        prediction = predict_coupled(anomalies.scores, season_scores, box_mean, shared, plan)
    else:
        prediction = predict_local(anomalies.scores, season_scores, plan)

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
        decay_time=decay_time(anomalies.scores, plan.trained),
        trend=anomalies.trend,
    )


def _ranks(errors: np.ndarray) -> np.ndarray:
    ranks = np.empty(errors.shape, np.uint8)
    np.put_along_axis(ranks, errors.argsort(axis=-1), np.arange(errors.shape[-1], dtype=np.uint8), axis=-1)
    return ranks
