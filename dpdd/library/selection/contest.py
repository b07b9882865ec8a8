"""Choosing a dictionary, a ridge and reversibility, by forecasts of pairs that were held out.

The error of one step is cheap and precise, so it finds the best of each family. Those then forecast many
steps, and one replaces the linear Gaussian model only if it wins by over two standard errors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.dictionaries import RBF, Dictionary, Monomials, Powers
from dpdd.core.quantile_score import LEVELS, crps
from dpdd.core.snapshots import Snapshots, thinned
from dpdd.library.density.ensembles import recentred
from dpdd.library.paths.calibration import HeldOutForecasts, ratio_of_means
from dpdd.library.paths.dynamics import Dynamics, FitSettings

_RIDGES = (0.01, 0.1)
_PAIRS_PER_OBSERVABLE = 15
_MOST_OBSERVABLES = 300
_MOST_PAIRS = 50_000
_FEW_PAIRS = 300  # with fewer, a standard error is itself unsure
_STARTS = 1000
_LEVEL = 1.002  # a step with up to this much of another's error is as good
_SLOWER = 1.1
_EXACT = 1e-4  # a smaller error, in standard deviations, is rounding


@dataclass(frozen=True)
class Candidate:
    """A setting that was tried. Its scores are held out, and over the linear Gaussian model's."""

    dictionary: str
    ridge: float
    reversible: bool
    errors: str  # "gaussian", or "observed"
    one_step_rmse: float
    crps: float | None  # over many steps, for the best of each family
    crps_error: float | None
    chosen: bool
    delays: int = 0


@dataclass(frozen=True, eq=False)
class _Entry:
    dictionary: Dictionary
    dynamics: Dynamics
    squared_errors: np.ndarray  # (M,): the mean over coordinates, each over the linear model's mean
    rmse: float  # the geometric mean over coordinates

    def described(self, score: tuple[float, float] | None, *, chosen: bool) -> Candidate:
        settings, (ratio, error) = self.dynamics.settings, score or (None, None)
        errors = "gaussian" if settings.gaussian else "observed"
        name = repr(self.dictionary)
        return Candidate(name, settings.ridge, settings.reversible, errors, self.rmse, ratio, error, chosen)


def few_pairs(snapshots: Snapshots) -> Snapshots:
    """At most `_MOST_PAIRS` of them, in twenty stretches."""
    position = np.arange(len(snapshots.before)) / len(snapshots.before) * 20 % 1
    return (
        snapshots
        if len(position) <= _MOST_PAIRS
        else snapshots.subset(position < _MOST_PAIRS / len(position))
    )


def choose(
    snapshots: Snapshots, windows: np.ndarray | None, settings: FitSettings, *, linear: bool = False
) -> tuple[Dictionary, FitSettings, tuple[Candidate, ...]]:
    """The best setting, and all that were tried. With `linear`, only the kind of errors is chosen.

    The `settings` keep `reversible` if it is true and `ridge` if it is positive.
    """
    snapshots = few_pairs(snapshots) if windows is None else snapshots
    is_diffusion = windows is None and _looks_like_a_diffusion(snapshots, settings)
    settings = replace(settings, reversible=settings.reversible or is_diffusion)
    contest = _Contest(snapshots, windows, replace(settings, gaussian=True))
    pairs = len(snapshots.before) if windows is None else np.bincount(windows).min()
    most = min(pairs / snapshots.lag / _PAIRS_PER_OBSERVABLE, _MOST_OBSERVABLES)
    baseline = contest.baseline
    observed = contest.enter(Monomials(1), replace(baseline.dynamics.settings, gaussian=False))
    finalists = [baseline, observed if linear else contest.tuned(observed)]

    def is_slower(entry: _Entry) -> bool:
        """A reversible fit can only cut the slowest time scale short, so a longer one is a truer one."""
        return is_diffusion and entry.dynamics.memory > _SLOWER * baseline.dynamics.memory

    for family in () if linear else _families(snapshots, most):
        best = contest.best_of(family)
        if best is not None and (contest.beats(best, baseline) or is_slower(best)):
            best = contest.tuned(best)
            is_spectral = best.dynamics.settings.propagator == "either"
            finalists.append(contest.converged(best, family) if is_spectral else best)
    # One that errs twice as much as another in a single step is not worth the time.
    finalists = [baseline] + [e for e in finalists[1:] if e.rmse < 2 * min(each.rmse for each in finalists)]
    scores = dict(zip(finalists, crps_ratios([entry.dynamics for entry in finalists]), strict=True))
    # A small step is nearly all noise, so there all the pairs can show what a thousand forecasts cannot.
    sure = 2 if pairs > _FEW_PAIRS else 3
    winners = []
    for entry, (ratio, error) in scores.items():
        has_better_step = entry.dictionary != Monomials(1) and contest.beats(entry, baseline, 4)
        if ratio + sure * error < 1 or (ratio < 1 + 2 * error and (has_better_step or is_slower(entry))):
            winners.append(entry)
    winners = list(filter(is_slower, winners)) or winners
    # Of those that are level with the best, the one with the best step.
    least = min((sum(scores[entry]) for entry in winners), default=1)
    chosen = min(
        (e for e in winners if scores[e][0] <= least), key=lambda entry: entry.rmse, default=baseline
    )
    candidates = tuple(
        entry.described(scores.get(entry), chosen=entry is chosen) for entry in contest.entries
    )
    return chosen.dictionary, chosen.dynamics.settings, candidates


