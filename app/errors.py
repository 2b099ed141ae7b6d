"""Errors whose message is written for the user: what happened, and what to do."""


class LowcutError(Exception):
    """A failure with a message for the user. The command line exits with status 1."""


class InvalidValue(LowcutError, ValueError):
    """An error for a value from the user that cannot be used. The command line exits with status 2."""
