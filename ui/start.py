"""The entry point of the `lowcut` command. It imports almost nothing, so that Ctrl-C is handled from the start."""

import os
import signal
import sys


def _abort(*_: object) -> None:
    """Handle Ctrl-C: delete unfinished files, and end the process at once.

    Python's default handler raises KeyboardInterrupt. Inside a library, that would print a traceback or be ignored.
    """
    try:
        if atomic_files := sys.modules.get("lowcut.app.system.atomic_files"):
            atomic_files.remove_scratch_files()
        os.write(2, b"\nlowcut: Stopped.\n")
    finally:
        os._exit(1)


def abort_on_ctrl_c() -> None:
    """Make Ctrl-C end the process at once.

    A command that must fade out sound or close files replaces this handler later.
    """
    # SIGINT is ignored in a script's background job, and must stay ignored.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _abort)


def main() -> None:
    abort_on_ctrl_c()
    from .cli import main as run_command

    run_command()
