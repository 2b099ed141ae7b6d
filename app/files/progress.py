"""The callback through which long work on a file reports its progress, and the exception that cancels the work."""

from collections.abc import Callable

Progress = Callable[[float], None]  # Receives the fraction that is done, from 0 to 1. It may raise `Cancelled`.


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""
