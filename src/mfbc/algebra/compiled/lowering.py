"""A `Store` as compiled code sees it: bare pointers, and entries that are read and written as values.

In a kernel, `S[p]` is the entry at position p, `S.identity` is the absent entry and `S.index` is an `Index`.
Scratch space may instead be accessed as `S[block, lane]`. A block holds `TILE_LANES` entries by field (a
structure of arrays), so that a loop over its lanes can be vectorised.

Bare pointers compile in half the time of Numba's arrays, and have no test for negative positions.
With `MFBC_BOUNDSCHECK=1` they carry their lengths, and every read and write is checked.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from mfbc.algebra.compiled.functions import FUNCTIONS_BY_NAME
from mfbc.runtime.compilation.bounds import CheckedPointer, check_index, unpack_checked
from mfbc.runtime.compilation.entry import FrameReader, unpack
from mfbc.runtime.compilation.options import BOUNDSCHECK
from mfbc.runtime.jit import Kernel, phase

# The entries in a block. As doubles they fill two AVX-512 registers, or four AVX2 registers.
TILE_LANES = 16
INT8, INT64 = ir.IntType(8), ir.IntType(64)


class Index(NamedTuple):
    """Where a store's entries are. It omits their type, so code that uses only this is compiled once."""

    start: Any  # Row i has the positions start[i] to start[i + 1] − 1.
    column: Any  # The column of each position of a sparse store.
    dense: int  # 1 for a full or strided array, 0 for CSR.
    row_step: int  # The stride from one row of a dense store to the next, in entries.
    column_step: int  # The stride from one column of a dense store to the next, in entries.
    width: int  # The number of columns.


_pointer_to = CheckedPointer if BOUNDSCHECK else types.CPointer
INDEX = types.NamedTuple([_pointer_to(types.int64), _pointer_to(types.int32), *[types.int64] * 4], Index)


class StoreType(types.Type):
    """The Numba type of a `Store` whose entries have the Numba type `entry`."""

    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"Store[{entry}]")

    @property
    def key(self) -> Any:
        return self.entry


@register_model(StoreType)
class _StoreModel(models.StructModel):
    def __init__(self, manager: Any, store: StoreType) -> None:
        members = [("index", INDEX), ("values", types.voidptr), ("identity", store.entry)]
        if BOUNDSCHECK:
            members.append(("length", types.int64))
        super().__init__(manager, store, members)


make_attribute_wrapper(StoreType, "index", "index")
make_attribute_wrapper(StoreType, "identity", "identity")


class Specialised:
    """A kernel that is specialised for the functions and the entry types that it is called with.

    It is cached on disk only if all of these are mfbc's own: the cache cannot see edits to a user's code.
    """

    def __init__(self, loop: Callable[..., int]) -> None:
        self.disk_cached, self.uncached = Kernel(loop), Kernel(loop, cached=False)

    def on(self, *parts: Any) -> Callable[..., int]:
        """Return the kernel to call with these functions and kinds of entry."""
        return self.disk_cached if all(part.builtin for part in parts) else self.uncached


@unpack.register(StoreType)
def _unpack_store(store: StoreType, frame: FrameReader) -> Any:
    """Emit the struct that kernels use, from a `Store`'s `kernel_words`."""
    context, builder = frame.context, frame.builder
    pointers = [
        unpack_checked(pointer, frame) if BOUNDSCHECK else frame.data(context.get_value_type(pointer))
        for pointer in INDEX.types[:2]
    ]
    native = context.make_helper(builder, store)
    native.index = context.make_tuple(builder, INDEX, [*pointers, *(frame.word() for _ in INDEX.types[2:])])
    native.values, length, identity = (
        frame.data(cgutils.voidptr_t),
        frame.word(),
        frame.data(cgutils.voidptr_t),
    )
    if BOUNDSCHECK:
        native.length = length
    native.identity = _load_entry(builder, context.get_value_type(store.entry), identity, INT64(0))
    return native._getvalue()


