"""Choosing a series' transform, seasons, trend and memory, by linear forecasts at several leads."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from dpdd.core.snapshots import MOST_DIMENSIONS
from dpdd.library.history.adjustment import TRANSFORMS, Adjustment, anomalies_of, likely_frequencies
from dpdd.library.history.memory import Memory
from dpdd.library.history.prior import Beliefs
from dpdd.library.labels.record import Record
from dpdd.library.selection.rolling import RollingOrigin, grows, left_out_errors, relative_loss

_MOST_ROWS = 20_000  # the latest, on which the choice is made
_MANY_ROWS = 3000  # with fewer, there is time to score every memory at several leads
_DELAYS = (1, 2, 4, 8, 12, 24)
_SPANS = (4, 16, 64)
_TIGHTNESS = 2.0
_MAY_WANDER, _SEEMS_TO_WANDER = -3.5, -1.6  # Dickey and Fuller's statistic
_SLOW = 0.3  # a level that wanders has more than this share of its variance between sixths of the record
_SURE_DRIFT = 2.5  # standard errors


@dataclass(frozen=True)
class Search:
    """What is left to choose for one record. Each of the first four is "auto", or else is set."""

    delays: Any
    seasons: Any  # or True or False
    trend: Any
    transform: Any
    periods: tuple[float, ...]  # in rows
    timed: bool  # whether the rows' positions mean anything
    lag: int
    within_years: bool  # whether the record is dated, and too short to show a year's seasons


@dataclass(frozen=True, eq=False)
class Form:
    """How one variable is treated."""

    power: float
    frequencies: np.ndarray
    trend: bool = False  # a line to return to, or for a variable that wanders, a drift
    wanders: bool = False
    spread: bool = False

    def fit(self, record: Record, periods: tuple[float, ...]) -> Adjustment:
        line = self.trend and not self.wanders
        fitted = Adjustment.fit(record, self.power, self.frequencies, line=line)
        return fitted.with_spread(record.states[:, 0], record.positions, periods) if self.spread else fitted


def choose_structure(
    record: Record, search: Search, from_zero: np.ndarray
) -> tuple[tuple[Adjustment, ...], Beliefs]:
    """Each variable's adjustment, and the linear model's memory. `from_zero`, (d,), marks the amounts."""
    recent = record[-_MOST_ROWS:]
    forms = [_choose_form(recent.variable(axis), search, bool(each)) for axis, each in enumerate(from_zero)]
    adjustments = _adjustments(forms, search.periods, record)
    anomalies = anomalies_of(recent, adjustments)
    beliefs = _choose_memory(recent, anomalies, forms, search)
    return _if_needed(adjustments), _stable(beliefs, anomalies, recent, search)


def _choose_memory(record: Record, anomalies: np.ndarray, forms: list[Form], search: Search) -> Beliefs:
    """The error of one step makes a short list, which is then also scored at several leads."""
    memories = _memories(record, search)
    plain, skipped = _beliefs(forms, memories[0], 0.0, search), max(each.delays for each in memories)
    rolling = RollingOrigin(record, search.lag, _longest_lead(search))
    spans = rolling.spans(partial(_adjustments, forms, search.periods))
    steps = cache(lambda beliefs: left_out_errors(anomalies, record, beliefs, skipped))
    leads = cache(lambda beliefs: rolling.losses(spans, beliefs))

    def step_ratio(beliefs: Beliefs) -> float:
        return relative_loss(steps(beliefs), steps(plain))[0]

    def score(beliefs: Beliefs, other: Beliefs = plain) -> np.ndarray:
        """Its loss over the other's, and the standard error of that."""
        return np.mean([relative_loss(losses(beliefs), losses(other)) for losses in (steps, leads)], axis=0)

    def cost(beliefs: Beliefs) -> float:
        """With a little added for its size, so that the simplest of equals wins."""
        return score(beliefs)[0] * (1 + 1e-4 * beliefs.memory.blocks)

    def best_of(tried: list[Beliefs]) -> Beliefs:
        is_long = len(anomalies) > _MANY_ROWS
        small_and_largest = tried[3:4] + tried[-1:]
        if is_long and min(map(step_ratio, small_and_largest)) > 0.999:
            return plain
        ranked = sorted(tried, key=step_ratio)
        if is_long:
            with_means = [each for each in ranked if each.memory.spans]  # which a single step undervalues
            ranked = ranked[:1] + with_means[:2]
        best = min(ranked, key=cost)
        retuned = [replace(best, tightness=each * _TIGHTNESS) for each in (0.3, 3)]
        surely_better = [each for each in retuned if score(each, best).sum() < 1]  # by a standard error
        best = min(surely_better, key=cost, default=best)
        ratio, error = score(best)
        # A record too short to prove anything still gets a memory that seems to help much.
        return best if ratio + min(2 * error, 0.005 + error / 2) < 0.997 else plain

    best = best_of([replace(plain, memory=each, tightness=_TIGHTNESS) for each in memories])
    # What has seasons has a climate, which may shift. Running means follow that, at little cost.
    spanned = [each for each in memories if each.spans and each.delays == best.memory.delays]
    if spanned and any(len(form.frequencies) for form in forms):
        insured = replace(best, memory=spanned[0], tightness=best.tightness or _TIGHTNESS)
        ratio, error = score(insured, best)
        return best if ratio - 2 * error > 1.005 else insured
    return best


