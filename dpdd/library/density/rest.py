"""A stationary forecast comes to rest at p_s, whatever shape the model's own paths would settle in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdd.library.density.ensembles import PATHS
from dpdd.library.density.mixture import Mixture


@dataclass(frozen=True, eq=False)
class Rest:
    stationary: Mixture  # of the anomalies, without their past
    time: float  # by which the start is forgotten; infinite if it never is

    @cached_property
    def sample(self) -> np.ndarray:
        """(P, d)."""
        return self.stationary.even_sample(2 * PATHS)

    def settled(self, members: np.ndarray, time: float) -> np.ndarray:
        """(..., P, d) members. From half of `self.time` on, each moves to p_s's quantile at its own rank."""
        share = np.clip(2 * time / self.time - 1, 0, 1)
        if not share:
            return members
        count = members.shape[-2]
        quantiles = np.quantile(self.sample, (np.arange(count) + 0.5) / count, axis=0)
        ranks = members.argsort(axis=-2).argsort(axis=-2)
        return members + share * (quantiles[ranks, np.arange(members.shape[-1])] - members)
