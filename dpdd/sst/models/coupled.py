"""The coupled method: one EDMD fit per cell, on a dictionary that sees the rest of the ocean."""

from itertools import cycle

import numpy as np

from dpdd.compute.tiles import on_threads
from dpdd.core.edmd import apply_koopman, covariances, koopman_matrix, leave_blocks_out
from dpdd.sst.models.attribution import Attribution
from dpdd.sst.models.density import DensityModel, Moments
from dpdd.sst.models.pooled import PooledOperator, band_of, by_month
from dpdd.sst.observables import BLOCKS
from dpdd.sst.observables.block import Observable
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.trend import recency_weights

_HALF_LIFE = 100 * 12  # months
_FOLDS = 4
_DOUBT = 20  # months of lead at which a cell's own fit counts for half


class Coupled(DensityModel):
    """Regresses the deviate z(t + L) on observables at t, for each lead L, as the sum of two fits.

    The cells at a latitude share the first fit. Each cell then fits the first one's residuals. The variance
    is the weighted mean square of errors on blocks of years that were left out of both.
    """

    title = "coupled DPDD"

    def __init__(self, ocean: Ocean) -> None:
        super().__init__(ocean)
        _ = ocean.anomalies  # which the blocks share, and which takes threads of its own
        self._blocks = on_threads(lambda block: block(ocean), BLOCKS.values())
        shared = [observable for block in self._blocks for observable in block.shared]
        self._shared = np.concatenate([observable.values for observable in shared], dtype=np.float32)
        self._shared_rows = [observable for observable in shared for _ in observable.values]
        self._attribution = Attribution(ocean) if self.plan.drivers else None
        weights = recency_weights(self.plan.starts, _HALF_LIFE).astype(np.float32)
        self._weights, self._pooled_plan = weights / weights.sum(), self.plan.every_lead
        self._pooled = self.for_plan(self._pooled_plan)._pool(ocean.sample or ocean.cells)

    def _pool(self, sample: Cells) -> PooledOperator:
        def band(number: int) -> tuple[np.ndarray, np.ndarray]:
            cells = sample[band_of(sample.lat) == number]
            months, seasons = self.anomalies(cells)
            own = [each.values[:, : self.plan.starts] for each in self._own(cells, months.deviates)]
            return by_month(own), by_month(
                self._fortran_targets(months.deviates, seasons.deviates if seasons else None)
            )

        penalties = np.array([each.pooled_penalty for each in self._own(sample[:1], sample.sst[:1])])
        return PooledOperator(band, np.unique(band_of(sample.lat)), penalties, self._weights, _FOLDS)

    def _own(self, cells: Cells, deviates: np.ndarray) -> list[Observable]:
        return [observable for block in self._blocks for observable in block.own(cells, deviates)]

    def _fortran_targets(self, deviates: np.ndarray, seasons: np.ndarray | None) -> list[np.ndarray]:
        """`targets`, in Fortran's order: each month's cells lie together, as in the pooled fit."""
        return self.targets(
            np.asfortranarray(deviates), None if seasons is None else np.asfortranarray(seasons)
        )

    def moments(self, cells: Cells, deviates: np.ndarray, season_deviates: np.ndarray | None) -> Moments:
        plan, shared, weights = self.plan, self._shared, self._weights
        observables, targets = self._own(cells, deviates), plan.target_rows(self._pooled_plan)
        every = by_month([each.values for each in observables])
        pooled = self._pooled.apply(cells.lat, every, targets).T
        errors = np.empty((len(cells), len(targets), plan.starts), np.float32)
        for row, followed in enumerate(self._fortran_targets(deviates, season_deviates)):
            errors[:, row] = followed - pooled[:, row, : plan.starts]

        observables += self._shared_rows
        fitted = np.flatnonzero([each.penalty is not None for each in observables])
        own = np.stack([observables[row].values for row in fitted[: -len(shared)]], axis=1, dtype=np.float32)
        ridge = np.array([observables[row].penalty for row in fitted])
        whole, held_out = leave_blocks_out(
            lambda years: covariances(
                own[..., years], errors[..., years], weights[years], shared=shared[:, years]
            ),
            plan.starts,
            _FOLDS,
        )
        # A long lead's errors overlap from one start to the next, so its fit rests on fewer cases.
        trust = np.resize(1 / (1 + (plan.leads - 1) / _DOUBT), len(targets)).astype(np.float32)[:, None]
        for years, others in held_out:
            matrix = trust * koopman_matrix(others, ridge)
            errors[..., years] -= apply_koopman(matrix, own[..., years], shared[:, years])

        by_target = cycle(plan.error_weights_by_lead * plan.widening.astype(np.float32)[:, None, None] ** 2)
        variance = [np.square(each) @ next(by_target) for each in errors.swapaxes(0, 1)]
        matrix, parts = trust * koopman_matrix(whole, ridge), None
        if self._attribution and plan.drivers:
            rows = self._pooled.rows(cells.lat, targets[: len(plan.leads)], plan.inits)
            rows = np.pad(rows, [(0, 0)] * 3 + [(0, len(shared))])
            rows[..., fitted] += matrix[:, None, : len(plan.leads)]
            parts = self._attribution.parts(rows, every, shared, [each.driver for each in observables])
        return Moments(
            mean=pooled[..., plan.inits] + apply_koopman(matrix, own[..., plan.inits], shared[:, plan.inits]),
            variance=np.stack(variance, axis=1),
            errors=errors,
            parts=parts,
        )
