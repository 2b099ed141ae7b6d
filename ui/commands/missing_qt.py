"""Qt's wheel needs system libraries, and fails to import without them."""

import contextlib
from collections.abc import Iterator

from ...app.errors import LowcutError


@contextlib.contextmanager
def explaining_missing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise LowcutError(
            f"Qt could not be loaded ({error}). On Debian or Ubuntu, run “sudo apt-get install libegl1 libgl1 "
            "libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0”. “lowcut live” needs no Qt."
        ) from error
