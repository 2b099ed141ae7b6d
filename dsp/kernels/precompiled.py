"""Calls the filter kernels in the native library that `bundling/native.py` compiles ahead of time.

The downloadable bundle has no compiler, so it uses this library in place of Numba.
"""

import ctypes
import functools
import sys
from pathlib import Path

from numpy.typing import NDArray

LIBRARY_NAME = "lowcut-native.dll" if sys.platform == "win32" else "liblowcut-native.so"
_LIBRARY_PATH = Path(getattr(sys, "_MEIPASS", ""), LIBRARY_NAME)
# Another frozen program that includes `lowcut.dsp` has no such library, so it compiles with Numba.
IS_BUNDLE: bool = hasattr(sys, "_MEIPASS") and _LIBRARY_PATH.exists()


@functools.cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(_LIBRARY_PATH))


def address_of(name: str) -> int:
    """Return the address of the named function in the native library."""
    return ctypes.cast(_library()[name], ctypes.c_void_p).value or 0


def _run(name: str, state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    kernel = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 6)(address_of(f"lowcut_{name}_{x.dtype.name}"))
    kernel(*(array.ctypes.data for array in (state, memories, x, y)), *x.shape)


# These replace the entry points of `blocks.py` and `firmware.py`.
highpass_array, lowpass_array = functools.partial(_run, "highpass"), functools.partial(_run, "lowpass")
integer_array, single_array = functools.partial(_run, "integer"), functools.partial(_run, "single")
