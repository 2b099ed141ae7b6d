"""The entry point of the `lowcut` command. It imports almost nothing, so that Ctrl-C is handled from the start."""

import os
import signal
import sys


def _abort(*_: object) -> None:
    """End the process at once. KeyboardInterrupt would be printed with a traceback, or swallowed, inside a library."""
    try:
        if whole_files := sys.modules.get("lowcut.app.system.whole_files"):
            whole_files.remove_scratch_files()
        os.write(2, b"\nlowcut: Stopped.\n")
    finally:
        os._exit(1)


def abort_on_ctrl_c() -> None:
    """A command that has sound to fade out, or files to close, later puts its own handler in this one's place."""
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a script's background job
        signal.signal(signal.SIGINT, _abort)


def main() -> None:
    abort_on_ctrl_c()
    from .cli import main as run_command

    run_command()
