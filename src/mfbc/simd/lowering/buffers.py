"""The Numba type of a buffer, its loads and stores, and the operations that `mfbc.simd.buffers` names."""

import operator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model

from mfbc.runtime.arrays import CACHE_LINE
from mfbc.runtime.compilation.bounds import CheckedPointerModel, checked_address, unpack_checked
from mfbc.runtime.compilation.entry import FrameReader, unpack
from mfbc.runtime.compilation.options import BOUNDSCHECK
from mfbc.simd.kinds import WIDE
from mfbc.simd.lowering.llvm_ir import I32, I64, IRValue
from mfbc.simd.lowering.vector import LanesType, coerce

# A vector of 32 doubles takes half of the AVX2 registers, so a formula in several of them spills. In parts
# of this many lanes it does not. The number is the same on all processors, so that they round alike.
PART_WIDTH = 8


class _BufferType(types.Type):
    """The Numba type of a buffer whose items have the type `item`."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Buffer({item})")


@cache
def buffer_type(kind: str, width: int | None) -> _BufferType:
    """Return the type of a buffer of vectors, or without a width that of a buffer of numbers."""
    return _BufferType(LanesType(kind, width) if width else getattr(types, kind))


class _BufferModel(models.PrimitiveModel):
    def __init__(self, manager: Any, buffer: _BufferType) -> None:
        super().__init__(manager, buffer, manager.lookup(buffer.item).get_value_type().as_pointer())


register_model(_BufferType)(CheckedPointerModel if BOUNDSCHECK else _BufferModel)


@unpack.register(_BufferType)
def _unpack(buffer: _BufferType, frame: FrameReader) -> IRValue:
    return unpack_checked(buffer, frame) if BOUNDSCHECK else frame.data(frame.context.get_value_type(buffer))


def _address(context: Any, builder: Any, buffer: _BufferType, value: IRValue, index: IRValue) -> IRValue:
    """Emit the address of an item that is about to be loaded or stored."""
    if BOUNDSCHECK:
        return checked_address(context, builder, buffer, value, index)
    return builder.gep(value, [index])


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _BufferType

    def resolve_width(self, _: Any) -> Any:
        return types.int64


@lower_getattr(_BufferType, "width")
def _width(_: Any, __: Any, buffer: _BufferType, ___: Any) -> IRValue:
    return I64(buffer.item.width)


@infer_global(operator.getitem)
class _Load(AbstractTemplate):
    def generic(self, operands: Any, _: Any) -> Any:
        if not isinstance(buffer := operands[0], _BufferType):
            return None
        return (types.int64 if isinstance(buffer.item, types.Integer) else buffer.item)(buffer, types.int64)


@infer_global(operator.setitem)
class _Store(AbstractTemplate):
    def generic(self, operands: Any, _: Any) -> Any:
        buffer, _, value = operands
        return types.none(buffer, types.int64, value) if isinstance(buffer, _BufferType) else None


@lower_builtin(operator.getitem, _BufferType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> IRValue:
    item = builder.load(_address(context, builder, signature.args[0], *values), align=1)
    return context.cast(builder, item, signature.args[0].item, signature.return_type)


@lower_builtin(operator.setitem, _BufferType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> IRValue:
    """Emit a store. A scalar that is stored in a `VectorBuffer` is broadcast to every lane."""
    given, item = signature.args[2], signature.args[0].item
    if isinstance(item, LanesType):
        value = coerce(context, builder, values[2], given, item)
    else:
        value = context.cast(builder, values[2], given, item)
    builder.store(value, _address(context, builder, signature.args[0], *values[:2]), align=1)
    return context.get_dummy_value()


@intrinsic
def splat(_: Any, buffer: Any, number: Any) -> Any:
    """Broadcast the number to every lane of a vector of the buffer's item type."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        return coerce(context, builder, values[1], number, buffer.item)

    return buffer.item(buffer, number), lower


@intrinsic
def in_parts(_: Any, buffer: Any, like: Any) -> Any:
    """View a `VectorBuffer` as one of shorter vectors, the *parts*, as wide as those of the buffer `like`.

    With k parts to a vector, vector i consists of the parts `k * i` to `k * i + k - 1`. A wide vector is one
    part, since its lanes are not contiguous.
    """
    width = like.item.width if like.item.kind == WIDE else min(like.item.width, PART_WIDTH)
    view = type(buffer)(LanesType(buffer.item.kind, width))

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if not BOUNDSCHECK:
            return builder.bitcast(values[0], context.get_value_type(view))
        old, new = context.make_helper(builder, buffer, values[0]), context.make_helper(builder, view)
        new.data = builder.bitcast(old.data, new.data.type)
        new.length = builder.mul(old.length, old.length.type(buffer.item.width // width))
        return new._getvalue()

    return view(buffer, like), lower


@intrinsic
def prefetch(_: Any, buffer: Any, index: Any) -> Any:
    """Prefetch every cache line of `buffer[index]`. The index may lie outside the buffer."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_helper(builder, buffer, values[0]).data if BOUNDSCHECK else values[0]
        first = builder.bitcast(builder.gep(data, [values[1]]), ir.IntType(8).as_pointer())
        function_type = ir.FunctionType(ir.VoidType(), [first.type, I32, I32, I32])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=function_type)
        for offset in range(0, context.get_abi_sizeof(context.get_value_type(buffer.item)), CACHE_LINE):
            # The constants mean: for reading, keep in all cache levels, data cache.
            builder.call(hint, [builder.gep(first, [I32(offset)]), I32(0), I32(3), I32(1)])

    return types.none(buffer, types.int64), lower


@intrinsic
def is_set(_: Any, flag: Any) -> Any:
    """Return whether another thread has set `flag[0]`. The load is atomic, so no loop can hoist it."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        address = checked_address(context, builder, flag, values[0], I64(0)) if BOUNDSCHECK else values[0]
        byte = builder.load_atomic(address, "monotonic", flag.item.bitwidth // 8)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(flag), lower
