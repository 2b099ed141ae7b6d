"""Stops Python's `platform` module, which many libraries call as they load, from using Windows' WMI service.

When WMI is slow, Python 3.12 stops waiting, and its query thread then crashes the process (CPython's gh-130727).
Without WMI, `platform` gets its answers as Python 3.11 did.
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
