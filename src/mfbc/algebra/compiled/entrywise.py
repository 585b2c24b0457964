"""Operations that visit each entry of a store once: transform, sparsify, merge and reduce.

Two kernels serve them all, which keeps compilation short. `_map_rows` writes a new store. `_fold_rows` adds
entries into a strided array, and the strides make that a merge, a reduction or the sum of duplicates.
"""

from functools import cache
from typing import Any

import numpy as np

from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.functions import ScalarFunction, as_function
from mfbc.algebra.compiled.lowering import (
    Specialised,
    apply,
    branchless_select,
    entries_at,
    present,
    safe_on_absent,
)
from mfbc.algebra.compiled.store import Kind, Store
from mfbc.algebra.compiled.threads import fill_rows, map_row_ranges, partition_rows
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.jit import kernel
from mfbc.runtime.resources import usable_memory

# The cost per entry of rebuilding a sparse store, relative to that of filling a dense one.
REBUILD_COST = 8
# A matrix turns dense to speed up its merges only if it then takes at most this fraction of the memory.
MAX_DENSE_MEMORY_FRACTION = 1 / 4
# The longest array that `_fold_at` can add into: its positions become column indices, which have 32 bits.
MAX_FOLDED = 2**31 - 1

_usable_memory = cache(usable_memory)


@Specialised
def _map_rows(f: Any, test: Any, A: Any, others: Any, C: Any, first: int, last: int, at: int) -> int:
    """Write rows `first` to `last` − 1 of C, and return the number of entries in them.

    C(i,j) is f(A(i,j), *others), or A(i,j) where test(A(i,j), *others) holds. One of `f` and `test` is None,
    and Numba compiles its branch away. A sparse C is written from position `at` on.
    """
    source, target, count = A.index, C.index, 0
    for i in range(first, last):
        for p in range(source.start[i], source.start[i + 1]):
            j = p - i * source.width if source.dense else source.column[p]
            a, c = A[p], C.identity
            if safe_on_absent(f, test) or present(A, a):
                if f is not None:
                    c = branchless_select(present(A, a), apply(f, c, (a,), entries_at(others, i, j)), c)
                if test is not None:
                    c = branchless_select(apply(test, False, (a,), entries_at(others, i, j)), a, c)
            # Branch-free on purpose: the entry is always written, and is overwritten if it is absent.
            C[p if target.dense else at + count] = c
            if not target.dense:
                target.column[at + count] = j
            count += present(C, c)
        if not target.dense:
            target.start[i + 1] = at + count
    return count


@Specialised
def _fold_rows(add: Any, A: Any, C: Any, first: int, last: int) -> int:
    """Compute C(i,j) ⊕= A(i,j) on a range of rows, for a strided C. Return the change in C's entry count."""
    source, gained = A.index, 0
    for i in range(first, last):
        for p in range(source.start[i], source.start[i + 1]):
            j = p - i * source.width if source.dense else source.column[p]
            q = i * C.index.row_step + j * C.index.column_step
            old = C[q]
            C[q] = updated = apply(add, C.identity, (old, A[p]), ())
            gained += present(C, updated) - present(C, old)
    return gained


def transformed(A: Store, f: ScalarFunction, others: tuple[Store, ...], kind: Kind) -> Store:
    """Return the store of f(A(i,j), *others), whose entries are of the given kind."""
    loop = _map_rows.on(f, kind, A.kind, *(other.kind for other in others))
    capacity = None if A.dense else A.start
    C = fill_rows(lambda *chunk: loop(f, None, A, others, *chunk), kind, A.shape, A.start, capacity)
    return C.in_best_format() if C.dense else C


def sparsified(A: Store, test: ScalarFunction, others: tuple[Store, ...]) -> Store:
    """Return the sparse store of the entries of A for which test(A(i,j), *others) holds."""
    loop = _map_rows.on(test, A.kind, *(other.kind for other in others))
    return fill_rows(lambda *chunk: loop(None, test, A, others, *chunk), A.kind, A.shape, A.start, A.start)


def masked(A: Store, mask: Store, complement: bool) -> Store:
    """Return the entries of A at which the mask has an entry, or with `complement` has none."""
    flag = np.array([complement])
    constants = (mask.kind, mask.kind.identity), (stores.number_kind(flag.dtype), flag)
    return sparsified(
        A, as_function(mask_allows), (mask, *(stores.strided(*each, (0, 0)) for each in constants))
    )


def mask_allows(x: Any, mask_entry: Any, absent: Any, complement: bool) -> bool:
    """Return whether a mask lets x through. `absent` is the identity of the mask's monoid."""
    return bool(mask_entry == absent) == complement


def merged(add: ScalarFunction, C: Store, A: Store) -> Store:
    """Return C ⊕ A. A dense C is updated in place, at the cost of A's entries alone.

    A sparse C is rebuilt, until the rebuilds have together cost as much as making it dense (the ski-rental
    rule). So a run of small merges costs at most about twice as much as in the better of the two formats.
    """
    if not A.nnz:
        return C
    if not C.dense:
        rebuild_cost = C.cache.get("rebuild_cost", 0) + REBUILD_COST * (C.nnz + A.nnz) + C.shape[0]
        affordable = C.slots * C.values.itemsize <= MAX_DENSE_MEMORY_FRACTION * _usable_memory()
        if not (rebuild_cost >= C.slots and affordable):
            C = _sparse_sum(add, C, A.as_sparse())
            C.cache["rebuild_cost"] = rebuild_cost
            return C
        C = _densified(add, C)
    loop = _fold_rows.on(add, C.kind)
    C.nnz += sum(map_row_ranges(lambda first, last: loop(add, A, C, first, last), partition_rows(A.start)))
    return C


