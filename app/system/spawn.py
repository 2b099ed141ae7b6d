"""Starts the program's helper processes, and carries pickled messages to and from them."""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from .workers import Worker

HELPER_FLAG = "--run-helper"
IS_FROZEN: bool = getattr(sys, "frozen", False)  # by PyInstaller
NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def _command(module: str, arguments: Sequence[str]) -> list[str]:
    if IS_FROZEN:  # a download has no interpreter that takes -c
        return [str(Path(sys.executable).with_stem("lowcut")), HELPER_FLAG, module, *arguments]
    # The child takes its parent's import path, and so never imports from the working folder.
    bootstrap = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main(*{tuple(arguments)!r})"
    return [sys.executable, "-c", bootstrap, *sys.path]


def run_lowcut(arguments: Sequence[str]) -> None:
    """One of the program's own commands, to its end. Raises CalledProcessError."""
    subprocess.run(
        _command("lowcut.ui.cli", arguments),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        creationflags=NO_WINDOW,
    )


def _read_messages(pipe: IO[bytes], receive: Callable[[Any], object]) -> None:
    """Pass each message to `receive`, and then None when the pipe has closed."""
    try:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                receive(pickle.load(pipe))
    finally:
        receive(None)


def _send(pipe: IO[bytes], message: Any) -> None:
    with contextlib.suppress(OSError, ValueError):  # the other process has ended, which the reading thread reports
        pipe.write(pickle.dumps(message))
        pipe.flush()


class Helper:
    """A child process that runs `module.main`. What it prints goes into the log.

    `receive` runs on a thread of its own. It gets each message from the child, and None when the child has ended.
    """

    def __init__(self, module: str, *arguments: str, receive: Callable[[Any], object]) -> None:
        self.process: Any = subprocess.Popen(
            _command(module, arguments),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
            # Out of reach of the terminal's Ctrl-C, which would end the sound with no fade.
            start_new_session=True,
            # On Windows, off the console too, so that closing it ends the program first.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | NO_WINDOW,
        )
        Worker("the log").run(self._log_output)
        Worker("a helper process").run(lambda: _read_messages(self.process.stdout, receive))

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def send(self, message: Any) -> None:
        _send(self.process.stdin, message)

    def stop(self, timeout_s: float = 0.0) -> None:
        """Ask the child to exit by closing its pipe, and kill it after `timeout_s`. [any thread]"""
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self.process.stdin.close()
            self.process.wait(timeout_s)
        self.process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # it is stuck in a driver
            self.process.wait(0.3)

    def _log_output(self) -> None:
        with self.process.stderr as lines:
            for line in lines:
                logging.getLogger(__name__).info("%s", line.decode("utf-8", "replace").rstrip())


class Parent:
    """A helper process's link to the program. When the program closes it, or dies, `messages` gets None.

    The process then has `exit_timeout_s` to exit by itself, so it never outlives the program, even if it is stuck.

    Make this before any library is loaded, since it moves the pipes off the standard streams. Libraries print to the
    standard output. On Windows, one that is loading would wait for ever behind a thread that reads the standard input.
    """

    def __init__(self, exit_timeout_s: float) -> None:
        incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(nothing := os.open(os.devnull, os.O_RDONLY), 0)
        os.close(nothing)
        os.dup2(2, 1)
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def listen() -> None:
            _read_messages(incoming, self.messages.put)
            time.sleep(exit_timeout_s)
            os._exit(0)

        Worker("the program's pipe").run(listen)

    def send(self, message: Any) -> None:
        _send(self._outgoing, message)
