"""The local method, which is the paper's: one-dimensional DPDD on a cell's own anomaly."""

import numpy as np

from dpdd.core.dictionaries import polynomials
from dpdd.core.edmd import Covariances, advance, covariances, koopman_matrix, reversible_covariances
from dpdd.sst.models.density import DensityModel, Moments
from dpdd.sst.prepare.cells import Cells

_RIDGE = 1e-5  # keeps the fit of a cell that hardly varies solvable
_LEAST_VARIANCE = 0.5  # as a share of the mean square error; far from the data, the series can go negative


class Local(DensityModel):
    """DPDD's coefficients are the expected Hermite polynomials, c = Kᴸ (1, z, z² − 1) at lead L.

    They give the mean c₁ and the variance c₂ + 1 − c₁².
    """

    title = "local DPDD"

    def moments(self, cells: Cells, deviates: np.ndarray, season_deviates: np.ndarray | None) -> Moments:
        plan = self.plan
        step, gram = _one_month_operator(deviates[:, : plan.trained])
        operators = [advance(step, step, lead - 1) for lead in plan.leads]
        if season_deviates is not None:
            # The season centred on a lead ends two months after the lead before it.
            now, ahead = deviates[:, : plan.trained - 2], season_deviates[:, 2 : plan.trained]
            to_season = _operator(covariances(_hermite(now), _hermite(ahead)))
            operators += [to_season @ advance(step, np.eye(3), lead - 1) for lead in plan.leads]
        first, second = (np.stack([operator[:, row] for operator in operators], axis=1) for row in (1, 2))

        at_inits = _hermite(deviates[:, plan.inits])
        mean = first @ at_inits
        variance = second @ at_inits + 1 - mean**2
        mean_square_error = second @ gram[..., :1] + 1 - (first @ gram * first).sum(axis=-1, keepdims=True)
        errors = np.stack(self.targets(deviates, season_deviates), axis=1)
        errors -= first.astype(np.float32) @ _hermite(deviates[:, : plan.starts])
        return Moments(mean, np.maximum(variance, _LEAST_VARIANCE * mean_square_error), errors)


def _one_month_operator(deviates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K and the Gram matrix of (1, z, z² − 1), each (cells, 3, 3). A reversible fit, so no mode grows."""
    hermite = _hermite(deviates)
    sums = reversible_covariances(hermite[..., :-1], hermite[..., 1:])
    return _operator(sums), sums.gram


def _hermite(deviates: np.ndarray) -> np.ndarray:
    return polynomials(deviates, 2, hermite=True).swapaxes(0, 1)


def _operator(sums: Covariances) -> np.ndarray:
    """In double precision, since powers of the operator would magnify single precision's rounding."""
    return koopman_matrix(Covariances(*(part.astype(float) for part in vars(sums).values())), _RIDGE)
