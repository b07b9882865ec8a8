"""What a score is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dpdd.core.quantile_score import LEVELS as LEVELS

Need = Literal["mean", "quantiles", "event", "categories", "log_density"]
"""A point forecast, (cases,); quantiles at `LEVELS`, (levels, cases); the odds of one event, (1, cases); the
odds of passing each of several thresholds, (thresholds, cases); or the log density at the truth, (cases,)."""


@dataclass(frozen=True)
class Truth:
    """What happened in each of some cases, and what a rule may know of them."""

    observed: np.ndarray  # (cases,), NaN where there is no observation; for odds, 1 or 0 in their shape
    floor: float = -np.inf
    ice_free: np.ndarray | bool = True
    origins: Mapping[str, np.ndarray] = field(default_factory=dict)  # the normal and the trend


@dataclass(frozen=True, eq=False)
class Rule:
    """`terms` gives (terms, cases) for one forecast. `scores` names what their means, (terms, ...), give."""

    needs: Need
    terms: Callable[[np.ndarray, Truth], np.ndarray]
    scores: Callable[[np.ndarray], dict[str, np.ndarray]]
    meanings: Mapping[str, tuple[str, str]]  # each score's long name and units
    is_loss: bool = False  # one score, 0 at best, so that 1 − forecast's / baseline's is a skill
    bins: str | None = (
        None  # of a histogram: its scores' last dimension. Its terms are finite, and not mapped
    )
    ice_free_only: bool = False
    models: tuple[str, ...] | None = None  # the only ones to score


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)
