"""What the climate indices are: their boxes, and their values as anomalies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dpdd.earth.geography import Box
from dpdd.earth.months import Month, column_of, phase, season_mean, season_means
from dpdd.sst.distributions import Distribution
from dpdd.sst.prepare.climatology import Climatology

_NINO34: Box = (-5, 5, 190, 240)

# Each index is its first box's mean, less its second's if it has one.
BOXES: dict[str, tuple[Box, ...]] = {
    "nino12": ((-10, 0, 270, 280),),
    "nino3": ((-5, 5, 210, 270),),
    "nino34": (_NINO34,),
    "nino4": ((-5, 5, 160, 210),),
    "dmi": ((-10, 10, 50, 70), (-10, 0, 90, 110)),
    "oni": (_NINO34,),
    "roni": (_NINO34, (-20, 20, 0, 360)),
}
ENSO_INDICES = ("oni", "roni")
"""These are means of three months, and have phases."""

PHASES = ("la_nina", "neutral", "el_nino")
PHASE_EDGE = 0.5  # °C

RONI_SCALING = "by calendar month"
"""A store's attribute `roni_scaling`."""

_RONI_YEARS = (np.datetime64("1950-01"), np.datetime64("2020-12"))  # CPC's, for the factors
_AROUND = np.array([[-1], [0], [1]])


@dataclass(frozen=True)
class Definition:
    """What turns box means into the indices of one init. Months are columns of the record."""

    first_month: Month
    init: int
    normal: range
    roni_by_month: bool = True

    @property
    def roni_columns(self) -> range:
        """As much of CPC's period as precedes the init; or all up to the init, if that is under 20 years."""
        start, end = (column_of(month, self.first_month) for month in _RONI_YEARS)
        within = range(max(start, 0), min(end, self.init) + 1)
        return within if len(within) >= 240 else range(self.init + 1)


def phase_odds(index: Distribution) -> np.ndarray:
    """The probability of each of `PHASES`, along a new last axis."""
    below = np.stack([index.cdf(-PHASE_EDGE), index.cdf(PHASE_EDGE)], axis=-1)
    return np.diff(below, prepend=0, append=1)


@dataclass(frozen=True)
class Indices:
    """The indices that a grid covers. `sst`, (indices, months), is their monthly box means in °C."""

    floor: ClassVar[float] = -np.inf

    names: list[str]
    sst: np.ndarray
    gaps: np.ndarray | bool = False  # (indices, months): where `sst` is largely filled in
    last_days: np.ndarray | None = None  # (indices, months), °C over the month's mean

    @classmethod
    def of(
        cls,
        means: Mapping[Box, np.ndarray],
        gaps: Mapping[Box, np.ndarray],
        months: int,
        last_days: Mapping[Box, np.ndarray] | None = None,
    ) -> "Indices":
        """From the mean SST of the boxes that are covered, and the months in which each was unobserved."""

        def combined(boxes: Mapping[Box, np.ndarray]) -> np.ndarray:
            series = [boxes[BOXES[name][0]] - sum(boxes[box] for box in BOXES[name][1:]) for name in names]
            return np.reshape(series, (-1, months))

        names = [name for name, boxes in BOXES.items() if all(box in means for box in boxes)]
        filled = [np.any([gaps[box] for box in BOXES[name]], axis=0) for name in names]
        return cls(
            names,
            combined(means),
            np.reshape(filled, (-1, months)),
            combined(last_days) if last_days else None,
        )

    @property
    def is_enso(self) -> np.ndarray:
        return np.isin(self.names, ENSO_INDICES)

    @property
    def first_alike(self) -> np.ndarray:
        """For each index, the first that has the same boxes, as Niño-3.4 has ONI's."""
        boxes = [BOXES[name] for name in self.names]
        return np.array([boxes.index(each) for each in boxes], int)

    def observed(self, definition: Definition, months: int | None = None) -> np.ndarray:
        """(indices, months), °C, as the first `months` of the record give them; NaN where filled in."""
        columns = np.arange(months or self.sst.shape[1])
        monthly = self._anomaly(np.where(self.gaps, np.nan, self.sst)[:, columns].T, columns, definition).T
        return np.where(self.is_enso[:, None], season_means(monthly), monthly)

    def point(self, around: np.ndarray, valid: np.ndarray, definition: Definition) -> np.ndarray:
        """The indices, (leads, indices), from box means in the months around `valid`, (3, leads, indices)."""
        monthly = self._anomaly(around, valid + _AROUND, definition)
        return np.where(self.is_enso, season_mean(*monthly), monthly[1])

    def forecast(
        self,
        month: Distribution,
        season: Distribution,
        valid: np.ndarray,
        definition: Definition,
        around: np.ndarray | None = None,
    ) -> Distribution:
        """The indices, (leads, indices), from Gaussian forecasts of `sst` in the columns `valid`.

        Without the means `around` them, a season's three months are taken to have one anomaly.
        """
        if around is None:
            normal = self._normal(definition)[phase(valid + _AROUND)]
            around = np.where(self.is_enso, normal + season.centre - season_mean(*normal), month.centre)
        scale = season_mean(*self.scale(definition)[phase(valid + _AROUND)])
        return Distribution(
            self.point(around, valid, definition), scale * np.where(self.is_enso, season.scale, month.scale)
        )

    def _anomaly(self, sst: np.ndarray, columns: np.ndarray, definition: Definition) -> np.ndarray:
        return self.scale(definition)[phase(columns)] * (sst - self._normal(definition)[phase(columns)])

    def scale(self, definition: Definition) -> np.ndarray:
        """(12, indices): 1, but for the factors that give RONI the variance of Niño-3.4."""
        scale = np.ones((12, len(self.names)))
        if "roni" in self.names:
            rows = [self.names.index("oni"), self.names.index("roni")]
            if definition.roni_by_month:
                oni, roni = Climatology.of(self.sst[rows], definition.roni_columns).deviation.T
            else:
                known = self.sst[rows, : definition.init + 1]
                anomalies = known - self._normal(definition)[phase(np.arange(known.shape[1]))].T[rows]
                oni, roni = season_means(anomalies)[:, 1:-1].std(axis=1)
            scale[:, rows[1]] = np.where(roni > 1e-4, oni / np.maximum(roni, 1e-4), 1)
        return scale

    def _normal(self, definition: Definition) -> np.ndarray:
        return Climatology.of(self.sst, definition.normal).mean
