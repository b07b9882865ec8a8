"""Forecasts of the training data, each step by the fit that left it out. They calibrate, and they choose."""

from dataclasses import dataclass

import numpy as np

from dpdd.library.density.ensembles import recentred
from dpdd.library.paths.dynamics import Dynamics

LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])

_BATCHES = 20
_SURE = 2.5  # standard errors
_FEWEST_STARTS = 40
_FAINT = 0.01  # a mean with less of the variance has no slope worth fitting


@dataclass(frozen=True, eq=False)
class Calibration:
    """How to scale the paths' mean anomaly and their spread, at some leads, to match what happened."""

    leads: np.ndarray  # (L,), in steps
    dampings: np.ndarray  # (L, d)
    stretches: np.ndarray  # (L, d)

    def at(self, steps: float) -> np.ndarray:
        """The damping and the stretch, (2, d). Both fade beyond the last lead, as the paths come to rest."""
        factors = [
            [np.interp(steps, self.leads, c) for c in each.T] for each in (self.dampings, self.stretches)
        ]
        return 1 + (np.array(factors) - 1) * self.leads[-1] / max(steps, self.leads[-1])

    def applied(self, members: np.ndarray, mean: np.ndarray, steps: float) -> np.ndarray:
        """(S, P, d) standardised members, about the (S, d) mean that the model gives."""
        damping, stretch = self.at(steps)
        return recentred(members, mean, stretch) + ((damping - 1) * mean)[:, None]


@dataclass(frozen=True, eq=False)
class HeldOutForecasts:
    """For each lead that the trajectories are long enough for, some ensembles and what happened."""

    leads: list[int]
    starts: list[np.ndarray]  # (S,): indices of pairs, in order
    members: list[np.ndarray]  # (S, P, d)
    observed: list[np.ndarray]  # (S, d)
    may_damp: bool  # a dictionary that the user gave keeps its operator's mean

    @classmethod
    def run(cls, dynamics: Dynamics, horizon: float, starts: int, paths: int) -> "HeldOutForecasts":
        snapshots, rng = dynamics.snapshots, np.random.default_rng(0)
        count, following = len(snapshots.before), snapshots.following()
        fit_without = np.empty(count, int)
        for number, fold in enumerate(dynamics.folds):
            fit_without[fold.held_out] = number
        first = pairs = np.sort(rng.choice(count, min(starts, count), replace=False))
        members = np.repeat(dynamics.states[snapshots.before[pairs], None], paths, axis=1)
        settings = dynamics.settings
        may_damp = (settings.follows_paths or settings.gaussian) and not dynamics.wanders
        held_out = cls([], [], [], [], may_damp)
        longest = max(1, min(horizon, LEADS[-1], count / snapshots.lag / 10))
        for lead in range(1, int(longest) + 1):
            members = members.copy()
            for number in np.unique(fit_without[pairs]):
                rows = fit_without[pairs] == number
                moved = dynamics.transition(number)(members[rows].reshape(-1, members.shape[2]), rng)
                members[rows] = moved.reshape(-1, *members.shape[1:])
            if lead in LEADS:
                held_out.leads.append(lead)
                held_out.starts.append(first)
                held_out.members.append(members)
                held_out.observed.append(dynamics.states[snapshots.after[pairs]])
            goes_on = following[pairs] >= 0
            if goes_on.sum() < _FEWEST_STARTS:
                break
            first, pairs, members = first[goes_on], following[pairs][goes_on], members[goes_on]
        return held_out

    def calibration(self) -> Calibration:
        """The slope of what happened on the mean, and the root of the squared errors over the variance.

        Each is kept only as far as it surely differs from 1.
        """
        dampings, stretches = [], []
        for members, observed in zip(self.members, self.observed, strict=True):
            mean, variance = members.mean(axis=1), members.var(axis=1, ddof=1)
            doubt, damping = variance / members.shape[1], np.ones(mean.shape[1])  # the mean's own variance
            if self.may_damp:
                signal = (mean**2 - doubt).mean(axis=0).clip(_FAINT)
                excess, error = ratio_of_means((observed - mean) * mean + doubt, np.ones_like(mean) * signal)
                # A false alarm here costs more than one in the spread, and each coordinate risks one.
                damping += _surely(excess, error * (1 + np.log(len(excess)) / 2)).clip(-1, 0)
            squares = (observed - damping * mean) ** 2
            ratio, error = ratio_of_means(squares + 1e-8, variance + damping**2 * doubt + 1e-8)
            dampings.append(damping)
            stretches.append(np.exp(_surely(np.log(ratio), error / ratio) / 2))
        return Calibration(np.array(self.leads), np.array(dampings), np.array(stretches))

    def calibrated(self) -> list[np.ndarray]:
        """The members, (S, P, d) at each lead, as a forecast's would be."""
        calibration = self.calibration()
        return [
            calibration.applied(members, members.mean(axis=1), lead)
            for lead, members in zip(self.leads, self.members, strict=True)
        ]


def _surely(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """0 where a value may be chance, and nearly all of it where it is far beyond."""
    return values * (1 - (_SURE * errors) ** 2 / (values**2 + 1e-30)).clip(0)


def ratio_of_means(numerators: np.ndarray, denominators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Down the first axis, with a standard error from consecutive batches, as neighbouring rows are alike."""
    count = min(_BATCHES, len(numerators))
    ratio = numerators.sum(axis=0) / denominators.sum(axis=0)
    edges = np.arange(count) * len(numerators) // count
    batches = np.add.reduceat(numerators - ratio * denominators, edges)
    return ratio, batches.std(axis=0, ddof=1) * np.sqrt(count) / denominators.sum(axis=0)
