"""Atomic 64-bit loads and stores for Python threads.

They are needed because Python has no atomics, and ARM processors reorder plain loads and stores. The two atomic
functions are compiled with llvmlite and not with Numba, because llvmlite loads much faster.
"""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsp.kernels import precompiled

_INTEGER, _FLOAT = struct.Struct("q"), struct.Struct("d")
ASSEMBLY = """
define i64 @lowcut_load(ptr %word) {
  fence acquire
  %value = load atomic i64, ptr %word acquire, align 8
  ret i64 %value
}
define void @lowcut_store(ptr %word, i64 %value) {
  store atomic i64 %value, ptr %word release, align 8
  ret void
}
"""


@functools.cache
def native_code(llvm_assembly: str) -> Callable[[str], int]:
    """Compile LLVM assembly, and return a function that gives the address of a function or variable in it by name.

    `functools.cache` keeps the compiled code alive. A stand-alone (bundled) build of lowcut compiles nothing, and looks
    the names up in its precompiled library.
    """
    if precompiled.IS_BUNDLE:
        return precompiled.address_of
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(opt=0)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(llvm_assembly), machine)
    engine.finalize_object()
    return engine.get_global_value_address


@functools.cache
def _native() -> tuple[Any, Any]:
    address_of = native_code(ASSEMBLY)
    # PYFUNCTYPE keeps the GIL. If it were released for this one instruction, getting it back could take milliseconds.
    load = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(address_of("lowcut_load"))
    store = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(address_of("lowcut_store"))
    return load, store


class AtomicWords:
    """Reads and writes the 64-bit fields of a one-element record array atomically, by name. [any thread]"""

    def __init__(self, record: NDArray) -> None:
        self._record = record  # This reference keeps the memory alive.
        self._load, self._store = _native()
        fields: Any = record.dtype.fields
        self._words = {name: (record.ctypes.data + offset, kind.type) for name, (kind, offset) in fields.items()}

    def address_of(self, name: str) -> int:
        return self._words[name][0]

    def __getitem__(self, name: str) -> Any:
        """Read a field atomically, with acquire ordering.

        Earlier reads also cannot move after this one. Readers of the ring buffer rely on that.
        """
        address, kind = self._words[name]
        word = self._load(address)
        return word if kind is np.int64 else _FLOAT.unpack(_INTEGER.pack(word))[0]

    def __setitem__(self, name: str, value: float) -> None:
        """Write a field atomically, with release ordering."""
        address, kind = self._words[name]
        self._store(address, int(value) if kind is np.int64 else _INTEGER.unpack(_FLOAT.pack(value))[0])
