"""The index model: a seasonal Koopman matrix for one month's change, applied month after month."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.core.components import principal_patterns
from dpdd.core.edmd import Covariances, covariances, koopman_matrix, leave_blocks_out
from dpdd.earth.geography import BASINS, tropical_basin
from dpdd.earth.months import annual_cycle
from dpdd.sst.drivers import (
    ENSO,
    MEMORY,
    OTHER_BASINS,
    SURROUNDINGS,
    TREND,
    Parts,
    added,
    enso_weights,
    of_predictor,
)
from dpdd.sst.models.model import Prediction
from dpdd.sst.models.paths import LEAST_SPREAD, Paths
from dpdd.sst.observables.block import running_mean
from dpdd.sst.observables.last_days import foreseen
from dpdd.sst.prepare.cells import unknown_share
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.prepare.ocean import EnsoState, Ocean
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.predictors import filled
from dpdd.sst.prepare.trend import Trend, recency_weights

_HALF_LIFE = 50 * 12  # months
_SLOPE_SHRINKAGE = 0.5  # of an index's fitted slope; a few great El Niños make much of it
# Shares of the whole ocean's warming. Upwelling halves the east Pacific's; RONI and the DMI are differences.
_WARMING = dict.fromkeys(("nino12", "nino3", "nino34", "oni"), 0.5) | {"roni": 0.5 - 1, "dmi": 0}
_TROPICS = 30  # degrees either side of the equator, to take in the meridional modes
_MOST_SAMPLED_CELLS = 1000
_COMPONENTS = 20
_ENSO = ("nino34", "roni")  # with the components, these are what every fit sees
_FLANKS = ("nino3", "nino4")  # which tell an eastern El Niño from a central one
_RECENT, _LONG = 4, 24  # months that the two running means remember
_PENALTY = 7.0  # in months of data, so that it holds a short record back more
_BARRED = 1e15  # a penalty that keeps an observable out of a fit
_QUIET = 0.1  # variance of a month's change in Niño-3.4, as a share of its own
_OUTLOOK_LEADS = [3, 6, 9, 12]
_FOLDS = 5
_PREDICTOR_SIZE = 0.4  # of a standardised series, which holds it back more than the leading components


@dataclass(frozen=True)
class IndexPrediction(Prediction):
    paths: Paths
    enso: EnsoState | None
    parts: Parts  # of the paths' means. Unless the plan asks, the trend alone


class IndexModel:
    """Forecasts each index's box means from their own history.

    The spread is that of errors on blocks of years that were left out of the fit.
    """

    title = "index model"
    fewest_years = 20

    def __init__(self, ocean: Ocean) -> None:
        self._plan, self._warming = ocean.plan, ocean.warming
        self._enso: tuple[str, ...] = ()
        self._components = ocean.indices.sst[:0]
        self._pieces: Parts = {}  # which add up to the components: by basin, and by predictor

    def predict(self, indices: Any, /) -> IndexPrediction:
        plan, (count, months) = self._plan, indices.sst.shape
        warming = self._warming * np.array([[_WARMING.get(name, 1)] for name in indices.names])
        lines = Trend.fit(
            indices.sst[:, : plan.trained], _HALF_LIFE, shrinkage=_SLOPE_SHRINKAGE, toward=warming
        )
        trend = lines.at(np.arange(months + plan.leads[-1] + 1))
        anomaly = indices.sst - trend[:, :months]
        deviation = _deviation(anomaly, plan.trained)
        state = np.vstack([anomaly / deviation, self._components])
        memory = _memory(state)
        drives = np.r_[np.isin(indices.names, self._enso), np.ones(len(self._components), bool)]
        paths, operator = _paths(memory, drives, count, plan)

        steps = np.arange(plan.leads[-1] + 2)
        ahead = (paths * deviation[..., None])[indices.first_alike][..., steps]
        errors = anomaly[:, np.arange(plan.starts)[:, None] + steps] - ahead[:, : plan.starts]
        mean = trend[:, plan.inits[:, None] + steps] + ahead[:, -len(plan.inits) :]
        recent: Parts = {}
        if indices.last_days is not None:
            at_starts, recent[MEMORY] = foreseen(indices.last_days, errors, plan)
            errors, mean = errors - at_starts, mean + recent[MEMORY]
        # What the init would have explained is unknown as far as the init itself is.
        explained = (deviation**2 / (errors.var(axis=1) + 1e-9) - 1).clip(0)[:, None] * (steps > 0)
        unknown = unknown_share(np.broadcast_to(indices.gaps, indices.sst.shape), plan.inits)[..., None]
        found = Paths(mean, errors, np.sqrt(1 + unknown * explained))

        parts = {TREND: trend[:, plan.inits[:, None] + steps]}
        for name, part in self._explain(operator, memory, indices.names).items() if plan.drivers else ():
            parts[name] = (part * deviation[..., None])[indices.first_alike][..., steps]
        if plan.drivers and recent:
            parts = added(parts, recent)

        enso = None
        if "nino34" in indices.names:
            outlook, row = np.zeros((len(_OUTLOOK_LEADS), months), np.float32), indices.names.index("nino34")
            outlook[:, np.r_[: plan.trained - 1, plan.inits]] = paths[row].T[_OUTLOOK_LEADS]
            enso = EnsoState(
                np.vstack([memory[:, row], state[:count][np.isin(indices.names, _FLANKS)]]), outlook
            )
        return IndexPrediction(
            found.gaussian(plan, season=False), found.gaussian(plan, season=True), found, enso, parts
        )

    def _explain(self, operator: np.ndarray, memory: np.ndarray, names: list[str]) -> Parts:
        """The paths' parts by driver. Its own basin is an index's `surroundings`, and the rest are others."""
        is_enso, own, others = np.isin(names, self._enso), *np.split(memory[0], [len(names)])
        pieces = {
            name: np.vstack([own * rows[:, None], 0 * others])
            for name, rows in ((ENSO, is_enso), (MEMORY, ~is_enso))
            if rows.any()
        } | {name: np.vstack([0 * own, piece]) for name, piece in self._pieces.items()}
        enso = np.concatenate(memory[:, : len(names)][:, is_enso])
        parts = _parts(operator, pieces, enso, len(names), self._plan)
        homes = np.array([tropical_basin(0, BOXES[name][0][2]) for name in names])[:, None, None]
        basins = [(parts.pop(name), homes == name) for name in BASINS if name in parts]
        return added(
            parts, *({SURROUNDINGS: part * home, OTHER_BASINS: part * ~home} for part, home in basins)
        )


class CoupledIndexModel(IndexModel):
    """Each index also sees ENSO, and the principal components of the tropics' departures from their mean.

    Winds answer to contrasts, not to the common warming. Standardising gives the warm pool, where small
    anomalies move much rain, as much say as the cold tongue.
    """

    def __init__(self, ocean: Ocean) -> None:
        super().__init__(ocean)
        trained, cells = ocean.plan.trained, np.flatnonzero(np.abs(ocean.cells.lat) <= _TROPICS)
        sample = ocean.cells[cells[:: math.ceil(len(cells) / _MOST_SAMPLED_CELLS)]]
        sst, basins = sample.sst.astype(float), tropical_basin(sample.lat, sample.lon)
        field = sst - Trend.fit(sst[:, :trained], _HALF_LIFE).at(np.arange(sst.shape[1]))
        field -= field.mean(axis=0)
        field /= _deviation(field, trained)
        patterns = principal_patterns(field[:, :trained].astype(np.float32), _COMPONENTS)
        by_basin = np.array([patterns[:, basins == name] @ field[basins == name] for name in BASINS])
        known = np.concatenate(_memory(by_basin.sum(axis=0)))
        outside = _PREDICTOR_SIZE * filled(ocean.predictors, trained, known).reshape(-1, sst.shape[1])
        self._pieces = {
            name: np.vstack([piece, 0 * outside]) for name, piece in zip(BASINS, by_basin, strict=True)
        } | {
            of_predictor(name): np.vstack([0 * by_basin[0], outside * chosen[:, None]])
            for name, chosen in zip(ocean.predictors, np.eye(len(outside)), strict=True)
        }
        self._components, self._enso = np.sum(list(self._pieces.values()), axis=0), _ENSO


def _paths(memory: np.ndarray, drives: np.ndarray, count: int, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Forecasts of the indices, which are the first `count` series of `memory`; and the inits' operator.

    `memory` is (3, series, months): each and its running means. `drives` marks those that every fit may see.
    Forecasts are (count, starts, steps from 0). The starts are the training months but the last, each
    forecast by an operator that did not see its block of years, and then the inits.
    """
    change = np.diff(memory[0, :, : plan.trained])
    weights = recency_weights(plan.trained - 1, _HALF_LIFE)
    columns = np.arange(plan.trained - 1)

    def sums_over(years: slice) -> Covariances:
        return covariances(
            _dictionary(memory[..., years], columns[years], count), change[:, years], weights[years]
        )

    whole, held_out = leave_blocks_out(sums_over, len(columns), _FOLDS)
    noise = change[:count].var(axis=1) / _QUIET

    paths = []
    for starts, sums in [*((columns[years], others) for years, others in held_out), (plan.inits, whole)]:
        operator = _operator(sums, drives, noise)
        paths.append(_stepped(operator, memory[..., starts], starts, count, plan))
    return np.concatenate(paths, axis=1), operator


