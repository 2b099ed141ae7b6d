"""A helper that polls for a condition."""

import time


def wait_until(condition, timeout_s=30, idle=None):
    """Wait until `condition()` is true, and return its result.

    The timeout only ends a test that would hang. It does not check speed.
    """
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        idle() if idle else time.sleep(0.01)
    return result
