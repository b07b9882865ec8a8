"""The local method, which is the paper's: one-dimensional DPDD on a cell's own anomaly."""

from dataclasses import replace

import numpy as np

from dpdd.core.edmd import Covariances, covariances, koopman_matrix, reversible_covariances
from dpdd.sst.plan import Plan, Prediction

_RIDGE = 1e-5  # keeps the fit of a cell that hardly varies solvable
_LEAST_VARIANCE = 0.5  # as a share of the mean square error; far from the data, the series can go negative


def predict_local(scores: np.ndarray, season_scores: np.ndarray | None, plan: Plan) -> Prediction:
    """Forecast a chunk from its normal scores z, (cells, months).

    DPDD's coefficients are the expected Hermite polynomials, c = Kᴸ (1, z, z² − 1) at lead L.
    They give the mean c₁ and the variance c₂ + 1 − c₁².
    """
    hermite = _hermite(scores)
    sums = _one_month_sums(hermite, plan.trained)
    step = koopman_matrix(sums, _RIDGE)
    powers = [np.broadcast_to(np.eye(3), step.shape)]
    for _ in range(plan.leads[-1]):
        powers.append(powers[-1] @ step)
    operators = [powers[lead] for lead in plan.leads]
    if season_scores is not None:
        # The season centred on a lead ends two months after the lead before it.
        ahead = _hermite(season_scores[:, 2 : plan.trained])
        to_season = koopman_matrix(_double(covariances(hermite[..., : plan.trained - 2], ahead)), _RIDGE)
        operators += [to_season @ powers[lead - 1] for lead in plan.leads]
    first, second = (np.stack([operator[:, row] for operator in operators], axis=1) for row in (1, 2))

    mean = first @ hermite[..., plan.inits]
    variance = second @ hermite[..., plan.inits] + 1 - mean**2
    mean_square_error = (
        second @ sums.gram[..., :1] + 1 - (first @ sums.gram * first).sum(axis=-1, keepdims=True)
    )
    starts = plan.member_starts
    past = (first[:, : len(plan.leads)] @ hermite[..., starts.ravel()]).reshape(
        len(scores), len(plan.leads), *starts.shape
    )
    errors = scores[:, plan.leads[:, None, None] + starts] - past
    return Prediction(mean, np.maximum(variance, _LEAST_VARIANCE * mean_square_error), errors)


def decay_time(scores: np.ndarray, trained: int) -> np.ndarray:
    """The slowest e-folding time, in months, of each cell's one-dimensional Koopman operator."""
    step = koopman_matrix(_one_month_sums(_hermite(scores), trained), _RIDGE)
    # The largest eigenvalue is the constant's.
    slowest = np.sort(np.abs(np.linalg.eigvals(step)))[:, -2]
    return -1 / np.log(slowest.clip(1e-9, 1 - 1e-9))


def _hermite(scores: np.ndarray) -> np.ndarray:
    return np.stack([np.ones_like(scores), scores, scores * scores - 1], axis=1)


def _one_month_sums(hermite: np.ndarray, trained: int) -> Covariances:
    """A process in one dimension is reversible, and a reversible fit has no growing mode."""
    return _double(reversible_covariances(hermite[..., : trained - 1], hermite[..., 1:trained]))


def _double(sums: Covariances) -> Covariances:
    """Powers of the operator would magnify single precision's rounding."""
    return replace(sums, gram=sums.gram.astype(float), cross=sums.cross.astype(float))
