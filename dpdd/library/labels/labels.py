"""pandas and xarray objects as the core's arrays: columns by name, gaps by the index, and delays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.core.checks import as_points, as_states, check_count, check_positive
from dpdd.core.snapshots import Trajectory
from dpdd.errors import InputError
from dpdd.library.labels.clock import BREAK, Spacing, in_order, ticks

_LABELLED = (pd.Series, pd.DataFrame, xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Labels:
    """What a model remembers of how its data were labelled."""

    names: tuple[str, ...] | None = None
    step: Spacing | None = None
    dt: float = 1.0  # the model's time between rows
    delays: int = 0
    lag: int = 1

    @classmethod
    def read(cls, x: Any, y: Any, dt: float | None, lag: int, delays: int) -> tuple["Labels", Any, Any]:
        """The labels of some training data, and its x and y as the core takes them."""
        check_count(lag, "lag")
        if dt is not None:
            check_positive(dt, "dt")
        parts = x if isinstance(x, list) else [x]
        tables = [as_table(part) for part in parts if isinstance(part, _LABELLED)]
        names = tuple(tables[0].columns) if tables else None
        labels = cls(names, None, float(dt or 1), delays, int(lag))
        if y is not None:
            if delays:
                raise InputError("Delays need a trajectory, not pairs.")
            return labels, *labels._pairs(x, y)
        if not tables and not delays:
            return labels, x, None
        if any(map(np.isscalar, parts)):
            return labels, x, None  # which the core refuses
        step = _common_step(tables)
        labels = replace(labels, step=step, dt=float(dt or (step.size if step and not step.dated else 1)))
        return labels, [labels.record(part)[0] for part in parts], None

    def dimension(self, embedded: int) -> int:
        return embedded // (self.delays + 1)

    def variables(self, dimension: int) -> list[Any]:
        return list(self.names or range(dimension))

    def record(self, data: Any) -> tuple[Trajectory, pd.Index]:
        """A trajectory's complete states, each beside its delays; and their places in its index."""
        if not isinstance(data, _LABELLED):
            states = as_states(data, "The trajectory")
            return self._delayed(Trajectory(states, np.arange(len(states))), pd.RangeIndex(len(states)))
        table = in_order(self.columns(as_table(data)), self.step)
        counts = _ticks_by_run(table.index, self.step)[0]
        whole = table.notna().all(axis=1).to_numpy()
        states = as_states(table.to_numpy()[whole], "The data")
        return self._delayed(Trajectory(states, counts[whole]), table.index[whole])

    def joined(self, data: Any) -> tuple[Trajectory, pd.Index]:
        """As `record`, with a list of trajectories laid end to end, and the spacing checked."""
        parts = data if isinstance(data, list) else [data]
        step = _common_step([as_table(part) for part in parts if isinstance(part, _LABELLED)], self.step)
        if step and self.step and step.dated == self.step.dated and not step.matches(self.step):
            raise InputError(f"These rows are {step} apart, and the model's were {self.step} apart.")
        records, indexes = zip(*map(self.record, parts), strict=True)
        offsets = np.cumsum([0, *(each.ticks.max(initial=0) + BREAK for each in records[:-1])])
        counts = np.concatenate([each.ticks + offset for each, offset in zip(records, offsets, strict=True)])
        return Trajectory(np.concatenate([each.states for each in records]), counts), indexes[0].append(
            list(indexes[1:])
        )

    def start(self, p0: Any) -> tuple[Any, Any]:
        """p₀ as the core takes it, and its label in time, if it has one."""
        if callable(p0) or hasattr(p0, "pdf") or hasattr(p0, "rvs"):
            if self.delays:
                raise InputError("A model with delays starts from the latest rows of a trajectory.")
            return p0, None
        if self.delays:
            record, index = self.joined([np.asarray(p0) if isinstance(p0, list) else p0])
            last = in_order(as_table(p0), self.step).index[-1:] if isinstance(p0, _LABELLED) else index[-1:]
            if not len(index) or index[-1] != last[0]:
                raise InputError(
                    f"A model with delays starts from the latest {self.delays * self.lag + 1} rows of a "
                    "trajectory, with no gap among them."
                )
            return record.states[-1:], index[-1]
        if self.names is None or not isinstance(p0, (*_LABELLED, Mapping)):
            return p0, None
        table = self._states(p0)
        return table.to_numpy(), in_order(table, self.step).index[0] if len(table) == 1 else None

    def points(self, points: Any) -> Any:
        """States with their columns in the model's order."""
        if self.names is None or self.delays or not isinstance(points, (*_LABELLED, Mapping)):
            return points
        return self._states(points).to_numpy()

    def starts(self, starts: Any, dimension: int) -> tuple[np.ndarray, pd.Index]:
        """(S, d) states, each a start of its own, and their labels. Incomplete rows are left out."""
        if self.delays:
            record, index = self.joined(starts)
            return as_points(record.states, dimension, "starts"), index
        if not isinstance(starts, _LABELLED):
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
            is_state = in_order(given.to_frame()).index.inferred_type == "string"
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

    def _pairs(self, x: Any, y: Any) -> tuple[Any, Any]:
        if not (isinstance(x, _LABELLED) and isinstance(y, _LABELLED)):
            return x, y
        first, second = self.columns(as_table(x)), self._renamed(as_table(y))
        # Names such as "next" cannot be matched, but any that can be must be.
        second = self.columns(second) if set(second.columns) & set(first.columns) else _numeric(second)
        if first.shape != second.shape:
            return first.to_numpy(), second.to_numpy()
        whole = first.notna().all(axis=1).to_numpy() & second.notna().all(axis=1).to_numpy()
        return first.to_numpy()[whole], second.to_numpy()[whole]

    def _delayed(self, record: Trajectory, index: pd.Index) -> tuple[Trajectory, pd.Index]:
        rows = np.array([record.rows_after(-delay * self.lag) for delay in range(self.delays + 1)])
        whole = (rows >= 0).all(axis=0)
        return Trajectory(np.hstack(record.states[rows[:, whole]]), record.ticks[whole]), index[whole]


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
