"""The simple forecasts that a station's must beat, from its own record alone, with its gaps left as gaps."""

from collections.abc import Sequence

import numpy as np

from dpdd.earth.ice import FREEZING
from dpdd.earth.months import annual_cycle, phase, season_means
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.climatology import normal_columns
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.stations.normals import StationClimatology
from dpdd.sst.stations.records import Station
from dpdd.sst.stations.regression import harmonics, regress

_MOST_MONTHS = 50 * 12
_HARMONICS = 3
_SLOPE_RIDGE = 3000  # years²: a slope from fifteen years counts for about half, so that a few cannot run away


def station_baselines(stations: Sequence[Station], plan: Plan) -> dict[str, Prediction]:
    """`normal`, `trend` and `damped`, of months and seasons. Lines are fitted before the plan's year."""
    sst = np.array([each.sst for each in stations])
    past = np.arange(max(plan.trained - 1 - _MOST_MONTHS, 0), plan.trained - 1)
    columns = np.arange(max(plan.valid.max() + 2, sst.shape[1]))
    design = np.vstack([harmonics(columns / 12, _HARMONICS), (columns - plan.trained) / 12])
    ridge = np.append(np.full(len(design) - 1, 1e-3), _SLOPE_RIDGE)
    line = regress(design[:, past], sst[:, past], np.ones(len(past)), ridge).at(design)
    anomaly = sst - line[:, : sst.shape[1]]
    now = anomaly[:, plan.inits]

    trend, damped = [], []
    for usual, followed in (line, anomaly[:, past]), (season_means(line), season_means(anomaly[:, past])):
        centre = usual[:, plan.valid]
        variance = np.stack([_in_season(followed**2, past, each) for each in plan.valid.T], axis=-1)
        trend.append(_gaussian(centre, np.sqrt(variance)))
        moved, left = centre.copy(), variance.copy()
        for row, lead in enumerate(plan.leads):
            starts, before, after = past[:-lead], anomaly[:, past[:-lead]], followed[:, lead:]
            paired = np.where(np.isfinite(before + after), 1, np.nan)
            xx, xy, yy = (
                _in_season(paired * each, starts, plan.inits)
                for each in (before**2, before * after, after**2)
            )
            damping = xy / (xx + 1e-8)
            is_known = np.isfinite(damping * now)
            moved[..., row] += np.where(is_known, damping * now, 0)
            left[..., row] = np.where(is_known, (yy - damping * xy).clip(0), variance[..., row])
        damped.append(_gaussian(moved, np.sqrt(left)))
    return {"normal": _normal(stations, plan), "trend": Prediction(*trend), "damped": Prediction(*damped)}


def _normal(stations: Sequence[Station], plan: Plan) -> Prediction:
    months = [
        StationClimatology.of_stations(stations, normal_columns(plan.first_month, init), init)
        for init in plan.inits
    ]

    def distribution(normals: list) -> Distribution:
        valid = list(zip(normals, phase(plan.valid), strict=True))
        centre = np.array([normal.mean[each] for normal, each in valid], np.float32)
        spread = np.array([normal.deviation[each] for normal, each in valid], np.float32)
        return Distribution(centre, spread, FREEZING)

    return Prediction(distribution(months), distribution([each.seasons for each in months]))


def _in_season(values: np.ndarray, columns: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(stations, wanted): the mean of the known `values`, favouring each `wanted` month's time of year."""
    weights = np.exp(annual_cycle(columns[:, None] - wanted)[0])
    total = np.isfinite(values) @ weights
    return np.nan_to_num(values) @ weights / np.where(total > 0, total, np.nan)


def _gaussian(centre: np.ndarray, spread: np.ndarray) -> Distribution:
    """From (stations, inits, leads)."""
    centre, spread = (np.moveaxis(each, 0, -1).astype(np.float32) for each in (centre, spread))
    return Distribution(centre, spread, FREEZING)
