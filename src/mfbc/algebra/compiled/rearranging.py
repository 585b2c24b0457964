"""Operations that move a store's entries without computing on them: transpose, select and look up.

The kernels here handle only indices, and NumPy moves the values, so nothing is compiled per entry type.
"""

import numpy as np

from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.store import Store
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.jit import kernel


def transposed(A: Store) -> Store:
    """Return the transpose. A sparse store caches it, so that repeated products pay for it once."""
    shape = (A.shape[1], A.shape[0])
    if A.dense:
        return stores.dense(A.kind, shape, A.values.reshape(A.shape).T.flatten(), A.nnz)
    if "transpose" not in A.cache:
        start, row, origin = csr_to_csc(A.start, A.column, A.shape[1])
        A.cache["transpose"] = Store(A.kind, shape, start, row, A.values.take(origin))
        # The way back shares A's arrays. A itself would make a cycle, which only the collector frees.
        A.cache["transpose"].cache["transpose"] = Store(A.kind, A.shape, A.start, A.column, A.values)
    return A.cache["transpose"]


def csr_to_csc(start: Offsets, column: Ids, width: int) -> tuple[Offsets, Ids, Offsets]:
    """Convert a CSR pattern to CSC. Return the column starts, and each entry's row and former position."""
    column_start = np.concatenate(([0], np.bincount(column, minlength=width).cumsum()))
    row, origin = np.empty(len(column), np.int32), np.empty(len(column), np.int64)
    _sort_by_column(start, column, column_start.copy(), row, origin)
    return column_start, row, origin


@kernel
def _sort_by_column(start: Offsets, column: Ids, next_free: Offsets, row: Ids, origin: Offsets) -> None:
    """Scatter the entries of a counting sort by column. `next_free` starts as the column starts."""
    for i in range(len(start) - 1):
        for p in range(start[i], start[i + 1]):
            at = next_free[column[p]]
            next_free[column[p]] = at + 1
            row[at], origin[at] = i, p


def _concatenated_ranges(firsts: Array, counts: Array) -> Offsets:
    """Return the concatenation of the ranges that start at `firsts` and have the lengths `counts`."""
    ends = np.cumsum(counts, dtype=np.int64)
    return np.repeat(firsts - ends + counts, counts) + np.arange(ends[-1] if len(ends) else 0)


def matches(wanted: Array, have: Array) -> tuple[Offsets, Offsets]:
    """Join two arrays: return every pair of positions (in `have`, in `wanted`) at which they are equal."""
    order = np.argsort(wanted, kind="stable")
    low, high = (np.searchsorted(wanted, have, side, order) for side in ("left", "right"))
    return np.repeat(np.arange(len(have)), high - low), order[_concatenated_ranges(low, high - low)]


def selected(A: Store, rows: Array | None, columns: Array | None) -> Store:
    """Return the submatrix of these rows and columns, in the order given. They may repeat; None means all."""
    shape = (A.shape[0] if rows is None else len(rows), A.shape[1] if columns is None else len(columns))
    if A.dense:
        full = A.values.reshape(A.shape)
        full = full if rows is None else full.take(rows, axis=0)
        return stores.from_array(A.kind, full if columns is None else full.take(columns, axis=1))
    if rows is not None:
        counts = A.start[rows + 1] - A.start[rows]
        origin, start = _concatenated_ranges(A.start[rows], counts), np.concatenate(([0], counts.cumsum()))
        A = Store(A.kind, (shape[0], A.shape[1]), start, A.column.take(origin), A.values.take(origin))
    if columns is None:
        return A
    origin, column = matches(columns, A.column)
    flat_indices = A.rows()[origin] * np.int64(shape[1]) + column
    order = np.argsort(flat_indices, kind="stable")
    return stores.from_flat_indices(A.kind, shape, flat_indices[order], A.values.take(origin[order]))


def window(A: Store, rows: slice, columns: slice) -> Store:
    """Return the submatrix of a range of rows and of columns, at the cost of its rows and its entries."""
    if A.dense:
        return stores.from_array(A.kind, A.values.reshape(A.shape)[rows, columns])
    start = A.start[rows.start : rows.stop + 1]
    low, high = (_lower_bounds(A, start[:-1], start[1:], column) for column in (columns.start, columns.stop))
    origin, shape = _concatenated_ranges(low, high - low), (len(low), columns.stop - columns.start)
    column = A.column.take(origin) - np.int32(columns.start)
    return Store(A.kind, shape, np.append(0, np.cumsum(high - low)), column, A.values.take(origin))


def looked_up(A: Store, rows: Array, columns: Array) -> Array:
    """Return the values at these coordinates, with the identity where there is no entry."""
    if A.dense:
        return A.values.take(rows * np.int64(A.shape[1]) + columns)
    ends, found = A.start[rows + 1], A.kind.identities(len(rows))
    at = _lower_bounds(A, A.start[rows], ends, columns)
    hits = np.flatnonzero(at < ends)
    hits = hits[A.column[at[hits]] == columns[hits]]
    found[hits] = A.values.take(at[hits])
    return found


def _lower_bounds(A: Store, starts: Offsets, ends: Offsets, columns: Array | int) -> Offsets:
    """Return, for each row `starts[i]:ends[i]`, the position of its first entry in or after `columns[i]`."""
    found = starts.copy()
    _bisect_rows(A.column, found, ends, np.full(len(starts), columns, np.int64))
    return found


@kernel
def _bisect_rows(column: Ids, low: Offsets, ends: Offsets, wanted: Offsets) -> None:
    """Advance each `low[i]`, by binary search, to the first position whose column is at least `wanted[i]`."""
    for i in range(len(low)):
        high = ends[i]
        while low[i] < high:
            middle = (low[i] + high) >> 1
            low[i], high = (middle + 1, high) if column[middle] < wanted[i] else (low[i], middle)
