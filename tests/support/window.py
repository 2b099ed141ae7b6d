"""Works the real window as a person would."""

import sys
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QMenu

from lowcut.app.state.declarations import PARAMETERS
from lowcut.ui.window.main_window import MainWindow
from lowcut.ui.window.state.context import Context
from lowcut.ui.window.state.look import Look
from support.waiting import wait_until

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier


class Driver:
    def __init__(self, application, engine, like=None):
        """`like` is another driver, whose frozen sound this one shows in a new window, clear of the first."""
        self.application, self.engine, self.store, self._like = application, engine, engine.store, like

    def __enter__(self):
        self.errors, self._hook = [], sys.excepthook
        sys.excepthook = lambda _kind, error, _trace: self.errors.append(error)
        self._values, self._listeners = self.store.asked, (list(self.store.listeners), list(self.store.slow_listeners))
        self.context = Context(self.engine, self._like.context.look if self._like else Look(self.application))
        if self._like:
            self.context.analysis.analyser = self._like.context.analysis.analyser
            self.context.lessons = self._like.context.lessons
        self.window = MainWindow(self.context)
        if self._like:
            self.window.move(self._like.window.frameGeometry().bottomLeft() + QPoint(0, 10))
        self.window.show()
        self.window.activateWindow()
        assert QTest.qWaitForWindowActive(self.window)
        return self

    def __exit__(self, *_):
        self.window.close()
        self.store.listeners[:], self.store.slow_listeners[:] = self._listeners
        self.store.restore(self._values)
        self.engine.notices.clear("answer")
        QTest.qWait(1)  # a change from another thread may still be on its way
        sip.delete(self.window)
        sys.excepthook = self._hook
        if self.errors:
            raise self.errors[0]

    def __getitem__(self, name):
        return self.store[PARAMETERS[name]]

    def set(self, **values):
        for name, value in values.items():
            self.store.set(PARAMETERS[name], value)

    def idle(self):
        """Ctrl-C lands in a slot, where PyQt hands it to the hook, as it does any error."""
        QTest.qWait(10)
        if self.errors:
            raise self.errors.pop(0)

    def wait(self, condition):
        return wait_until(condition, idle=self.idle)

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.window.windowHandle(), QKeySequence(key))

    def type_into(self, field, text):
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)

    def click(self, widget):
        QTest.mouseClick(widget, LEFT)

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

    def entries(self, *path):
        menu = self.window.menuBar()
        for title in path:
            menu = self._find(menu.actions(), title).menu()
            menu.aboutToShow.emit()
        assert isinstance(menu, QMenu)
        return menu.actions()

    def choose(self, *path):
        self._find(self.entries(*path[:-1]), path[-1]).trigger()

    def _find(self, actions, title):
        return next(action for action in actions if action.text().replace("&", "").startswith(title))

    def clear_notices(self):
        self.engine.notices.clear(*(notice.topic for notice in self.engine.notices.standing()))

    def offered(self, offer):
        self.context.refresh.emit()
        return next((card.offers[offer] for card in self.window.notices.cards if offer in card.offers), None)

    def notice_text(self):
        self.context.refresh.emit()
        return " ".join(notice.text for notice in self.window.notices.shown)
