"""The coupled method: one EDMD fit per cell, on a dictionary that sees the rest of the ocean."""

import numpy as np

from dpdd.core.edmd import apply_koopman, covariances, koopman_matrix, leave_blocks_out
from dpdd.sst.models.density import DensityModel, Moments
from dpdd.sst.observables import BLOCKS
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.trend import recency_weights

_HALF_LIFE = 50 * 12  # months
_FOLDS = 4


class Coupled(DensityModel):
    """The mean is the Koopman operator's row for the deviate at each lead, fitted directly.

    The variance is the weighted mean square of errors on blocks of years that were left out of the fit.
    """

    title = "coupled DPDD"

    def __init__(self, ocean: Ocean) -> None:
        super().__init__(ocean)
        self._blocks = [block(ocean) for block in BLOCKS.values()]
        shared = [observable for block in self._blocks for observable in block.shared]
        self._shared = np.concatenate([observable.values for observable in shared], dtype=np.float32)
        self._shared_ridge = [observable.penalty for observable in shared for _ in observable.values]

    def moments(self, cells: Cells, deviates: np.ndarray, season_deviates: np.ndarray | None) -> Moments:
        plan, shared = self.plan, self._shared
        errors = self.targets(deviates, season_deviates)  # until the forecasts are taken off below
        observables = [observable for block in self._blocks for observable in block.own(cells, deviates)]
        own = np.stack([observable.values for observable in observables], axis=1, dtype=np.float32)
        ridge = np.array([observable.penalty for observable in observables] + self._shared_ridge)
        weights = recency_weights(plan.starts, _HALF_LIFE).astype(np.float32)
        weights /= weights.sum()

        whole, held_out = leave_blocks_out(
            lambda years: covariances(
                own[..., years], errors[..., years], weights[years], shared=shared[:, years]
            ),
            plan.starts,
            _FOLDS,
        )
        for years, others in held_out:
            errors[..., years] -= apply_koopman(
                koopman_matrix(others, ridge), own[..., years], shared[:, years]
            )

        squares = np.square(errors).reshape(len(cells), -1, len(plan.leads), plan.starts)
        variance = (
            squares.transpose(1, 2, 0, 3) @ plan.error_weights_by_lead * plan.widening[:, None, None] ** 2
        )
        return Moments(
            mean=apply_koopman(koopman_matrix(whole, ridge), own[..., plan.inits], shared[:, plan.inits]),
            variance=np.concatenate(variance).transpose(1, 0, 2),
            errors=errors,
        )
