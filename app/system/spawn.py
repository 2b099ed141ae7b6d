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
IS_FROZEN: bool = getattr(sys, "frozen", False)  # True in a build made by PyInstaller.
NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def _command(module: str, arguments: Sequence[str]) -> list[str]:
    """Return the command line for a child process that calls `module.main(*arguments)`."""
    if IS_FROZEN:  # A frozen build has no interpreter that accepts -c.
        return [str(Path(sys.executable).with_stem("lowcut")), HELPER_FLAG, module, *arguments]
    # The child uses its parent's import path, so it never imports from the working folder.
    bootstrap = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main(*{tuple(arguments)!r})"
    return [sys.executable, "-c", bootstrap, *sys.path]


def run_lowcut(arguments: Sequence[str]) -> None:
    """Run a lowcut command in a child process, and wait for it to finish. Raise CalledProcessError if it fails."""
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
    # An error here means that the other process has ended. The reading thread reports that.
    with contextlib.suppress(OSError, ValueError):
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
            # A new session does not receive the terminal's Ctrl-C, which would stop the sound without a fade.
            start_new_session=True,
            # On Windows, also detach from the console, so that closing the console ends the main program first.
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
        with contextlib.suppress(subprocess.TimeoutExpired):  # A child that is stuck in a driver may not die at once.
            self.process.wait(0.3)

    def _log_output(self) -> None:
        with self.process.stderr as lines:
            for line in lines:
                logging.getLogger(__name__).info("%s", line.decode("utf-8", "replace").rstrip())


class Parent:
    """The connection from a helper process to the main program that started it.

    When the main program closes the connection or dies, `messages` receives None. The helper then has `exit_timeout_s`
    to exit before it is forced to, so even a stuck helper does not keep running.

    The connection starts as the helper's stdin and stdout, and this object moves it to other file descriptors. Create
    the object before loading any library, for two reasons. A library that printed to stdout would corrupt the messages.
    And on Windows, loading a library blocks for ever while another thread is reading stdin.
    """

    def __init__(self, exit_timeout_s: float) -> None:
        incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, 0)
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
