"""Starting one of the program's helper processes."""

import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, BinaryIO

from .workers import Worker

HELPER_FLAG = "--run-helper"
IS_FROZEN: bool = getattr(sys, "frozen", False)  # by PyInstaller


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
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def spawn_helper(module: str, *arguments: str) -> subprocess.Popen:
    """Runs `module.main` with pipes for its input and output. What it prints goes into the log."""
    child = subprocess.Popen(
        _command(module, arguments),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
        # Out of reach of the terminal's Ctrl-C, which would end the sound with no fade.
        start_new_session=True,
        # On Windows, off the console too, so that closing it ends the program first.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    Worker("the log").run(lambda: child.stderr and _log_lines(child.stderr))
    return child


def _log_lines(pipe: IO[bytes]) -> None:
    with pipe:
        for line in pipe:
            logging.getLogger(__name__).info("%s", line.decode("utf-8", "replace").rstrip())


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """The helper's commands and replies, moved off the standard streams before any library is loaded.

    Libraries print to the standard output. On Windows, one that is loading looks at the standard input, and would wait
    for ever behind a thread that is reading from it.
    """
    commands, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing := os.open(os.devnull, os.O_RDONLY), 0)
    os.close(nothing)
    os.dup2(2, 1)
    return commands, replies
