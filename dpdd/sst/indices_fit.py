"""The indices' own Koopman fits: a month's step that follows the seasons, taken again and again."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from dpdd.core.edmd import Covariances, covariances, koopman_matrix
from dpdd.sst.anomalies import recency_weights
from dpdd.sst.indices import Indices
from dpdd.sst.observables import annual_cycle, principal_components, running_mean
from dpdd.sst.ocean import Ocean
from dpdd.sst.plan import Plan
from dpdd.sst.settings import Method

_HALF_LIFE = 50 * 12  # months
_TREND_SHARE = 0.5  # of an index's fitted slope; a few great El Niños make much of it
_TROPICS = 30  # degrees either side of the equator, to take in the meridional modes
_MOST_SAMPLED_CELLS = 1000
_COMPONENTS = 20
_DRIVERS = ("nino34", "roni")  # with the components, these are what every fit sees
_RECENT, _LONG = 4, 24  # months that the two running means remember
_PENALTY = 7.0  # in months of data, so that it holds a short record back more
_BARRED = 1e15  # a penalty that keeps an observable out of a fit
_QUIET = 0.1  # variance of a month's change in Niño-3.4, as a share of its own
_OUTLOOK_LEADS = [3, 6, 9, 12]
_FOLDS = 5
_LEAST_SPREAD = 1e-3  # °C


@dataclass(frozen=True)
class IndexFit:
    """Gaussian forecasts of the indices before their normal and scale, (indices, leads, inits), in °C."""

    indices: Indices
    mean: np.ndarray
    spread: np.ndarray
    enso_outlook: np.ndarray  # (4 or 0, months): Niño-3.4's standardised forecasts from each start and init


def fit_indices(ocean: Ocean, indices: Indices, plan: Plan, method: Method) -> IndexFit:
    """Forecast each index from its own history and, if coupled, from ENSO and the tropical ocean.

    The spread is that of errors on blocks of years that were left out of the fit.
    """
    count, months = indices.sst.shape
    trend = _trend(indices.sst, plan.trained, months + plan.leads[-1] + 1, _TREND_SHARE)
    anomaly = indices.sst - trend[:, :months]
    deviation = _deviation(anomaly, plan.trained)
    scores = anomaly / deviation
    if method == "coupled":
        components = _tropical_components(ocean)
        drives = np.r_[np.isin(indices.names, _DRIVERS), np.ones(len(components), bool)]
        paths = _paths(np.vstack([scores, components]), drives, count, plan)
    else:
        paths = _paths(scores, np.zeros(count, bool), count, plan)

    ahead = (indices.smoothed(paths) * deviation[..., None])[..., plan.leads].mT
    past, present = ahead[..., : plan.starts], ahead[..., -len(plan.inits) :]
    leads = plan.leads[:, None]
    errors = indices.smoothed(anomaly)[:, leads + np.arange(plan.starts)] - past
    spread = np.sqrt(errors**2 @ plan.error_weights) * plan.widening[:, None]
    mean = indices.smoothed(trend)[:, leads + plan.inits] + present
    return IndexFit(indices, mean, spread.clip(_LEAST_SPREAD), _enso_outlook(paths, indices, plan))


def _enso_outlook(paths: np.ndarray, indices: Indices, plan: Plan) -> np.ndarray:
    months = indices.sst.shape[1]
    if "nino34" not in indices.names:
        return np.empty((0, months), np.float32)
    outlook = np.zeros((len(_OUTLOOK_LEADS), months), np.float32)
    outlook[:, np.r_[: plan.trained - 1, plan.inits]] = paths[indices.names.index("nino34")].T[_OUTLOOK_LEADS]
    return outlook


def _paths(state: np.ndarray, drives: np.ndarray, count: int, plan: Plan) -> np.ndarray:
    """Forecasts of the indices, which are the first `count` rows of `state`, (series, months).

    `drives` marks the series that every fit may see.
    Returns (count, starts, steps from 0). The starts are the training months but the last, each forecast by
    an operator that did not see its block of years, and then the inits.
    """
    memory = np.stack([state, running_mean(state, _RECENT), running_mean(state, _LONG)])
    change = np.diff(state[:, : plan.trained])
    weights = recency_weights(plan.trained - 1, _HALF_LIFE)
    folds = np.array_split(np.arange(plan.trained - 1), _FOLDS)
    parts = [covariances(_dictionary(memory[..., f], f, count), change[:, f], weights[f]) for f in folds]
    whole = reduce(add, parts)
    noise = change[:count].var(axis=1) / _QUIET

    paths = []
    for starts, sums in zip([*folds, plan.inits], [*(whole - part for part in parts), whole], strict=True):
        operator = _operator(sums, drives, noise)
        now, recent, long = current = memory[..., starts]
        path = [now[:count].copy()]
        for step in range(max(plan.leads[-1] + 1, _OUTLOOK_LEADS[-1])):
            now += operator @ _dictionary(current, starts + step, count)
            recent += (now - recent) / _RECENT
            long += (now - long) / _LONG
            path.append(now[:count].copy())
        paths.append(np.stack(path, axis=-1))
    return np.concatenate(paths, axis=1)


def _dictionary(memory: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    """The observables, (observables, M), of a state and its two running means, (3, series, M).

    The running means stand in for the heat stored below the surface. The indices' absolute values let
    El Niño and La Niña end differently.
    """
    now, recent, long = memory
    plain = np.vstack([now, now - recent, long, np.abs(now[:count]) / 2, np.ones(len(columns))])
    cosine, sine = annual_cycle(12)[:, columns % 12]
    return np.vstack([plain, plain * cosine, plain * sine])


def _operator(sums: Covariances, drives: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """K, (series, observables): the expected change in a month. Penalties draw it toward persistence.

    Each index has its own fit, on itself and the drivers. The noisier it is, the less it may lean on them.
    """
    series, count = len(drives), len(noise)
    source = np.tile(np.r_[np.tile(np.arange(series), 3), :count, -1], 3)  # as in `_dictionary`
    shared = np.where(drives[source], _PENALTY, _BARRED)
    operator = koopman_matrix(sums, np.where(source == -1, _PENALTY, shared))
    for row in range(count):
        ridge = np.where(np.isin(source, (row, -1)), _PENALTY, shared * max(noise[row], 1) ** 2)
        operator[row] = koopman_matrix(sums, ridge)[row]
    return operator


def _tropical_components(ocean: Ocean) -> np.ndarray:
    """Principal components, (components, months), of the tropics' standardised departures from their mean.

    Winds answer to contrasts, not to the common warming. Standardising gives the warm pool, where small
    anomalies move much rain, as much say as the cold tongue.
    """
    cells = np.flatnonzero(np.abs(ocean.cell_lat) <= _TROPICS)
    sst = ocean.sst[cells[:: -(-len(cells) // _MOST_SAMPLED_CELLS)]]
    field = sst - _trend(sst, ocean.trained, sst.shape[1])
    field -= field.mean(axis=0)
    field /= _deviation(field, ocean.trained)
    return principal_components(field.astype(np.float32), ocean.trained, _COMPONENTS)


def _trend(series: np.ndarray, trained: int, months: int, share: float = 1) -> np.ndarray:
    """Each row's calendar means plus `share` of its one slope, (rows, months), from the training months."""
    columns = np.arange(months)
    phase, weights = columns % 12, recency_weights(trained, _HALF_LIFE)
    by_month = weights[:, None] * (phase[:trained, None] == np.arange(12))
    by_month /= by_month.sum(axis=0)
    time = columns - (columns[:trained] @ by_month)[phase]
    slope = series[:, :trained] @ (weights * time[:trained]) / (weights @ time[:trained] ** 2)
    return (series[:, :trained] @ by_month)[:, phase] + share * slope[:, None] * time


def _deviation(anomaly: np.ndarray, trained: int) -> np.ndarray:
    return anomaly[:, :trained].std(axis=1, keepdims=True) + _LEAST_SPREAD
