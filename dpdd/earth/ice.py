"""What counts as ice. Temperatures are in °C."""

import numpy as np

FREEZING = -1.8
"""The freezing point of sea water. No record or forecast is colder, and ice has this value."""


def at_least_freezing(sst: np.ndarray) -> np.ndarray:
    return np.maximum(sst, FREEZING)


def is_ice(sst: np.ndarray) -> np.ndarray:
    """A month's mean counts as ice a little above freezing too."""
    return sst <= FREEZING + 0.1


def has_frozen(sst: np.ndarray) -> np.ndarray:
    """Which series, along the last axis, have been ice in some month."""
    return is_ice(sst.min(axis=-1))


def stays_clear_of_ice(sst: np.ndarray) -> np.ndarray:
    """Which series never come near enough to freezing for it to cut their distribution short."""
    return sst.min(axis=-1) > FREEZING + 0.5
