"""Compiles all of lowcut's native code into one object file, for any x86-64 processor since 2009.

Run `python -m bundling.native OUT.o` with the Python of the target platform. It compiles the same source as a checkout
does, with the same Numba.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

PROCESSOR = "x86-64-v2"  # NumPy requires this processor level too.
os.environ.update(NUMBA_CPU_NAME=PROCESSOR, NUMBA_CPU_FEATURES="")

import llvmlite.binding as llvm  # noqa: E402
import numba  # noqa: E402
import numpy as np  # noqa: E402
from numba import types  # noqa: E402
from numba.np.arrayobj import get_cfarray_intrinsic  # noqa: E402

from lowcut.app.audio.process import pulse_wrappers  # noqa: E402
from lowcut.app.audio.realtime import atomics, callback, pipewire_adapter  # noqa: E402
from lowcut.dsp.kernels import blocks, firmware, state  # noqa: E402
from lowcut.dsp.kernels.compiling import REALTIME  # noqa: E402

TRIPLE = "x86_64-pc-windows-gnu" if sys.platform == "win32" else "x86_64-unknown-linux-gnu"
ARRAY_KERNELS = {
    "highpass": (blocks.run_highpass, state.HIGHPASS, state.HIGHPASS_MEMORY),
    "lowpass": (blocks.run_lowpass, state.GLIDE, state.LOWPASS_MEMORY),
    "integer": (firmware.run_integer, state.INTEGER, state.INTEGER_MEMORY),
    "single": (firmware.run_single, state.SINGLE, state.SINGLE_MEMORY),
}


def _module(name: str, function: Callable[..., Any], signature: Any) -> llvm.ModuleRef:
    """Compile `function` into an LLVM module that exports it as `name`.

    Every other symbol is made private, so that the optimiser can remove Numba's code that calls back into Python.
    """
    native = numba.cfunc(signature, **REALTIME)(function)
    module = llvm.parse_assembly(native.inspect_llvm())
    for each in (*module.functions, *module.global_variables):
        if each.name == native.native_name:
            each.name = name
        elif not each.is_declaration:
            each.linkage = "internal"
    return module


def _array_module(name: str, sample: str) -> llvm.ModuleRef:
    """Compile the filter function `name` of `ARRAY_KERNELS` for one sample type, as a C function on pointers."""
    run, *records = ARRAY_KERNELS[name]

    view = get_cfarray_intrinsic("C", None)  # numba.carray itself does not compile without Numba's runtime.

    def kernel(filter_at: Any, memories_at: Any, x_at: Any, y_at: Any, frames: int, channels: int) -> None:
        shape = frames, channels
        run(view(filter_at, 1)[0], view(memories_at, channels), view(x_at, shape), view(y_at, shape))

    pointers = [types.CPointer(numba.from_dtype(np.dtype(kind))) for kind in (*records, sample, sample)]
    return _module(f"lowcut_{name}_{sample}", kernel, types.void(*pointers, types.intp, types.intp))


def object_code() -> bytes:
    modules = [_module("lowcut_callback", callback._callback, callback._signature)]
    modules += [_module("lowcut_pipewire_adapter", pipewire_adapter._process, pipewire_adapter._signature)]
    modules += [_array_module(name, sample) for name in ARRAY_KERNELS for sample in ("float32", "float64")]
    whole = llvm.parse_assembly(atomics.ASSEMBLY + pulse_wrappers.ASSEMBLY)
    machine = llvm.Target.from_triple(TRIPLE).create_target_machine(PROCESSOR, opt=3, reloc="pic", codemodel="small")
    for module in (whole, *modules):
        module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    for module in modules:
        whole.link_in(module)
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(whole, builder)
    return machine.emit_object(whole)


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(object_code())
