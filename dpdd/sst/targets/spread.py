"""A target's spread, from the past errors of its cells' mean.

The numbers for ice were chosen on hindcasts of ERSST from 1985 to 2021, for 29 seas and 80 random boxes.
"""

from dataclasses import dataclass, replace

import numpy as np

from dpdd.earth.ice import FREEZING
from dpdd.earth.months import phase
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.freezing import THAW_TAIL, uncensor
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.trend import monthly_weights

_LEAST_HEIGHT = 0.06  # of a mean above freezing, in deviations; `uncensor` keeps no lower one
_ADDED_HEIGHT = 0.25  # in the cells' deviations, since even a sea that is forecast to be frozen can thaw
_WARM_EMPHASIS = 0.75  # freezing bounds the cold side, so warm errors say more about the spread
_HALF_LIFE = 20 * 12  # months, of the long-run mean
_MOMENTUM = 1.5  # errors that have been growing or shrinking with the ice go on doing so
_NEGLIGIBLE = 1e-7  # °C, of a squared error over its height


@dataclass(frozen=True)
class PastErrors:
    """Of some targets' months, or of their seasons."""

    errors: np.ndarray  # (targets, leads, starts), °C: observed less forecast
    observed: np.ndarray  # (targets, months), °C
    scale: np.ndarray  # (targets, 12), °C: the mean of the cells' deviations
    plan: Plan

    @property
    def standardised(self) -> np.ndarray:
        """The errors in units of the time of year's variability."""
        return self.errors / self.scale[:, phase(self._columns)]

    def variance(self, mean: np.ndarray, icy: np.ndarray) -> np.ndarray:
        """Of forecasts with that `mean`, (inits, leads, targets). `icy` is the share of each that freezes."""
        variance = self._recent(np.square(self.standardised)) * self.scale.T[phase(self.plan.valid)] ** 2
        if (rows := np.flatnonzero(icy)).size:
            own = PastErrors(self.errors[rows], self.observed[rows], self.scale[rows], self.plan)
            near_ice, share = own._variance_near_ice(mean[..., rows]), icy[rows]
            variance[..., rows] = variance[..., rows] ** (1 - share) * near_ice**share
        return variance * self.plan.widening[:, None] ** 2

    def _variance_near_ice(self, mean: np.ndarray) -> np.ndarray:
        """h · m · r^1.5. The more open water a forecast has, the more room it has to err.

        h is the forecast's height above freezing. m is the long-run mean of error² / h in that calendar
        month, and r is the recent mean of error² / (h · m).
        """
        plan, columns = self.plan, self._columns
        past_height = _height(self.observed[:, columns] - self.errors, self.scale[:, phase(columns)])
        squares = np.square(self.errors) * (1 + _WARM_EMPHASIS * np.sign(self.errors))
        squares = squares / past_height + _NEGLIGIBLE
        usual = squares @ monthly_weights(plan.starts, _HALF_LIFE).astype(np.float32)  # by the start's phase
        recent = self._recent(squares / usual[..., phase(np.arange(plan.starts))])
        height = _height(mean, self.scale.T[phase(plan.valid)])
        return height * usual.T[phase(plan.inits)] * recent**_MOMENTUM

    def _recent(self, values: np.ndarray) -> np.ndarray:
        """(inits, leads, targets): a mean over the starts, in which recent ones in season count most."""
        return (values.swapaxes(0, 1) @ self.plan.error_weights_by_lead).transpose(2, 0, 1)

    @property
    def _columns(self) -> np.ndarray:
        """(leads, starts): the month that each error is of."""
        return self.plan.leads[:, None] + np.arange(self.plan.starts)


def with_moments(mean: np.ndarray, variance: np.ndarray, icy: np.ndarray) -> Distribution:
    """The Gaussian, censored at freezing, that has those moments. The `icy` share adds a thaw's tail."""
    height = np.maximum(mean - np.float32(FREEZING), 0)
    spread = np.minimum(np.sqrt(variance), height / _LEAST_HEIGHT).clip(1e-9)
    centre, scale = uncensor(height, spread, np.zeros_like(height))
    heights = Distribution(centre, scale, floor=0, tail=THAW_TAIL * icy)
    # The tail raises the mean. Shrinking all heights alike takes it back, and keeps the odds of freezing.
    shrinkage = np.ones_like(height)
    if (rows := np.flatnonzero(icy)).size:
        shrinkage[..., rows] = height[..., rows] / heights[..., rows].moments(1)[0].clip(1e-12)
    return replace(heights, centre=FREEZING + shrinkage * centre, scale=shrinkage * scale, floor=FREEZING)


def _height(sst: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return (sst - FREEZING).clip(0) + _ADDED_HEIGHT * scale
