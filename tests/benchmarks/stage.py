"""Opens the real window inside the benchmark's process, on a private X screen."""

import atexit
import contextlib
import functools
import math
import os
import sys
import time

from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

from support.engines import started
from support.servers import Screen
from support.window import Driver


@functools.cache
def application():
    screen = Screen()
    screen.start()
    atexit.register(screen.stop)
    return QApplication(["bench", "-platform", "xcb", "-display", screen.display])


def spin(duration_s):
    """Run Qt's event loop for `duration_s`, and raise any error that a slot raised."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    hook, errors = sys.excepthook, []
    # Ctrl-C also arrives through this hook.
    sys.excepthook = lambda _kind, error, _trace: (errors.append(error), loop.quit())
    loop.exec()
    sys.excepthook = hook
    if errors:
        raise errors[0]


@contextlib.contextmanager
def stage(jack_server_name, **values):
    """Start an engine and its window, and yield the driver.

    If no JACK server has this name, the engine runs on a clock.
    """
    os.environ["JACK_DEFAULT_SERVER"] = jack_server_name
    engine = started(**{"source": "demo", "listen": True} | values)
    try:
        with Driver(application(), engine) as ui:
            yield ui
    finally:
        engine.close()


@contextlib.contextmanager
def moving_slider(ui):
    slider, timer = ui.window.slider, QTimer()
    timer.timeout.connect(
        lambda: slider.setValue(round(ui.values.axis.cutoff_at(0.5 + 0.3 * math.sin(2 * time.monotonic()))))
    )
    timer.start(16)
    yield
    timer.stop()