def step_losses(dynamics: Dynamics, held_out: Snapshots) -> np.ndarray:
    """(2, d): the CRPS of the training states' distribution, and of the forecasts, summed over some pairs."""
    rows = thinned(np.arange(len(held_out.before)), _STARTS)
    starts, observed = (dynamics.scaling.reduce(states[rows]) for states in (held_out.x, held_out.y))
    members = np.repeat(starts, 99, axis=0)
    members = dynamics.transition(dynamics.whole(0))(members, np.random.default_rng(0)).reshape(
        len(rows), 99, -1
    )
    # The forecast's mean is the operator's, even where the errors near a state would correct it.
    if not dynamics.settings.follows_paths:
        members = recentred(members, dynamics.wholes[0].drift(starts), np.ones(1))
    at_rest = np.quantile(dynamics.states, LEVELS, axis=0)[:, None]
    return np.array([
        crps(np.broadcast_to(at_rest, (len(LEVELS), *observed.shape)), observed).sum(axis=0),
        _ensemble_crps(members, observed).sum(axis=0),
    ])  # fmt: skip


class _Contest:
    """Fits settings to the same pairs, and compares their errors of one step."""

    def __init__(self, snapshots: Snapshots, windows: np.ndarray | None, settings: FitSettings) -> None:
        self._snapshots, self._windows = snapshots, windows
        self._bases: dict[Dictionary, Basis] = {}
        self.entries: list[_Entry] = []
        self.baseline = self.enter(Monomials(1), settings)

    def enter(self, dictionary: Dictionary, settings: FitSettings) -> _Entry:
        if dictionary not in self._bases:
            self._bases[dictionary] = Basis.fit(dictionary, self._snapshots)[0]
        is_spectral = settings.reversible and dictionary != Monomials(1) and self._windows is None
        settings = replace(
            settings, propagator="operator" if settings.gaussian else "either" if is_spectral else "paths"
        )
        dynamics = Dynamics(self._snapshots, self._bases[dictionary], 1.0, settings, self._windows)
        linear = self.entries[0].dynamics if self.entries else dynamics
        squares = (dynamics.errors**2 + _EXACT**2) / ((linear.errors**2).mean(axis=0) + _EXACT**2)
        squares = squares[:, : settings.variables]
        rmse = float(np.exp(np.log(squares.mean(axis=0)).mean() / 2))
        self.entries.append(_Entry(dictionary, dynamics, squares.mean(axis=1), rmse))
        return self.entries[-1]

    def best_of(self, family: list[Dictionary]) -> _Entry | None:
        """Tries ever larger dictionaries, until two in a row bring nothing."""
        best, misses = None, 0
        for dictionary in family:
            entry = self.enter(dictionary, replace(self.baseline.dynamics.settings, gaussian=False))
            if (best is None or entry.rmse < best.rmse) and _is_stable(entry.dynamics):
                best, misses = entry, 0
            elif (misses := misses + 1) == 2:
                break
        return best

    def tuned(self, best: _Entry) -> _Entry:
        """With reversibility unless the pairs speak against it, and then with a ridge where that helps."""
        settings = best.dynamics.settings
        if not settings.reversible and settings.variables in (None, self._snapshots.states.shape[1]):
            entry = self.enter(best.dictionary, replace(settings, reversible=True))
            is_curved = best.dictionary != Monomials(1) and self._windows is None
            if self.beats(entry, best) or (is_curved and self.is_level(entry, best)):
                best = entry
        for ridge in () if settings.ridge else _RIDGES:
            entry = self.enter(best.dictionary, replace(best.dynamics.settings, ridge=ridge))
            if not self.beats(entry, best):
                break
            best = entry
        return best

    def converged(self, best: _Entry, family: list[Dictionary]) -> _Entry:
        """Larger dictionaries of a reversible fit's family, while they lengthen its slowest time scale.

        A small one may hold the mean of a step and still cut that time scale short, which no step shows.
        """
        for dictionary in family[family.index(best.dictionary) + 1 :]:
            entry = self.enter(dictionary, best.dynamics.settings)
            if entry.dynamics.memory < 1.005 * best.dynamics.memory or not self.is_level(entry, best):
                break
            best = entry
        return best

    @staticmethod
    def beats(entry: _Entry, other: _Entry, errors: float = 1) -> bool:
        """Whether its steps are better, by so many standard errors."""
        ratio, error = ratio_of_means(entry.squared_errors, other.squared_errors)
        return bool(ratio + errors * error < 1)

    @staticmethod
    def is_level(entry: _Entry, other: _Entry) -> bool:
        return entry.rmse < _LEVEL * other.rmse and _is_stable(entry.dynamics)


