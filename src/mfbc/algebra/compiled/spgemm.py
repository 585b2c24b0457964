"""The generalised sparse product (SpGEMM) C(i,j) = ⊕_k f(A(i,k), B(k,j)) of two stores.

A count of the scalar products chooses one of three methods:

- Gustavson's method adds the products of one row of A into a dense accumulator. If C will be nearly full,
  the accumulator is C's own row. Otherwise it is a scratch row, and a hierarchical bitset records the
  columns touched, which gives them back in order with no sort and no scan.
- If a sparse mask keeps few of the products, each of its entries is computed as a dot product.
- If the rows of A meet much of B, the SIMD tiles of `spmm` are faster.

Every method adds in the order of k, so all give the same bits.

References
----------
F. G. Gustavson, "Two Fast Algorithms for Sparse Matrices: Multiplication and Permuted Transposition",
ACM Transactions on Mathematical Software 4(3), 1978. doi:10.1145/355791.355796
"""

from functools import partial
from typing import Any

import numpy as np

from mfbc.algebra.compiled import spmm
from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.bitset import drain_columns, insert_column, new_bitset
from mfbc.algebra.compiled.lowering import Specialised, apply, entries_at, present, safe_on_absent
from mfbc.algebra.compiled.rearranging import selected
from mfbc.algebra.compiled.rule import Rule, apply_mask
from mfbc.algebra.compiled.store import Store
from mfbc.algebra.compiled.threads import fill_rows, map_row_ranges, partition_rows
from mfbc.runtime.arrays import Ids, Offsets
from mfbc.runtime.jit import kernel

# Above this many scalar products per slot of C, the bitset costs more than a pass over full rows.
DENSE_RESULT_THRESHOLD = 0.5
# The cost of looking up an entry of B, relative to reading it along its row, by whether B is dense.
LOOKUP_COST = {True: 2, False: 8}
# Below this many scalar products, choosing a method takes longer than running any of them.
MIN_PRODUCTS_TO_CHOOSE = 20_000
# An accumulator wider than this, and than B's number of entries, is narrowed to the columns that B uses.
MAX_ACCUMULATOR_WIDTH = 1 << 22
# If the bound on C's entries exceeds this, half the rows are done at a time: the bound can be far too high.
MAX_CAPACITY = 1 << 27


def sparse_product(rule: Rule, A: Store, B: Store, mask: Store | None) -> Store:
    """Return the product of A and B under `rule`, by the method that is estimated to be fastest."""
    shape = (A.shape[0], B.shape[1])
    if shape[1] > max(MAX_ACCUMULATOR_WIDTH, len(B.values)) and not (B.dense or (mask and mask.dense)):
        return _on_used_columns(rule, A, B, mask)
    A, work, capacity = _estimate_work(A, B)
    if work[-1] >= MIN_PRODUCTS_TO_CHOOSE:
        if (pattern := _dot_product_pattern(rule, A, B, mask, work[-1])) is not None:
            return _by_dot_products(rule, A, B, *pattern)
        if not rule.reads_mask and spmm.tiles_are_faster(work, A, B):
            return spmm.tiled_product(rule, A, B, mask, work).in_best_format()
        if capacity is not None and capacity[-1] > MAX_CAPACITY and shape[0] > 1:
            return _in_halves(rule, A, B, mask)
    C = _by_gustavson(rule, A, B, mask, work, capacity)
    return C.in_best_format() if C.dense else C


