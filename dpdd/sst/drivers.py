"""The drivers into which a mean forecast is split. docs/drivers.md has the equations."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dpdd.earth.geography import BASINS
from dpdd.earth.months import annual_cycle

TREND, ENSO, MEMORY = "trend", "enso", "memory"
SURROUNDINGS, OTHER_BASINS, GUIDANCE = "surroundings", "other_basins", "guidance"
_ALWAYS = (TREND, ENSO, MEMORY, SURROUNDINGS, OTHER_BASINS)

_SEASON_FOCUS = 1.0
_RIDGE = 0.01  # of ENSO's variance

Parts = dict[str, np.ndarray]
"""By driver. One that is absent has no part."""


def of_predictor(name: str) -> str:
    return f"{name} (predictor)" if name in (*_ALWAYS, GUIDANCE, *BASINS) else name


def names(predictors: Iterable[str], *, guided: bool) -> tuple[str, ...]:
    return *_ALWAYS, *map(of_predictor, predictors), *[GUIDANCE] * guided


def enso_weights(enso: np.ndarray, starts: int, inits: np.ndarray) -> np.ndarray:
    """(starts, inits): a series' past values times this give its regression on ENSO at each init.

    That is ⟨x nᵀ⟩ ⟨n nᵀ⟩⁻¹ n(init) for the series x and the measures n in `enso`, (measures, months). The
    means favour starts at the init's time of year.
    """
    season = np.exp(_SEASON_FOCUS * annual_cycle(np.arange(starts) - inits[:, None])[0])
    weighted = enso[:, :starts] * (season / season.sum(axis=1, keepdims=True))[:, None]
    gram = weighted @ enso[:, :starts].T + _RIDGE * np.eye(len(enso))
    return (weighted.mT @ np.linalg.solve(gram, enso.T[inits, :, None]))[..., 0].T.astype(np.float32)


def added(*each: Mapping[str, np.ndarray]) -> Parts:
    total: dict[str, Any] = {}
    for name, values in (item for parts in each for item in parts.items()):
        total[name] = total.get(name, 0) + values
    return total


def stacked(parts: Parts, drivers: Iterable[str], axis: int = 0) -> np.ndarray:
    nothing = np.zeros_like(next(iter(parts.values())))
    return np.stack([parts.get(name, nothing) for name in drivers], axis)


def adding_up(parts: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Parts, (drivers, ...), made to add up to `total`. Each takes the remainder in proportion to its size.

    The trend comes first, and takes a share only where there is nothing else.
    """
    sizes = np.abs(parts)
    sizes[0] = 1e-9
    return parts + (total - parts.sum(axis=0)) * sizes / sizes.sum(axis=0)
