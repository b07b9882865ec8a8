"""pandas and xarray objects as the core's arrays: columns by name, gaps by the index, and times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.core.checks import as_points, as_states, check_count, check_positive
from dpdd.errors import InputError, warn
from dpdd.library.labels.clock import BREAK, Spacing, in_order, is_dated, ticks
from dpdd.library.labels.fill import refuse_fill_values
from dpdd.library.labels.record import Record

LABELLED = (pd.Series, pd.DataFrame, xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Labels:
    """What a model remembers of how its data were labelled."""

    names: tuple[str, ...] | None = None
    step: Spacing | None = None
    dt: float = 1.0  # the model's time between rows
    lag: int = 1

    @classmethod
    def of(cls, x: Any, dt: float | None, lag: int, *, paired: bool) -> "Labels":
        """Of training data: a trajectory, a list of them, or the first states of some pairs."""
        check_count(lag, "lag")
        if dt is not None:
            check_positive(dt, "dt")
        tables = [
            as_table(part) for part in (x if isinstance(x, list) else [x]) if isinstance(part, LABELLED)
        ]
        step = None if paired else _common_step(tables)
        if step and step.uneven:
            warn(f"The times are unevenly spaced, so each row is moved to the nearest step of {step}.")
        dt = dt or (step.size if step and not step.dated else 1)
        return cls(tuple(tables[0].columns) if tables else None, step, float(dt), int(lag))

    def variables(self, dimension: int) -> list[Any]:
        return list(self.names or range(dimension))

    def positions(self, index: pd.Index) -> np.ndarray:
        """As `Spacing.positions`."""
        return self.step.positions(index) if self.step else np.full(len(index), np.nan)

    def record(self, data: Any, name: str = "The trajectory") -> tuple[Record, pd.Index]:
        """A trajectory's complete rows, and their places in its index."""
        if not isinstance(data, LABELLED):
            states = as_states(data, name)
            return Record(states, np.arange(len(states)), np.full(len(states), np.nan)), pd.RangeIndex(
                len(states)
            )
        table = in_order(self.columns(as_table(data)), self.step)
        counts = _ticks_by_run(table.index, self.step)[0]
        rows = np.flatnonzero(table.notna().all(axis=1))
        rows = rows[np.diff(counts[rows], append=-1) != 0]  # of uneven rows on one step, the last counts
        states, index = as_states(table.to_numpy()[rows], "The data"), table.index[rows]
        return Record(states, counts[rows], self.positions(index)), index

    def joined(self, data: Any) -> tuple[Record, pd.Index]:
        """As `record`, with a list of trajectories laid end to end, and the spacing and values checked."""
        parts = data if isinstance(data, list) else [data]
        if not parts or np.isscalar(parts[0]):
            raise InputError("A list means several trajectories, each an array. Pass one as numpy.array(x).")
        if step := self.other_spacing(data):
            raise InputError(f"These rows are {step} apart, and the model's were {self.step} apart.")
        names = (
            [f"Trajectory {number}" for number in range(len(parts))] if len(parts) > 1 else ["The trajectory"]
        )
        records, indexes = zip(*map(self.record, parts, names), strict=True)
        if len(dimensions := sorted({each.states.shape[1] for each in records})) > 1:
            raise InputError(f"The trajectories differ in shape: their states have dimensions {dimensions}.")
        record = Record.joined(records)
        refuse_fill_values(record.states)
        return record, indexes[0].append(list(indexes[1:]))

    def other_spacing(self, data: Any) -> Spacing | None:
        """That of some labelled rows, or of a list of them, if it is not the model's."""
        parts = data if isinstance(data, list) else [data]
        step = _common_step([as_table(part) for part in parts if isinstance(part, LABELLED)], self.step)
        is_other = step and self.step and step.dated == self.step.dated and not step.matches(self.step)
        return step if is_other else None

    def rows(self, given: Any, dimension: int) -> pd.DataFrame | None:
        """Labelled states as the rows of a table; None for anything else."""
        if not isinstance(given, LABELLED):
            return None
        if self.names is not None:
            return self._states(given)
        is_table = isinstance(given, pd.DataFrame) or getattr(given, "ndim", 0) == (2 if dimension > 1 else 1)
        return as_table(given) if is_table else None

    def is_dated(self, table: pd.DataFrame) -> bool:
        return is_dated(in_order(table, self.step).index.get_level_values(-1))

    def last_label(self, data: Any) -> Any:
        return in_order(as_table(data), self.step).index[-1]

    def start(self, p0: Any) -> tuple[Any, Any]:
        """A p₀ that is no history as the core takes it, and its label in time, if it has one."""
        if self.names is None or not isinstance(p0, (*LABELLED, Mapping)):
            return p0, None
        table = self._states(p0)
        return table.to_numpy(), in_order(table, self.step).index[0] if len(table) == 1 else None

    def points(self, points: Any) -> Any:
        """States with their columns in the model's order."""
        if self.names is None or not isinstance(points, (*LABELLED, Mapping)):
            return points
        return self._states(points).to_numpy()

    def starts(self, starts: Any, dimension: int) -> tuple[np.ndarray, pd.Index]:
        """(S, d) states, each a start of its own, and their labels. Incomplete rows are left out."""
        if not isinstance(starts, LABELLED):
            states = as_points(starts, dimension, "starts")
            return states, pd.RangeIndex(len(states))
        table = (self._states(starts) if self.names else self.columns(as_table(starts))).dropna()
        return as_points(table.to_numpy(), dimension, "starts"), table.index

    def _states(self, given: Any) -> pd.DataFrame:
        """One labelled state, or several, as rows."""
        if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
            given = pd.Series(dict(given))
        if isinstance(given, xr.DataArray | xr.Dataset):
            given = _as_state(given, self.names)
        if isinstance(given, pd.Series) and len(self.names or ()) == 1:  # one state, or else samples
            is_state = given.index.is_unique and in_order(given.to_frame()).index.inferred_type == "string"
            given = given.to_frame().T if is_state else given.rename(0)
        elif isinstance(given, pd.Series):
            given = given.to_frame().T
        return self.columns(as_table(given))

    def columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """Those that the model has, in its order."""
        if self.names is None:
            return _numeric(table)
        table = self._renamed(table)
        missing = [name for name in self.names if name not in table.columns]
        if not missing:
            return _numeric(table[list(self.names)])
        numbered = tuple(map(str, range(len(self.names))))
        if table.shape[1] == len(self.names) and numbered in (self.names, tuple(table.columns)):
            return _numeric(table)  # one side has no names to go by
        raise InputError(
            f"The model needs {', '.join(missing)}, but the labels given are {', '.join(table.columns[:30])}."
        )

    def _renamed(self, table: pd.DataFrame) -> pd.DataFrame:
        """With the model's labels for columns whose levels are only in another order."""
        ours = {_levels(name): name for name in self.names or ()}
        renamed = table.rename(columns=lambda name: ours.get(_levels(name), name))
        is_clear = len(ours) == len(self.names or ()) and renamed.columns.is_unique
        return renamed if is_clear else table

    def pairs(self, x: Any, y: Any) -> tuple[Any, Any]:
        """As arrays, without the pairs that lack a value."""
        if not (isinstance(x, LABELLED) and isinstance(y, LABELLED)):
            return x, y
        first, second = self.columns(as_table(x)), self._renamed(as_table(y))
        # Names such as "next" cannot be matched, but any that can be must be.
        second = self.columns(second) if set(second.columns) & set(first.columns) else _numeric(second)
        if first.shape != second.shape:
            return first.to_numpy(), second.to_numpy()
        whole = first.notna().all(axis=1).to_numpy() & second.notna().all(axis=1).to_numpy()
        return first.to_numpy()[whole], second.to_numpy()[whole]


