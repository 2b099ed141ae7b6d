"""Ctrl-C, SIGTERM and a closed terminal all ask for an orderly end."""

import signal
from collections.abc import Callable


def on_interrupt(act: Callable[[], None]) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup stays in force
            signal.signal(number, lambda *_: act())
