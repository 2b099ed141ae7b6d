"""Qt's wheel needs system libraries, and fails to import without them."""

import contextlib
from collections.abc import Iterator

from ...app.errors import LowcutError


@contextlib.contextmanager
def explaining_missing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        from ...app.system.packages import WINDOW_NEEDS, how_to_install

        raise LowcutError(
            f"Qt could not be loaded ({error}). {how_to_install(WINDOW_NEEDS)}. “lowcut live” needs no Qt."
        ) from error
