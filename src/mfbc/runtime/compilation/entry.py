"""The compiled side of a call: a function that unpacks a frame and runs the kernel.

`mfbc.runtime.compilation.frames` defines the frame. This module uses only Numba's extension interface, so
`through_numba` is the way to run a kernel where `mfbc.runtime.compilation.compiler` fails.
"""

import ctypes
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, singledispatch
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, njit, typeof, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from mfbc.runtime.compilation.options import INLINED, JIT_OPTIONS

WORD = ir.IntType(64)
# The first members of NumPy's PyArrayObject, which follow Python's object header. They are part of its ABI.
ARRAY_STRUCT = ir.LiteralStructType([cgutils.voidptr_t, ir.IntType(32), WORD.as_pointer(), WORD.as_pointer()])
DATA, _NDIM, SHAPE, STRIDES = range(4)


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    return njit(**INLINED)(function)


def _dispatcher_type(function: Callable[..., Any]) -> Any:
    return typeof(_dispatcher(function))  # The type refers to the dispatcher only weakly.


# Gives the Numba type of a phase's function. `compiler` sets its own while it runs.
phase_type: ContextVar[Callable[[Any], Any]] = ContextVar("phase_type", default=_dispatcher_type)


def function_type(function: Any) -> Any:
    """Return the Numba type of an intrinsic, which may be one from a module that was only just imported."""
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


class FrameReader:
    """Emits the loads of a frame's words, one after another."""

    def __init__(self, context: Any, builder: Any, address: Any) -> None:
        self.context, self.builder = context, builder
        self._words, self._next = builder.inttoptr(address, WORD.as_pointer()), 0

    def word(self) -> Any:
        """Emit the next word, as an int64."""
        self._next += 1
        return self.builder.load(self.builder.gep(self._words, [WORD(self._next - 1)]))

    def array_member(self, array: Any, member: int) -> Any:
        """Emit a member of the C struct of the NumPy array whose address is in the word `array`."""
        body = self.builder.add(array, WORD(object.__basicsize__))
        struct = self.builder.inttoptr(body, ARRAY_STRUCT.as_pointer())
        return self.builder.load(cgutils.gep_inbounds(self.builder, struct, 0, member))

    def data(self, pointer: Any) -> Any:
        """Emit the data of the array in the next word, as a pointer of this LLVM type."""
        return self.builder.bitcast(self.array_member(self.word(), DATA), pointer)


@singledispatch
def unpack(kind: Any, frame: FrameReader) -> Any:
    """Emit the next argument of a frame, which has the Numba type `kind`. None and the like take no word."""
    return frame.context.get_dummy_value()


@unpack.register(types.Number)
@unpack.register(types.Boolean)
def _unpack_number(kind: Any, frame: FrameReader) -> Any:
    if isinstance(kind, types.Float):
        double = frame.builder.bitcast(frame.word(), ir.DoubleType())
        return frame.context.cast(frame.builder, double, types.float64, kind)
    return frame.context.cast(frame.builder, frame.word(), types.int64, kind)


@unpack.register(types.BaseTuple)
def _unpack_tuple(kind: Any, frame: FrameReader) -> Any:
    return frame.context.make_tuple(frame.builder, kind, [unpack(member, frame) for member in kind])


@unpack.register(types.Array)
def _unpack_array(kind: Any, frame: FrameReader) -> Any:
    context, builder, python = frame.context, frame.builder, frame.word()
    shape, strides = (
        [builder.load(builder.gep(frame.array_member(python, member), [WORD(i)])) for i in range(kind.ndim)]
        for member in (SHAPE, STRIDES)
    )
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(frame.array_member(python, DATA), array.data.type)
    item_size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()


def _argument_type(value: Any) -> Any:
    """Return the Numba type that the value's key in `frames.flatten` stands for."""
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([*map(_argument_type, value)], type(value))
    if isinstance(value, np.ndarray):
        return types.Array(from_dtype(value.dtype), value.ndim, "C" if value.flags.c_contiguous else "A")
    return types.int64 if type(value) is int else typeof(value)


def _pack_result(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit a number as a frame's word."""
    if isinstance(kind, types.Boolean):
        return builder.sext(value, WORD)
    if isinstance(kind, types.Float):
        return builder.bitcast(context.cast(builder, value, kind, types.float64), WORD)
    return context.cast(builder, value, kind, types.int64)


def _result_code(kind: Any) -> str:
    if not isinstance(kind, types.Boolean | types.Float | types.Integer):
        raise TypeError(f"a kernel cannot return {kind} to Python")
    if isinstance(kind, types.Integer):
        return "q" if kind.signed else "Q"
    return "?" if isinstance(kind, types.Boolean) else "d"


class Entry:
    """`function(address)` calls the kernel on a frame. Compiling it sets `results`, as for `caller`."""

    def __init__(self, kernel: Any, arguments: tuple[Any, ...]) -> None:
        argument_types = tuple(map(_argument_type, arguments))
        self.results = ""

        @intrinsic
        def call_kernel(typing: Any, address: Any) -> Any:
            typing.refresh()
            callee = typeof(kernel)
            call = typing.resolve_function_type(callee, argument_types, {})
            returned = call.return_type
            is_tuple = isinstance(returned, types.BaseTuple)
            kinds = [*returned] if is_tuple else [] if returned == types.none else [returned]
            self.results = "(" * is_tuple + "".join(map(_result_code, kinds))

            def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
                frame = FrameReader(context, builder, values[0])
                given = [unpack(kind, frame) for kind in argument_types]
                result = context.get_function(callee, call)(builder, given)
                words = builder.inttoptr(values[0], WORD.as_pointer())
                parts = cgutils.unpack_tuple(builder, result, len(kinds)) if is_tuple else [result]
                for i, (kind, part) in enumerate(zip(kinds, parts, strict=False)):
                    builder.store(_pack_result(context, builder, kind, part), builder.gep(words, [WORD(i)]))
                return context.get_dummy_value()

            return types.none(types.int64), lower

        def function(address: int) -> None:
            call_kernel(address)

        self.function = function


def through_numba(kernel: Any, arguments: tuple[Any, ...]) -> tuple[Callable[[Any], None], str]:
    """Compile with `njit`, for this process only. Return the function that runs a frame, and `results`."""
    entry = Entry(kernel, arguments)
    dispatcher = njit(types.none(types.int64), **JIT_OPTIONS)(entry.function)
    return lambda frame: dispatcher(ctypes.addressof(frame)), entry.results