def _densified(add: ScalarFunction, A: Store) -> Store:
    """Return a sparse store as a dense one. Each thread clears its own rows, and adds A's entries to them."""
    loop, width = _fold_rows.on(add, A.kind), A.shape[1]

    def job(C: Store, first: int, last: int, at: int) -> int:
        stores.fill(C.values[at : last * width], A.kind.identity)
        return loop(add, A, C, first, last)

    return fill_rows(job, A.kind, A.shape, np.arange(A.shape[0] + 1) * width, None)


def reduced(add: ScalarFunction, A: Store, axis: int | None) -> Array:
    """Return the sum of each column (axis 0), of each row (axis 1), or of all entries as an array of one."""
    sums = A.kind.identities(1 if axis is None else A.shape[1 - axis])
    # A stride of 0 along the summed axis sends all its entries to one position.
    C = stores.strided(A.kind, sums, (int(axis == 1), int(axis == 0)))
    _fold_rows.on(add, A.kind)(add, A, C, 0, A.shape[0])
    return sums


def combined(add: ScalarFunction, kind: Kind, x: Array, y: Array) -> Array:
    """Return the elementwise x ⊕ y of two arrays."""
    sums = x.copy()
    _fold_at(add, kind, sums, np.arange(len(y)), np.ascontiguousarray(y))
    return sums


def collected(
    add: ScalarFunction, kind: Kind, shape: tuple[int, int], flat_indices: Offsets, values: Array
) -> Store:
    """Build a store from entries at row-major flat indices, in any order.

    Duplicates are added in the order given.
    """
    if (flat_indices[1:] <= flat_indices[:-1]).any():
        flat_indices, order = _stable_sort(flat_indices, shape[0] * shape[1])
        values = values.take(order)
        is_first = np.concatenate(([True], flat_indices[1:] != flat_indices[:-1]))
        if not is_first.all():
            sums, repeats = values[is_first], np.flatnonzero(~is_first)
            # A duplicate's position in `sums` is its own, less the duplicates up to and including it.
            _fold_at(add, kind, sums, repeats - np.arange(1, len(repeats) + 1), values.take(repeats))
            flat_indices, values = flat_indices[is_first], sums
    else:
        values = values.copy()
    return stores.from_flat_indices(kind, shape, flat_indices, values)


def _stable_sort(keys: Offsets, limit: int) -> tuple[Offsets, Offsets]:
    """Return keys from 0 to `limit` − 1 in ascending order, and the former position of each."""
    shift = len(keys).bit_length()
    if limit << shift > 1 << 63:
        order = np.argsort(keys, kind="stable")
        return keys.take(order), order
    # With its position in the low bits every key is distinct, so NumPy's faster, unstable sort will do.
    packed = keys.astype(np.int64)
    packed <<= shift
    packed |= np.arange(len(keys))
    packed.sort()
    order = packed & ((1 << shift) - 1)
    packed >>= shift
    return packed, order


def _fold_at(add: ScalarFunction, kind: Kind, sums: Array, positions: Array, values: Array) -> None:
    """Compute `sums[positions] ⊕= values` in order, as `np.add.at` does for addition."""
    if len(sums) > MAX_FOLDED:
        raise MemoryError(f"one process cannot merge more than {MAX_FOLDED:,} entries")
    A = Store(kind, (1, len(sums)), np.array([0, len(values)]), positions.astype(np.int32), values)
    _fold_rows.on(add, kind)(add, A, stores.strided(kind, sums, (0, 1)), 0, 1)


def _sparse_sum(add: ScalarFunction, A: Store, B: Store) -> Store:
    """Return A ⊕ B for two sparse stores."""
    start, column = np.zeros_like(A.start), np.empty(A.nnz + B.nnz, np.int32)
    from_a, from_b = np.empty(A.nnz, np.int64), np.empty(B.nnz, np.int64)
    _union_patterns(A.start, A.column, from_a, B.start, B.column, from_b, start, column)
    values = A.kind.identities(start[-1])
    values.put(from_a, A.values)
    _fold_at(add, A.kind, values, from_b, B.values)
    return stores.sparse(A.kind, A.shape, start, column[: len(values)], values)


@kernel
def _union_patterns(
    a_start: Offsets,
    a_column: Ids,
    a_position: Offsets,
    b_start: Offsets,
    b_column: Ids,
    b_position: Offsets,
    start: Offsets,
    column: Ids,
) -> None:
    """Merge two CSR patterns into `start` and `column`, and record each entry's position in the union."""
    a = b = at = 0
    for end in range(1, len(start)):
        while a < a_start[end] or b < b_start[end]:
            # An exhausted row reads as a column beyond all others.
            in_a = a_column[a] if a < a_start[end] else MAX_FOLDED
            in_b = b_column[b] if b < b_start[end] else MAX_FOLDED
            if in_a <= in_b:
                column[at], a_position[a] = in_a, at
                a += 1
            if in_b <= in_a:
                column[at], b_position[b] = in_b, at
                b += 1
            at += 1
        start[end] = at