def _stable(beliefs: Beliefs, anomalies: np.ndarray, record: Record, search: Search) -> Beliefs:
    """If its fit would grow, the level wanders and drifts instead. Failing that, the prior tightens."""
    may_move = search.trend is not False
    wandering = replace(beliefs, wanders=(may_move,) * len(beliefs.wanders), drifts=may_move)
    tighter = [replace(wandering, tightness=each * _TIGHTNESS) for each in (3, 10, 30)]
    return next(
        (each for each in (beliefs, wandering, *tighter) if not grows(anomalies, record, each)), beliefs
    )


def set_structure(record: Record, search: Search) -> tuple[Adjustment, ...]:
    """Each variable's adjustment, with only what the user asked for."""
    forms = [_first_form(record.variable(axis), search) for axis in range(record.states.shape[1])]
    return _if_needed(_adjustments(forms, search.periods, record))


def _if_needed(adjustments: tuple[Adjustment, ...]) -> tuple[Adjustment, ...]:
    return adjustments if any(each.needs_time or each.power != 1 for each in adjustments) else ()


def _adjustments(forms: list[Form], periods: tuple[float, ...], record: Record) -> tuple[Adjustment, ...]:
    return tuple(form.fit(record.variable(axis), periods) for axis, form in enumerate(forms))


def _first_form(record: Record, search: Search) -> Form:
    periods = search.periods if search.seasons is True else ()
    frequencies = likely_frequencies(record, periods, surely=True)
    return Form(TRANSFORMS.get(search.transform, 1.0), frequencies, trend=search.trend is True)


def _choose_form(record: Record, search: Search, from_zero: bool) -> Form:
    """One change at a time, each kept if it forecasts better by so many standard errors."""
    rolling = RollingOrigin(record, search.lag, _longest_lead(search))
    memories = _memories(record, search)
    memory = max((each for each in memories if each.delays <= 8), key=lambda m: m.blocks, default=memories[0])
    losses: dict[Form, np.ndarray] = {}

    def better(form: Form, others: list[Form], errors: float) -> Form:
        for each in [form, *others] if others else []:
            if each not in losses:
                spans = rolling.spans(partial(_adjustments, [each], search.periods))
                losses[each] = rolling.losses(spans, _beliefs([each], memory, _TIGHTNESS, search))
        scores = {each: relative_loss(losses[each], losses[form]) for each in others}
        winners = [each for each, (ratio, error) in scores.items() if ratio + errors * error < 0.999]
        return min(winners, key=lambda each: scores[each][0], default=form)

    form = _first_form(record, search)
    if search.seasons == "auto":
        frequencies = likely_frequencies(record, search.periods, surely=False)
        form = replace(form, frequencies=frequencies)
    anomalies = anomalies_of(record, (form.fit(record, ()),))[:, 0]
    pull = _dickey_fuller(anomalies, record, search.lag)
    may_wander = search.trend is not False and pull > _MAY_WANDER and _slow_share(anomalies) > _SLOW
    if may_wander and search.timed:
        lined = anomalies_of(record, (replace(form, trend=True).fit(record, ()),))[:, 0]
        may_wander = _dickey_fuller(lined, record, search.lag) > _MAY_WANDER - 1  # a line takes up more
        form = form if may_wander or search.trend != "auto" else replace(form, trend=True)
    form = replace(form, wanders=may_wander and pull > _SEEMS_TO_WANDER)
    if search.transform == "auto" and (powers := _powers(record, search, from_zero)):
        forms = [form, *(_with_power(form, each, record, search) for each in powers)]
        if record.states.min() > 0:
            form = min(forms, key=lambda each: _misfit(record, each, memory, search))
        if form is forms[0] or len(record.states) <= _MANY_ROWS:  # so many leave the likelihood in no doubt
            form = better(form, [each for each in forms if each is not form], 1)
    if search.seasons == "auto" and len(form.frequencies):
        form = better(form, [replace(form, frequencies=np.zeros(0))], 2)
    others = [replace(form, wanders=not form.wanders)] if may_wander else []
    if search.trend == "auto" and search.timed:
        others.append(replace(form, wanders=False, trend=not form.trend))
    form = better(form, others, 1)
    if search.trend == "auto" and may_wander:
        drifting = replace(form, wanders=True, trend=True)
        drift = _drift(record, form, search)
        has_line = form.trend and not form.wanders
        is_plain_to_see = drift > 2 * _SURE_DRIFT and not has_line
        form = drifting if is_plain_to_see else better(form, [drifting], -1 if drift > _SURE_DRIFT else 2)
    if len(form.frequencies) and not form.wanders:
        form = better(form, [replace(form, spread=True)], 1)
    return form


