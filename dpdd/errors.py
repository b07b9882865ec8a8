"""Errors whose message is written for the user, so commands show it without a traceback."""


class DpddError(Exception):
    """A run could not go on. The message names the cause and the cure."""


class InputError(DpddError, ValueError):
    """Data or settings that cannot be used."""
