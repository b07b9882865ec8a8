"""Turning what users pass into checked arrays. Inside the core, states are always (M, d)."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpdd.errors import InputError

StateFunction = Callable[[np.ndarray], Any]
"""A vectorised function of states, which come as (M,) in one dimension and (M, d) otherwise."""


def finite_array(values: ArrayLike, name: str) -> np.ndarray:
    """A float64 copy of `values`."""
    try:
        given: Any = np.ma.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(given.astype(float).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None
    faults = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(faults):
        raise InputError(
            f"{name} holds NaN or infinite values ({len(faults)}, the first at index {faults[0, 0]}). "
            "Remove them; a trajectory with gaps can be cut into a list of trajectories."
        )
    return array


def as_states(values: ArrayLike, name: str) -> np.ndarray:
    """(M, d) from (M,) or (M, d)."""
    array = finite_array(values, name)
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise InputError(
            f"{name} has shape {array.shape}, but states are (M,) or (M, d). "
            "Pass several trajectories as a list of arrays."
        )
    return array[:, None] if array.ndim == 1 else array


def as_points(values: ArrayLike, dimension: int, name: str = "points") -> np.ndarray:
    """(P, d) from points of a known dimension, or from a single one."""
    array = finite_array(values, name)
    if array.ndim < 2 and (dimension == 1 or array.size == dimension):
        array = array.reshape(-1, dimension)
    if array.ndim != 2 or array.shape[1] != dimension:
        expected = "(P,)" if dimension == 1 else f"({dimension},) or (P, {dimension})"
        raise InputError(f"{name} has shape {array.shape}, but this system needs {expected}.")
    return array


def as_times(values: ArrayLike) -> np.ndarray:
    """(T,) from one time or several."""
    times = np.atleast_1d(finite_array(values, "times"))
    if times.ndim != 1 or not times.size:
        raise InputError(f"times has shape {times.shape}. Give one time or a list of them.")
    if times.min() < 0:
        raise InputError(f"Cannot forecast to the negative time {times.min():g}. Times count forward from 0.")
    return times


def as_levels(values: ArrayLike) -> np.ndarray:
    levels = finite_array(values, "levels").ravel()
    if ((levels <= 0) | (levels >= 1)).any():
        raise InputError("Quantile levels must lie strictly between 0 and 1.")
    return levels


def check_count(value: Any, name: str, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_positive(value: Any, name: str, *, or_zero: bool = False) -> None:
    if not (isinstance(value, Real) and (0 < float(value) < np.inf or (or_zero and value == 0))):
        raise InputError(f"{name} must be a positive number{' or 0' if or_zero else ''}, not {value!r}.")


def check_choice(value: Any, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def evaluate(function: StateFunction, states: np.ndarray, name: str) -> np.ndarray:
    """A user's function at each of the (M, d) states: (M, ...)."""
    argument = (states[:, 0] if states.shape[1] == 1 else states).copy()
    values = finite_array(function(argument), f"The result of {name}")
    if values.ndim == 0:
        return np.full(len(states), values)
    if len(values) != len(states):
        raise InputError(
            f"{name} returned shape {values.shape} for states of shape {argument.shape}. "
            "It must return one row for each state."
        )
    return values


def evaluate_density(density: Any, states: np.ndarray, name: str) -> np.ndarray:
    """A pdf, or a distribution that has one, at each state: (M,)."""
    pdf = getattr(density, "pdf", density)
    if not callable(pdf):
        raise InputError(
            f"{name} must be a function or have a `pdf` method, but is {type(density).__name__}."
        )
    values = evaluate(pdf, states, name)
    if values.size != len(states) or values.min() < 0:
        raise InputError(
            f"{name} must give one density for each state of dimension {states.shape[1]}: "
            "never negative, and 0 outside its support."
        )
    return values.ravel()
