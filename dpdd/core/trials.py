"""Forecasts of the training data, each step by the fit that left it out. They calibrate, and they choose."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.dynamics import Dynamics
from dpdd.core.ensembles import recentred

LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])

_BATCHES = 20
_SURE = 2.5  # standard errors
_FEWEST_STARTS = 40


@dataclass(frozen=True, eq=False)
class Stretch:
    """By how much to scale the paths' spread, at each of some leads, to match the errors that were made."""

    leads: np.ndarray  # (L,), in steps
    logs: np.ndarray  # (L, d)

    def at(self, steps: float) -> np.ndarray:
        """(d,). Beyond the last lead it fades, since the paths come to rest with the spread of the data."""
        logs = np.array([np.interp(steps, self.leads, column) for column in self.logs.T])
        return np.exp(logs * self.leads[-1] / max(steps, self.leads[-1]))


@dataclass(frozen=True, eq=False)
class Trials:
    """For each lead that the trajectories are long enough for, some ensembles and what happened."""

    leads: list[int]
    starts: list[np.ndarray]  # (S,): indices of pairs, in order
    members: list[np.ndarray]  # (S, P, d)
    centres: list[np.ndarray]  # (S, d): the mean that a forecast would give
    observed: list[np.ndarray]  # (S, d)
    by_operator: bool

    @classmethod
    def run(cls, dynamics: Dynamics, horizon: float, starts: int, paths: int) -> "Trials":
        snapshots, rng = dynamics.snapshots, np.random.default_rng(0)
        count, following = len(snapshots.before), snapshots.following()
        fit_without = np.empty(count, int)
        for number, fold in enumerate(dynamics.folds):
            fit_without[fold.held_out] = number
        first = pairs = np.sort(rng.choice(count, min(starts, count), replace=False))
        members = np.repeat(dynamics.states[snapshots.before[pairs], None], paths, axis=1)
        expected = dynamics.basis(snapshots.states[snapshots.before[pairs]])
        trials = cls([], [], [], [], [], dynamics.recipe.carrier != "paths")
        longest = max(1, min(horizon, LEADS[-1], count / snapshots.lag / 10))
        for lead in range(1, int(longest) + 1):
            members = members.copy()
            for number in np.unique(fit_without[pairs]):
                rows = fit_without[pairs] == number
                moved = dynamics.transition(number)(members[rows].reshape(-1, members.shape[2]), rng)
                members[rows] = moved.reshape(-1, *members.shape[1:])
                if trials.by_operator:
                    expected[rows] = (expected[rows] @ dynamics.folds[number].operator.matrix.T).clip(
                        -1e9, 1e9
                    )
            if lead in LEADS:
                trials.leads.append(lead)
                trials.starts.append(first)
                trials.members.append(members)
                trials.centres.append(
                    expected @ dynamics.readout if trials.by_operator else members.mean(axis=1)
                )
                trials.observed.append(dynamics.states[snapshots.after[pairs]])
            goes_on = following[pairs] >= 0
            if goes_on.sum() < _FEWEST_STARTS:
                break
            first, pairs, members, expected = (
                a[goes_on] for a in (first, following[pairs], members, expected)
            )
        return trials

    def stretch(self) -> Stretch:
        """The root of the squared errors over the paths' variance, as far as it surely differs from 1."""
        logs = []
        for members, centres, observed in zip(self.members, self.centres, self.observed, strict=True):
            if self.by_operator:  # a forecast's variance is the paths' mean square about its mean
                variances = ((members - centres[:, None]) ** 2).mean(axis=1)
            else:  # the mean of few paths has an error of its own
                variances = members.var(axis=1, ddof=1) * (1 + 1 / members.shape[1])
            ratio, error = ratio_of_means((observed - centres) ** 2 + 1e-8, variances + 1e-8)
            log, doubt = np.log(ratio), _SURE * error / ratio
            logs.append(np.where(np.abs(log) > doubt, log - doubt**2 / np.where(log == 0, 1, log), 0) / 2)
        return Stretch(np.array(self.leads), np.array(logs))

    def calibrated(self) -> list[np.ndarray]:
        """The members, (S, P, d) at each lead, stretched as a forecast's would be."""
        stretch = self.stretch()
        return [
            recentred(members, members.mean(axis=1), stretch.at(lead))
            for lead, members in zip(self.leads, self.members, strict=True)
        ]


def ratio_of_means(numerators: np.ndarray, denominators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Down the first axis, with a standard error from consecutive batches, as neighbouring rows are alike."""
    count = min(_BATCHES, len(numerators))
    ratio = numerators.sum(axis=0) / denominators.sum(axis=0)
    edges = np.arange(count) * len(numerators) // count
    batches = np.add.reduceat(numerators - ratio * denominators, edges)
    return ratio, batches.std(axis=0, ddof=1) * np.sqrt(count) / denominators.sum(axis=0)