def _estimate_work(A: Store, B: Store) -> tuple[Store, Offsets, Offsets | None]:
    """Return A in the format to use, and prefix sums over C's rows of the work and of the capacity.

    A row's work is its number of scalar products, and its capacity is an upper bound on its entries.
    The capacity is None if C is to be dense.
    """
    rows, width = A.shape[0], B.shape[1]
    dense_threshold = DENSE_RESULT_THRESHOLD * rows * width
    if A.dense and (products := A.nnz * len(B.values) // max(B.shape[0], 1)) > dense_threshold:
        return A, np.arange(rows + 1) * (products // rows + A.shape[1]), None
    A = A.as_sparse()
    if B.dense:
        work, capacity = A.start * width, np.append(0, np.cumsum(A.start[1:] > A.start[:-1]) * width)
    else:
        counts = np.zeros(rows + 1, np.int64)
        count = partial(_count_products, A.start, A.column, B.start, counts)
        sum(map_row_ranges(count, partition_rows(A.start)))
        work, capacity = counts.cumsum(), np.minimum(counts, width).cumsum()
    return A, work, None if capacity[-1] > dense_threshold else capacity


def _by_gustavson(
    rule: Rule, A: Store, B: Store, mask: Store | None, work: Offsets, capacity: Offsets | None
) -> Store:
    """Multiply row by row, with an accumulator for each thread."""
    loop = rule.compiled(_gustavson_rows, A, B, mask)
    b_is_dense = True if B.dense else None
    operands = (rule.add, rule.f, A, B, b_is_dense, mask, rule.complement, rule.mask_arguments(mask))
    purpose = ("row", rule.kind.compiled, rule.kind.identity.tobytes())

    def scratch() -> tuple[Store, Store]:
        return stores.scratch(rule.kind, B.shape[1]), new_bitset(B.shape[1])

    def job(C: Store, first: int, last: int, at: int) -> int:
        with B.borrowed(purpose, scratch) as (sums, bitset):
            return loop(*operands, C if C.dense else sums, bitset, C, first, last, at)

    return fill_rows(job, rule.kind, (A.shape[0], B.shape[1]), work, capacity)


def _dot_product_pattern(
    rule: Rule, A: Store, B: Store, mask: Store | None, products: int
) -> tuple[Store, Offsets] | None:
    """Return the pattern of C's entries and the prefix sums of the work, if dot products are faster."""
    if mask is None and B.dense and B.shape[1] == 1:
        # B is a dense vector. A dot product for every row keeps each sum in a register.
        rows = A.shape[0]
        start, column = np.arange(rows + 1), np.zeros(rows, np.int32)
        return Store(rule.kind, (rows, 1), start, column, rule.kind.identity), A.start
    if mask is None or mask.dense or rule.complement:
        return None
    lookups = np.concatenate(([0], np.cumsum(np.diff(A.start) * np.diff(mask.start))))
    return (mask, lookups) if LOOKUP_COST[B.dense] * lookups[-1] < products else None


def _by_dot_products(rule: Rule, A: Store, B: Store, mask: Store, work: Offsets) -> Store:
    """Compute only the entries of C that lie in the sparse pattern `mask`, each as a dot product."""
    loop = rule.compiled(_dot_product_rows, A, B, mask)
    operands = (rule.add, rule.f, A, B, mask, rule.mask_arguments(mask))
    return fill_rows(lambda *chunk: loop(*operands, *chunk), rule.kind, mask.shape, work, mask.start)


def _on_used_columns(rule: Rule, A: Store, B: Store, mask: Store | None) -> Store:
    """Multiply by B without its empty columns, to keep the accumulator narrow, and restore their indices."""
    if "narrowed" not in B.cache:
        used, column = np.unique(B.column, return_inverse=True)
        B.cache["narrowed"] = (
            used,
            Store(B.kind, (B.shape[0], len(used)), B.start, column.astype(np.int32), B.values),
        )
    used, narrowed = B.cache["narrowed"]
    C = sparse_product(rule, A, narrowed, None if mask is None else selected(mask, None, used)).as_sparse()
    return Store(C.kind, (A.shape[0], B.shape[1]), C.start, used[C.column], C.values)


def _in_halves(rule: Rule, A: Store, B: Store, mask: Store | None) -> Store:
    """Multiply the upper and the lower half of A separately, and stack the results."""
    upper, lower = (
        sparse_product(rule, selected(A, rows, None), B, mask and selected(mask, rows, None)).as_sparse()
        for rows in np.array_split(np.arange(A.shape[0]), 2)
    )
    start = np.concatenate((upper.start, upper.nnz + lower.start[1:]))
    column = np.concatenate((upper.column, lower.column))
    values = np.concatenate((upper.values, lower.values))
    return Store(rule.kind, (A.shape[0], B.shape[1]), start, column, values)


@kernel
def _count_products(
    start: Offsets, column: Ids, b_start: Offsets, counts: Offsets, first: int, last: int
) -> int:
    """Set `counts[i + 1]` to the number of scalar products of each row i in a range, for a sparse B."""
    for i in range(first, last):
        products = 0
        for p in range(start[i], start[i + 1]):
            k = np.uint32(column[p])  # Unsigned, which spares Numba's test for a negative index.
            products += b_start[k + 1] - b_start[k]
        counts[i + 1] = products
    return 0


@Specialised
def _gustavson_rows(
    add: Any,
    f: Any,
    A: Any,
    B: Any,
    b_is_dense: Any,  # True or None. These differ in type, so a dense B gets its own vectorised loop.
    mask: Any,
    complement: bool,
    mask_arguments: Any,  # See `Rule.mask_arguments`.
    sums: Any,  # The accumulator: a scratch row of identities, or C itself if C is dense.
    bitset: Any,  # The columns that the current row has touched, if C is sparse.
    C: Any,
    first: int,
    last: int,
    at: int,
) -> int:
    """Write rows `first` to `last` − 1 of C, from position `at` on, and return their number of entries."""
    left, right, target, count = A.index, B.index, C.index, 0
    for i in range(first, last):
        base = i * target.width if target.dense else 0
        for j in range(target.width if target.dense else 0):
            sums[base + j] = C.identity
        # C(i,:) = ⊕_k f(A(i,k), B(k,:))
        for p in range(left.start[i], left.start[i + 1]):
            a = A[p]
            if not present(A, a):
                continue
            k = p - i * left.width if left.dense else left.column[p]
            for q in range(right.start[k], right.start[k + 1]):
                j = right.column[q] if b_is_dense is None else q - k * right.width
                c = C.identity
                # A user's f is called only where B, and a mask that f reads, have an entry.
                if safe_on_absent(f, None) or (
                    (b_is_dense is None or present(B, B[q]))
                    and (not len(mask_arguments) or apply_mask(True, False, mask, False, i, j))
                ):
                    c = apply(f, c, (a, B[q]), entries_at(mask_arguments, i, j))
                if b_is_dense is not None:
                    c = c if present(B, B[q]) else C.identity
                sums[base + j] = apply(add, C.identity, (sums[base + j], c), ())
                if not target.dense:
                    insert_column(bitset, target.width, j)
        # Mask the row. For a sparse C, also gather it and reset the accumulator. The gather is
        # branch-free on purpose: every entry is written, and an absent one is then overwritten.
        listed = at + count
        for t in range(target.width if target.dense else drain_columns(bitset, target, listed)):
            j = t if target.dense else target.column[listed + t]
            c = apply_mask(sums[base + j], C.identity, mask, complement, i, j)
            sums[base + j] = c if target.dense else C.identity
            if not target.dense:
                C[at + count] = c
                target.column[at + count] = j
            count += present(C, c)
        if not target.dense:
            target.start[i + 1] = at + count
    return count


@Specialised
def _dot_product_rows(
    add: Any, f: Any, A: Any, B: Any, mask: Any, mask_arguments: Any, C: Any, first: int, last: int, at: int
) -> int:
    """Write the masked entries of rows `first` to `last` − 1 from position `at` on, and count them."""
    left, pattern, count = A.index, mask.index, 0
    for i in range(first, last):
        for m in range(pattern.start[i], pattern.start[i + 1]):
            # C(i,j) = ⊕_k f(A(i,k), B(k,j))
            j, dot = pattern.column[m], C.identity
            more = entries_at(mask_arguments, i, j)
            for p in range(left.start[i], left.start[i + 1]):
                a = A[p]
                if present(A, a):
                    (b,) = entries_at((B,), p - i * left.width if left.dense else left.column[p], j)
                    if present(B, b):
                        dot = apply(add, C.identity, (dot, apply(f, C.identity, (a, b), more)), ())
            C[at + count] = dot
            C.index.column[at + count] = j
            count += present(C, dot)
        C.index.start[i + 1] = at + count
    return count
