"""Trajectories of monthly means: how they are drawn, and events along them."""

import numpy as np

from dpdd.formats import DRAWS
from dpdd.sst.distributions import Distribution
from dpdd.sst.prepare.plan import Plan


def draw_ranks(errors: np.ndarray, plan: Plan, number: int) -> np.ndarray:
    """(leads, draws, series) from past errors, (series, leads, starts): the order of one init's trajectories.

    A draw is Σₛ √wₛ gₛ eₛ over the past starts s, with normal g that all leads, targets and indices share.
    So draws have the past errors' covariance, and unlike resampled starts, no two are the same.
    """
    normal = np.random.default_rng(plan.inits[number]).standard_normal((DRAWS, plan.starts), "f4")
    mixture = normal * np.sqrt(plan.error_weights[:, number], dtype=np.float32)
    return (errors @ mixture.T).argsort().argsort().transpose(1, 2, 0)


def in_order(distribution: Distribution, ranks: np.ndarray) -> np.ndarray:
    """(leads, draws, series): the evenly spaced quantiles of (leads, series), with those ranks."""
    quantiles = distribution[:, None].quantile((np.arange(DRAWS)[:, None] + 0.5) / DRAWS)
    return np.take_along_axis(quantiles, ranks, axis=1)


def has_spell(sst: np.ndarray, threshold: np.ndarray, months: int) -> np.ndarray:
    """1 where the SST is above the threshold for so many months running, else 0. NaN if one is unknown.

    Months run along the last axis.
    """
    excess = sst - threshold
    spells = np.lib.stride_tricks.sliding_window_view(excess > 0, months, axis=-1).all(axis=-1)
    return np.where(np.isnan(excess).any(axis=-1), np.float32("nan"), spells.any(axis=-1))
