"""How this project's functions are handed to Numba."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model removes the paths that raise. With no runtime, code that would allocate does not compile.
# "contract" allows fused multiply-adds, and none of the liberties that would hide a NaN.
REALTIME: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that only compiled code calls. It is inlined into its callers, and cached with them."""
    return cast(Function, numba.njit(**REALTIME, **INNER)(function))


def entry_point(function: Function) -> Function:
    """For a function that Python calls."""
    return cached(function, numba.njit, nogil=True)


def cached(function: Callable[..., Any], decorator: Callable[..., Any], **options: Any) -> Any:
    """Compile with a cache on disk that cannot serve stale code.

    Numba checks only the file of the function itself, not those of the functions that it calls. Its cache goes by
    name, so the name takes a digest of every file that compiled code may come from.
    """
    function.__qualname__ += "_" + _digest(Path(__file__).parent, Path(inspect.getfile(function)).parent)
    try:
        return decorator(cache=True, **REALTIME, **options)(function)
    except (RuntimeError, OSError):  # nowhere to write a cache: slower to start, but it runs
        return decorator(**REALTIME, **options)(function)


def _digest(*folders: Path) -> str:
    sources = sorted({source for folder in folders for source in folder.glob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
