"""Operations on whole blocks: `TILE_LANES` entries that are stored field by field, for SIMD."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.lowering import INT64, TILE_LANES, check_position, leaves
from mfbc.runtime.arrays import CACHE_LINE, Array
from mfbc.runtime.compilation.options import BOUNDSCHECK


def identity_blocks(kind: stores.Kind, count: int) -> stores.Store:
    """Return scratch space of `count` blocks, with the identity in every lane."""
    space = stores.scratch(kind, count * TILE_LANES)
    block = np.concatenate([field.repeat(TILE_LANES).view(np.uint8) for field in _fields(kind.identity)])
    stores.fill(space.values, block)
    return space


def _fields(values: Array) -> list[Array]:
    """Return the scalar fields of an array in order, those of nested records included."""
    names = values.dtype.names
    return [values] if names is None else [field for name in names for field in _fields(values[name])]


def _block_bytes(context: Any, store: Any) -> int:
    fields = leaves(context.get_data_type(store.entry))
    return TILE_LANES * sum(context.get_abi_sizeof(leaf) for _, leaf in fields)


def _block_address(context: Any, builder: Any, store: Any, value: Any, block: Any) -> Any:
    """Emit the address of a block's first byte, with a bounds check in the debug mode."""
    native = context.make_helper(builder, store, value)
    check_position(context, builder, native, cgutils.pack_array(builder, [block, INT64(0)]))
    return builder.gep(native.values, [builder.mul(block, INT64(_block_bytes(context, store)))])


@intrinsic
def block_like(typing: Any, store: Any) -> Any:
    """Allocate one block of the store's entry type on the stack, where LLVM can keep it in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = context.make_helper(builder, store, arguments[0])
        memory = cgutils.alloca_once(builder, ir.ArrayType(context.get_data_type(store.entry), TILE_LANES))
        block.values = builder.bitcast(memory, cgutils.voidptr_t)
        if BOUNDSCHECK:
            block.length = INT64(TILE_LANES)
        return block._getvalue()

    return store(store), generate


@intrinsic
def copy_block(typing: Any, target: Any, to: Any, source: Any, block: Any) -> Any:
    """Copy a block of `source` over another block, number `to` of `target`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ends = (_block_address(context, builder, target, *arguments[i : i + 2]) for i in (0, 2))
        cgutils.raw_memcpy(builder, *ends, INT64(_block_bytes(context, target)), 1)
        return context.get_dummy_value()

    return types.none(target, types.int64, target, types.int64), generate


@intrinsic
def prefetch_block(typing: Any, store: Any, block: Any) -> Any:
    """Prefetch every cache line of a block."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, int32 = _block_address(context, builder, store, *arguments), ir.IntType(32)
        fetch = ir.FunctionType(ir.VoidType(), [first.type, int32, int32, int32])
        for line in range(0, _block_bytes(context, store), CACHE_LINE):
            address = builder.gep(first, [INT64(line)])
            builder.call(
                cgutils.get_or_insert_function(builder.module, fetch, "llvm.prefetch.p0"),
                [address, *map(int32, (0, 3, 1))],  # For reading, into every cache level, as data.
            )
        return context.get_dummy_value()

    return types.none(store, types.int64), generate


@intrinsic
def for_each_lane(typing: Any, body: Any, operands: Any) -> Any:
    """Call the compiled function `body(lane, *operands)` for each lane, in a loop that LLVM can vectorise.

    LLVM unrolls a short plain loop before its loop vectoriser runs, and often leaves the result scalar. This
    loop's metadata says to unroll it only once it is vectorised, which then keeps a block in registers.
    """
    call = typing.resolve_function_type(body, (types.int64, *operands), {})

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[1])
        with cgutils.for_range(builder, INT64(TILE_LANES)) as loop:
            context.get_function(body, call)(builder, [loop.index, *values])
            latch = builder.block
        node = builder.module.add_metadata
        afterwards = [node(["llvm.loop.isvectorized", ir.IntType(32)(1)]), node(["llvm.loop.unroll.full"])]
        hints = node(["llvm.loop.unroll.disable"]), node(["llvm.loop.vectorize.followup_all", *afterwards])
        # A loop's node names itself first. `add_metadata` cannot make such a cycle.
        loop_id = ir.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
        loop_id.operands = (loop_id, *hints)
        latch.terminator.set_metadata("llvm.loop", loop_id)
        return context.get_dummy_value()

    return types.none(body, operands), generate
