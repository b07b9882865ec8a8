"""What the climate indices are: their boxes, and their values as anomalies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dpdd.geography import Box
from dpdd.months import phase, season_means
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

    @classmethod
    def of(cls, means: Mapping[Box, np.ndarray], gaps: Mapping[Box, np.ndarray], months: int) -> "Indices":
        """From the mean SST of the boxes that are covered, and the months in which each was unobserved."""
        names = [name for name, boxes in BOXES.items() if all(box in means for box in boxes)]
        series = [means[BOXES[name][0]] - sum(means[box] for box in BOXES[name][1:]) for name in names]
        filled = [np.any([gaps[box] for box in BOXES[name]], axis=0) for name in names]
        return cls(names, np.reshape(series, (-1, months)), np.reshape(filled, (-1, months)))

    @property
    def is_enso(self) -> np.ndarray:
        return np.isin(self.names, ENSO_INDICES)

    def observed(self, period: range, trained: int, months: int | None = None) -> np.ndarray:
        """(indices, months), °C from the normal `period`, as the first `months` of the record give them.

        NaN where a month that the index needs was filled in.
        """
        months = months or self.sst.shape[1]
        monthly = np.where(self.gaps, np.nan, self.sst)[:, :months] - self._normal(period, months)
        return self._scale(period, trained)[:, None] * self._smoothed(monthly)

    def forecast(
        self, month: Distribution, season: Distribution, valid: np.ndarray, period: range, trained: int
    ) -> Distribution:
        """The indices, (leads, indices), from Gaussian forecasts of `sst` in the columns `valid`."""
        normal = self._smoothed(self._normal(period, valid[-1] + 2))[:, valid].T
        centre, spread = np.where(self.is_enso, [season.centre, season.scale], [month.centre, month.scale])
        scale = self._scale(period, trained)
        return Distribution(scale * (centre - normal), scale * spread)

    def _scale(self, period: range, trained: int) -> np.ndarray:
        """1, but for the factor that gives RONI the variance of ONI in the training months."""
        scale = np.ones(len(self.names))
        if "roni" in self.names:
            deviation = self._anomalies(period, trained)[:, 1:-1].std(axis=1)
            oni, roni = self.names.index("oni"), self.names.index("roni")
            scale[roni] = deviation[oni] / deviation[roni] if deviation[roni] > 1e-4 else 1
        return scale

    def _anomalies(self, period: range, months: int) -> np.ndarray:
        return self._smoothed(self.sst[:, :months] - self._normal(period, months))

    def _normal(self, period: range, months: int) -> np.ndarray:
        return Climatology.of(self.sst, period).mean[phase(np.arange(months))].T

    def _smoothed(self, monthly: np.ndarray) -> np.ndarray:
        return np.where(self.is_enso[:, None], season_means(monthly), monthly)
