"""The inputs of MFBC: the vertex pairs to sum over, the checks of an adjacency matrix, and the batch size."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from mfbc.algebra.base import BaseMatrix, Entries, checked_indices
from mfbc.algebra.compiled.lowering import TILE_LANES
from mfbc.algebra.monoids import MIN, Monoid
from mfbc.errors import InputError
from mfbc.graph.arcs import Arcs
from mfbc.graph.lengths import infinity
from mfbc.runtime.arrays import Floats, Ids
from mfbc.runtime.resources import memory_budget, positive_count

M = TypeVar("M", bound=BaseMatrix)

LENGTH_TYPES = tuple(map(np.dtype, (np.int32, np.int64, np.float64, np.complex128)))
# The paper's batch size. At this size the fixed cost of a step is already small beside its work.
MAX_BATCH_SIZE = 512
# Two SIMD tiles of `spmm`.
MIN_BATCH_SIZE = 2 * TILE_LANES
# The sources × vertices that a batch aims at. At R-MAT scale 17, batches of 512 were a quarter slower.
BATCH_SLOTS = 1 << 22
# The peak memory in full matrices: T, Z, a frontier, its product and the part kept are all nearly full.
MATRICES_AT_PEAK = 6
# The largest path count σ held as a double. Up to it, 1/σ keeps every digit, with a factor of 2^60 to spare
# for the sum of a vertex's reports.
MAX_DOUBLE_PATHS = 2.0**960


class Batch(NamedTuple):
    """The pairs from one batch of sources. Its rows and columns are operands that broadcast to T's shape."""

    sources: Ids
    of_source: Any  # The weight of each source, as a column.
    of_target: Any  # The weight of each target, as a row.
    vertices: Any  # The number of each vertex, as a row.
    max_paths: float  # The largest path count that can divide a pair's weight in doubles without underflow.
    cutoff: float | None
    edges: bool
    endpoints: bool


class Pairs(NamedTuple):
    """The pairs (s, t) with s in `sources`, each of weight `source_weights[s] * target_weights[t]`."""

    sources: Ids
    source_weights: Floats
    target_weights: Floats
    cutoff: float | None = None  # Pairs farther apart than this do not count.
    edges: bool = False  # Whether to score the arcs instead of the vertices.
    endpoints: bool = False  # Whether a path counts for its two ends as well.

    @classmethod
    def every(cls, n: int) -> "Pairs":
        """Return all pairs of n vertices, each of weight 1."""
        return cls(np.arange(n, dtype=np.int32), np.ones(n), np.ones(n))

    @property
    def max_paths(self) -> float:
        """The largest path count that can divide the lightest pair's weight in doubles without underflow."""
        return MAX_DOUBLE_PATHS * lightest(self.source_weights) * lightest(self.target_weights)

    def batch(self, sources: Ids) -> Batch:
        """Return the pairs from these sources."""
        weights = self.source_weights[sources, None], self.target_weights
        vertices = np.arange(len(self.source_weights))
        return Batch(sources, *weights, vertices, self.max_paths, self.cutoff, self.edges, self.endpoints)

    def batches(self, size: int) -> list[Ids]:
        """Split the sources into batches of `size`, of which the last may be smaller."""
        size = positive_count("batch_size", size)
        return [self.sources[first : first + size] for first in range(0, len(self.sources), size)]


def lightest(weights: Floats) -> float:
    """Return the least positive weight, or 1 if that is less."""
    return float(weights.min(initial=1, where=weights > 0))


def initial_frontier(A: M, sources: Any, value: Any, monoid: Monoid) -> M:
    """Return the first frontier of a search: a row for each source, with `value` in the source's column."""
    sources = checked_indices(sources, A.shape[0], "source")
    return A.alike(np.arange(len(sources)), sources, value, (len(sources), A.shape[1]), monoid)


def adjacency_entries(arcs: Arcs) -> Entries:
    """Return the arcs as the entries of an adjacency matrix. Unweighted arcs have length 1."""
    return Entries(
        arcs.tails(), arcs.head, np.ones(len(arcs.head), np.int32) if arcs.length is None else arcs.length
    )


def length_type(arcs: Arcs) -> np.dtype[Any]:
    """Return the type of the entries of the arcs' adjacency matrix."""
    return np.dtype(np.int32) if arcs.length is None else arcs.length.dtype


def checked_length_type(A: BaseMatrix) -> np.dtype[Any]:
    """Check that A is a square matrix over `MIN`, and return the dtype of its lengths."""
    if not isinstance(A, BaseMatrix) or A.shape[0] != A.shape[1]:
        raise InputError(f"an adjacency matrix must be a square Matrix, not {A!r}")
    if A.monoid.dtype not in LENGTH_TYPES or A.monoid != MIN[A.monoid.dtype]:
        raise InputError(
            f"an adjacency matrix must be over MIN, MIN[np.int32] or MIN[np.int64], not {A.monoid}"
        )
    return A.monoid.dtype


def with_summable_lengths(A: M) -> M:
    """Check that A's lengths are finite, and return A in a type that holds their sum along any path."""
    lengths, (tails, heads, values) = checked_length_type(A), A.entries()
    if (invalid := np.flatnonzero(~np.isfinite(values))).size:
        arc = invalid[0]
        raise InputError(f"the arc from {tails[arc]} to {heads[arc]} has the length {values[arc]}")
    heaviest = np.zeros(A.shape[0])
    np.maximum.at(heaviest, tails, np.abs(values.real, dtype=np.float64))
    with np.errstate(over="ignore"):
        longest = heaviest.sum()  # A simple path plus one arc leaves each vertex at most once.
    for dtype in (lengths, np.dtype(np.int64)) if lengths.kind == "i" else (lengths,):
        if longest < infinity(dtype):
            return A if dtype == lengths else A.alike(tails, heads, values, A.shape, MIN[dtype])
    raise InputError(f"the lengths are so large that their sums may overflow {dtype}")


def peak_bytes_per_source(n: int, lengths: np.dtype[Any]) -> int:
    """Return the peak memory for each source of a batch. A sparse centpath takes a length and 16 bytes."""
    return MATRICES_AT_PEAK * max(n, 1) * (lengths.itemsize + 16)


def best_batch_size(n: int) -> int:
    """Return the fastest batch size for n vertices, if memory is no limit."""
    return min(MAX_BATCH_SIZE, max(MIN_BATCH_SIZE, BATCH_SLOTS // max(n, 1) // TILE_LANES * TILE_LANES))


def default_batch_size(A: BaseMatrix, memory: int | None = None) -> int:
    """Return the fastest batch size that fits in `memory` bytes, or in the default memory budget."""
    budget = memory_budget(None) if memory is None else memory
    return max(
        1,
        min(best_batch_size(A.shape[0]), budget // peak_bytes_per_source(A.shape[0], checked_length_type(A))),
    )
