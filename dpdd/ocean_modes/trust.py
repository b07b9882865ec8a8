"""Which eigenvalues are modes of the ocean, and how far each can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdd.core.edmd import time_scales
from dpdd.ocean_modes.dictionary import ComponentDictionary
from dpdd.ocean_modes.eigen import Eigenpairs, periods, seen_from_earlier
from dpdd.ocean_modes.held_out import LEAD, HeldOut, Verdicts
from dpdd.scoring.bootstrap import CONFIDENCE, circular_blocks

_COUNTS = (6, 8, 10, 12, 16, 20)  # of components
_PROPOSING = 4  # of the counts; the larger ones only put the others' modes to the test
_DRAWS = 40  # for each count
_BLOCK = 24  # months
_ALIKE = 0.7  # the correlation at which two fits have found the same mode
_AKIN = 0.5  # and at which a refit still counts toward its intervals
_LEAST_RECURRENCE = 0.5
_MOST_OVERLAP = 1 / 3  # of a mode's variance, with the better modes
_EVIDENT = 14  # twice the log likelihood; chance passes it once in a thousand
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
    dictionary = ComponentDictionary.of(field, _COUNTS[-1], pairs)
    if not len(dictionary.values):
        return Spectrum([], np.empty(0, complex), 0.0)
    counts = sorted({min(count, len(dictionary.components)) for count in _COUNTS})
    held_out = HeldOut(field, observed, pairs, _COUNTS[-1])
    candidates: list[Mode] = []
    factors = []
    for remembering in False, True:
        sizes = {count: dictionary.leading(count, remembering=remembering) for count in counts}
        fits = {count: Eigenpairs.fit(sizes[count], pairs) for count in counts[:_PROPOSING]}
        verdicts = held_out.judge({count: fit.series for count, fit in fits.items()}, remembering=remembering)
        found = _recurring(_beating_noise(fits, verdicts), sizes, pairs)
        if remembering:  # a memory fades too, and would be taken for a decay or be mixed with one
            found = [each for each in found if each.turns]
            for decay in (each for each in candidates if not each.turns):
                found = [
                    each for each in found if _is_new(decay, [each]) or _needs_turn(each, sizes, field, pairs)
                ]
        candidates += found
        factors += [fit.factors for fit in fits.values()]

    modes: list[Mode] = []
    for mode in sorted(candidates, key=lambda each: (not each.turns, each.residual)):
        mode = mode if mode.turns else replace(mode, series=_main_axis(mode.series, field))
        lasts = time_scales(np.array(mode.factor)) >= LEAD
        if lasts and not _is_calendar(mode) and _is_new(mode, modes):
            modes.append(mode)
    return Spectrum(modes, np.concatenate(factors), held_out.background)


def _beating_noise(fits: dict[int, Eigenpairs], verdicts: Verdicts) -> list[Mode]:
    listed = [(count, fit, row) for count, fit in fits.items() for row in range(len(fit.factors))]
    return [
        Mode(fit.factors[row], fit.series[row], count, verdicts.residual[each], verdicts.turns[each])
        for each, (count, fit, row) in enumerate(listed)
        if verdicts.beats_noise[each] and fit.shares[row] >= _LEAST_SHARE
    ]


def _recurring(
    candidates: Sequence[Mode], sizes: dict[int, ComponentDictionary], pairs: np.ndarray
) -> list[Mode]:
    """Those that are found again when blocks of years are resampled and the dictionary grows."""
    if not candidates:
        return []
    series, rng = np.array([each.series for each in candidates]), np.random.default_rng(0)
    # A third of a decay time costs little precision.
    decays = time_scales(np.array([each.factor for each in candidates]))
    delays = np.round(decays / 3).clip(1, _LONGEST_DELAY).astype(int)
    refits, likeness = [], []
    for smaller in sizes.values():
        for drawn in pairs[circular_blocks(len(pairs), _BLOCK, _DRAWS, rng)]:
            fit = Eigenpairs.fit(smaller, drawn)
            chosen, correlation = fit.match(series)
            refits.append(seen_from_earlier(fit.series[chosen], drawn, delays))
            likeness.append(correlation)

    modes, delayed = [], seen_from_earlier(series, pairs, delays)
    for row, (mode, alike) in enumerate(zip(candidates, np.transpose(likeness), strict=True)):
        recurrence = np.mean(alike[np.repeat(list(sizes), _DRAWS) >= mode.components] >= _ALIKE)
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
    """A mode oscillates if nearly all the refits do, or if that improves its held-out forecasts and it
    turns by a quarter before it fades. Chance gives a pure decay a slower turn than that."""
    tail, turning = (1 - CONFIDENCE) / 2, np.angle(refits).round(9).clip(0)
    angles, sizes = np.quantile([turning, np.abs(refits)], [tail, 1 - tail], axis=1).T
    turn = np.angle(mode.factor) * time_scales(np.array(mode.factor)) if mode.factor.imag else 0
    turns = mode.factor.imag > 0 and (angles[0] > 0 or (mode.turns and turn >= np.pi / 2))
    factor = mode.factor if turns else abs(mode.factor)
    period = periods(np.append(np.exp(1j * angles), factor))
    decay = time_scales(np.append(sizes, factor))
    ranges: dict[str, Any] = {
        "period_range": (period.min(), period.max()),
        "decay_range": (decay.min(), decay.max()),
    }
    return replace(mode, factor=complex(factor), turns=turns, **ranges)


def _needs_turn(
    mode: Mode, sizes: dict[int, ComponentDictionary], field: np.ndarray, pairs: np.ndarray
) -> bool:
    """Whether the mode foretells what the ocean shows of it, beyond what the last two months do.

    A memory is easy to forecast whether or not it matters, so a held-out residual does not tell.
    """
    components = sizes[mode.components].components.T
    shown = components @ np.linalg.lstsq(components, _main_axis(mode.series, field))[0]
    plain = np.column_stack([components[pairs], shown[(pairs - 1).clip(0)]])
    full = np.column_stack([plain, mode.series[pairs].real, mode.series[pairs].imag])
    later = shown[pairs + 1]
    without, within = (
        np.var(later - each @ np.linalg.lstsq(each, later)[0]) + 1e-12 for each in (plain, full)
    )
    return bool(len(pairs) * np.log(without / within) > _EVIDENT)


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
