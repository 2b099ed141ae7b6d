"""Operates the real window with simulated Qt key and mouse events."""

import sys
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QMenu

from lowcut.app.state.declarations import LISTEN
from lowcut.app.state.layers import Origin
from lowcut.ui.window.launch import lesson_player_for
from lowcut.ui.window.main_window import MainWindow
from lowcut.ui.window.state.theme import Theme
from support.rig import PARAMETERS, set_by_name
from support.waiting import wait_until

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier


class Driver:
    """Opens the main window for the length of a `with` block, and sends it keys, clicks and drops."""

    def __init__(self, application, engine, like=None):
        """Prepare a window for `engine`.

        If `like` is another driver, the new window shows that driver's frozen sound, and opens below its window.
        """
        self.application, self.engine, self.store, self._like = application, engine, engine.store, like
        self.view = engine.view

    def __enter__(self):
        self.errors, self._hook = [], sys.excepthook
        sys.excepthook = lambda _kind, error, _trace: self.errors.append(error)
        self._layers = [[dict(layer) for layer in owner._layers] for owner in (self.store, self.view)]
        self.lessons = self._like.lessons if self._like else lesson_player_for(self.engine)
        self._lesson_links = list(self.lessons.listeners), self.lessons.may_change_source
        self.theme, self.remembered = self._like.theme if self._like else Theme(self.application), {}
        self.window = MainWindow(self.engine, self.lessons, self.theme, self.remembered)
        self.values, self.analysis, self.clock = self.window.values, self.window.analysis, self.window.clock
        if self._like:
            self.analysis.analyser = self._like.analysis.analyser
            self.window.plot.lay_out()
            self.window.move(self._like.window.frameGeometry().bottomLeft() + QPoint(0, 10))
        self.window.show()
        self.window.activateWindow()
        assert QTest.qWaitForWindowActive(self.window)
        return self

    def __exit__(self, *_):
        self.window.close()
        for owner in (self.store, self.view):
            owner._listeners[:] = [entry for entry in owner._listeners if entry[0] != self.values._on_change]
        self.lessons.listeners[:], self.lessons.may_change_source = self._lesson_links
        if not self._like:
            self.engine.loop.call(self._reset_engine)
        self.engine.notices.clear("answer")
        QTest.qWait(1)  # A change from another thread may still be queued.
        sip.delete(self.window)
        sys.excepthook = self._hook
        if self.errors:
            raise self.errors[0]

    def _reset_engine(self):
        """Restore the engine's values and clear its undo history, because several tests share one engine."""
        self.store.set(LISTEN, False, Origin.PROGRAM)
        for owner, layers in zip((self.store, self.view), self._layers, strict=True):
            owner._layers = layers
            owner.update({}, Origin.LESSON)
        for steps in (*self.engine.history._undo_steps.values(), *self.engine.history._redo_steps.values()):
            steps.clear()

    def __getitem__(self, name):
        return self.values[PARAMETERS[name]]

    def set(self, **values):
        set_by_name(self.engine, **values)
        self.values.catch_up()

    def settle(self):
        """Wait until an action has had its whole effect on the window."""
        self.wait(lambda: not self.window.responder.running)
        self.engine.loop.call(lambda: None)
        self.values.catch_up()

    def idle(self):
        """Process Qt events for 10 ms, and raise any error that a slot raised. Ctrl-C arrives as such an error too."""
        QTest.qWait(10)
        if self.errors:
            raise self.errors.pop(0)

    def wait(self, condition):
        return wait_until(condition, idle=self.idle)

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.window.windowHandle(), QKeySequence(key))
            self.settle()

    def type_into(self, field, text):
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)

    def click(self, widget):
        QTest.mouseClick(widget, LEFT)
        self.settle()

    def drag(self, widget, *points):
        QTest.mousePress(widget, LEFT, PLAIN, points[0].toPoint())
        for point in points[1:]:
            QTest.mouseMove(widget, point.toPoint())
        QTest.mouseRelease(widget, LEFT, PLAIN, points[-1].toPoint())

    def wheel(self, widget, notches):
        at, turn = QPointF(50, 10), QPoint(0, 120 * notches)
        event = QWheelEvent(at, at, QPoint(), turn, Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False)
        self.application.sendEvent(widget, event)

    def drop(self, *paths):
        content, copy = QMimeData(), Qt.DropAction.CopyAction
        content.setUrls([QUrl.fromEncoded(Path(path).absolute().as_uri().encode()) for path in paths])
        at = self.window.plot.mapTo(self.window, QPointF(200, 100))
        for event in (
            QDragEnterEvent(at.toPoint(), copy, content, LEFT, PLAIN),
            QDropEvent(at, copy, content, LEFT, PLAIN),
        ):
            self.application.sendEvent(self.window.windowHandle(), event)
        self.idle()
        self.settle()

    def entries(self, *path):
        """Return the actions of the menu that this path of titles leads to."""
        menu = self.window.menuBar()
        for title in path:
            menu = self._find(menu.actions(), title).menu()
            menu.aboutToShow.emit()
        assert isinstance(menu, QMenu)
        return menu.actions()

    def choose(self, *path):
        """Trigger the menu entry that this path of titles leads to. The start of each title is enough."""
        self._find(self.entries(*path[:-1]), path[-1]).trigger()
        self.settle()

    def _find(self, actions, title):
        return next(action for action in actions if action.text().replace("&", "").startswith(title))

    def clear_notices(self):
        self.engine.notices.clear(*(notice.topic for notice in self.engine.notices.active()))

    def offered(self, offer):
        """Return the button with which a notice makes this offer, or None."""
        self.clock.refresh.emit()
        return next((card.offers[offer] for card in self.window.notices.cards if offer in card.offers), None)

    def notice_text(self):
        self.clock.refresh.emit()
        return " ".join(notice.text for notice in self.window.notices.shown)