def _looks_like_a_diffusion(snapshots: Snapshots, settings: FitSettings) -> bool:
    """Whether these are many loose pairs of one variable, with short steps that look alike backwards."""
    if snapshots.clock is not None or snapshots.states.shape[1] > 1 or len(snapshots.before) < _FEW_PAIRS:
        return False
    contest = _Contest(snapshots, None, settings)
    plain, reversible = (
        contest.enter(Monomials(3), replace(settings, reversible=each)) for each in (False, True)
    )
    return reversible.dynamics.memory > 5 and contest.is_level(reversible, plain)


def _families(snapshots: Snapshots, most: float) -> Iterator[list[Dictionary]]:
    """Dictionaries of at most `most` observables, from small to large."""
    dimension = snapshots.states.shape[1]
    yield [Monomials(n) for n in (2, 3, 5, 7, 9) if math.comb(n + dimension, n) <= most]
    if dimension > 2:
        yield [Powers(n) for n in (3, 5) if n * dimension <= most]
    most = min(most, len(np.unique(snapshots.states[:5000], axis=0)))
    counts = (6, 12, 24, 48) if dimension == 1 else (12, 30, 80, 200)
    yield [RBF(count, width=1.0) for count in counts if count <= most]


def _is_stable(dynamics: Dynamics) -> bool:
    """A window may grow for a while, but a model that never changes may not."""
    return dynamics.windows is not None or bool(np.isfinite(dynamics.memory))


def crps_ratios(finalists: list[Dynamics]) -> list[tuple[float, float]]:
    """Each one's CRPS over the first's, as a mean over leads and coordinates, and its standard error."""
    count, levels = len(finalists[0].snapshots.before), len(LEVELS)
    horizon = np.clip(2 * finalists[0].memory, 6, 32)
    variables = finalists[0].settings.variables
    spacing = int(np.clip(_STARTS // count, 1, 5))  # few starts leave time for more paths
    losses = []
    for dynamics in finalists:
        held_out = HeldOutForecasts.run(dynamics, horizon, _STARTS, spacing * (levels + 1) - 1)
        forecasts = zip(held_out.calibrated(), held_out.observed, strict=True)
        losses.append(
            [_ensemble_crps(each[..., :variables], seen[:, :variables]) for each, seen in forecasts]
        )
    totals = np.zeros((len(finalists), count))  # by the pair that each forecast began at
    for total, loss in zip(totals, losses, strict=True):
        for starts, own, linear in zip(held_out.starts, loss, losses[0], strict=True):
            total[starts] += (own / linear.sum(axis=0)).mean(axis=1)
    totals = totals[:, held_out.starts[0]]
    return [(float(r), float(e)) for r, e in (ratio_of_means(total, totals[0]) for total in totals)]


def _ensemble_crps(members: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """(S, d) from (S, 20 k − 1, d) members, of which every k-th in order is a quantile at `LEVELS`."""
    spacing = (members.shape[1] + 1) // (len(LEVELS) + 1)
    quantiles = np.sort(members, axis=1)[:, spacing - 1 :: spacing]
    return crps(np.moveaxis(quantiles, 1, 0), observed) + _EXACT
