"""A target's series and forecast, from weighted sums over the tiles' cells."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdd.core.stationary_map import StationaryMap
from dpdd.earth.ice import FREEZING, at_least_freezing
from dpdd.earth.months import phase, season_means
from dpdd.errors import InputError
from dpdd.formats import Status
from dpdd.io.places.targets import Target
from dpdd.sst.distributions import Distribution
from dpdd.sst.drivers import adding_up
from dpdd.sst.models.density import CellPrediction
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.anomalies import Anomalies
from dpdd.sst.prepare.cells import Cells, unknown_share
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.targets.spread import PastErrors, with_moments
from dpdd.sst.trajectories import draw_ranks

_MOST_MISSING = 0.5  # share of a target; with more, its month counts as not observed

Part = tuple[np.ndarray, dict[str, np.ndarray]]
"""One tile's share: the targets that it touches, and for those, weighted sums with the targets first."""


def series_sums(cells: Cells, weights: Any) -> dict[str, np.ndarray]:
    """What `TargetMeans.series` needs. `weights` is (targets, cells)."""
    exact = weights.astype(float)
    return {"weight": exact.sum(axis=1), "sst": exact @ cells.sst, "gaps": weights @ cells.gaps}


def forecast_sums(
    cells: Cells, prediction: CellPrediction, weights: Any, plan: Plan
) -> dict[str, np.ndarray]:
    """What `TargetMeans.prediction` needs too. The prediction was made with the same `weights`."""

    def summed(values: np.ndarray) -> np.ndarray:
        """(..., used cells) to (targets, ...)."""
        return (exact @ values.reshape(-1, len(used)).T).reshape(-1, *values.shape[:-1])

    def described(kind: str, each: Distribution, means: np.ndarray) -> dict[str, np.ndarray]:
        fields = {"mean": means, **_parameters(each)}
        return {
            f"{kind}_{name}": summed(np.broadcast_to(value, means.shape)) for name, value in fields.items()
        }

    used = np.flatnonzero(weights.sum(axis=0))
    exact = weights[:, used].astype(float)
    unknown = np.maximum(
        unknown_share(cells.gaps, plan.inits).T, prediction.status == Status.FELL_BACK_TO_CLIMATOLOGY
    )
    month = prediction.month[..., used]
    means = month.point()
    sums = series_sums(cells, weights) | {
        "squared_weight": (exact * exact).sum(axis=1),
        "scale": summed(prediction.anomalies.scale[used].T),
        "icy": summed(prediction.anomalies.icy[used]),
        "unknown": summed(unknown[:, used]),
        **described("month", month, means),
        "month_errors": prediction.pooled_errors,
    }
    if prediction.season:
        season = prediction.season[..., used]
        sums |= described("season", season, season.point())
        sums["season_errors"] = prediction.pooled_season_errors
    if plan.drivers:
        sums["parts"] = summed(adding_up(prediction.parts[..., used], means))
    return sums


def _parameters(each: Distribution) -> dict[str, Any]:
    assert each.shape
    own = {name: getattr(each, name) for name in ("centre", "scale", "z_mean", "z_spread", "tail")}
    return own | vars(each.shape)


@dataclass(frozen=True)
class TargetPrediction(Prediction):
    anomalies: Anomalies
    errors: np.ndarray  # (targets, leads, starts), in units of the time of year's variability
    plan: Plan
    parts: np.ndarray | None  # the means of the cells' own
    targets: Sequence[Target]

    def draw_ranks(self, number: int) -> np.ndarray:
        """(leads, draws, targets): the order of the trajectories from one of the plan's inits."""
        return draw_ranks(self.errors, self.plan, number)


class TargetMeans:
    """Adds up the tiles' parts, and divides by the weights. Threads may add at once."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self._targets, self._count, self._sums = targets, len(targets), {"weight": np.zeros(len(targets))}
        self._lock = threading.Lock()

    def add(self, part: Part | None) -> None:
        chosen, sums = part or (None, {})
        with self._lock:
            for name, values in sums.items():
                if name not in self._sums:
                    self._sums[name] = np.zeros((self._count, *values.shape[1:]))
                self._sums[name][chosen] += values

    @cached_property
    def series(self) -> Cells:
        """The targets as the cells of a grid with one column."""
        if not self._sums["weight"].all():
            name = self._targets[int(self._sums["weight"].argmin())].name
            raise InputError(
                f"The source has too few months of the cells of {name!r}. Leave that target out."
            )
        sst, nowhere = at_least_freezing(self._mean("sst")), np.zeros(self._count)
        gaps = self._mean("gaps") > _MOST_MISSING
        return Cells((self._count, 1), sst, gaps, nowhere, nowhere, np.arange(self._count))

    @property
    def errors(self) -> np.ndarray:
        """(targets, leads, starts), °C: of the held-out forecasts of the months."""
        return self._mean("month_errors")

    def prediction(self, plan: Plan, warming: float) -> TargetPrediction:
        anomalies = Anomalies.of(self.series.sst, plan.trained, warming)
        month, errors = self._distribution("month", plan, anomalies)
        season = self._distribution("season", plan, anomalies)[0] if plan.seasons else None
        parts = self._targets_last("parts") if plan.drivers else None
        return TargetPrediction(month, season, anomalies, errors, plan, parts, self._targets)

    def _distribution(self, kind: str, plan: Plan, anomalies: Anomalies) -> tuple[Distribution, np.ndarray]:
        """The targets' distribution, and their standardised past errors, (targets, leads, starts).

        Its mean is that of the cells, and its spread comes from their pooled errors. A target of one cell
        keeps that cell's own distribution.
        """
        observed = self.series.sst if kind == "month" else season_means(self.series.sst)
        past = PastErrors(self._mean(f"{kind}_errors"), observed, self._mean("scale").clip(1e-6), plan)
        mean, icy = self._targets_last(f"{kind}_mean"), self._mean("icy")
        variance = past.variance(mean, icy)
        unexplained = (anomalies.scale.T[phase(plan.valid)] ** 2 - variance).clip(0)
        variance += self._mean("unknown").T[:, None] * unexplained
        pooled = with_moments(mean, variance, icy)
        is_one_cell = np.isclose(self._sums["squared_weight"], self._sums["weight"] ** 2, atol=0)

        def own_or(name: str, otherwise: Any) -> np.ndarray:
            return np.where(is_one_cell, self._targets_last(f"{kind}_{name}"), otherwise).astype(np.float32)

        distribution = Distribution(
            centre=own_or("centre", pooled.centre),
            scale=own_or("scale", pooled.scale),
            floor=FREEZING,
            shape=StationaryMap(own_or("offset", 0), own_or("slope", 1), own_or("bend", 0)),
            z_mean=own_or("z_mean", 0),
            z_spread=own_or("z_spread", 1),
            tail=own_or("tail", pooled.tail),
        )
        return distribution, past.standardised

    def _targets_last(self, name: str) -> np.ndarray:
        return np.moveaxis(self._mean(name), 0, -1)

    def _mean(self, name: str) -> np.ndarray:
        return (self._sums[name].T / self._sums["weight"]).T.astype(np.float32)