def _with_power(form: Form, power: float, record: Record, search: Search) -> Form:
    """The seasons are sought anew, as a transform can make them plainer."""
    powered = replace(record, states=anomalies_of(record, (Adjustment(power),)))
    periods = search.periods if search.seasons else ()
    return replace(
        form, power=power, frequencies=likely_frequencies(powered, periods, surely=search.seasons is True)
    )


def _misfit(record: Record, form: Form, memory: Memory, search: Search) -> float:
    """Minus the log likelihood of positive values, by Box and Cox, with a handicap for any transform."""
    anomalies = anomalies_of(record, (form.fit(record, search.periods),))
    errors = left_out_errors(anomalies, record, _beliefs([form], memory, _TIGHTNESS, search), memory.delays)
    log_slope = np.log(form.power or 1) + (form.power - 1) * np.log(record.states).mean()
    return float(len(errors) * (np.log(errors.mean() + 1e-100) - log_slope) + 3 * (form.power != 1))


def _beliefs(forms: list[Form], memory: Memory, tightness: float, search: Search) -> Beliefs:
    drifts = any(form.wanders and form.trend for form in forms)
    return Beliefs(memory, tightness, tuple(form.wanders for form in forms), drifts, _season(search))


def _season(search: Search) -> int:
    """Steps in the shortest season; 0 if there is none, or it is no whole number of them."""
    steps = min(search.periods, default=0) / search.lag
    return round(steps) if abs(steps - round(steps)) < 0.01 else 0


def _longest_lead(search: Search) -> int:
    return 24 if max(search.periods, default=0) > 24 * search.lag else 12


def _memories(record: Record, search: Search) -> list[Memory]:
    """Those that the record has enough rows, and long enough runs, to fit."""
    if search.delays != "auto":
        return [Memory(search.delays, lag=search.lag)]
    rows, dimension = record.states.shape
    ages = Memory(1, lag=search.lag).ages(record.ticks, bridge=True)
    longest = min(np.quantile(ages, 0.3), rows / search.lag / 6)
    delays = {0, *_DELAYS, *([_season(search)] if _season(search) <= max(_DELAYS) else [])}
    spans = tuple(span for span in _SPANS if span <= longest)
    memories = [
        Memory(count, each, search.lag) for count in sorted(delays) for each in dict.fromkeys([(), spans])
    ]
    most = min(MOST_DIMENSIONS, rows / search.lag / 5) / dimension
    return [each for each in memories if each.blocks == 1 or (each.delays <= longest and each.blocks <= most)]


def _powers(record: Record, search: Search, from_zero: bool) -> list[float]:
    """Powers to try on an amount: one that crowds against zero, or that steadily grows or shrinks."""
    values = record.states[:, 0]
    levels = [part.mean() for part in np.array_split(values, 4)]
    steps = np.diff(levels)
    factor = 4 if search.within_years else 1.5  # half a year of temperatures also grows
    is_steady = (steps > 0).all() or (steps < 0).all()
    is_growing = values.min() > 0 and max(levels) > factor * min(levels) and is_steady
    if not (from_zero or is_growing):
        return []
    return [0.5, 0.0] if values.min() > 0 else [0.5]


def _slow_share(values: np.ndarray) -> float:
    return float(np.var([part.mean() for part in np.array_split(values, 6)]) / values.var())


def _drift(record: Record, form: Form, search: Search) -> float:
    """The t statistic of the mean change of level, from each twelfth of the record to the next."""
    anomalies = anomalies_of(record, (replace(form, trend=False).fit(record, search.periods),))[:, 0]
    changes = np.diff([part.mean() for part in np.array_split(anomalies, min(12, len(anomalies)))])
    return float(abs(changes.mean()) * np.sqrt(len(changes)) / (changes.std(ddof=1) + 1e-100))


def _dickey_fuller(values: np.ndarray, record: Record, lag: int) -> float:
    """The t statistic of the pull toward the mean, beside the latest changes. Near 0, there may be none."""
    count = int(np.clip(len(values) / lag / 15, 0, 12))
    embedded = Memory(count, lag=lag).embed(values[:, None] - values.mean(), record.ticks, bridge=True)
    following = record.rows_after(lag)
    rows = np.flatnonzero((following >= 0) & (embedded.ages >= count))
    if len(rows) < len(values) / 2:  # short runs cannot show it
        return -np.inf
    states = embedded.states[rows] / values.std()
    terms = np.column_stack([states[:, 0], np.diff(states), np.ones(len(rows))])
    changes = (values[following[rows]] - values[rows]) / values.std()
    inverse = np.linalg.pinv(terms.T @ terms, hermitian=True)
    coefficients = inverse @ (terms.T @ changes)
    return float(coefficients[0] / (np.std(changes - terms @ coefficients) * np.sqrt(inverse[0, 0]) + 1e-9))
