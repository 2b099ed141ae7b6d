"""One audio process, and the pipe that carries commands to it."""

import contextlib
import pickle
import queue
import subprocess
import time
from collections.abc import Callable
from typing import Any

from ..system.spawn import spawn_helper
from ..system.workers import Worker

# Importing from a cold disk, or compiling on a slow machine.
LOADING_TIMEOUT_S = 180.0
SLOW_AFTER_S = 3.0


class PipeFailed(Exception):
    """The audio process died or did not answer. It has been killed."""


class AudioPipe:
    """`call` is for one thread. `shut_down` and `kill` are for [any thread], and end a `call` in progress."""

    def __init__(self, will_play: bool, on_compiling: Callable[[], None] = lambda: None) -> None:
        self._on_compiling = on_compiling
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._is_ready = False
        self._child = spawn_helper("lowcut.app.audio.process.main", "play" if will_play else "scan")
        Worker("the audio process", recover=self._end_replies).run(self._read_replies)

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def call(self, command: str, *arguments: Any, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        """Run a method of `AudioProcess`. Raises its PortAudioError, or PipeFailed."""
        if not self._is_ready:
            self._await_reply(LOADING_TIMEOUT_S)
            self._is_ready = True
        assert self._child.stdin
        try:
            self._child.stdin.write(pickle.dumps((command, arguments)))
            self._child.stdin.flush()
        except (OSError, ValueError) as error:
            self.kill()
            raise PipeFailed("it has ended") from error
        return self._await_reply(timeout_s, on_slow)

    def shut_down(self, timeout_s: float) -> None:
        """Ask the process to fade out and exit, and kill it after `timeout_s`."""
        self._close_commands()
        deadline_s = time.monotonic() + timeout_s
        while self.is_alive and time.monotonic() < deadline_s:
            time.sleep(0.005)
        self.kill()

    def kill(self) -> None:
        self._child.kill()
        self._close_commands()
        with contextlib.suppress(subprocess.TimeoutExpired):  # stuck in a driver
            self._child.wait(0.3)

    def _close_commands(self) -> None:
        assert self._child.stdin
        with contextlib.suppress(OSError):
            self._child.stdin.close()

    def _await_reply(self, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        while True:
            try:
                kind, content = self._replies.get(timeout=min(timeout_s, SLOW_AFTER_S) if on_slow else timeout_s)
            except queue.Empty:
                if on_slow and timeout_s > SLOW_AFTER_S:
                    on_slow()
                    return self._await_reply(timeout_s - SLOW_AFTER_S)
                self.kill()
                raise PipeFailed("it did not answer") from None
            if kind == "result":
                return content
            if kind == "error":
                raise content
            if kind == "failed":
                self.kill()
                raise PipeFailed(content)
            self._on_compiling()

    def _read_replies(self) -> None:
        assert self._child.stdout
        with self._child.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(pipe))
        self._end_replies()

    def _end_replies(self) -> None:
        self._replies.put(("failed", "it has ended"))
