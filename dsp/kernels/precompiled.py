"""A download has no compiler. It carries the same code as a library, which `bundling/native.py` has compiled ahead."""

import ctypes
import functools
import sys
from pathlib import Path

from numpy.typing import NDArray

IS_BUNDLE: bool = getattr(sys, "frozen", False)
LIBRARY_NAME = "lowcut-native.dll" if sys.platform == "win32" else "liblowcut-native.so"


@functools.cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(Path(getattr(sys, "_MEIPASS", ""), LIBRARY_NAME)))


def address_of(name: str) -> int:
    return ctypes.cast(_library()[name], ctypes.c_void_p).value or 0


def _run(name: str, state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    kernel = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 6)(address_of(f"lowcut_{name}_{x.dtype.name}"))
    kernel(*(array.ctypes.data for array in (state, memories, x, y)), *x.shape)


# These stand for the entry points of `blocks.py`.
highpass_array, lowpass_array = functools.partial(_run, "highpass"), functools.partial(_run, "lowpass")
