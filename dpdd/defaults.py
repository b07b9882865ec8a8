"""What is forecast when nothing else is asked for, from Python, the command line and the UI alike."""

from typing import Final

METHOD: Final = "coupled"
LEADS: Final = tuple(range(1, 13))
REFIT_MONTHS: Final = 12
