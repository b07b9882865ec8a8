"""The coupled method: one EDMD fit per cell, on a dictionary that sees the rest of the ocean."""

from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from dpdd.core.edmd import apply_koopman, covariances, koopman_matrix
from dpdd.sst.anomalies import recency_weights
from dpdd.sst.observables import OWN_PENALTIES, SHARED_PENALTY, own_observables
from dpdd.sst.plan import Plan, Prediction

_HALF_LIFE = 50 * 12  # months
_FOLDS = 4


def predict_coupled(
    scores: np.ndarray, season_scores: np.ndarray | None, box_mean: np.ndarray, shared: np.ndarray, plan: Plan
) -> Prediction:
    """Forecast a chunk from its normal scores, (cells, months), and the shared observables, (s, months).

    The mean is the Koopman operator's row for the score at each lead, fitted directly. The variance is the
    weighted mean square of errors on blocks of years that were left out of the fit.
    """
    ahead = [scores[:, lead : lead + plan.starts] for lead in plan.leads]
    if season_scores is not None:
        ahead += [season_scores[:, lead + 1 : lead + 1 + plan.starts] for lead in plan.leads]
    errors = np.stack(ahead, axis=1)  # the targets, until the forecasts are taken off below
    own = own_observables(scores, box_mean)
    ridge = np.concatenate([OWN_PENALTIES, np.full(len(shared), SHARED_PENALTY)])
    weights = recency_weights(plan.starts, _HALF_LIFE).astype(np.float32)
    weights /= weights.sum()

    folds = [slice(*ends) for ends in pairwise(np.linspace(0, plan.starts, _FOLDS + 1).astype(int))]
    parts = [covariances(own[..., f], errors[..., f], weights[f], shared=shared[:, f]) for f in folds]
    whole = reduce(add, parts)
    for fold, part in zip(folds, parts, strict=True):
        errors[..., fold] -= apply_koopman(
            koopman_matrix(whole - part, ridge), own[..., fold], shared[:, fold]
        )

    member_errors = errors[:, : len(plan.leads), plan.member_starts]
    squares = np.square(errors, out=errors).reshape(len(scores), -1, len(plan.leads), plan.starts)
    variance = squares.transpose(1, 2, 0, 3) @ plan.error_weights_by_lead * plan.widening[:, None, None] ** 2
    return Prediction(
        mean=apply_koopman(koopman_matrix(whole, ridge), own[..., plan.inits], shared[:, plan.inits]),
        variance=np.concatenate(variance).transpose(1, 0, 2),
        errors=member_errors,
    )
