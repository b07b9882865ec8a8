"""How the month ended. The sea goes on from where it is, and not from the month's mean."""

import numpy as np

from dpdd.core.edmd import Covariances, covariances, koopman_matrix, leave_blocks_out
from dpdd.earth.months import at_phases, in_phase
from dpdd.sst.drivers import MEMORY
from dpdd.sst.observables.block import Block, Observable
from dpdd.sst.prepare.anomalies import LARGEST_DEVIATE
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.trend import Trend

_HALF_LIFE = 20 * 12  # months
_LEAST_DEVIATION = 0.02  # °C
_FOLDS = 5
_DOUBT = 6  # months of lead at which an index's regression counts for half


class LastDays(Block):
    """The last days' anomaly less their month's, in the cell's own deviations. A monthly source has none."""

    def __init__(self, ocean: Ocean) -> None:
        self._trained = ocean.plan.trained
        self._is_daily = (ocean.sample or ocean.cells).last_days is not None

    def own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        if not self._is_daily:
            return []
        values = np.zeros_like(cells.sst)
        if cells.last_days is not None:
            training = cells.sst[:, : self._trained]
            anomaly = training - Trend.fit(training, _HALF_LIFE).at(np.arange(self._trained))
            deviation = anomaly.std(axis=1, keepdims=True) + _LEAST_DEVIATION
            values = departures(cells.last_days, self._trained) / deviation
        values = values.clip(-LARGEST_DEVIATE, LARGEST_DEVIATE)
        return [Observable(values, MEMORY, penalty=1.2, pooled_penalty=0.05)]


def departures(last_days: np.ndarray, trained: int) -> np.ndarray:
    """(series, months), °C: `last_days` less its calendar month's training mean; 0 where unknown."""
    training, phases = last_days[:, :trained], in_phase(np.arange(trained)).astype(last_days.dtype)
    usual = np.nan_to_num(training) @ phases / (np.isfinite(training) @ phases).clip(1)
    return np.nan_to_num(last_days - at_phases(usual, np.arange(last_days.shape[1])))


def foreseen(last_days: np.ndarray, errors: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The part of a forecast's errors that the last days predict, °C: at past starts, and at the inits.

    It is the ridge regression of each series' `errors`, (series, starts, steps), on its own `departures`,
    damped with the lead. The fit for a past start leaves out that start's block of years.
    """
    known = departures(last_days, plan.trained)[:, None]
    known /= known[..., : plan.trained].std(axis=-1, keepdims=True) + 1e-6
    past = known[..., : plan.starts]
    trust = 1 / (1 + (np.arange(errors.shape[-1]) / _DOUBT) ** 2)

    def sums_over(years: slice) -> Covariances:
        return covariances(past[..., years], errors.mT[..., years], np.ones(years.stop - years.start))

    def forecast(sums: Covariances, starts: np.ndarray) -> np.ndarray:
        return trust * (koopman_matrix(sums, 1.0) @ starts).mT

    whole, held_out = leave_blocks_out(sums_over, plan.starts, _FOLDS)
    at_starts = np.concatenate([forecast(others, past[..., years]) for years, others in held_out], axis=1)
    return at_starts, forecast(whole, known[..., plan.inits])
