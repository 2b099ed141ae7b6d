"""Turns Ctrl-C, SIGTERM and the closing of the terminal into a request for a clean shutdown."""

import ctypes
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

CTRL_CLOSE_EVENT = 2  # Higher event numbers mean logging off or shutting down.
CLOSING_GRACE_S = 4.8  # Windows allows five seconds before it kills the process.

_console_handlers: list[Any] = []  # Keeps the handlers alive, because Windows stores only their addresses.


def on_interrupt(act: Callable[[], None]) -> None:
    """Call `act`, instead of exiting, when the user presses Ctrl-C or the system asks the program to end."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Leave SIGHUP alone if it is ignored, so that nohup still works.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda *_: act())
    if sys.platform == "win32":

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def on_console_event(event: int) -> bool:
            """If the Windows console is closing, ask the program to shut down, and then wait to give it time.

            Windows runs this handler on a new thread, and ends the program as soon as the handler returns.
            """
            if event >= CTRL_CLOSE_EVENT:
                act()
                time.sleep(CLOSING_GRACE_S)
            return event >= CTRL_CLOSE_EVENT

        _console_handlers.append(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(on_console_event, True)
