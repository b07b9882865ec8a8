"""The versions of what users store, and the numbers that a forecast store's format fixes."""

from enum import IntEnum

import numpy as np

from dpdd.errors import InputError

VERSIONS = {"store": 2, "scores": 1, "model": 3, "cache": 1, "daily cache": 1, "alerts": 1, "modes": 1}
"""What this release writes. To raise one, first teach its reader to migrate the versions before it."""

QUANTILE_LEVELS = np.round([0.01, *np.arange(1, 20) / 20, 0.99], 2)
MEMBERS = 50
DRAWS = 500  # of a target
OBSERVED_MONTHS = 24
OBSERVED_DAYS = 366
MOST_DAILY_PATHS = 200  # targets whose paths are stored
DHW_LEVELS = np.array([4, 8])  # °C-weeks: bleaching is likely, and severe
ENSO_THRESHOLDS = np.arange(-4, 5) / 2
BIN_WIDTH = 0.1
ANOMALY_BINS = np.round(np.arange(-100, 101) * BIN_WIDTH, 1)
"""Centres of the density's bins, °C from the normal. The end bins take what lies beyond."""


class Status(IntEnum):
    """How a cell was forecast."""

    LAND = 0
    FITTED = 1
    CONSTANT = 2
    FELL_BACK_TO_CLIMATOLOGY = 3


def check_version(kind: str, found: object, holder: object) -> None:
    """Accept this release's version of a format and every older one. `holder` is named in the refusal."""
    if found not in range(1, VERSIONS[kind] + 1):
        raise InputError(
            f"{holder} has {kind} format {found}, and this dpdd reads up to {VERSIONS[kind]}. Upgrade dpdd."
        )
