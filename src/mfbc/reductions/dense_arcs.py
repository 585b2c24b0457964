"""Removal of the dominated arcs of small dense graphs, a chunk of a stack at a time.

`mfbc.reductions.dominated_arcs` says why that is exact, and tests the paths through a few hubs. A small dense
graph can afford to test all paths, by the Floyd-Warshall algorithm in single precision, which has no branch
and fills the vector registers. An arc is dropped only if it loses by far more than that rounding explains.

References
----------
R. W. Floyd, "Algorithm 97: Shortest Path", Communications of the ACM 5(6), 1962. doi:10.1145/367766.368168
"""

import math

from mfbc.graph.lengths import TOLERANCE
from mfbc.graph.stacks.entries import IRREGULAR, Chunk
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer, is_set
from mfbc.simd.vector import minimum, no_unroll

WIDTH = 16
# The share of the pairs that must be arcs.
MIN_DENSITY = 0.25
# A sum of n lengths in single precision is off by at most n · 2**-24 of itself. Each is allowed twice that.
ROUNDING_PER_VERTEX = 2.0**-23


def new_distance_table(n: int, arena: Arena) -> tuple[ScalarBuffer, VectorBuffer]:
    """Allocate n rows of distances, each padded to whole vectors, as numbers and as vectors."""
    table = arena.scalars(n * -(-n // WIDTH) * WIDTH, "float32")
    return table, VectorBuffer(table.array, "float32", WIDTH)


@kernel
def mark_dominated_arcs(
    chunk: Chunk, n: int, count: int, table: ScalarBuffer, vectors: VectorBuffer, stop: ScalarBuffer
) -> None:
    """In each dense matrix of the chunk, set the head of every arc that no shortest path uses to -1."""
    row_size = -(-n // WIDTH) * WIDTH
    for matrix in range(count):
        first, end = chunk.start[matrix * n], chunk.start[(matrix + 1) * n]
        if chunk.form[matrix] == IRREGULAR or end - first < MIN_DENSITY * n * n:
            continue
        longest = 0.0
        for arc in range(first, end):
            longest = max(longest, chunk.length[arc])
        scale = 1 / longest  # It brings the lengths into the range of single precision.
        for cell in range(n * row_size):
            table[cell] = math.inf
        for u in range(n):
            for arc in range(chunk.start[matrix * n + u], chunk.start[matrix * n + u + 1]):
                table[u * row_size + chunk.head[arc]] = chunk.length[arc] * scale
        if not _find_distances(n, row_size, table, vectors, stop):
            return
        # No distance exceeds n, so an arc that loses by `slack` ties in no search, even within the tolerance.
        factor, slack = 1 + n * ROUNDING_PER_VERTEX, 2 * n * TOLERANCE
        for u in range(n):
            for arc in range(chunk.start[matrix * n + u], chunk.start[matrix * n + u + 1]):
                v = chunk.head[arc]
                dominated = chunk.length[arc] * scale > table[u * row_size + v] * factor + slack
                chunk.head[arc] = -1 if dominated else v


@phase
def _find_distances(
    n: int, row_size: int, table: ScalarBuffer, vectors: VectorBuffer, stop: ScalarBuffer
) -> bool:
    """Turn the table of arc lengths into one of distances. Return False if the run was stopped."""
    parts = row_size // WIDTH
    for via in range(n):
        if is_set(stop):
            return False
        for u in range(n):
            to_via = table[u * row_size + via]
            for part in range(parts):
                no_unroll()
                # d(u, v) = min(d(u, v), d(u, via) + d(via, v))
                own = u * parts + part
                vectors[own] = minimum(vectors[own], vectors[via * parts + part] + to_via)
    return True
