"""Gets the callback: from a download's library, from Numba's cache, or by compiling it."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from ....dsp.kernels import precompiled

_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int,
    *[ctypes.c_ssize_t, ctypes.c_ssize_t, ctypes.c_long, ctypes.c_ssize_t, ctypes.c_long, ctypes.c_ssize_t],
)


class Callback(NamedTuple):
    address: int
    is_kept: bool  # so that the next start will not compile it

    @property
    def function(self) -> Callable[..., int]:
        return _PROTOTYPE(self.address)


def load_callback(on_compiling: Callable[[], None] = lambda: None) -> Callback:
    if precompiled.IS_BUNDLE:
        return Callback(precompiled.address_of("lowcut_callback"), True)
    from numba.core.event import Listener, install_listener

    from ....dsp.kernels.compiling import is_kept

    class Announcer(Listener):
        def on_start(self, event: Any) -> None:
            on_compiling()

        def on_end(self, event: Any) -> None:
            pass

    with install_listener("numba:compile", Announcer()):
        from .callback import callback
    return Callback(callback.address, is_kept(callback))