def as_table(data: Any) -> pd.DataFrame:
    """With time down the rows, and each column's name as text."""
    if isinstance(data, xr.Dataset):
        if len({variable.dims for variable in data.data_vars.values()}) != 1 or len(data.squeeze().dims) > 1:
            raise InputError("A Dataset's variables must each have one dimension, the same for all: time.")
        data = pd.DataFrame({name: variable.to_pandas() for name, variable in data.data_vars.items()})
    elif isinstance(data, xr.DataArray):
        if data.ndim not in (1, 2):
            raise InputError(f"A DataArray needs time and at most one other dimension, not {data.dims}.")
        timed = [dim for dim in data.dims if dim in ("time", "t") or data[dim].dtype.kind in "mM"]
        data = data.transpose(*timed[:1], ...).to_pandas()
    table = data.to_frame() if isinstance(data, pd.Series) else data
    table = table.set_axis([label_of(name) for name in table.columns], axis=1)
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are named {table.columns[table.columns.duplicated()][0]}. Rename one.")
    return table


def label_of(name: Any) -> str:
    """A column's name as text. One of several levels is spelled like a tuple of plain values."""
    if isinstance(name, tuple):
        name = tuple(part.item() if isinstance(part, np.generic) else part for part in name)
    return str(name)


def _levels(label: str) -> tuple[str, ...]:
    """The same for any order of a label's levels."""
    return tuple(sorted(label[1:-1].split(", "))) if label.startswith("(") else (label,)


def _as_state(given: xr.DataArray | xr.Dataset, names: tuple[str, ...] | None) -> Any:
    """As pandas, with a single time kept as the name of a Series."""
    times = [each.values[()] for each in given.coords.values() if each.ndim == 0 and each.dtype.kind == "M"]
    origin = pd.Timestamp(times[0]) if times else None
    if isinstance(given, xr.Dataset):
        return (
            given if given.dims else pd.Series({k: v.item() for k, v in given.data_vars.items()}, name=origin)
        )
    if given.ndim == 0:
        return pd.DataFrame({given.name or 0: [given.item()]}, index=[origin])
    return given.to_pandas().rename(origin) if given.ndim == 1 and len(names or ()) > 1 else given


def _numeric(table: pd.DataFrame) -> pd.DataFrame:
    table = table.infer_objects()
    for name, kind in table.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind) or pd.api.types.is_complex_dtype(kind):
            raise InputError(f"Column {name} does not hold real numbers. Drop it, or make it the index.")
    return table.astype(float)


def _ticks_by_run(index: pd.Index, step: Spacing | None) -> tuple[np.ndarray, Spacing | None]:
    """Under a MultiIndex, the last level is time and the others name runs."""
    if isinstance(index, pd.MultiIndex):
        counts, step = ticks(index.get_level_values(-1), step)
        runs = index.droplevel(-1).factorize()[0]
        return counts + BREAK * np.append(0, np.cumsum(np.diff(runs) != 0)), step
    return ticks(index, step)


def _common_step(tables: list[pd.DataFrame], expected: Spacing | None = None) -> Spacing | None:
    """The longest table's step, which the others of any length must share."""
    by_length = sorted(tables, key=len, reverse=True)
    steps = [
        _ticks_by_run(in_order(t, expected).index, None)[1]
        for t in by_length
        if len(t) >= min(10, len(by_length[0]))
    ]
    known = [step for step in steps if step is not None]
    for step in known[1:]:
        if not step.matches(known[0]):
            raise InputError(f"The trajectories' rows are {known[0]} and {step} apart. Resample them alike.")
    return known[0] if known else None
