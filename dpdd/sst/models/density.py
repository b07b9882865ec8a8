"""DPDD for cells: make them stationary, forecast two moments of their deviates, and close the series."""

import abc
import copy
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dpdd.core.stationary_map import StationaryMap
from dpdd.earth.ice import FREEZING, at_least_freezing
from dpdd.earth.months import at_phases, phase, season_means
from dpdd.formats import Status
from dpdd.sst.distributions import Distribution
from dpdd.sst.drivers import MEMORY, Parts, stacked
from dpdd.sst.models.freezing import THAW_TAIL, uncensor, with_true_odds
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.anomalies import LARGEST_DEVIATE, Anomalies
from dpdd.sst.prepare.cells import Cells, unknown_share
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.plan import Plan

_COVERAGE_TO_FIT = 0.8  # with fewer observed months, a fit would mostly learn how the gaps were filled
_LEAST_SPREAD = 0.02
_BATCH_CELLS = 120  # so that a batch's errors stay in the processor's cache


class Moments(NamedTuple):
    """Of the deviates. Targets are the leads' months and then, if the plan asks, their seasons."""

    mean: np.ndarray  # (cells, targets, inits)
    variance: np.ndarray
    errors: np.ndarray  # (cells, targets, starts): observed less forecast, held out where the method can
    parts: Parts | None = None  # of the months' means, if the plan asks. With none, it is all memory


class MeanCorrection(NamedTuple):
    """A cell's mean moves by Σ weights · errors over its past starts, to agree with the indices."""

    weights: np.ndarray  # (targets, starts, inits)
    parts: Parts  # of the months' weights, if the plan asks


@dataclass(frozen=True)
class CellPrediction(Prediction):
    anomalies: Anomalies
    status: np.ndarray  # (inits, cells)
    member_errors: np.ndarray  # (cells, leads, inits, members), at the plan's `member_starts`
    pooled_errors: np.ndarray  # (places, leads, starts), °C: past errors summed by the given weights
    pooled_season_errors: np.ndarray  # the same for seasons; with none, it has no leads
    parts: np.ndarray  # (the plan's drivers, inits, leads, cells), °C: about the mean SST, the trend first


class _BatchFit(NamedTuple):
    """What is kept of some cells' `Moments`, whose errors are too large to keep."""

    mean: np.ndarray  # (cells, targets, inits), of the deviates
    variance: np.ndarray
    shift: np.ndarray  # (cells, targets, inits), °C: the correction of the mean
    member_errors: np.ndarray  # (cells, leads, inits, members)
    mean_parts: np.ndarray  # (cells, drivers, leads, inits)
    shift_parts: np.ndarray