def _stepped(
    operator: np.ndarray, start: np.ndarray, months: np.ndarray, count: int, plan: Plan
) -> np.ndarray:
    now, recent, long = current = start.copy()
    path = [now[:count].copy()]
    for step in range(max(plan.leads[-1] + 1, _OUTLOOK_LEADS[-1])):
        now += operator @ _dictionary(current, months + step, count)
        recent += (now - recent) / _RECENT
        long += (now - long) / _LONG
        path.append(now[:count].copy())
    return np.stack(path, axis=-1)


def _parts(operator: np.ndarray, pieces: Parts, enso: np.ndarray, count: int, plan: Plan) -> Parts:
    """Each piece's part: the change in the inits' forecasts when it is added to their starting state.

    `pieces` are (series, months), and are added in order. Each one's regression on `enso`, (measures,
    months), is credited to the first piece.
    """
    to_enso, memories = enso_weights(enso, plan.starts, plan.inits), list(map(_memory, pieces.values()))
    with_enso = [each[..., : plan.starts] @ to_enso for each in memories]
    start, parts = np.sum(with_enso, axis=0), Parts()
    for name, memory, taken in zip(pieces, memories, with_enso, strict=True):
        start += memory[..., plan.inits] - taken
        parts[name] = _stepped(operator, start, plan.inits, count, plan) - sum(parts.values())
    return parts


