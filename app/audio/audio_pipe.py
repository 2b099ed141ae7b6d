"""One audio process, and the pipe that carries commands to it."""

import queue
from collections.abc import Callable
from typing import Any

from ..system.spawn import Helper

# Importing from a cold disk, or compiling on a slow machine.
LOADING_TIMEOUT_S = 180.0
SLOW_AFTER_S = 3.0


class PipeFailed(Exception):
    """The audio process died or did not answer. It has been killed."""


class AudioPipe(Helper):
    """Calls the methods of one audio process. `call` is for one thread, and `stop` ends a call in progress."""

    def __init__(self, will_play: bool, on_compiling: Callable[[], None] = lambda: None) -> None:
        self._on_compiling = on_compiling
        self._replies: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._is_ready = False
        super().__init__("lowcut.app.audio.process.main", "play" if will_play else "scan", receive=self._replies.put)

    def call(self, command: str, *arguments: Any, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        """Run a method of `AudioProcess`. Raises its PortAudioError, or PipeFailed."""
        if not self._is_ready:
            self._await_reply(LOADING_TIMEOUT_S)
            self._is_ready = True
        self.send((command, arguments))
        return self._await_reply(timeout_s, on_slow)

    def _await_reply(self, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        try:
            reply = self._replies.get(timeout=min(timeout_s, SLOW_AFTER_S) if on_slow else timeout_s)
        except queue.Empty:
            if on_slow and timeout_s > SLOW_AFTER_S:
                on_slow()
                return self._await_reply(timeout_s - SLOW_AFTER_S)
            self.stop()
            raise PipeFailed("it did not answer") from None
        match reply:
            case "result", result:
                return result
            case "error", error:
                raise error
            case "compiling", _:
                self._on_compiling()
                return self._await_reply(timeout_s, on_slow)
        self.stop()
        raise PipeFailed("it has ended")
