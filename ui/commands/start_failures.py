"""Explains why lowcut could not start.

It says how to install missing Qt libraries, and shows errors in a message box when there is no terminal.
"""

import contextlib
import ctypes
import html
import logging
import os
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator

from ...app.errors import LowcutError
from ...app.system.folders import log_file

TITLE = "lowcut could not start"
ERROR_BOX_TIMEOUT_S = 300  # The error box closes after this time, so that it cannot block a script for ever.
MB_ICONERROR = 0x10


def is_stderr_hidden() -> bool:
    """True if nobody will see what is printed, because stderr goes neither to a terminal nor to another program."""
    if os.environ.get("GIO_LAUNCHED_DESKTOP_FILE_PID") == str(os.getpid()):
        return True
    try:
        return not (sys.stderr.isatty() or stat.S_ISFIFO(os.fstat(sys.stderr.fileno()).st_mode))
    except (AttributeError, OSError, ValueError):  # On Windows, a program with no console has no stderr at all.
        return True


def show_failure(problem: str) -> None:
    """Log a start-up error, and show it in a message box, using the first tool that works on this system."""
    logging.getLogger(__name__).error("%s: %s", TITLE, problem)
    text = f"{problem}\n\nThe log is “{log_file()}”."
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, TITLE, MB_ICONERROR)
        return
    with contextlib.suppress(ImportError):  # Qt itself may be what is missing.
        from ..window.qt_start import show_error_box

        if show_error_box(TITLE, text, ERROR_BOX_TIMEOUT_S):
            return
    for program, *arguments in (
        ("zenity", "--error", "--no-markup", "--title", TITLE, "--text", text),
        ("kdialog", "--title", TITLE, "--error", f"<p>{html.escape(text)}</p>"),
        ("notify-send", TITLE, html.escape(text)),
        ("xmessage", "-center", "-title", TITLE, f"{TITLE}. {text}"),
    ):
        with contextlib.suppress(subprocess.TimeoutExpired):
            if not shutil.which(program) or subprocess.call([program, *arguments], timeout=ERROR_BOX_TIMEOUT_S) != 0:
                continue
        return


@contextlib.contextmanager
def explaining_missing_qt() -> Iterator[None]:
    """Turn an ImportError in the block into a LowcutError that says how to install what Qt needs.

    The Qt wheel does not load without certain system libraries.
    """
    try:
        yield
    except ImportError as error:
        from ...app.system.packages import WINDOW_NEEDS, how_to_install

        raise LowcutError(
            f"Qt could not be loaded ({error}). {how_to_install(WINDOW_NEEDS)}. "
            "Qt is the library that draws the window, and “lowcut live” runs in the terminal without it."
        ) from error
