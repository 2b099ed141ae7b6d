"""Reads single key presses from a terminal, and gives them the names that Qt uses."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Callable, Iterator

SEQUENCES = {
    **{
        f"\x1b{lead}{letter}": key
        for lead in "[O"
        for letter, key in zip("ABCD", ["Up", "Down", "Right", "Left"], strict=True)
    },
    "\x1b[1;2C": "Shift+Right",
    "\x1b[1;2D": "Shift+Left",
    "\x1b[5~": "PgUp",
    "\x1b[6~": "PgDown",
    "\x1b": "Esc",
}
WINDOWS_CODES = {"H": "Up", "P": "Down", "M": "Right", "K": "Left", "I": "PgUp", "Q": "PgDown"}
# A terminal reports characters, not physical keys. This table maps the letters of the usual Russian, Ukrainian and
# Greek layouts to the Latin letters on the same keys.
TO_LATIN_LAYOUT = {
    **str.maketrans("йцукенгшщзфывапролдячсмитьі", "qwertyuiopasdfghjklzxcvbnms"),
    **str.maketrans("ςερτυθιοπασδφγηξκλζχψωβνμ", "wertyuiopasdfghjklzxcvbnm"),
}

KeyReader = Callable[[float], list[str]]  # Waits up to the given number of seconds, and returns the keys pressed.


def is_greek_locale() -> bool:
    """True if the user's locale is Greek.

    The Q key quits lowcut, but on a Greek keyboard it types a semicolon. So a semicolon also quits, but only in a Greek
    locale.
    """
    return any(os.environ.get(variable, "").startswith("el") for variable in ("LC_ALL", "LC_CTYPE", "LANG"))


def split_keys(typed: str) -> list[str]:
    """Split text from the terminal into key names.

    An unknown escape sequence stays in one piece, so that its letters are not treated as keys.
    """
    pieces: list[str] = re.findall(r"\x1b\[[0-9;]*[ -~]|\x1bO[A-Z]|.", typed, re.DOTALL)
    return [SEQUENCES.get(piece, piece.lower().translate(TO_LATIN_LAYOUT).upper()) for piece in pieces]


def _no_keys(timeout_s: float) -> list[str]:
    time.sleep(timeout_s)
    return []


@contextlib.contextmanager
def key_reader() -> Iterator[KeyReader]:
    """Yield a function that reads key presses without waiting for Enter. Restore the terminal's mode afterwards."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield _no_keys
    elif sys.platform == "win32":
        import msvcrt

        def read_console(timeout_s: float) -> list[str]:
            if not msvcrt.kbhit():
                return _no_keys(timeout_s)
            key = msvcrt.getwch()
            return [WINDOWS_CODES.get(msvcrt.getwch(), "")] if key in "\0\xe0" else split_keys(key)

        yield read_console
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def is_foreground() -> bool:
            """True if this is the foreground job. A background job would be stopped if it used the terminal."""
            try:
                return os.tcgetpgrp(terminal) == os.getpgrp()
            except OSError:  # This is not the process's controlling terminal, so there is no job control.
                return True

        def read_terminal(timeout_s: float) -> list[str]:
            with contextlib.suppress(OSError, termios.error):
                if is_foreground():
                    # The terminal is in line mode at the start, and again after Ctrl-Z.
                    if termios.tcgetattr(terminal)[tty.LFLAG] & termios.ICANON:
                        tty.setcbreak(terminal, termios.TCSANOW)
                    if not select.select([terminal], [], [], timeout_s)[0]:
                        return []
                    if typed := os.read(terminal, 4096):
                        return split_keys(typed.decode(errors="replace"))
            return _no_keys(timeout_s)

        modes = termios.tcgetattr(terminal)
        try:
            yield read_terminal
        finally:
            with contextlib.suppress(termios.error):
                if is_foreground():
                    termios.tcsetattr(terminal, termios.TCSANOW, modes)
