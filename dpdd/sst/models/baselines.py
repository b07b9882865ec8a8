"""The simple forecasts that ours must beat. A plan's inits lie in one calendar year."""

import abc
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from dpdd.core.components import principal_components
from dpdd.core.edmd import advance, covariances, koopman_matrix
from dpdd.earth.geography import cell_area
from dpdd.earth.months import MONTH, by_phase, calendar_month, in_phase, phase, season_mean, with_neighbours
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.model import Prediction, Series
from dpdd.sst.prepare.climatology import Climatology, normal_columns
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.plan import Plan

_MOST_YEARS = 50
_COMPONENTS = 20

Gaussian = tuple[np.ndarray, np.ndarray]
"""Centre and spread, each (series, inits, leads)."""


class _Past:
    """A straight line for each calendar month, through the 50 whole years before the plan's inits.

    It is not our methods' trend, so that improving that cannot move what they are measured against.
    """

    def __init__(self, sst: np.ndarray, plan: Plan) -> None:
        january = plan.inits[0] - calendar_month(plan.first_month + plan.inits[0] * MONTH)
        years = min(_MOST_YEARS, january // 12)
        start, self.count = january - 12 * years, 12 * years
        self.inits, self.valid = plan.inits - start, plan.valid - start  # columns from a January
        columns = np.arange(max(self.valid.max() + 2, self.count))
        months = in_phase(columns).T
        design = np.vstack([months, months * (columns // 12 - (years - 1) / 2)]).astype(sst.dtype)
        past, first = design[:, : self.count], sst[:, start : start + 12]
        # Measured from the first year, equal values, as under ice, give exactly that value.
        change = sst[:, start:january] - first @ past[:12]
        lines = change @ (past.T / np.vecdot(past, past))
        lines[:, :12] += first
        self._around = np.tensordot(lines, design[:, self.valid[..., None] + [-1, 0, 1]], 1)
        # Each month's series lie together in memory, so that sums over years run along them.
        self.anomaly = np.asfortranarray(
            sst[:, start : plan.inits[-1] + 1] - lines @ design[:, : self.inits[-1] + 1]
        )

    def targets(self, season: bool) -> tuple[np.ndarray, np.ndarray]:
        """The line in the valid months, and the past anomalies: of months, or of the seasons around them."""
        past = self.anomaly[:, : self.count]
        if not season:
            return self._around[..., 1].copy(), past
        # The last month has no season, and the first stands in for the one before it.
        means = season_mean(np.hstack([past[:, :1], past[:, :-2]]), past[:, :-1], past[:, 1:])
        return season_mean(*np.moveaxis(self._around, -1, 0)), means

    def in_season(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """(series, inits): the mean product over each init's calendar month and the two beside it."""
        pairs = list(zip(by_phase(left), by_phase(right), strict=True))
        sums = with_neighbours(np.array([np.einsum("sy,sy->s", *pair, order="F") for pair in pairs]))
        counts = with_neighbours(np.array([pair[0].shape[1] for pair in pairs], sums.dtype))
        return (sums.T / counts)[:, phase(self.inits)]


class _Baseline(abc.ABC):
    title: ClassVar[str]
    fewest_years: ClassVar[int] = 5

    def __init__(self, ocean: Ocean) -> None:
        self.plan = ocean.plan

    @abc.abstractmethod
    def gaussians(self, sst: np.ndarray) -> Iterator[Gaussian]:
        """That of the months; and then that of the seasons, if it has one."""

    def predict(self, series: Series, /) -> Prediction:
        def distribution(gaussian: Gaussian) -> Distribution:
            centre, spread = (np.ascontiguousarray(np.moveaxis(values, 0, -1)) for values in gaussian)
            return Distribution(centre, spread, series.floor)

        found = map(distribution, self.gaussians(series.sst))
        return Prediction(next(found), next(found, None) if self.plan.seasons else None)


class NormalPeriod(_Baseline):
    """The mean and deviation, at that time of year, over the normal period."""

    title = "30-year normal"

    def gaussians(self, sst: np.ndarray) -> Iterator[Gaussian]:
        periods = [normal_columns(self.plan.first_month, init) for init in self.plan.inits]
        months = {period: Climatology.of(sst, period) for period in set(periods)}
        for season in False, True:
            normals = [months[period].seasons if season else months[period] for period in periods]
            phases = zip(normals, phase(self.plan.valid), strict=True)
            both = [(normal.mean[each], normal.deviation[each]) for normal, each in phases]
            centre, spread = np.transpose(both, (1, 3, 0, 2))
            yield centre, spread


class TrendClimatology(_Baseline):
    """A straight line in time for each calendar month, and the deviation about it."""

    title = "trend climatology"

    def gaussians(self, sst: np.ndarray) -> Iterator[Gaussian]:
        past = _Past(sst, self.plan)
        for line, anomaly in map(past.targets, (False, True)):
            months = in_phase(np.arange(anomaly.shape[1])).astype(sst.dtype)
            yield line, np.sqrt(anomaly**2 @ (months / (months.sum(axis=0) - 2)))[:, phase(past.valid)]


class DampedPersistence(_Baseline):
    """The trend, plus the init's anomaly times its regression coefficient for that season and lead."""

    title = "damped persistence"

    def gaussians(self, sst: np.ndarray) -> Iterator[Gaussian]:
        past = _Past(sst, self.plan)
        for centre, targets in map(past.targets, (False, True)):
            spread = np.empty_like(centre)
            for number, lead in enumerate(self.plan.leads):
                now, later = past.anomaly[:, : targets.shape[1] - lead], targets[:, lead:]
                product = past.in_season(now, later)
                damping = product / (past.in_season(now, now) + 1e-8)
                centre[..., number] += damping * past.anomaly[:, past.inits]
                spread[..., number] = np.sqrt((past.in_season(later, later) - damping * product).clip(0))
            yield centre, spread


class LinearInverseModel(_Baseline):
    """The trend, plus EDMD on the ocean's 20 leading components (Penland and Sardeshmukh 1995).

    The spread is that of past errors, with all that the components leave out. It has no seasons.
    """

    title = "linear inverse model"

    def __init__(self, ocean: Ocean) -> None:
        super().__init__(ocean)
        past = _Past(ocean.cells.sst, self.plan)
        past.anomaly *= np.sqrt(cell_area(ocean.cells.lat))[:, None]
        components = principal_components(past.anomaly, past.count, _COMPONENTS)
        sizes = np.linalg.norm(components[:, : past.count], axis=1)
        kept = sizes**2 > 1e-5 * sizes[0] ** 2
        self._components = components[kept] / sizes[kept, None]  # orthonormal over the past
        training = self._components[:, : past.count]
        self._operator = koopman_matrix(covariances(training[:, :-1], training[:, 1:]))

    def gaussians(self, sst: np.ndarray) -> Iterator[Gaussian]:
        past = _Past(sst, self.plan)
        centre, anomaly = past.targets(season=False)
        patterns, spread = anomaly @ self._components[:, : past.count].T, np.empty_like(centre)
        for number, lead in enumerate(self.plan.leads):
            ahead = (advance(self._operator, self._components, lead).T @ patterns.T).T
            centre[..., number] += ahead[:, past.inits]
            errors = anomaly[:, lead:] - ahead[:, : past.count - lead]
            spread[..., number] = np.sqrt(past.in_season(errors, errors))
        yield centre, spread
