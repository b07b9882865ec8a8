"""The indices' own Koopman fits."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.edmd import apply_koopman, covariances, koopman_matrix
from dpdd.sst.anomalies import Anomalies, recency_weights
from dpdd.sst.indices import Indices
from dpdd.sst.observables import annual_cycle, principal_components, running_mean
from dpdd.sst.ocean import Ocean
from dpdd.sst.plan import Plan
from dpdd.sst.settings import Method


@dataclass(frozen=True)
class IndexFit:
    """Gaussian forecasts of the indices' box means, (indices, leads, inits), in °C."""

    indices: Indices
    mean: np.ndarray
    spread: np.ndarray


def fit_indices(ocean: Ocean, indices: Indices, plan: Plan, method: Method) -> IndexFit:
    """Forecast each index from its own history and, if coupled, from the tropical ocean."""
    months = indices.sst.shape[1]
    trend = Anomalies.of(indices.sst, plan.trained, 0).trend.at(np.arange(months + plan.leads[-1] + 1))
    anomaly = indices.sst - trend[:, :months]
    half_year = running_mean(anomaly, 6)
    own = np.stack([anomaly, half_year, running_mean(anomaly, 24)], axis=1)
    own = np.concatenate([own, *(own * wave for wave in annual_cycle(months))], axis=1)
    shared = np.empty((0, months))
    if method == "coupled":
        tropics = ocean.sst[np.abs(ocean.cell_lat) <= 20][::4]
        field = tropics - Anomalies.of(tropics, plan.trained, 0).trend.at(np.arange(months))
        components = principal_components(field, plan.trained, 20)
        shared = np.concatenate([components, components - running_mean(components, 6)])
    starts = np.arange(1, plan.starts)
    errors = indices.smoothed(anomaly)[:, plan.leads[:, None] + starts]
    weights = recency_weights(len(starts), 600) / len(starts)
    ridge = np.r_[np.full(own.shape[1], 0.01), np.full(len(shared), 0.03)]
    whole = covariances(own[..., starts], errors, weights, shared=shared[:, starts])
    for fold in np.array_split(np.arange(len(starts)), 6):
        here, common = own[..., starts[fold]], shared[:, starts[fold]]
        part = covariances(here, errors[..., fold], weights[fold], shared=common)
        errors[..., fold] -= apply_koopman(koopman_matrix(whole - part, ridge), here, common)
    mean = apply_koopman(koopman_matrix(whole, ridge), own[..., plan.inits], shared[:, plan.inits])
    mean += indices.smoothed(trend)[:, plan.leads[:, None] + plan.inits]
    return IndexFit(indices, mean, np.sqrt(errors**2 @ plan.error_weights[1:]).clip(1e-3))
