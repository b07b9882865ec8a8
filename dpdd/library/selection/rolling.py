"""Linear forecasts of a record by rolling origin: the quick test by which its structure is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpdd.library.history.adjustment import Adjustment, anomalies_of
from dpdd.library.history.memory import Memory
from dpdd.library.history.prior import Beliefs
from dpdd.library.labels.record import Record
from dpdd.library.paths.calibration import ratio_of_means

Adjuster = Callable[[Record], tuple[Adjustment, ...]]
"""Fits each variable's adjustment to the past."""

_ORIGINS = np.array([0.4, 0.55, 0.7, 0.85, 1])  # shares of the record
_STARTS = 250  # after each origin
_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_FEWEST_PAIRS = 6


@dataclass(frozen=True, eq=False)
class Span:
    """The record as adjusted by a fit to its first `known` rows, and the later rows to forecast from."""

    known: int
    starts: np.ndarray
    adjustments: tuple[Adjustment, ...]
    anomalies: np.ndarray  # (S, d)


class RollingOrigin:
    """Each of four spans of a record is forecast, at several leads, by a fit to all the rows before it."""

    def __init__(self, record: Record, lag: int, longest: int) -> None:
        self._record, self._following = record, record.rows_after(lag)
        longest = int(np.clip(len(record.states) / lag / 12, 2, longest))
        leads = np.unique(np.geomspace(1, longest, 4).round().astype(int))
        later = {int(lead): record.rows_after(lead * lag) for lead in leads}
        self._later = {lead: rows for lead, rows in later.items() if lead == 1 or (rows >= 0).mean() > 0.2}

    def spans(self, adjuster: Adjuster) -> list[Span]:
        edges = (_ORIGINS * len(self._record.states)).astype(int)
        spans = []
        for known, end in pairwise(edges):
            if (self._following[: known - 1] >= 0).sum() >= _FEWEST_PAIRS:
                starts = np.unique(np.linspace(known - 1, end - 2, _STARTS).astype(int))
                adjustments = adjuster(self._record[:known])
                spans.append(Span(known, starts, adjustments, anomalies_of(self._record[:end], adjustments)))
        return spans

    def losses(self, spans: list[Span], beliefs: Beliefs) -> np.ndarray:
        """(starts, leads, d): the quantile score in the user's units; 0 where nothing is known to follow."""
        found = [self._losses(span, beliefs) for span in spans]
        return np.concatenate(found) if found else np.zeros((0, 1, 1))

    def _losses(self, span: Span, beliefs: Beliefs) -> np.ndarray:
        from scipy.special import ndtri

        record, memory, dimension = self._record, beliefs.memory, span.anomalies.shape[1]
        centre = span.anomalies[: span.known].mean(axis=0)
        embedded = memory.embed(span.anomalies - centre, record.ticks[: len(span.anomalies)], bridge=True)
        states = np.column_stack([np.ones(len(embedded.states)), embedded.states])
        following = self._following[: span.known]
        rows = np.flatnonzero(
            (following >= 0) & (following < span.known) & (embedded.ages[: span.known] >= memory.delays)
        )
        losses = np.zeros((len(span.starts), len(self._later), dimension))
        if len(rows) < _FEWEST_PAIRS - 1:
            return losses + np.inf
        matrix, _ = _linear_fit(states[rows], states[following[rows]], beliefs)
        residuals = states[following[rows]] - states[rows] @ matrix
        noise = residuals.T @ residuals / max(len(rows) - len(matrix) / 2, len(rows) / 2)
        own, means, covariance = slice(1, 1 + dimension), states[span.starts], np.zeros_like(noise)
        reached = 0
        for column, (lead, later) in enumerate(self._later.items()):
            for _ in range(lead - reached):
                means, covariance = means @ matrix, matrix.T @ covariance @ matrix + noise
            reached, targets = lead, later[span.starts]
            spread = np.sqrt(np.diag(covariance)[own].clip(0))
            quantiles = centre + means[:, own] + ndtri(_LEVELS)[:, None, None] * spread
            for axis, adjustment in enumerate(span.adjustments):
                values = adjustment.values(quantiles[..., axis], record.positions[targets])
                errors = record.states[targets, axis] - values
                scores = (errors * (_LEVELS[:, None] - (errors < 0))).mean(axis=0)
                losses[:, column, axis] = np.where(targets >= 0, scores, 0)
        return losses


def left_out_errors(anomalies: np.ndarray, record: Record, beliefs: Beliefs, skipped: int) -> np.ndarray:
    """(pairs, 1, d): the size of each step's error, by a fit to all the other pairs.

    It sees one step alone, but uses every row that has `skipped` steps behind it, and so is far less noisy.
    """
    before, after = _pairs(anomalies, record, beliefs.memory, skipped)
    matrix, inverse = _linear_fit(before, after, beliefs)
    leverage = np.vecdot(before @ inverse, before).clip(0, 0.99)
    errors = (after - before @ matrix)[:, 1 : 1 + anomalies.shape[1]]
    return np.abs(errors / (1 - leverage[:, None]))[:, None]


def grows(anomalies: np.ndarray, record: Record, beliefs: Beliefs) -> bool:
    """Whether the fit to all the pairs has a mode that grows."""
    matrix, _ = _linear_fit(*_pairs(anomalies, record, beliefs.memory, beliefs.memory.delays), beliefs)
    return bool(np.abs(np.linalg.eigvals(matrix[1:, 1:])).max() > 1 + 1e-5)


def relative_loss(losses: np.ndarray, reference: np.ndarray) -> tuple[float, float]:
    """Losses over the reference's, as a mean over leads and variables, and its standard error."""
    if len(losses) < 2 or not np.isfinite(losses).all():
        return np.inf, 0.0
    if not np.isfinite(reference).all():
        return 0.0, 0.0
    scale = reference.mean(axis=0) + 1e-100
    ratio, error = ratio_of_means(
        (losses / scale).mean(axis=(1, 2)), (reference / scale).mean(axis=(1, 2)) + 1e-100
    )
    return float(ratio), float(error)


def _pairs(
    anomalies: np.ndarray, record: Record, memory: Memory, skipped: int
) -> tuple[np.ndarray, np.ndarray]:
    """The states (1, z) at both ends of each pair that has `skipped` steps behind it."""
    embedded = memory.embed(anomalies - anomalies.mean(axis=0), record.ticks, bridge=True)
    states = np.column_stack([np.ones(len(anomalies)), embedded.states])
    following, ages = record.rows_after(memory.lag), Memory(1, lag=memory.lag).ages(record.ticks, True)
    rows = np.flatnonzero((following >= 0) & (ages >= skipped))
    return states[rows], states[following[rows]]


def _linear_fit(before: np.ndarray, after: np.ndarray, beliefs: Beliefs) -> tuple[np.ndarray, np.ndarray]:
    """For states (1, z): the matrix that takes them a step, on the right, and its Gram matrix's inverse."""
    prior = beliefs.prior(before[:, 1:], after[:, 1 : 1 + len(beliefs.wanders)])
    made_before, made_after = (
        np.column_stack([prior.constants, each]) for each in (prior.before, prior.after)
    )
    gram = before.T @ before + made_before.T @ made_before
    scale = np.sqrt(np.diag(gram))[:, None] + 1e-100
    cross = before.T @ after + made_before.T @ made_after
    scaled = gram / scale / scale.T + 1e-15 * np.eye(len(gram))
    return np.linalg.solve(scaled, cross / scale) / scale, np.linalg.inv(scaled) / scale / scale.T