def leaves(entry: Any, path: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Yield the path to each scalar field ("leaf") of an entry's LLVM type, and that field's type."""
    if isinstance(entry, ir.BaseStructType):
        for i, field in enumerate(entry.elements):
            yield from leaves(field, (*path, i))
    else:
        yield path, entry


def _addresses(builder: Any, entry: Any, values: Any, position: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Yield the path, type and address of each leaf of the entry at a position or at (block, lane)."""
    fields = list(leaves(entry))
    stored = [INT8 if leaf == ir.IntType(1) else leaf for _, leaf in fields]
    block, *lane = [position] if position.type == INT64 else cgutils.unpack_tuple(builder, position)
    layout = ir.LiteralStructType(
        [ir.ArrayType(leaf, TILE_LANES) if lane else leaf for leaf in stored], packed=True
    )
    entries = builder.bitcast(values, layout.as_pointer())
    for i, (path, leaf) in enumerate(fields):
        yield path, leaf, builder.gep(entries, [block, ir.IntType(32)(i), *lane], inbounds=True)


def check_position(context: Any, builder: Any, store: Any, position: Any) -> None:
    """Emit a bounds check in the debug mode. A block is in range only if all its lanes are."""
    if not BOUNDSCHECK:
        return
    if position.type == INT64:
        check_index(context, builder, position, store.length)
    else:
        block, lane = cgutils.unpack_tuple(builder, position)
        check_index(context, builder, block, builder.udiv(store.length, INT64(TILE_LANES)))
        check_index(context, builder, lane, INT64(TILE_LANES))


def _load_entry(builder: Any, entry: Any, values: Any, position: Any) -> Any:
    """Emit the unaligned loads of one entry. Booleans are stored as bytes."""
    whole = ir.Constant(entry, None)
    for path, leaf, address in _addresses(builder, entry, values, position):
        part = builder.load(address, align=1)
        part = part if part.type == leaf else builder.icmp_unsigned("!=", part, INT8(0))
        whole = builder.insert_value(whole, part, path) if path else part
    return whole


def _extract_leaf(builder: Any, value: Any, path: tuple[int, ...]) -> Any:
    return builder.extract_value(value, path) if path else value


@type_callable(operator.getitem)
def _type_read(context: Any) -> Any:
    return lambda store, position: store.entry if isinstance(store, StoreType) else None


@lower_builtin(operator.getitem, StoreType, types.int64)
@lower_builtin(operator.getitem, StoreType, types.UniTuple)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    store = context.make_helper(builder, signature.args[0], arguments[0])
    check_position(context, builder, store, arguments[1])
    return _load_entry(builder, context.get_value_type(signature.return_type), store.values, arguments[1])


@type_callable(operator.setitem)
def _type_write(context: Any) -> Any:
    return lambda store, position, value: types.none if isinstance(store, StoreType) else None


@lower_builtin(operator.setitem, StoreType, types.int64, types.Any)
@lower_builtin(operator.setitem, StoreType, types.UniTuple, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    store, value = context.make_helper(builder, signature.args[0], arguments[0]), arguments[2]
    check_position(context, builder, store, arguments[1])
    for path, _, address in _addresses(builder, value.type, store.values, arguments[1]):
        part = _extract_leaf(builder, value, path)
        builder.store(builder.zext(part, INT8) if part.type == ir.IntType(1) else part, address, align=1)
    return context.get_dummy_value()


@intrinsic
def present(typing: Any, store: Any, value: Any) -> Any:
    """Return whether a value differs from the store's identity. Branch-free on purpose."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        identity, found = context.make_helper(builder, store, arguments[0]).identity, cgutils.false_bit
        for path, leaf in leaves(identity.type):
            compare = builder.icmp_signed if isinstance(leaf, ir.IntType) else builder.fcmp_unordered
            parts = (_extract_leaf(builder, each, path) for each in (identity, arguments[1]))
            found = builder.or_(found, compare("!=", *parts))
        return found

    return types.boolean(store, store.entry), generate


@intrinsic
def branchless_select(typing: Any, flag: Any, one: Any, other: Any) -> Any:
    """Return `one if flag else other`, computed with bit masks.

    Branch-free on purpose: a branch on a graph's data is mispredicted every other time.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The empty inline assembly hides the mask's origin, or LLVM would turn it back into a branch.
        ones = builder.asm(
            ir.FunctionType(INT64, [INT64]), "", "=r,0", [builder.sext(arguments[0], INT64)], False
        )
        whole = arguments[1]
        for path, leaf in leaves(whole.type):
            bits = leaf if isinstance(leaf, ir.IntType) else ir.IntType(32 if leaf == ir.FloatType() else 64)
            x, y = (builder.bitcast(_extract_leaf(builder, value, path), bits) for value in arguments[1:])
            # y ^ ((x ^ y) & ones) is x if the flag is set, and y otherwise.
            part = builder.bitcast(
                builder.xor(y, builder.and_(builder.xor(x, y), builder.trunc(ones, bits))), leaf
            )
            whole = builder.insert_value(whole, part, path) if path else part
        return whole

    return one(types.boolean, one, one), generate


@intrinsic
def safe_on_absent(typing: Any, f: Any, test: Any) -> Any:
    """Return, as a constant, whether `f` (or `test`, if `f` is None) may be called on absent entries.

    mfbc's own functions always return, so a kernel can call them without a branch and discard the result.
    A user's function might raise, or loop for ever.
    """
    builtin = FUNCTIONS_BY_NAME[(test if f == types.none else f).name].builtin
    return types.boolean(f, test), lambda context, *_: context.get_constant(types.boolean, builtin)


@phase
def _locate(index: Index, i: int, j: int) -> int:
    """Return the position of entry (i, j), or -1 if it is not stored. A sparse row is bisected."""
    if index.dense:
        return i * index.row_step + j * index.column_step
    low, high = index.start[i], index.start[i + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if index.column[middle] <= j else (low, middle)
    return low if low < high and index.column[low] == j else -1


@intrinsic
def entries_at(typing: Any, stores: Any, i: Any, j: Any) -> Any:
    """Return the tuple of each store's entry (i, j), with the identity for one that is absent."""
    result = types.Tuple([store.entry for store in stores])
    locate = typeof(_locate)
    call = typing.resolve_function_type(locate, (INDEX, types.int64, types.int64), {})

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entries = []
        for store, value in zip(stores, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            native = context.make_helper(builder, store, value)
            position = context.get_function(locate, call)(builder, [native.index, *arguments[1:]])
            entry = cgutils.alloca_once_value(builder, native.identity)
            with builder.if_then(builder.icmp_signed(">=", position, INT64(0))):
                check_position(context, builder, native, position)
                builder.store(_load_entry(builder, native.identity.type, native.values, position), entry)
            entries.append(builder.load(entry))
        return context.make_tuple(builder, result, entries)

    return result(stores, types.int64, types.int64), generate


@intrinsic
def apply(typing: Any, function: Any, absent: Any, operands: Any, more: Any) -> Any:
    """Return `function(*operands, *more)` in the type of `absent`. A result of None becomes `absent`."""
    wanted = types.unliteral(absent)
    compiled = FUNCTIONS_BY_NAME[function.name].compiled((*operands, *more), wanted)
    taken, returned = compiled.signature.args, compiled.signature.return_type

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [value for group in arguments[2:] for value in cgutils.unpack_tuple(builder, group)]
        if isinstance(taken[0], types.StarArgTuple | types.StarArgUniTuple):
            values = [context.make_tuple(builder, taken[0], values)]
        context.add_linking_libs([compiled.library])
        result = context.call_internal(builder, compiled.fndesc, compiled.signature, values)
        if not isinstance(returned, types.Optional):
            return context.cast(builder, result, returned, wanted)
        optional = context.make_helper(builder, returned, result)
        value = context.cast(builder, optional.data, returned.type, wanted)
        return builder.select(cgutils.as_bool_bit(builder, optional.valid), value, arguments[1])

    return wanted(function, wanted, operands, more), generate
