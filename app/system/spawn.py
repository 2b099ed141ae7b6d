"""Starting one of the program's helper processes."""

import contextlib
import os
import subprocess
import sys

from .folders import log_file

LARGEST_LOG_BYTES = 1_000_000


def trim_log() -> None:
    with contextlib.suppress(OSError):
        if log_file().stat().st_size > LARGEST_LOG_BYTES:
            log_file().write_bytes(log_file().read_bytes()[-LARGEST_LOG_BYTES // 4 :])


def spawn_helper(module: str, *arguments: str) -> subprocess.Popen:
    """Runs `module.main` with pipes for its input and output, and the log for its errors."""
    # The child takes its parent's import path, and so never imports from the working folder.
    bootstrap = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main(*{arguments!r})"
    with contextlib.ExitStack() as stack:
        try:
            log_file().parent.mkdir(parents=True, exist_ok=True)
            log = stack.enter_context(log_file().open("ab"))
        except OSError:
            log = subprocess.DEVNULL
        return subprocess.Popen(
            [sys.executable, "-c", bootstrap, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            # Out of reach of the terminal's Ctrl-C, which would end the sound with no fade.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
