"""Creates the main window and runs Qt's event loop until the program quits."""

import gc
import sys
from pathlib import Path

from PyQt6.QtCore import QByteArray, QTimer

from ...app.host.engine import Engine
from ...app.system.atomic_files import write_atomically
from ...app.system.workers import report_failure
from ...app.teaching.player import LessonPlayer
from ...app.teaching.steps import Lesson
from ..session.session import Session
from .charts.pictures import png_bytes
from .main_window import MainWindow
from .qt_start import start_qt
from .state.theme import Theme

# How often to check whether the session has ended. Python runs its signal handlers only when Qt calls into it.
SESSION_CHECK_MS, STANDBY_CHECK_MS = 80, 400


def lesson_player_for(engine: Engine) -> LessonPlayer:
    """Create a lesson player that is connected to the engine."""
    lessons = LessonPlayer(engine.store, engine.view)
    lessons.may_hear_hidden = lambda: not engine.recorder.is_on
    lessons.is_circuit_in_use = lambda: engine.circuit_analyser.is_real_circuit_in_use
    lessons.before_start = engine.forget_what_was_heard
    return lessons


def run_window(session: Session, screenshot: Path | None, lesson: Lesson | None) -> None:
    """Show the window until the user closes it or the session ends. Then save a screenshot, if one was asked for."""
    application = start_qt(needs_screen=screenshot is None)
    if session.is_over():
        return

    def check_session() -> None:
        if session.is_over():
            application.exit()
        timer.setInterval(STANDBY_CHECK_MS if session.engine.status.is_on_standby else SESSION_CHECK_MS)

    # By default, PyQt aborts on an exception in a slot, with no fade-out and no error report.
    sys.excepthook = lambda _kind, error, _trace: report_failure("the window", error, session.engine.notices)
    lessons = lesson_player_for(session.engine)
    # Start the lesson before the window exists. The window would ask for confirmation if the same command line has
    # started a recording.
    if lesson:
        lessons.start(lesson)
    window = MainWindow(session.engine, lessons, Theme(application), session.settings.window)
    has_screen = application.platformName() != "offscreen"
    if has_screen and (geometry := session.settings.window.get("geometry")):
        window.restoreGeometry(QByteArray.fromBase64(geometry.encode("ascii", "ignore")))
    window.presentation.fit_screen()
    window.show()
    if handle := window.windowHandle():
        handle.screenChanged.connect(lambda: window.presentation.fit_screen())
    gc.freeze()
    gc.enable()
    timer = QTimer(window)
    timer.timeout.connect(check_session)
    timer.start(SESSION_CHECK_MS)
    application.exec()
    if screenshot and not session.engine.status.error:
        window.clock.refresh.emit()
        application.processEvents()
        write_atomically(screenshot, png_bytes(window.grab()))
    if has_screen and not window.presentation.is_on:
        session.settings.window["geometry"] = window.saveGeometry().toBase64().data().decode()
    window.hide()
