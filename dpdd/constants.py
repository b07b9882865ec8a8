"""Numbers that the stored format fixes."""

from typing import Final

import numpy as np

FORMAT_VERSION = 1

FREEZING = -1.8
"""The freezing point of sea water, °C."""

ICE_MARGIN = 0.1
"""°C above freezing within which a value still counts as ice."""

DEFAULT_METHOD: Final = "coupled"
DEFAULT_LEADS = tuple(range(1, 13))

QUANTILE_LEVELS = np.round([0.01, *np.arange(1, 20) / 20, 0.99], 2)

MEMBERS = 50
OBSERVED_MONTHS = 24

BIN_WIDTH = 0.1
ANOMALY_BINS = np.round(np.arange(-100, 101) * BIN_WIDTH, 1)
"""Centres of the density's bins, °C from the normal. The end bins take what lies beyond."""

STATUS_MEANINGS = ("land", "fitted", "constant", "fell_back_to_climatology")
"""The `status` flag is an index into this."""
