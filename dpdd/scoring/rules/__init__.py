"""The scores. Each is a function of terms that can be summed over cases, which gives every breakdown."""

from dpdd.scoring.rules.calibration import COVERAGE, PIT
from dpdd.scoring.rules.crps import CRPS
from dpdd.scoring.rules.errors import ERRORS
from dpdd.scoring.rules.odds import BRIER, RELIABILITY, RPS

RULES = (ERRORS, CRPS, COVERAGE, PIT, RPS, BRIER, RELIABILITY)
"""Each is applied to every forecast that has what it `needs`."""
