"""How this project's functions are handed to Numba."""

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

# NumPy's error model removes the paths that raise. With no runtime, code that would allocate does not compile.
# "contract" allows fused multiply-adds, and none of the liberties that would hide a NaN.
REALTIME: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Numba's decorator hides the first argument from callers, which a type checker cannot follow.
intrinsic: Any = _intrinsic


def compiled(function: Function) -> Function:
    """For a function that only compiled code calls. It is inlined into its callers, and cached with them."""
    return cast(Function, numba.njit(**REALTIME, **INNER)(function))


def entry_point(function: Function) -> Function:
    """For a function that Python calls."""
    return _with_cache(numba.njit(nogil=True, **REALTIME)(_renamed(function)))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """For a function that C calls. It is compiled, or loaded, at once."""
    native = _with_cache(CFunc(_renamed(function), (signature.args, signature.return_type), {}, dict(REALTIME)))
    native.compile()
    return native


def _renamed(function: Function) -> Function:
    """So that the cache cannot serve stale code.

    Numba checks only the file of the function itself, not those of the functions that it calls. Its cache goes by
    name, so the name takes a digest of every file that compiled code may come from: all of `dsp`, and the function's
    own folder.
    """
    function.__qualname__ += "_" + _digest(Path(__file__).parents[1], Path(inspect.getfile(function)).parent)
    return function


def _with_cache(native: Any) -> Any:
    """A cache that cannot be found, read or written makes the start slower, and nothing worse."""
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        native.enable_caching()
        cache = native._cache
        # The public `load_overload` first spends 0.2 s loading the compiler, which cached code has no use for.
        cache.load_overload = _or_none(cache._load_overload)
        save = cache.save_overload
        cache.save_overload = _or_none(lambda *compiled: (_remove_older(cache), save(*compiled)))
    return native


def _remove_older(cache: Any) -> None:
    """Each version of the source has files of its own, which nothing would ever read again."""
    function, _, digest = cache._py_func.__qualname__.rpartition("_")
    for path in Path(cache.cache_path).glob(f"*.{function}_*.nb[ci]"):
        if digest not in path.name:
            path.unlink(missing_ok=True)


def is_kept(native: Any) -> bool:
    """Whether what is compiled has a cache to go to."""
    return native._cache.cache_path is not None


def _or_none(action: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return action(*arguments)

    return attempt


def _digest(*folders: Path) -> str:
    sources = sorted({source for folder in folders for source in folder.rglob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
