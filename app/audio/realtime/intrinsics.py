"""Operations that Numba lacks: atomic access to a record's fields, and the use of addresses as pointers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from ....dsp.kernels.compiling import intrinsic


def _field_pointer(context: Any, builder: Any, record_type: Any, record: Any, name: str) -> Any:
    address = builder.add(
        builder.ptrtoint(record, context.get_value_type(types.intp)),
        context.get_constant(types.intp, record_type.offset(name)),
    )
    return builder.inttoptr(address, context.get_value_type(types.CPointer(record_type.typeof(name))))


@intrinsic(prefer_literal=True)
def load_acquire(_: Any, record: Any, field: Any) -> Any:
    """Read a record's field atomically, with acquire ordering. `field` must be a string literal."""
    name = field.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_field_pointer(context, builder, record, values[0], name), "acquire", 8)

    return record.typeof(name)(record, field), generate


@intrinsic(prefer_literal=True)
def store_release(_: Any, record: Any, field: Any, value: Any) -> Any:
    """Write a record's field atomically, with release ordering. `field` must be a string literal."""
    name = field.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(values[2], _field_pointer(context, builder, record, values[0], name), "release", 8)

    return types.void(record, field, record.typeof(name)), generate


@intrinsic
def release_fence(_: Any) -> Any:
    """Emit a memory fence that keeps earlier reads and writes before any later writes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.fence("release")

    return types.void(), generate


def c_caller(c_signature: Any) -> Any:
    """Return a compiled function that calls a C function with this signature. Its first argument is the address."""

    @intrinsic
    def call(_: Any, address: Any, *arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], c_signature.args, strict=True)
            result_type, *argument_types = map(context.get_value_type, (c_signature.return_type, *c_signature.args))
            function = builder.inttoptr(values[0], ir.FunctionType(result_type, argument_types).as_pointer())
            return builder.call(function, [context.cast(builder, *each) for each in given])

        return c_signature.return_type(types.intp, types.StarArgTuple.from_types(arguments)), generate

    return call


def _cast_to(result_type: Any) -> Any:
    @intrinsic
    def cast(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(result_type))

        return result_type(types.intp), generate

    return cast


def record_at(dtype: np.dtype) -> Any:
    """Return a compiled function that views the memory at an address as a record of `dtype`."""
    return _cast_to(from_dtype(dtype))


samples_at = _cast_to(types.CPointer(types.float32))
