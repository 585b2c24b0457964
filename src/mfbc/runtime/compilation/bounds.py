"""The debug mode `MFBC_BOUNDSCHECK=1`, in which an index out of range in a kernel raises IndexError.

Numba checks its own arrays. Most kernels use bare pointers instead; in this mode each of these is a
*checked pointer*, which carries the number of items behind it.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from mfbc.runtime.compilation.entry import FrameReader
from mfbc.runtime.compilation.options import BOUNDSCHECK


class CheckedPointer(types.Type):
    """Takes the place of Numba's `CPointer`, and is indexed in the same way."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"CheckedPointer({item})")


class CheckedPointerModel(models.StructModel):
    """The address and the length, for any Numba type that has an `item` type."""

    def __init__(self, manager: Any, pointer: Any) -> None:
        super().__init__(manager, pointer, [("data", types.CPointer(pointer.item)), ("length", types.int64)])


def check_index(context: Any, builder: Any, index: Any, length: Any) -> None:
    """Emit code that raises IndexError unless 0 <= index < length."""
    # As an unsigned number, a negative index is greater than any length.
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):
        context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


def checked_address(context: Any, builder: Any, pointer_type: Any, pointer: Any, index: Any) -> Any:
    """Emit the address of `pointer[index]`, after a check of the index."""
    fields = context.make_helper(builder, pointer_type, pointer)
    check_index(context, builder, index, fields.length)
    return builder.gep(fields.data, [index])


def unpack_checked(pointer_type: Any, frame: FrameReader) -> Any:
    """Emit a checked pointer from an array's `pointer_words`. Only the items that fit whole are in range."""
    context, builder = frame.context, frame.builder
    item = context.get_data_type(pointer_type.item)
    fields = context.make_helper(builder, pointer_type)
    fields.data = frame.data(item.as_pointer())
    nbytes = frame.word()
    fields.length = builder.udiv(nbytes, nbytes.type(context.get_abi_sizeof(item)))
    return fields._getvalue()


if BOUNDSCHECK:
    register_model(CheckedPointer)(CheckedPointerModel)

    @infer_global(operator.getitem)
    class _Load(AbstractTemplate):
        def generic(self, operands: Any, _: Any) -> Any:
            pointer = operands[0]
            return pointer.item(pointer, types.int64) if isinstance(pointer, CheckedPointer) else None

    @infer_global(operator.setitem)
    class _Store(AbstractTemplate):
        def generic(self, operands: Any, _: Any) -> Any:
            pointer = operands[0]
            fits = isinstance(pointer, CheckedPointer)
            return types.none(pointer, types.int64, pointer.item) if fits else None

    @lower_builtin(operator.getitem, CheckedPointer, types.Integer)
    def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(checked_address(context, builder, signature.args[0], *values))

    @lower_builtin(operator.setitem, CheckedPointer, types.Integer, types.Any)
    def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], checked_address(context, builder, signature.args[0], *values[:2]))
        return context.get_dummy_value()
