"""Whatever a user starts a forecast from, as a model's states."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from dpdd.core.checks import as_points
from dpdd.errors import InputError
from dpdd.library.density.ensembles import PATHS, matching
from dpdd.library.density.initial import Start, discretise, is_density
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.representation import Representation
from dpdd.library.history.encoding import Encoding
from dpdd.library.history.memory import Embedded
from dpdd.library.history.pasts import Pasts
from dpdd.library.labels.labels import LABELLED, Labels
from dpdd.library.labels.record import Record

Scatter = Callable[[slice, int, np.random.Generator], np.ndarray]
"""For some rows and a count of paths, (rows, paths, D): draws of what is unknown about their states."""

_LATEST_STEPS = 800  # of a history; every running mean has forgotten the earlier ones
_FEW_ROWS = 30  # too few to show whether they follow one another


@dataclass(frozen=True, eq=False)
class Origin:
    """Where one forecast begins."""

    initial: np.ndarray  # E₀[ψ]
    start: Start
    effective_size: float
    label: Any  # in time, if it has one
    position: float
    excess: np.ndarray | None = None  # (d,), as in `Volatility`


@dataclass(frozen=True, eq=False)
class Origins:
    """Where many forecasts begin."""

    states: np.ndarray  # (S, D)
    positions: np.ndarray  # (S,)
    scatter: Scatter | None = None
    excess: np.ndarray | None = None  # (S, d)


@dataclass(frozen=True, eq=False)
class StartReader:
    labels: Labels
    encoding: Encoding
    representation: Representation
    at_rest: Callable[[], Mixture]  # p_s in the user's units

    @property
    def dimension(self) -> int:
        """The user's."""
        return self.representation.dimension // self.encoding.memory.blocks

    def one(self, p0: Any, method: str, seed: int | None) -> Origin:
        """From a history, one state, samples or a density."""
        rng, excess = np.random.default_rng(seed), None
        if self._is_history(p0):
            record, label = self._history(p0)
            history = self.encoding.embed(record)
            embedded, excesses = history[-1:], self.encoding.excess(history)
            excess = None if excesses is None else excesses[-1]
            if embedded.ages[0] < self.encoding.memory.delays and not self.encoding.chosen:
                raise self._too_short()
            given = discretise(record.states[-1:], method, record.states, lambda: np.ones(0), seed)
            states, position = self._completed(embedded, PATHS, rng), record.positions[-1]
        else:
            p0, label = self.labels.start(p0)
            position = self._position(label)
            if self.encoding.is_plain:
                initial, start = self.representation.start(
                    p0, method, seed, check=not any(self.encoding.wanders)
                )
                self._check_bounds(start)
                return Origin(initial, start, start.effective_size, label, position)
            data = self.encoding.values(self.representation.data[:, : self.dimension], position)
            given = discretise(p0, method, data, lambda: self.at_rest().pdf(data), seed)
            self._check_samples(p0, given)
            values = matching(given.states, given.weights / given.weights.sum(), PATHS, rng)
            states = self._completed(self._alone(self.encoding.anomalies(values, position)), 1, rng)
        self._check_bounds(given)
        initial, start = self.representation.start(states, "auto", seed, check=not any(self.encoding.wanders))
        return Origin(initial, start, given.effective_size, label, position, excess)

    def many(self, starts: Any) -> tuple[Origins, pd.Index]:
        """From each complete row, with the rows before it if they are a history; and their labels."""
        encoding = self.encoding
        needs_past = not encoding.is_plain or encoding.has_given_delays or encoding.volatility is not None
        # Rows that are spaced unlike the model's are each a start with no past.
        if (
            needs_past
            and self._is_history(starts)
            and (encoding.has_given_delays or not self.labels.other_spacing(starts))
        ):
            record, index = self.labels.joined(starts)
            rows = self.usable(record) if self.encoding.has_given_delays else np.arange(len(index))
            return self.of_rows(record, rows), index[rows]
        values, index = self.labels.starts(starts, self.dimension)
        is_timed = encoding.needs_time and isinstance(starts, LABELLED)
        positions = self.labels.positions(index) if is_timed else np.full(len(index), np.nan)
        positions = np.where(np.isnan(positions), encoding.end, positions)
        return self._origins(self._alone(encoding.anomalies(values, positions)), positions), index

    def usable(self, record: Record) -> np.ndarray:
        """The rows that have all their delays."""
        if record.states.shape[1] != self.dimension:
            raise InputError(
                f"The data must have the model's {self.dimension} coordinates, with time down the rows."
            )
        return np.flatnonzero(self.encoding.embed(record).ages >= self.encoding.memory.delays)

    def of_rows(self, record: Record, rows: np.ndarray) -> Origins:
        embedded = self.encoding.embed(record)
        origins, excess = (
            self._origins(embedded[rows], record.positions[rows]),
            self.encoding.excess(embedded),
        )
        return origins if excess is None else replace(origins, excess=excess[rows])

    def states_at(self, points: Any, position: float) -> np.ndarray:
        """(P, D) for the user's points: with a hidden memory, each has the past that is usual for it."""
        if self.encoding.has_given_delays:
            return as_points(points, self.representation.dimension)
        values = as_points(self.labels.points(points), self.dimension)
        return self.with_usual_past(self.encoding.anomalies(values, position))

    def with_usual_past(self, anomalies: np.ndarray) -> np.ndarray:
        """(P, D) from (P, d)."""
        return self._origins(self._alone(anomalies), np.zeros(len(anomalies))).states

    def _origins(self, embedded: Embedded, positions: np.ndarray) -> Origins:
        if not self.encoding.hides_memory:
            return Origins(embedded.states, positions)
        is_known = (embedded.ages >= max(self.encoding.memory.delays, 1)).all()
        return Origins(
            self._pasts.typical(embedded), positions, None if is_known else partial(self._scatter, embedded)
        )

    def _scatter(self, embedded: Embedded, rows: slice, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._pasts.scatter(embedded[rows], count, rng)

    def _completed(self, embedded: Embedded, count: int, rng: np.random.Generator) -> np.ndarray:
        """The states; or if some of their past is unknown, `count` draws of each."""
        origins = self._origins(embedded, np.zeros(0))
        if origins.scatter is None:
            return origins.states
        return np.concatenate(origins.states[:, None] + origins.scatter(slice(None), count, rng))

    def _alone(self, anomalies: np.ndarray) -> Embedded:
        """(P, d) anomalies with no known past."""
        zeros = np.zeros(len(anomalies), int)
        return Embedded(self.encoding.memory.at_rest(anomalies), zeros, zeros, anomalies)

    def _is_history(self, p0: Any) -> bool:
        """Dated rows are. So are numbered rows of a model that chose its memory, unless they are shuffled."""
        if self.encoding.has_given_delays:
            if is_density(p0):
                raise InputError("A model with delays starts from the latest rows of a trajectory.")
            return True
        if isinstance(p0, list) and p0 and isinstance(p0[0], LABELLED):
            return all(map(self._is_history, p0))
        table = self.labels.rows(p0, self.dimension)
        if table is None or table.index.nunique() < 2:  # rows of one date are an ensemble
            return False
        if self.labels.is_dated(table):
            return True
        index = table.index
        if not (self.encoding.chosen and index.inferred_type in ("integer", "floating")):
            return False
        if not (index.is_monotonic_increasing and index.is_unique):
            return False
        is_short = len(table) < _FEW_ROWS and not self.encoding.is_plain
        is_timed = (
            index[0] != 0
            and self.labels.step is not None
            and np.diff(index).max() < 1.5 * self.labels.step.size
        )
        return is_short or is_timed or _follow_one_another(table.dropna().to_numpy())

    def _history(self, p0: Any) -> tuple[Record, Any]:
        """Its latest rows, and the label of the last."""
        record, index = self.labels.joined([np.asarray(p0) if isinstance(p0, list) else p0])
        if not len(index) or (isinstance(p0, LABELLED) and index[-1] != self.labels.last_label(p0)):
            if self.encoding.has_given_delays:
                raise self._too_short()
            raise InputError("The history's last row has a missing value. End it at a complete row.")
        as_points(record.states, self.dimension, "p0")
        return record[-_LATEST_STEPS * self.labels.lag :], index[-1]

    def _position(self, label: Any) -> float:
        position = self.labels.positions(pd.Index([label]))[0] if self.encoding.needs_time else np.nan
        return self.encoding.end if np.isnan(position) else float(position)

    def _too_short(self) -> InputError:
        return InputError(
            f"A model with delays starts from the latest {self.encoding.memory.delays * self.labels.lag + 1} "
            "rows of a trajectory, with no gap among them."
        )

    def _check_bounds(self, start: Start) -> None:
        bounds = self.encoding.bounds
        if bounds is not None and start.weights @ bounds.excludes(start.states) > start.weights.sum() / 2:
            raise InputError(
                "The start lies outside the model's bounds. Check its units, or fit again with bounds=None."
            )

    def _check_samples(self, p0: Any, start: Start) -> None:
        """For a model that was fitted to an array, another may be meant as a history or as samples."""
        rows = start.states
        if self.labels.step is not None or is_density(p0) or len(rows) < 2:
            return
        is_sorted = any(np.array_equal(rows[:, 0], np.sort(rows[:, 0])[::way]) for way in (1, -1))
        if self._ends_the_record(rows) or (_follow_one_another(rows) and not is_sorted):
            raise InputError(
                "These rows follow one another, so they may be a history or samples of p0. For a history, "
                "pass pandas.DataFrame(rows). For samples, shuffle them."
            )

    def _ends_the_record(self, rows: np.ndarray) -> bool:
        """Whether (S, d) values are the training record's last. The model's data lack the final lag."""
        earlier = self.encoding.anomalies(rows[: -self.labels.lag], self.encoding.end)
        latest = self.representation.data[-len(earlier) :, : self.dimension]
        return earlier.shape == latest.shape and np.allclose(earlier, latest, rtol=1e-12, atol=0)

    @cached_property
    def _pasts(self) -> Pasts:
        return Pasts(self.encoding.memory, self.representation.data)


def _follow_one_another(rows: np.ndarray) -> bool:
    """Whether consecutive rows, (S, d), are correlated far beyond chance."""
    centred = rows - rows.mean(axis=0)
    products = np.abs((centred[1:] * centred[:-1]).sum(axis=0))
    return bool((products * np.sqrt(len(rows)) > 4 * (centred**2).sum(axis=0)).any())
