"""Reports each change to the sound server's devices as it happens."""

import time
from collections.abc import Callable
from typing import Any

from ..system.workers import Worker
from .process.sound_server import NoLibrary, NoServer, ServerState, connection, read_server_state

RECONNECT_INTERVAL_S = 0.3
CLOSING_CHECK_S = 0.5


class ServerWatch:
    """Calls `on_change` whenever the sound server or its devices change.

    `on_change` runs on the thread of `worker`. It never runs if pulsectl, the library that talks to the server, is
    missing.
    """

    def __init__(self, on_change: Callable[[ServerState], None], worker: Worker) -> None:
        self._on_change, self._worker = on_change, worker
        self.stop = worker.stop
        self._last_reported = ServerState()
        self._is_stale = True

    def start(self) -> None:
        self._worker.repeat(self._connect)

    def _connect(self) -> None:
        try:
            with connection() as server:
                self._listen(server)
        except NoLibrary:
            self.stop()
        except NoServer:
            self._notify(ServerState((), time.monotonic()))
            self._worker.stopping.wait(RECONNECT_INTERVAL_S)

    def _listen(self, server: Any) -> None:
        from pulsectl import PulseLoopStop

        def on_event(_: Any) -> None:
            self._is_stale = True  # An event can also arrive while the state is being read.
            raise PulseLoopStop

        server.event_mask_set("sink", "sink_input", "source", "source_output", "server", "card")
        server.event_callback_set(on_event)
        self._is_stale = True
        while not self._worker.stopping.is_set():
            if self._is_stale:
                self._is_stale = False
                self._notify(read_server_state(server))
            else:
                server.event_listen(timeout=CLOSING_CHECK_S)

    def _notify(self, server_state: ServerState) -> None:
        if server_state._replace(read_s=self._last_reported.read_s) != self._last_reported:
            self._last_reported = server_state
            self._on_change(server_state)
