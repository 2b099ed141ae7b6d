"""Atomic 64-bit loads and stores for Python threads.

Python has none, and ARM reorders plain ones. They go through llvmlite alone, which loads in a fraction of Numba's time.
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
    """Gives the addresses of its functions and variables, by name. The cache keeps the code alive."""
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
    # PYFUNCTYPE keeps the GIL. Giving it up for one instruction could cost milliseconds to get it back.
    load = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(address_of("lowcut_load"))
    store = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(address_of("lowcut_store"))
    return load, store


class AtomicWords:
    """The 64-bit fields of a one-element record array, by name. [any thread]"""

    def __init__(self, record: NDArray) -> None:
        self._record = record  # keeps the memory alive
        self._load, self._store = _native()
        fields: Any = record.dtype.fields
        self._words = {name: (record.ctypes.data + offset, kind.type) for name, (kind, offset) in fields.items()}

    def __getitem__(self, name: str) -> Any:
        """An acquire load. Reads made before it stay before it too, which the ring relies on."""
        address, kind = self._words[name]
        word = self._load(address)
        return word if kind is np.int64 else _FLOAT.unpack(_INTEGER.pack(word))[0]

    def __setitem__(self, name: str, value: float) -> None:
        """One release store."""
        address, kind = self._words[name]
        self._store(address, int(value) if kind is np.int64 else _INTEGER.unpack(_FLOAT.pack(value))[0])
