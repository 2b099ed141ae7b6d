"""Ctrl-C, SIGTERM and a closed terminal all ask for an orderly end."""

import ctypes
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

CTRL_CLOSE_EVENT = 2  # those above it are logging off and shutting down
CLOSING_GRACE_S = 4.8  # Windows allows five seconds

_console_handlers: list[Any] = []  # Windows keeps only their addresses


def on_interrupt(act: Callable[[], None]) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup stays in force
            signal.signal(number, lambda *_: act())
    if sys.platform == "win32":

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def on_console_event(event: int) -> bool:
            """On a thread that Windows makes. It ends the program as soon as this returns."""
            if event >= CTRL_CLOSE_EVENT:
                act()
                time.sleep(CLOSING_GRACE_S)
            return event >= CTRL_CLOSE_EVENT

        _console_handlers.append(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(on_console_event, True)
