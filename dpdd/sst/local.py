"""The local method, which is the paper's: one-dimensional DPDD on a cell's own anomaly."""

from dataclasses import replace

import numpy as np

from dpdd.core.edmd import Covariances, covariances, koopman_matrix, reversible_covariances
from dpdd.sst.plan import Plan, Prediction

_RIDGE = 1e-5  # keeps the fit of a cell that hardly varies solvable
_LEAST_VARIANCE = 0.5  # as a share of the mean square error; far from the data, the series can go negative


def one_month_sums(scores: np.ndarray, trained: int) -> Covariances:
    """EDMD's sums for (1, z, z² − 1) over one month. A reversible fit, so no mode grows."""
    hermite = _hermite(scores[:, :trained])
    return _double(reversible_covariances(hermite[..., :-1], hermite[..., 1:]))


def predict_local(
    scores: np.ndarray, season_scores: np.ndarray | None, sums: Covariances, plan: Plan
) -> Prediction:
    """Forecast a chunk from its normal scores z, (cells, months), and their `one_month_sums`.

    DPDD's coefficients are the expected Hermite polynomials, c = Kᴸ (1, z, z² − 1) at lead L.
    They give the mean c₁ and the variance c₂ + 1 − c₁².
    """
    step = koopman_matrix(sums, _RIDGE)
    powers = [np.broadcast_to(np.eye(3), step.shape)]
    for _ in range(plan.leads[-1]):
        powers.append(powers[-1] @ step)
    operators = [powers[lead] for lead in plan.leads]
    if season_scores is not None:
        # The season centred on a lead ends two months after the lead before it.
        now, ahead = _hermite(scores[:, : plan.trained - 2]), _hermite(season_scores[:, 2 : plan.trained])
        to_season = koopman_matrix(_double(covariances(now, ahead)), _RIDGE)
        operators += [to_season @ powers[lead - 1] for lead in plan.leads]
    first, second = (np.stack([operator[:, row] for operator in operators], axis=1) for row in (1, 2))

    at_inits = _hermite(scores[:, plan.inits])
    mean = first @ at_inits
    variance = second @ at_inits + 1 - mean**2
    mean_square_error = (
        second @ sums.gram[..., :1] + 1 - (first @ sums.gram * first).sum(axis=-1, keepdims=True)
    )
    starts = plan.member_starts
    past = (first[:, : len(plan.leads)] @ _hermite(scores[:, starts.ravel()])).reshape(
        len(scores), len(plan.leads), *starts.shape
    )
    errors = scores[:, plan.leads[:, None, None] + starts] - past
    return Prediction(mean, np.maximum(variance, _LEAST_VARIANCE * mean_square_error), errors)


def decay_time(sums: Covariances) -> np.ndarray:
    """The slowest e-folding time, in months, of each cell's one-dimensional Koopman operator."""
    # The largest eigenvalue is the constant's.
    slowest = np.sort(np.abs(np.linalg.eigvals(koopman_matrix(sums, _RIDGE))))[:, -2]
    return -1 / np.log(slowest.clip(1e-9, 1 - 1e-9))


def _hermite(scores: np.ndarray) -> np.ndarray:
    return np.stack([np.ones_like(scores), scores, scores * scores - 1], axis=1)


def _double(sums: Covariances) -> Covariances:
    """Powers of the operator would magnify single precision's rounding."""
    return replace(sums, gram=sums.gram.astype(float), cross=sums.cross.astype(float))
