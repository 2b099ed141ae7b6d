"""Decorators that compile functions with Numba for real-time use, and cache the result."""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.extending import intrinsic as _intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model removes the code paths that raise exceptions. Without Numba's runtime (_nrt), code that allocates
# does not compile. "contract" allows fused multiply-adds, but no fast-math option that could hide a NaN.
REALTIME: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Numba's decorator hides the first argument from callers, which a type checker cannot follow.
intrinsic: Any = _intrinsic


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls. It is inlined into its callers and cached with them."""
    return cast(Function, numba.njit(**REALTIME, **INNER)(function))


def unfused(function: Function) -> Function:
    """Like `compiled`, but round every product, as plain C does, so that no multiply-add is fused."""
    return cast(Function, numba.njit(**REALTIME | {"fastmath": False}, **INNER)(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, but copy the function's body into its caller before either is compiled.

    Every `compiled` function is optimised together with all that it calls. Use this instead for a short function that
    calls long ones, so that those are not optimised once more.
    """
    return cast(Function, numba.njit(inline="always", **REALTIME, **INNER)(function))


def entry_point(function: Function) -> Function:
    """Compile and cache a function that Python calls. It releases the GIL while it runs."""
    return _with_cache(numba.njit(nogil=True, **REALTIME)(_renamed(function)))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function as a C callback. It is compiled, or loaded from the cache, immediately."""
    native = _with_cache(CFunc(_renamed(function), (signature.args, signature.return_type), {}, dict(REALTIME)))
    native.compile()
    return native


def _renamed(function: Function) -> Function:
    """Append a hash of the source files to the function's name, so that Numba's cache cannot return stale code.

    Numba checks only the function's own file, not the files of the functions that it calls. Its cache is keyed by name,
    so the hash covers every file that compiled code may come from: all of `dsp`, and the function's own folder.
    """
    function.__qualname__ += "_" + _digest(Path(__file__).parents[1], Path(inspect.getfile(function)).parent)
    return function


def _with_cache(native: Any) -> Any:
    """Enable the disk cache for a compiled function, and return the function.

    Cache errors are ignored. The function is then compiled again at each start, which is slower but still works.
    """
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        native.enable_caching()
        cache = native._cache
        # The public `load_overload` first spends 0.2 s loading the compiler, which cached code does not need.
        cache.load_overload = _or_none(cache._load_overload)
        save = cache.save_overload
        cache.save_overload = _or_none(lambda *compiled: (_remove_older(cache), save(*compiled)))
    return native


def _remove_older(cache: Any) -> None:
    """Delete this function's cache files from other versions of the source, which would never be read again."""
    function, _, digest = cache._py_func.__qualname__.rpartition("_")
    for path in Path(cache.cache_path).glob(f"*.{function}_*.nb[ci]"):
        if digest not in path.name:
            path.unlink(missing_ok=True)


def is_cached(native: Any) -> bool:
    """True if the compiled function has a disk cache to be saved in."""
    return native._cache.cache_path is not None


def _or_none(action: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `action` so that it returns None when a cache file cannot be read or written."""

    def attempt(*arguments: Any) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return action(*arguments)

    return attempt


def _digest(*folders: Path) -> str:
    sources = sorted({source for folder in folders for source in folder.rglob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
