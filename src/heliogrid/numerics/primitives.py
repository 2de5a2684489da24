"""Machine operations that numba lacks. Each has a plain Python twin for runs with the JIT off.

This is the only module that writes LLVM's instructions, through numba's interface for extensions.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from heliogrid.numerics.jit import JIT_ENABLED


def _or_without_jit(twin: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda definition: intrinsic(definition) if JIT_ENABLED else twin


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@_or_without_jit(lambda x: np.float32(x).view(np.int32))
def bits_of(typing: Any, x: Any) -> Any:
    return types.int32(types.float32), _reinterpret


@_or_without_jit(lambda bits: np.int32(bits).view(np.float32))
def from_bits(typing: Any, bits: Any) -> Any:
    return types.float32(types.int32), _reinterpret


@_or_without_jit(lambda a, b, c: np.float32(np.float64(a) * b + c))
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c in float32, in one instruction where the CPU has it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        function = builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3))
        return builder.call(function, values)

    return types.float32(types.float32, types.float32, types.float32), emit


@_or_without_jit(lambda function, record, other_record: function(record, other_record))
def call(typing: Any, function_address: Any, record: Any, other_address: Any) -> Any:
    """Call a `jit.callback` of two records. The caller need not know the second record's type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function, first, second = values
        kind = ir.FunctionType(ir.VoidType(), [first.type, first.type])  # numba passes a record as a pointer
        builder.call(
            builder.inttoptr(function, kind.as_pointer()), [first, builder.inttoptr(second, first.type)]
        )
        return context.get_dummy_value()

    return types.none(types.int64, record, types.int64), emit


def _make_view(dtype: type[np.generic]) -> Any:
    """Make a function of (address, count) that views memory, which the caller keeps alive, as an array."""
    size = np.dtype(dtype).itemsize

    def without_jit(address: int, count: int) -> np.ndarray:
        memory = (ctypes.c_char * (size * count)).from_address(int(address))
        return np.frombuffer(memoryview(memory), dtype)

    def view(typing: Any, address: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            array = context.make_array(signature.return_type)(context, builder)
            stride = context.get_constant(types.intp, size)
            data = builder.inttoptr(values[0], array.data.type)
            populate_array(array, data, shape=[values[1]], strides=[stride], itemsize=stride, meminfo=None)
            return array._getvalue()

        return numba.from_dtype(np.dtype(dtype))[::1](types.int64, types.intp), emit

    return _or_without_jit(without_jit)(view)


floats_at = _make_view(np.float32)
int8s_at = _make_view(np.int8)
int32s_at = _make_view(np.int32)
int64s_at = _make_view(np.int64)


@_or_without_jit(lambda: None)
def widen_loops_above(typing: Any) -> Any:
    """Ask the compiler to take 16 values at once in this function's loops so far. No result changes.

    That is two vectors on most CPUs. In a formula with exp or log, each instruction waits for the one before
    it, and the second vector fills those waits.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = builder.module.add_metadata(["llvm.loop.vectorize.width", ir.IntType(32)(16)])
        hint = builder.module.add_metadata([builder.function.name, width])
        hint.operands = (hint, width)  # LLVM's hints on a loop begin with themselves
        for block in builder.function.blocks:
            if isinstance(block.terminator, ir.Branch):  # LLVM ignores it on a jump that closes no loop
                block.terminator.set_metadata("llvm.loop", hint)
        return context.get_dummy_value()

    return types.none(), emit
