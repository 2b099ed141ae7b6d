"""Loads the audio callback from a bundled build's precompiled library or from Numba's cache, or compiles it."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from ....dsp.kernels import precompiled

_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int,
    *[ctypes.c_ssize_t, ctypes.c_ssize_t, ctypes.c_long, ctypes.c_ssize_t, ctypes.c_long, ctypes.c_ssize_t],
)


class Callback(NamedTuple):
    """The compiled audio callback, as the address of a C function."""

    address: int
    is_cached: bool  # True if the compiled code is stored, so that the next start need not compile it.

    @property
    def function(self) -> Callable[..., int]:
        return _PROTOTYPE(self.address)


def load_callback(on_compiling: Callable[[], None] = lambda: None) -> Callback:
    """Return the compiled audio callback. `on_compiling` is called whenever Numba starts to compile something."""
    if precompiled.IS_BUNDLE:
        return Callback(precompiled.address_of("lowcut_callback"), True)
    from numba.core.event import Listener, install_listener

    from ....dsp.kernels.compiling import is_cached

    class Announcer(Listener):
        def on_start(self, event: Any) -> None:
            on_compiling()

        def on_end(self, event: Any) -> None:
            pass

    with install_listener("numba:compile", Announcer()):
        from .callback import callback
    return Callback(callback.address, is_cached(callback))


def load_pipewire_adapter() -> int:
    """Return the address of the compiled function through which a PipeWire filter runs the audio callback."""
    if precompiled.IS_BUNDLE:
        return precompiled.address_of("lowcut_pipewire_adapter")
    from .pipewire_adapter import process

    return process.address
