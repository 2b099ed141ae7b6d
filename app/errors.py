"""Errors whose message is written for the user: what happened, and what to do."""


class LowcutError(Exception):
    """Something failed. The command line exits with 1."""


class InvalidValue(LowcutError, ValueError):
    """The user gave something unusable. The command line exits with 2."""
