"""Which eigenvalues are modes of the ocean, and how far each can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dpdd.core.edmd import time_scales
from dpdd.scoring.bootstrap import CONFIDENCE, circular_blocks
from dpdd.spectrum.dictionary import Dictionary
from dpdd.spectrum.eigen import Eigenpairs, periods, seen_from_earlier
from dpdd.spectrum.held_out import HeldOut

_COUNTS = (6, 8, 10, 12, 16, 20)  # of components
_PROPOSING = 4  # of the counts; the larger ones only put the others' modes to the test
_DRAWS = 40  # for each count
_BLOCK = 24  # months
_ALIKE = 0.7  # the correlation at which two fits have found the same mode
_AKIN = 0.5  # and at which a refit still counts toward its intervals
_LEAST_RECURRENCE = 0.4
_MOST_OVERLAP = 1 / 3  # of a mode's variance, with the better modes
_LEAST_SHARE = 0.005
_LONGEST_DELAY = 6  # months
_LEAST_BIAS = 1.5  # standard errors
_FEWEST_CYCLES = 3
_FEWEST_DECAYS = 6
_ANNUAL_BAND = 0.04  # cycles a year


@dataclass(frozen=True)
class Mode:
    """`series` is φ, (months,), with a mean square of 1. The ranges are in months."""

    factor: complex
    series: np.ndarray
    components: int
    residual: float
    turns: bool
    recurrence: float = np.nan
    period_range: tuple[float, float] = (np.nan, np.nan)
    decay_range: tuple[float, float] = (np.nan, np.nan)


@dataclass(frozen=True)
class Spectrum:
    modes: list[Mode]
    factors: np.ndarray  # every eigenvalue that was considered
    background: float  # the factor of the red noise that the modes beat


def find_modes(field: np.ndarray, observed: np.ndarray) -> Spectrum:
    """The modes of anomalies, (cells, months), from the months that are `observed`."""
    pairs = np.flatnonzero(observed[:-1] & observed[1:])
    dictionary = Dictionary.of(field, _COUNTS[-1], pairs)
    if not len(dictionary.values):
        return Spectrum([], np.empty(0, complex), 0.0)
    counts = sorted({min(count, len(dictionary.components)) for count in _COUNTS})
    fits = {count: Eigenpairs.fit(dictionary.leading(count), pairs) for count in counts[:_PROPOSING]}
    held_out = HeldOut(field, observed, pairs, _COUNTS[-1])
    candidates = _recurring(_beating_noise(fits, held_out), dictionary, counts, pairs)

    modes: list[Mode] = []
    for mode in sorted(candidates, key=lambda each: each.residual):
        mode = mode if mode.turns else replace(mode, series=_main_axis(mode.series, field))
        if not _is_calendar(mode) and _is_new(mode, modes):
            modes.append(mode)
    return Spectrum(modes, np.concatenate([fit.factors for fit in fits.values()]), held_out.background)


def _beating_noise(fits: dict[int, Eigenpairs], held_out: HeldOut) -> list[Mode]:
    verdicts = held_out.judge({count: fit.series for count, fit in fits.items()})
    listed = [(count, fit, row) for count, fit in fits.items() for row in range(len(fit.factors))]
    return [
        Mode(fit.factors[row], fit.series[row], count, verdicts.residual[each], verdicts.turns[each])
        for each, (count, fit, row) in enumerate(listed)
        if verdicts.beats_noise[each] and fit.shares[row] >= _LEAST_SHARE
    ]


def _recurring(
    candidates: Sequence[Mode], dictionary: Dictionary, counts: Sequence[int], pairs: np.ndarray
) -> list[Mode]:
    """Those that are found again when blocks of years are resampled and the dictionary grows."""
    if not candidates:
        return []
    series, rng = np.array([each.series for each in candidates]), np.random.default_rng(0)
    # A third of a decay time costs little precision.
    decays = time_scales(np.array([each.factor for each in candidates]))
    delays = np.round(decays / 3).clip(1, _LONGEST_DELAY).astype(int)
    refits, likeness = [], []
    for smaller in map(dictionary.leading, counts):
        for drawn in pairs[circular_blocks(len(pairs), _BLOCK, _DRAWS, rng)]:
            fit = Eigenpairs.fit(smaller, drawn)
            chosen, correlation = fit.match(series)
            refits.append(seen_from_earlier(fit.series[chosen], drawn, delays))
            likeness.append(correlation)

    modes, delayed = [], seen_from_earlier(series, pairs, delays)
    for row, (mode, alike) in enumerate(zip(candidates, np.transpose(likeness), strict=True)):
        recurrence = np.mean(alike[np.repeat(counts, _DRAWS) >= mode.components] >= _ALIKE)
        if recurrence >= _LEAST_RECURRENCE:
            factor = _unbiased(mode.factor, delayed[row], delays[row], len(pairs))
            mode = replace(mode, factor=factor, recurrence=recurrence)
            modes.append(_with_ranges(mode, np.array(refits)[alike >= _AKIN, row]))
    return modes


def _unbiased(factor: complex, delayed: complex, delay: int, pairs: int) -> complex:
    """The delayed estimate if the two differ by more than chance (Hausman's test), else the more precise."""
    kept = min(abs(factor), 1.0) ** 2
    variance = (1 - kept) * (kept**-delay - 1) / pairs
    return delayed if abs(delayed - factor) ** 2 > _LEAST_BIAS**2 * variance else factor


def _with_ranges(mode: Mode, refits: np.ndarray) -> Mode:
    """A mode oscillates if that improves its held-out forecasts, or if nearly all the refits agree."""
    tail, turning = (1 - CONFIDENCE) / 2, np.angle(refits).round(9).clip(0)
    angles, sizes = np.quantile([turning, np.abs(refits)], [tail, 1 - tail], axis=1).T
    turns = mode.factor.imag > 0 and (mode.turns or angles[0] > 0)
    factor = mode.factor if turns else abs(mode.factor)
    period = periods(np.append(np.exp(1j * angles), factor))
    decay = time_scales(np.append(sizes, factor))
    ranges = {"period_range": (period.min(), period.max()), "decay_range": (decay.min(), decay.max())}
    return replace(mode, factor=complex(factor), turns=turns, **ranges)


def _is_calendar(mode: Mode) -> bool:
    """Whether it could be what is left of the trend, or of seasons that have changed their shape."""
    months, factor = len(mode.series), np.array(mode.factor)
    if not mode.turns:
        return bool(time_scales(factor) > months / _FEWEST_DECAYS)
    fastest, slowest = 12 / np.array(mode.period_range)
    has_harmonic = np.floor(fastest + _ANNUAL_BAND) >= max(1, slowest - _ANNUAL_BAND)
    return bool(has_harmonic or periods(factor) > months / _FEWEST_CYCLES)


def _main_axis(series: np.ndarray, field: np.ndarray) -> np.ndarray:
    """The real series, Re(φ e^{iα}), that covaries most with the field."""
    parts = np.array([series.real, series.imag])
    covariance = field @ parts.T.astype(field.dtype)
    axis = np.linalg.eigh(covariance.T @ covariance)[1][:, -1] @ parts
    return axis / np.sqrt(np.mean(axis**2))


def _is_new(mode: Mode, others: Sequence[Mode]) -> bool:
    """Whether the modes that are already kept leave most of it unexplained."""
    if not others:
        return True
    known = np.array([part for each in others for part in (each.series.real, each.series.imag)]).T
    explained = known @ np.linalg.lstsq(known, mode.series)[0]
    return np.mean(np.abs(explained) ** 2) < _MOST_OVERLAP
