"""The storage of a matrix in one process: compressed sparse rows (CSR), or a full row-major array."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mfbc.algebra.compiled.elements import LOCAL, Element, differs, number_element
from mfbc.algebra.compiled.lowering import StoreType
from mfbc.runtime.arrays import CACHE_LINE, Array, Ids, Offsets
from mfbc.runtime.jit import pointer_words

# Above this density a full array is smaller than CSR, in which an entry of 8 bytes takes 12.
DENSE_FROM = 2 / 3
# Below this density, one pass to compress a full array costs less than two more passes over it.
SPARSE_BELOW = 1 / 16
# `fill` writes this many copies of its pattern at a time.
FILL_RUN = 64

Scratch = TypeVar("Scratch")

NO_COLUMNS = np.empty(0, np.int32)
NO_ROWS = np.zeros(1, np.int64)


class Kind(NamedTuple):
    """The type of a store's entries, together with the identity that marks an absent one."""

    element: Element
    identity: Array  # The value that means "absent", as an array of length 1.
    compiled: StoreType  # The Numba type of a store of such entries.
    builtin: bool  # Whether the type involves no class of a user's, so that kernels can be cached on disk.

    @classmethod
    def of(cls, element: Element, identity: Array) -> "Kind":
        compiled = StoreType(element.compiled())
        return cls(element, identity.reshape(1), compiled, LOCAL not in compiled.name)

    def identities(self, size: int) -> Array:
        """Return an array of `size` identities."""
        return self.identity.repeat(size)


class Store:
    """The entries of a matrix. Row i is `values[start[i]:start[i + 1]]`, by ascending column.

    A sparse store holds no identity, and is immutable, so matrices may share it. A dense store, which is one
    with `strides`, holds the identity for each absent entry and has no `column`. Merges update it in place,
    so it has one owner.
    """

    __slots__ = "cache", "column", "dense", "kind", "nnz", "shape", "start", "strides", "values"

    def __init__(
        self,
        kind: Kind,
        shape: tuple[int, int],
        start: Offsets,
        column: Ids,
        values: Array,
        strides: tuple[int, int] | None = None,
    ) -> None:
        self.kind, self.shape, self.start, self.column, self.values = kind, shape, start, column, values
        self.dense = strides is not None
        self.nnz = len(values)
        self.cache: dict[Any, Any] = {}  # Derived data, such as the transpose, and scratch space.
        self.strides = strides or (0, 0)

    @property
    def kernel_type(self) -> StoreType:
        return self.kind.compiled

    _numba_type_ = kernel_type

    @property
    def kernel_words(self) -> tuple[int, ...]:
        """The store as a kernel's argument; see `lowering._unpack_store`."""
        index = *pointer_words(self.start), *pointer_words(self.column), int(self.dense), *self.strides
        return *index, self.shape[1], id(self.values), self.values.size, id(self.kind.identity)

    @property
    def slots(self) -> int:
        """The number of positions, present or absent: rows × columns."""
        return self.shape[0] * self.shape[1]

    def rows(self) -> Ids:
        """Return the row of each entry of a sparse store."""
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), self.start[1:] - self.start[:-1])

    def flat_indices(self, width: int | None = None) -> Offsets:
        """Return row × width + column for each entry of a sparse store. `width` defaults to its own."""
        return self.rows() * np.int64(self.shape[1] if width is None else width) + self.column

    def as_sparse(self) -> "Store":
        if not self.dense:
            return self
        flat_indices = np.flatnonzero(differs(self.values, self.kind.identity))
        return from_flat_indices(self.kind, self.shape, flat_indices, self.values.take(flat_indices))

    def as_dense(self) -> "Store":
        if self.dense:
            return self
        values = self.kind.identities(self.slots)
        values.put(self.flat_indices(), self.values)
        return dense(self.kind, self.shape, values, self.nnz)

    def in_best_format(self) -> "Store":
        """Return the store as CSR or as a full array, whichever suits its density."""
        if self.dense:
            return self.as_sparse() if self.nnz <= SPARSE_BELOW * self.slots else self
        return self.as_dense() if self.nnz > DENSE_FROM * self.slots else self

    @contextmanager
    def borrowed(self, purpose: Hashable, make: Callable[[], Scratch]) -> Iterator[Scratch]:
        """Lend one thread scratch space from a pool kept with this store, so small products allocate none."""
        pool = self.cache.setdefault(purpose, [])
        try:
            space = pool.pop()
        except IndexError:
            space = make()
        yield space
        pool.append(space)  # Skipped on purpose after an exception, which may have left it dirty.

    def copy(self) -> "Store":
        """Return a store that in-place merges into this one do not change. A sparse store is its own copy."""
        return dense(self.kind, self.shape, self.values.copy(), self.nnz) if self.dense else self


