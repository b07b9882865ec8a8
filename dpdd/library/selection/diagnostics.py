"""Warnings about data that a fit or a forecast should not be trusted on."""

import numpy as np

from dpdd.core.operator import Operator
from dpdd.core.snapshots import Scaling, Snapshots
from dpdd.errors import warn


def check_fit(
    snapshots: Snapshots, operator: Operator, weights: np.ndarray | None, *, has_means: bool
) -> None:
    """`weights` are those that brought the pairs to equilibrium, if any.

    If the state `has_means`, its slowest time scale is a running mean's, and says nothing of the data.
    """
    if weights is None or snapshots.clock is None:
        symptom = (
            _drift(snapshots) or _shift(snapshots) or (None if has_means else _slowness(snapshots, operator))
        )
    else:
        share = 1 / np.mean(weights**2)
        symptom = f"only {share:.1%} of them count at equilibrium" if share < 0.05 else None
    if symptom:
        warn(
            f"The data look far from stationary: {symptom}. Drop the transient, remove the trend, "
            "use a longer record or call fit_windows."
        )
    growth = operator.rates.real.max()
    if growth * operator.step > 1e-6:
        warn(
            f"The fit has a growing mode, of rate {growth:.3g}, so long forecasts will run away. "
            "Use more data, a smaller dictionary or a ridge."
        )


def _drift(snapshots: Snapshots) -> str | None:
    """Whether the pairs, on average, move the mean or the spread: surely, and by much."""
    scaling = Scaling.standardising(snapshots.x)
    before, after = scaling.reduce(snapshots.x), scaling.reduce(snapshots.y)
    for name, first, second in ("mean", before, after), ("spread", before**2, after**2):
        change = second - first
        drift = np.abs(change.mean(axis=0))
        sure = drift > 5 * change.std(axis=0) / np.sqrt(len(change)) + 1e-9
        # Half the mean squared change is how far one step relaxes, so this is the distance from equilibrium.
        large = drift * first.std(axis=0) > 0.25 * (change**2).mean(axis=0) / 2
        if (sure & large).any():
            return f"the {name} of coordinate {np.argmax(sure & large)} moves from x to y"
    return None


def _shift(snapshots: Snapshots) -> str | None:
    """Whether the trajectories' first and second halves differ."""
    if snapshots.clock is None:
        return None
    late = snapshots.clock > np.median(snapshots.clock)
    if min(late.sum(), (~late).sum()) < 20:
        return None
    first, second = snapshots.x[~late], snapshots.x[late]
    moved = np.abs(first.mean(axis=0) - second.mean(axis=0)) > snapshots.x.std(axis=0)
    spreads = np.array([np.abs(half - np.median(half, axis=0)).mean(axis=0) for half in (first, second)])
    changed = moved | (spreads.max(axis=0) > 2.5 * spreads.min(axis=0))
    return f"coordinate {np.argmax(changed)} differs between the two halves" if changed.any() else None


def _slowness(snapshots: Snapshots, operator: Operator) -> str | None:
    """Whether the record is too short to have explored its slowest mode, as a random walk's always is."""
    if snapshots.clock is None:
        return None
    slowest = 1 + np.abs(operator.rates[1:]).argmin()
    duration = operator.step * len(snapshots.before) / snapshots.lag
    scales = abs(operator.rates[slowest]) * duration
    alternates = operator.modes[0][slowest].real < 0
    return (
        f"they span only {scales:.2g} of their slowest time scale" if scales < 10 and not alternates else None
    )
