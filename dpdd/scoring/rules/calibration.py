"""Whether a distribution's probabilities are true: its intervals' coverage, and the PIT histogram."""

import numpy as np

from dpdd.scoring.rules.rule import LEVELS, Rule, Truth, ratio

_Q05, _Q25, _Q75, _Q95 = 0, 4, 14, 18
_TIE = 1e-4  # °C; values this close to the floor are on it, whatever their rounding


def _coverage_terms(quantiles: np.ndarray, truth: Truth) -> np.ndarray:
    observed = truth.observed
    central = (quantiles[_Q25] <= observed) & (observed <= quantiles[_Q75])
    return np.array([central, observed < quantiles[_Q05], observed > quantiles[_Q95]], np.float32)


def _coverage(means: np.ndarray) -> dict[str, np.ndarray]:
    central, below, above = means
    return {"coverage_50": central, "coverage_90": 1 - below - above, "below_q05": below, "above_q95": above}


def _pit_terms(quantiles: np.ndarray, truth: Truth) -> np.ndarray:
    """P(PIT ≤ τ) for τ in `LEVELS` and 1.

    An observation on a point mass p at the floor has a PIT uniform on [0, p] (Czado et al. 2009). A forecast
    with no width would add a flat histogram and hide the faults of the others, so it adds nothing.
    """
    observed, floor = truth.observed, truth.floor + _TIE
    has_width = quantiles[_Q95] - quantiles[_Q05] > _TIE
    cumulative = np.empty((len(quantiles) + 1, len(observed)), np.float32)
    cumulative[:-1], cumulative[-1] = np.where(has_width, observed, np.inf) <= quantiles, has_width
    tied = np.flatnonzero(has_width & (observed <= floor))
    mass = LEVELS[0] * ((quantiles[:, tied] <= floor).sum(axis=0) + 0.5)
    cumulative[:-1, tied] = np.minimum(LEVELS[:, None] / mass, 1)
    return cumulative


COVERAGE = Rule(
    "quantiles",
    _coverage_terms,
    _coverage,
    {
        "coverage_50": ("share of observations inside the 50% interval", "1"),
        "coverage_90": ("share of observations inside the 90% interval", "1"),
        "below_q05": ("share of observations below the 5% quantile", "1"),
        "above_q95": ("share of observations above the 95% quantile", "1"),
    },
    ice_free_only=True,
)
PIT = Rule(
    "quantiles",
    _pit_terms,
    lambda means: {"pit": np.moveaxis(np.diff(ratio(means, means[-1]), axis=0, prepend=0), 0, -1)},
    {"pit": ("share of probability integral transforms in the bin", "1")},
    bins="pit_bin",
)