def empty(kind: Kind, shape: tuple[int, int]) -> Store:
    """Return a sparse store with no entries."""
    return Store(kind, shape, np.zeros(shape[0] + 1, np.int64), NO_COLUMNS, kind.identity[:0])


def dense(kind: Kind, shape: tuple[int, int], values: Array, nnz: int) -> Store:
    """Wrap a flat row-major array, of which `nnz` values are not the identity, without copying it."""
    start = np.arange(shape[0] + 1, dtype=np.int64) * shape[1]
    store = Store(kind, shape, start, NO_COLUMNS, values, (shape[1], 1))
    store.nnz = nnz
    return store


def sparse(kind: Kind, shape: tuple[int, int], start: Array, column: Array, values: Array) -> Store:
    """Build a store from sorted CSR arrays, dropping any identities. The arrays are reused where possible."""
    present = differs(values, kind.identity)
    if not present.all():
        flat_indices = np.flatnonzero(present)
        start, column, values = (
            np.searchsorted(flat_indices, start),
            column.take(flat_indices),
            values.take(flat_indices),
        )
    start, column = np.ascontiguousarray(start, np.int64), np.ascontiguousarray(column, np.int32)
    return Store(kind, shape, start, column, np.ascontiguousarray(values))


def from_flat_indices(kind: Kind, shape: tuple[int, int], flat_indices: Offsets, values: Array) -> Store:
    """Build a sparse store from entries at ascending row-major flat indices."""
    row_offsets = np.arange(shape[0] + 1, dtype=np.int64) * shape[1]
    start = np.searchsorted(flat_indices, row_offsets)
    return sparse(kind, shape, start, flat_indices - np.repeat(row_offsets[:-1], np.diff(start)), values)


def strided(kind: Kind, values: Array, strides: tuple[int, int]) -> Store:
    """Wrap an array as an operand whose entry (i, j) is `values[i * strides[0] + j * strides[1]]`."""
    return Store(kind, (0, 0), NO_ROWS, NO_COLUMNS, values, strides)


def scratch(kind: Kind, size: int) -> Store:
    """Return a row of `size` identities, aligned to a cache line."""
    raw = np.empty(size * kind.identity.itemsize + CACHE_LINE, np.uint8)
    padding = -raw.ctypes.data % CACHE_LINE
    values = raw[padding : padding - CACHE_LINE].view(kind.identity.dtype)
    fill(values, kind.identity)
    return strided(kind, values, (0, 1))


def fill(values: Array, pattern: Array) -> None:
    """Fill an array with copies of the bytes of `pattern`, several times as fast as NumPy assigns records."""
    raw, run = values.view(np.uint8), np.tile(pattern.view(np.uint8), FILL_RUN)
    whole = len(raw) - len(raw) % len(run)
    raw[:whole].reshape(-1, len(run))[:] = run
    raw[whole:] = run[: len(raw) - whole]


@cache
def number_kind(dtype: np.dtype[Any]) -> Kind:
    """Return the `Kind` of a plain array of numbers. Its identity, 0, is a placeholder."""
    return Kind.of(number_element(dtype), np.zeros(1, dtype))


def from_array(kind: Kind, full: Array) -> Store:
    """Build a store from a copy of a two-dimensional array, in the format that suits its density."""
    values = full.flatten()
    return dense(
        kind, full.shape, values, int(np.count_nonzero(differs(values, kind.identity)))
    ).in_best_format()
