"""The product (SpMM) of a well filled A and a sparse B, in SIMD, with one row of A in each lane.

A tile holds `TILE_LANES` rows of A, as a block for each column k. For each column of B, all the sums stay in
vector registers while the column's entries are read. The loop over the lanes is plain code, which LLVM
vectorises if the user's functions allow it. Three things keep that loop short:

- The entries of B that meet an empty block are filtered out first.
- Rows share a tile in the order of their work, so that light rows do not pay for the blocks of heavy ones.
- If all entries of B are equal, as in an unweighted graph, f is applied once as the tile is filled.
"""

from typing import Any, NamedTuple

import numpy as np

from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.blocks import (
    block_like,
    copy_block,
    for_each_lane,
    identity_blocks,
    prefetch_block,
)
from mfbc.algebra.compiled.lowering import TILE_LANES, Specialised, apply, present
from mfbc.algebra.compiled.rearranging import transposed
from mfbc.algebra.compiled.rule import Rule, apply_mask
from mfbc.algebra.compiled.store import Kind, Store
from mfbc.algebra.compiled.threads import fill_rows
from mfbc.runtime.arrays import Ids, Offsets
from mfbc.runtime.jit import kernel, phase

# The time for a block and an entry of B, in scalar products: 7 ns against 2.5 ns (centpaths, R-MAT scale 14).
BLOCK_COST = 2.5
# The time to filter an entry of B, in scalar products.
FILTER_COST = 0.25
# Fewer products than this do not repay the transpose of B, nor the compilation of one more kernel.
MIN_TILED_PRODUCTS = 1_000_000
# Entries are copied between rows and tiles this many columns at a time, because rows that lie 2^k bytes
# apart evict each other from the cache.
STRIP_WIDTH = 64
# A block of the tile is prefetched this many entries of B before its use: about one memory latency.
TILE_PREFETCH_DISTANCE = 16


class Workspace(NamedTuple):
    """One thread's scratch space."""

    tile: Store  # A block for each column of A, and one of identities. So is every block that is not `used`.
    used: Store  # For each block of the tile, 1 if it may hold an entry, and otherwise 0.
    cursors: Store  # For each lane, the position in A of the next entry to copy.
    strip: Store  # A block of sums for each of `STRIP_WIDTH` columns of C, and one of identities.
    kept_rows: Store  # The row k of each entry of B that passed the filter.
    kept_values: Store  # The value of each entry of B that passed the filter.
    kept_ends: Store  # For each column of the strip, the number of entries kept up to its end.


