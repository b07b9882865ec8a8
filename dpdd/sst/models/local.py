"""The local method, which is the paper's: one-dimensional DPDD on a cell's own anomaly."""

import numpy as np

from dpdd.core.dictionaries import polynomials
from dpdd.core.edmd import covariances, koopman_matrix
from dpdd.core.operator import Operator, pair_sums
from dpdd.core.spectrum import Spectrum
from dpdd.sst.models.density import DensityModel, Moments
from dpdd.sst.prepare.cells import Cells

_RIDGE = 1e-5  # keeps the fit of a cell that hardly varies solvable
_LEAST_VARIANCE = 0.5  # as a share of the mean square error; far from the data, the series can go negative
_IDENTITY = np.eye(3)


class Local(DensityModel):
    """`dpdd.DPDD(Hermite(2), reversible=True)` on each cell's deviate z, for all the cells at once.

    The spectral series gives E[z] and E[z² − 1] at each lead, and with them the mean and the variance.
    """

    title = "local DPDD"

    def moments(self, cells: Cells, deviates: np.ndarray, season_deviates: np.ndarray | None) -> Moments:
        plan = self.plan
        spectrum, gram = fit_cells(deviates[:, : plan.trained])
        # The forecast is linear in ψ(z₀), so the coefficients of unit vectors serve every start.
        maps = spectrum.koopman_modes(_IDENTITY[None]) @ spectrum.coefficients(_IDENTITY, plan.leads)
        if season_deviates is not None:
            # The season centred on a lead ends two months after the lead before it.
            now = hermite(deviates[:, : plan.trained - 2])
            season = hermite(season_deviates[:, 2 : plan.trained])
            modes = spectrum.koopman_modes(koopman_matrix(covariances(now, season).astype(float), _RIDGE))
            maps = np.concatenate([maps, modes @ spectrum.coefficients(_IDENTITY, plan.leads - 1)])
        first = maps[:, :, 1].swapaxes(0, 1)  # (cells, targets, 3): E[z] = first · ψ(z₀)
        second = maps[:, :, 2].swapaxes(0, 1)  # the same for E[z² − 1]

        at_inits = hermite(deviates[:, plan.inits])
        mean = first @ at_inits
        variance = second @ at_inits + 1 - mean**2
        mean_square_error = second @ gram[..., :1] + 1 - np.vecdot(first @ gram, first)[..., None]

        errors = np.stack(self.targets(deviates, season_deviates), axis=1)
        errors -= first.astype(np.float32) @ hermite(deviates[:, : plan.starts])
        return Moments(mean, np.maximum(variance, _LEAST_VARIANCE * mean_square_error), errors)


def fit_cells(deviates: np.ndarray) -> tuple[Spectrum, np.ndarray]:
    """Each cell's spectrum, and its mean of ψ ψᵀ, (cells, 3, 3), from (cells, months) deviates.

    The fit is reversible, so that no mode grows. It is solved in double precision, since powers of the
    operator would magnify the rounding of single precision.
    """
    values = hermite(deviates)
    before, after = values[..., :-1], values[..., 1:]
    sums = pair_sums(before.mT, after.mT, reversible=True).astype(float)
    operator = Operator.solve(sums, step=1, reversible=True, ridge=_RIDGE)
    gram = (before @ before.mT).astype(float) / before.shape[-1]
    upper_end = hermite(deviates[:, :-1].max(axis=1, keepdims=True))[..., 0]
    return Spectrum.of(operator, gram + _RIDGE * _IDENTITY, upper_end), gram


def hermite(deviates: np.ndarray) -> np.ndarray:
    """ψ = (1, z, z² − 1), (cells, 3, months), from (cells, months)."""
    return polynomials(deviates, 2, hermite=True).swapaxes(0, 1)
