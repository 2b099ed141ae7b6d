"""Tells of each change to the desktop's devices, as it happens."""

import threading
import time
from collections.abc import Callable
from typing import Any

from ..audio_process.sound_server import Desktop, NoLibrary, NoServer, connection, read_desktop

RECONNECT_INTERVAL_S = 0.3
CLOSING_CHECK_S = 0.5


class DesktopWatch:
    """`on_change` runs on a thread of its own. Where there is no library to ask a server with, it never runs."""

    def __init__(self, on_change: Callable[[Desktop], None]) -> None:
        self._on_change = on_change
        self._told = Desktop()
        self._is_stale = True
        self._closing = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="desktop", daemon=True).start()

    def stop(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with connection() as server:
                    self._listen(server)
            except NoLibrary:
                return
            except NoServer:
                self._tell(Desktop((), time.monotonic()))
                self._closing.wait(RECONNECT_INTERVAL_S)

    def _listen(self, server: Any) -> None:
        from pulsectl import PulseLoopStop

        def on_event(_: Any) -> None:
            self._is_stale = True  # one can come during the reading too
            raise PulseLoopStop

        server.event_mask_set("sink", "source", "server", "card")
        server.event_callback_set(on_event)
        self._is_stale = True
        while not self._closing.is_set():
            if self._is_stale:
                self._is_stale = False
                self._tell(read_desktop(server))
            else:
                server.event_listen(timeout=CLOSING_CHECK_S)

    def _tell(self, desktop: Desktop) -> None:
        if (desktop.nodes, desktop.has_server) != (self._told.nodes, self._told.has_server):
            self._told = desktop
            self._on_change(desktop)