def tiles_are_faster(work: Offsets, A: Store, B: Store) -> bool:
    """Return whether tiles are estimated to beat Gustavson's method, given the prefix sums of its work."""
    tiles = -(-A.shape[0] // TILE_LANES)
    spare = work[-1] - tiles * (FILTER_COST * B.nnz + TILE_LANES * sum(B.shape))
    if B.dense or work[-1] <= MIN_TILED_PRODUCTS or spare <= 0:
        return False
    visits = tiles * B.nnz
    if spare <= BLOCK_COST * visits and not A.dense:  # Only then is the exact count worth its pass over A.
        last_tile = np.full(A.shape[1], -1, np.int32)
        visits = _count_visits(A.start, A.column, B.start, _heaviest_first(work), last_tile)
    return bool(spare > BLOCK_COST * visits)


def tiled_product(rule: Rule, A: Store, B: Store, mask: Store | None, work: Offsets) -> Store:
    """Return the product of A and a sparse B as a dense store. `work` is as for `tiles_are_faster`."""
    loop, B_transposed = rule.compiled(_sum_tiles, A, B, mask), transposed(B)
    early_f, late_f, kind = (rule.f, None, rule.kind) if _is_iso_valued(B) else (None, rule.f, A.kind)
    order = stores.strided(stores.number_kind(np.dtype(np.int64)), _heaviest_first(work), (0, 1))
    operands = (rule.add, early_f, late_f, A, B, B_transposed, mask, rule.complement, order)
    purpose = ("tile", *((each.compiled, each.identity.tobytes()) for each in (kind, rule.kind)))

    def job(C: Store, first: int, last: int, at: int) -> int:
        with B.borrowed(purpose, lambda: _new_workspace(kind, B, rule.kind)) as space:
            return loop(*operands, *space, C, first, last)

    # The bound rises only at multiples of `TILE_LANES`, so that no chunk of rows splits a tile.
    bound = np.arange(A.shape[0] + 1) // TILE_LANES * (B.nnz + sum(B.shape)) * TILE_LANES // 4
    return fill_rows(job, rule.kind, (A.shape[0], B.shape[1]), bound, None)


def _heaviest_first(work: Offsets) -> Offsets:
    """Return the rows by decreasing work, given its prefix sums."""
    return np.argsort(-np.diff(work), kind="stable")


def _is_iso_valued(B: Store) -> bool:
    """Return whether a sparse store has entries, all with the same bits. So 0.0 and −0.0 differ."""
    if "iso" not in B.cache:
        raw, size = B.values.view(np.uint8), B.values.itemsize
        B.cache["iso"] = B.nnz > 0 and np.array_equal(raw[size:], raw[:-size])
    return bool(B.cache["iso"])


def _new_workspace(tile_kind: Kind, B: Store, result_kind: Kind) -> Workspace:
    def integers(dtype: type, size: int) -> Store:
        return stores.scratch(stores.number_kind(np.dtype(dtype)), size)

    # Room for any one column, and for the prefetch to read past the end.
    capacity = B.shape[0] + TILE_PREFETCH_DISTANCE
    return Workspace(
        tile=identity_blocks(tile_kind, B.shape[0] + 1),
        used=integers(np.uint8, B.shape[0]),
        cursors=integers(np.int64, TILE_LANES),
        strip=identity_blocks(result_kind, STRIP_WIDTH + 1),
        kept_rows=integers(np.int32, capacity),
        kept_values=stores.scratch(B.kind, capacity),
        kept_ends=integers(np.int64, STRIP_WIDTH),
    )


@kernel
def _count_visits(start: Offsets, column: Ids, b_start: Offsets, order: Offsets, last_tile: Ids) -> int:
    """Return the number of entries of B that pass the filter, summed over the tiles of a sparse A."""
    visits = 0
    for at in range(len(order)):
        for p in range(start[order[at]], start[order[at] + 1]):
            k = column[p]
            visits += (last_tile[k] != at // TILE_LANES) * (b_start[k + 1] - b_start[k])
            last_tile[k] = at // TILE_LANES
    return visits


@Specialised
def _sum_tiles(
    add: Any,
    early_f: Any,  # f if it is applied as the tile is filled, and otherwise None.
    late_f: Any,  # f if it is applied for each entry of B, and otherwise None.
    A: Any,
    B: Any,
    B_transposed: Any,
    mask: Any,
    complement: bool,
    order: Any,
    tile: Any,  # This and the next six are the fields of a `Workspace`.
    used: Any,
    cursors: Any,
    strip: Any,
    kept_rows: Any,
    kept_values: Any,
    kept_ends: Any,
    C: Any,
    first: int,
    last: int,
) -> int:
    """Write the rows `order[first:last]` of the dense C, a tile at a time, and return their entry count."""
    width, sums, count = C.index.width, block_like(C), 0
    for top in range(first, last, TILE_LANES):
        rows, low = min(TILE_LANES, last - top), 0
        _fill_tile(tile, used, cursors, early_f, late_f, A, B, order, top, rows)
        while low < width:
            columns = _filter_strip(late_f, B_transposed, low, width, used, kept_rows, kept_values, kept_ends)
            q = 0
            for j in range(columns):
                # C(i, low + j) = ⊕_k f(A(i,k), B(k, low + j)), for the rows i of all lanes at once
                copy_block(sums, 0, strip, STRIP_WIDTH)
                end = kept_ends[j]
                while q < end:
                    prefetch_block(tile, kept_rows[q + TILE_PREFETCH_DISTANCE])
                    for_each_lane(
                        _add_term, (add, early_f, late_f, sums, tile, np.int64(kept_rows[q]), kept_values[q])
                    )
                    q += 1
                copy_block(strip, j, sums, 0)
            for lane in range(rows):
                i = order[top + lane]
                for j in range(columns):
                    c = apply_mask(strip[j, lane], C.identity, mask, complement, i, low + j)
                    C[i * width + low + j] = c
                    count += present(C, c)
            low += columns
    return count


@phase
def _filter_strip(
    f: Any,
    B_transposed: Any,
    low: int,
    width: int,
    used: Any,
    kept_rows: Any,
    kept_values: Any,
    kept_ends: Any,
) -> int:
    """List the entries of B that meet a used block, from column `low` on. Return how many columns fit."""
    right, kept = B_transposed.index, 0
    columns = min(STRIP_WIDTH, width - low)
    for j in range(columns):
        begin, end = right.start[low + j], right.start[low + j + 1]
        if kept + end - begin > right.width:
            return j
        # Branch-free on purpose: every entry is written, and one that is not kept is then overwritten.
        for q in range(begin, end):
            kept_rows[kept] = k = right.column[q]
            if f is not None:
                kept_values[kept] = B_transposed[q]
            kept += used[np.int64(k)]
        kept_ends[j] = kept
    return columns


@phase
def _add_term(lane: int, add: Any, early_f: Any, late_f: Any, sums: Any, tile: Any, k: int, b: Any) -> None:
    """Add one lane's term from block k of the tile to its sum."""
    # Two tests, not an `else`: Numba drops a branch only for an argument that is None, and the types differ.
    if early_f is not None:
        c = tile[k, lane]
    if late_f is not None:
        a = tile[k, lane]
        c = apply(late_f, sums.identity, (a, b), ()) if present(tile, a) else sums.identity
    sums[0, lane] = apply(add, sums.identity, (sums[0, lane], c), ())


@phase
def _fill_tile(
    tile: Any,
    used: Any,
    cursors: Any,
    early_f: Any,
    late_f: Any,
    A: Any,
    B: Any,
    order: Any,
    top: int,
    rows: int,
) -> None:
    """Replace the tile's entries with the rows `order[top:top + rows]` of A, and update `used`.

    With `early_f`, each entry a becomes f(a, b), where b is the one value of B.
    """
    left, right = A.index, B.index
    for lane in range(rows):
        cursors[lane] = left.start[order[top + lane]]
    for low in range(0, left.width, STRIP_WIDTH):
        high = min(low + STRIP_WIDTH, left.width)
        for k in range(low, high):
            if used[k]:
                copy_block(tile, k, tile, left.width)
                used[k] = np.uint8(0)
        for lane in range(rows):
            p, begin, end = cursors[lane], left.start[order[top + lane]], left.start[order[top + lane] + 1]
            while p < end and (k := p - begin if left.dense else left.column[p]) < high:
                # An entry that meets an empty row of B is in no product, so f must not see it.
                if present(A, A[p]) and right.start[k] < right.start[k + 1]:
                    if early_f is not None:
                        tile[k, lane] = apply(early_f, tile.identity, (A[p], B[0]), ())
                    if late_f is not None:
                        tile[k, lane] = A[p]
                    used[k] = np.uint8(1)
                p += 1
            cursors[lane] = p