class DensityModel(abc.ABC):
    """Forecasts cells' densities. A subclass supplies `moments`: the deviates' mean and variance."""

    title: ClassVar[str]
    fewest_years: ClassVar[int] = 20

    def __init__(self, ocean: Ocean) -> None:
        self.plan, self._warming = ocean.plan, ocean.warming
        self._correction: MeanCorrection | None = None

    @abc.abstractmethod
    def moments(self, cells: Cells, deviates: np.ndarray, season_deviates: np.ndarray | None) -> Moments:
        """From (cells, months). A season is in the column of its last month, which is when it is known."""

    def for_plan(self, plan: Plan, correction: MeanCorrection | None = None) -> Self:
        """The same fit at other leads, or with its means corrected."""
        model = copy.copy(self)
        model.plan, model._correction = plan, correction
        return model

    def anomalies(self, cells: Cells) -> tuple[Anomalies, Anomalies | None]:
        """Of the months, and of the seasons if the plan asks."""
        trained, means = self.plan.trained, season_means(cells.sst)[:, 1:-1] if self.plan.seasons else None
        # The first two months have no season, and repeat a year later's.
        seasons = (
            None
            if means is None
            else Anomalies.of(np.hstack([means[:, 10:12], means]), trained, self._warming)
        )
        return Anomalies.of(cells.sst, trained, self._warming), seasons

    def targets(self, deviates: np.ndarray, season_deviates: np.ndarray | None) -> list[np.ndarray]:
        """For each target, what followed each past start: (cells, starts)."""
        leads, starts = self.plan.leads, self.plan.starts
        ahead = [deviates[:, lead : lead + starts] for lead in leads]
        if season_deviates is not None:
            ahead += [season_deviates[:, lead + 1 : lead + 1 + starts] for lead in leads]
        return ahead

    def predict(self, cells: Any, /, weights: Any = None) -> CellPrediction:
        """`weights`, (places, cells), dense or sparse, asks for the errors of weighted sums of the cells."""
        plan = self.plan
        of_months, of_seasons = np.s_[:, : len(plan.leads)], np.s_[:, len(plan.leads) :]
        months, seasons = self.anomalies(cells)
        fit, pooled = self._fit_in_batches(cells, months, seasons, weights)
        mean, variance, trusted = _or_climatology(fit.mean, fit.variance, cells, plan)

        def closed(anomalies: Anomalies, columns: np.ndarray, rows: tuple) -> Distribution:
            return _close(anomalies, columns, plan.leads, mean[rows], variance[rows], fit.shift[rows])

        status = np.where(trusted.all(axis=1), Status.FITTED, Status.FELL_BACK_TO_CLIMATOLOGY)
        status[~months.scale.any(axis=1)] = Status.CONSTANT
        mean_parts = fit.mean_parts * trusted[of_months][:, None]
        return CellPrediction(
            month=closed(months, plan.valid.T, of_months),
            season=closed(seasons, plan.valid.T + 1, of_seasons) if seasons else None,
            anomalies=months,
            status=status.T,
            member_errors=fit.member_errors,
            pooled_errors=pooled[of_months],
            pooled_season_errors=pooled[of_seasons],
            parts=_parts_in_degrees(months, plan.valid.T, mean_parts, fit.shift_parts),
        )

    def _fit_in_batches(
        self, cells: Cells, months: Anomalies, seasons: Anomalies | None, weights: Any
    ) -> tuple[_BatchFit, np.ndarray]:
        """All the cells' fit, and their errors in °C summed by `weights`, (places, targets, starts)."""
        plan, count = self.plan, len(self.plan.leads)
        places = 0 if weights is None else weights.shape[0]
        pooled = np.zeros((places, count * (1 + plan.seasons), plan.starts))
        fits = []
        for start in range(0, len(cells), _BATCH_CELLS):
            batch = slice(start, start + _BATCH_CELLS)
            season_deviates = seasons.deviates[batch] if seasons else None
            mean, variance, errors, parts = self.moments(
                cells[batch], months.deviates[batch], season_deviates
            )
            member_errors = errors[:, :count, plan.member_starts]
            if places or self._correction is not None:
                _to_degrees(errors[:, :count], months, batch, plan.leads)
                if seasons:
                    _to_degrees(errors[:, count:], seasons, batch, plan.leads + 1)
            if places:
                pooled += (weights[:, batch] @ errors.reshape(len(errors), -1)).reshape(pooled.shape)
            shift, shift_parts = self._shift(errors, months.icy[batch])
            mean_parts = np.zeros_like(shift_parts)
            if plan.drivers:
                mean_parts[:] = stacked(parts or {MEMORY: mean[:, :count]}, plan.drivers, axis=1)
            fits.append(_BatchFit(mean, variance, shift, member_errors, mean_parts, shift_parts))
        return _BatchFit(*map(np.concatenate, zip(*fits, strict=True))), pooled

    def _shift(self, errors: np.ndarray, icy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correction of the means and its parts, as in `_BatchFit`, from errors in °C. Ice gets none."""
        plan, count = self.plan, len(self.plan.leads)
        parts = np.zeros((len(errors), len(plan.drivers), count, len(plan.inits)), np.float32)
        if self._correction is None:
            return np.zeros((*errors.shape[:2], len(plan.inits)), np.float32), parts
        errors[icy] = 0
        for name, weights in self._correction.parts.items():
            parts[:, plan.drivers.index(name)] = _weighted(errors[:, :count], weights)
        return _weighted(errors, self._correction.weights), parts


def _or_climatology(
    mean: np.ndarray, variance: np.ndarray, cells: Cells, plan: Plan
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The deviates' mean and variance, with climatology's where the fit is not trusted; and `trusted`."""
    coverage = 1 - cells.gaps[:, : plan.trained].mean(axis=1)[:, None, None]
    # Written so that NaN fails too.
    trusted = (np.abs(mean) <= 2 * LARGEST_DEVIATE) & (variance <= LARGEST_DEVIATE**2)
    trusted &= coverage >= _COVERAGE_TO_FIT
    # What the init would have explained is unknown as far as the init itself is.
    variance = variance + unknown_share(cells.gaps, plan.inits)[:, None] * (1 - variance).clip(0)
    # Filled gaps add nothing to the deviation that the anomalies were divided by.
    return np.where(trusted, mean, 0), np.where(trusted, variance, 1 / coverage), trusted


def _weighted(errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(cells, targets, inits) from errors, (cells, targets, starts), and (targets, starts, inits)."""
    return (errors.swapaxes(0, 1) @ weights).swapaxes(0, 1)


def _parts_in_degrees(
    anomalies: Anomalies, columns: np.ndarray, of_mean: np.ndarray, of_shift: np.ndarray
) -> np.ndarray:
    """(drivers, inits, leads, cells) from (cells, drivers, leads, inits), as if the closure were linear."""
    sizes = (anomalies.scale * anomalies.shape.slope * ~anomalies.trend.steady)[:, phase(columns)]
    parts = of_mean * sizes[:, None] + of_shift
    parts[:, :1] = at_least_freezing(anomalies.trend.at(columns))[:, None]
    return parts.transpose(1, 3, 2, 0)


def _to_degrees(errors: np.ndarray, anomalies: Anomalies, batch: slice, leads: np.ndarray) -> None:
    """Turn errors in deviates, (cells, leads, starts), into °C in place."""
    starts = errors.shape[-1]
    sizes = at_phases(anomalies.scale[batch] * anomalies.shape.slope[batch], np.arange(starts + leads[-1]))
    for number, lead in enumerate(leads):
        errors[:, number] *= sizes[:, lead : lead + starts]


def _close(
    anomalies: Anomalies,
    columns: np.ndarray,
    leads: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    shift: np.ndarray,
) -> Distribution:
    """The distribution, (inits, leads, cells), from moments of the months in `columns`, (leads, inits)."""
    centre, scale = anomalies.trend.at(columns) + shift, anomalies.scale[:, phase(columns)]
    varies = scale > 0
    # What a fit learned in other months says nothing of one that has never thawed. Nor is its ice certain.
    mean = np.where(anomalies.trend.steady[:, phase(columns)], 0, mean)
    spread = np.where(varies, np.sqrt(variance.clip(_LEAST_SPREAD**2)), 1)
    icy = anomalies.icy[:, None, None] & varies
    floor, lead = (FREEZING - centre[icy]) / scale[icy], np.broadcast_to(leads[:, None], icy.shape)[icy]
    mean[icy], spread[icy] = with_true_odds(*uncensor(mean[icy], spread[icy], floor), floor, lead)
    centre, scale, mean, spread = (
        np.ascontiguousarray(a.T, np.float32) for a in (centre, scale, mean, spread)
    )
    shape = StationaryMap(
        anomalies.shape.offset[:, 0], anomalies.shape.slope[:, 0], anomalies.shape.bend[:, 0]
    )
    return Distribution(centre, scale, FREEZING, shape, mean, spread, np.float32(THAW_TAIL) * anomalies.icy)
