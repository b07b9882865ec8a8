"""What the length of the record leaves uncertain, by a block bootstrap of its pairs."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from dpdd.core.checks import finite_array
from dpdd.core.edmd import time_scales
from dpdd.core.operator import Operator
from dpdd.errors import DataWarning, InputError
from dpdd.library.density.equilibrium import reweighting
from dpdd.library.evaluation.scores import ensemble_quantiles
from dpdd.library.paths.dynamics import Dynamics
from dpdd.library.paths.forecaster import Forecaster
from dpdd.scoring.bootstrap import CONFIDENCE, circular_blocks

BOUNDS = ["low", "high"]
_LEVELS = np.array([0.05, 0.5, 0.95])
_ENDS = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
_FEWEST_BLOCKS = 20
_TEST_DRAWS = 400


def intervals(
    forecaster: Forecaster,
    operator: Operator,
    members_by: Callable[[Forecaster], np.ndarray] | None,
    times: np.ndarray | None,
    draws: int,
    seed: int | None,
) -> xr.Dataset:
    """See `Model.bootstrap`. `members_by` gives a refit's forecast at the `times`, (T, P, d)."""
    rates, scales, means, quantiles = [], [], [], []
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        for pairs in _resamples(forecaster.dynamics, operator, draws, seed):
            dynamics, refitted = _refit(forecaster.dynamics, pairs)
            rates.append(refitted.rates[1:])
            scales.append(time_scales(refitted.modes[0][1:], refitted.step))
            if members_by is not None:
                members = members_by(forecaster.like(dynamics))
                means.append(members.mean(axis=1))
                quantiles.append(np.moveaxis(ensemble_quantiles(members.swapaxes(0, 1), _LEVELS), 0, -1))

    def ends(values: Any, *dims: str) -> tuple[tuple[str, ...], np.ndarray]:
        return ("bound", *dims), np.quantile(values, _ENDS, axis=0, method="closest_observation")

    dataset = xr.Dataset(
        {
            "eigenvalue_real": ends(np.real(rates), "mode"),
            "eigenvalue_imag": ends(np.imag(rates), "mode"),
            "timescale": ends(scales, "mode"),
        },
        {"bound": BOUNDS, "mode": 1 + np.arange(len(scales[0]))},
    )
    if times is None:
        return dataset
    forecasts = {
        "mean": ends(means, "lead", "variable"),
        "quantiles": ends(quantiles, "lead", "variable", "level"),
    }
    return dataset.assign(forecasts).assign_coords(lead=times, level=_LEVELS)


def chapman_kolmogorov(
    dynamics: Dynamics, operator: Operator, values: np.ndarray, steps: Any, seed: int | None
) -> xr.Dataset:
    """See `Model.chapman_kolmogorov`. `values` are the slowest eigenfunctions at the states, (S, modes)."""
    from scipy.special import ndtri

    counts = np.atleast_1d(finite_array(steps, "steps"))
    if counts.ndim != 1 or not counts.size or counts.min() < 2 or (counts % 1).any():
        raise InputError("steps must be whole numbers of at least 2.")
    counts, snapshots = counts.astype(int), dynamics.snapshots
    first, following = values[snapshots.before], snapshots.following()
    pairs, products, powers = np.arange(len(first)), {}, {}
    for count in range(1, counts.max() + 1):
        if (pairs >= 0).sum() < 50:
            raise InputError(f"The test needs trajectories of {counts.max()} steps, and these are too short.")
        if count == 1 or count in counts:
            known = (pairs >= 0)[:, None]
            products[count] = known * first.conj() * values[snapshots.after[pairs]]
            powers[count] = known * np.abs(first) ** 2
        pairs = np.where(pairs >= 0, following[pairs], -1)

    def correlations(repeats: np.ndarray) -> np.ndarray:
        return np.array([repeats @ products[count] / (repeats @ powers[count]) for count in (1, *counts)])

    whole, factors = correlations(np.ones(len(first))), operator.modes[0][1 : 1 + values.shape[1]]
    if dynamics.settings.prior is not None:  # it moves them on purpose, which is no fault of the state
        factors = whole[0]
    misfits = []
    for drawn in _resamples(dynamics, operator, _TEST_DRAWS, seed):
        each = correlations(np.bincount(drawn, minlength=len(first)).astype(float))
        misfits.append((each[1:] - (factors + each[0] - whole[0]) ** counts[:, None]).real)
    observed, predicted = whole[1:].real, (factors ** counts[:, None]).real
    tolerance = -ndtri((1 - CONFIDENCE) / 2 / observed.size) * np.std(misfits, axis=0)
    dims = ("lead", "mode")
    return xr.Dataset(
        {
            "predicted": (dims, predicted),
            "observed": (dims, observed),
            "tolerance": (dims, tolerance),
            "passed": bool(np.all(np.abs(observed - predicted) <= tolerance)),
        },
        {"lead": counts * operator.step, "mode": 1 + np.arange(observed.shape[1])},
    )


def _resamples(dynamics: Dynamics, operator: Operator, draws: int, seed: int | None) -> Iterator[np.ndarray]:
    """Indices of pairs, in blocks of three of the slowest time scale, or as long as the record allows."""
    rng = np.random.default_rng(seed)
    snapshots = dynamics.snapshots
    count = len(snapshots.before)
    slowest = time_scales(operator.modes[0][1:])[0]  # in steps
    wanted = 1 if snapshots.clock is None else snapshots.lag * max(1, 3 * slowest)
    block = int(max(1, min(wanted, count / _FEWEST_BLOCKS)))
    return (circular_blocks(count, block, 1, rng)[0] for _ in range(draws))


def _refit(dynamics: Dynamics, pairs: np.ndarray) -> tuple[Dynamics, Operator]:
    """With the same basis and settings, on the pairs of these indices."""
    snapshots = dynamics.snapshots.subset(pairs)
    values = dynamics.given_basis(snapshots.states)
    is_reweighted = dynamics.weights is not None and dynamics.settings.reversible
    weights = reweighting(snapshots, values) if is_reweighted else None
    operator = dynamics.settings.operator(
        dynamics.given_basis, values, snapshots, dynamics.step, weights=weights
    )
    return replace(dynamics, snapshots=snapshots, weights=weights), operator