def _memory(state: np.ndarray) -> np.ndarray:
    return np.stack([state, running_mean(state, _RECENT), running_mean(state, _LONG)])


def _dictionary(memory: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    """The observables, (observables, M), of a state and its two running means, (3, series, M).

    The running means stand in for the heat stored below the surface. The indices' absolute values let
    El Niño and La Niña end differently.
    """
    now, recent, long = memory
    plain = np.vstack([now, now - recent, long, np.abs(now[:count]) / 2, np.ones(len(columns))])
    cosine, sine = annual_cycle(columns)
    return np.vstack([plain, plain * cosine, plain * sine])


def _operator(sums: Covariances, drives: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """K, (series, observables): the expected change in a month. Penalties draw it toward persistence.

    An index's row uses the index itself and the series that `drives` marks. The penalty on those series
    grows with the square of the index's `noise`.
    """
    series, count = len(drives), len(noise)
    source = np.tile(np.r_[np.tile(np.arange(series), 3), :count, -1], 3)  # as in `_dictionary`
    shared = np.where(drives[source], _PENALTY, _BARRED)
    operator = koopman_matrix(sums, np.where(source == -1, _PENALTY, shared))
    for row in range(count):
        ridge = np.where(np.isin(source, (row, -1)), _PENALTY, shared * max(noise[row], 1) ** 2)
        operator[row] = koopman_matrix(sums, ridge)[row]
    return operator


def _deviation(anomaly: np.ndarray, trained: int) -> np.ndarray:
    return anomaly[:, :trained].std(axis=1, keepdims=True) + LEAST_SPREAD
