"""Errors whose message is written for the user, so commands show it without a traceback; and warnings."""

import inspect
import warnings
from pathlib import Path

from dpdd.scrubbing import scrubbed


class DpddError(Exception):
    """A run could not go on. The message names the cause and the cure."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(scrubbed(each) if isinstance(each, str) else each for each in args))


class InputError(DpddError, ValueError):
    """Data or settings that cannot be used.

    >>> dpdd.forecast(sst[-120:])
    Traceback (most recent call last):
    dpdd.errors.InputError: ...20 years...
    """


class DataWarning(UserWarning):
    """The data are in doubt, or break an assumption of the method. The result may be poor."""


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in dpdd this is."""
    frame, level = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        frame, level = frame.f_back, level + 1
    warnings.warn(scrubbed(message), DataWarning, stacklevel=level)
