"""Forecasts of the indices' box means at every lead, with the past errors that give their spread."""

from dataclasses import dataclass

import numpy as np

from dpdd.earth.months import season_means
from dpdd.sst.distributions import Distribution
from dpdd.sst.prepare.plan import Plan

LEAST_SPREAD = 1e-3  # °C


@dataclass(frozen=True)
class Paths:
    """In °C. The last axis runs from lead 0, which is observed, to one past the plan's last lead."""

    mean: np.ndarray  # (indices, inits, steps)
    errors: np.ndarray  # (indices, starts, steps), held out
    widening: np.ndarray  # like `mean`: the spread, over that which the errors alone give

    def toward(self, other: "Paths", share: float) -> "Paths":
        mean, errors = (
            (1 - share) * own + share * theirs
            for own, theirs in ((self.mean, other.mean), (self.errors, other.errors))
        )
        return Paths(mean, errors, other.widening)

    def gaussian(self, plan: Plan, *, season: bool) -> Distribution:
        """(inits, leads, indices)."""
        parts = (season_means(each) if season else each for each in (self.mean, self.errors, self.widening))
        mean, errors, widening = (each[..., plan.leads] for each in parts)
        spread = np.sqrt(plan.error_weights.T @ errors**2) * widening * plan.widening
        return Distribution(np.moveaxis(mean, 0, -1), np.moveaxis(spread.clip(LEAST_SPREAD), 0, -1))


def around(means: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """(3, leads, indices) from (indices, steps): the month before each lead, its own and the one after."""
    return np.moveaxis(means[:, leads + np.array([[-1], [0], [1]])], 0, -1)
