"""Stops Python's `platform` module, which many libraries call as they load, from using Windows' WMI service.

`platform` asks WMI (Windows Management Instrumentation) about the system. If WMI answers slowly, Python 3.12 times out
but leaves the query's thread running, and that thread later crashes the process (CPython issue gh-130727). Without WMI,
`platform` falls back to the methods that Python 3.11 used.
"""

import contextlib
import importlib
from typing import Any, NoReturn


def _refuse(_query: str) -> NoReturn:
    raise OSError("lowcut does not use WMI")


def turn_off_wmi() -> None:
    """Make every WMI query from Python's `_wmi` module fail at once. Do nothing if there is no such module.

    The module is patched in place, because `platform` may have imported it already.
    """
    with contextlib.suppress(ImportError):
        wmi: Any = importlib.import_module("_wmi")
        wmi.exec_query = _refuse
