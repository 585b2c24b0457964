"""The *region*: the blocks whose scores a removal can have changed, as one small problem.

Only the component that lost an element changes. In an undirected graph each of its blocks is a problem by
itself, in which a vertex weighs as much as all those behind it (`mfbc.reductions.biconnected` says why). If
the removal of an edge leaves the component connected, those weights stay as they were, and only the pieces
of the edge's own block are *stale*. Bridges, and the pairs that a cut vertex separates, have closed forms.

A stale score is computed afresh, and never corrected by a difference, so rounding errors do not add up.
"""

from typing import NamedTuple

import numpy as np

from mfbc.centrality.removal.remaining import (
    BEHIND,
    BLOCK,
    PARENT,
    PARENT_EDGE,
    ROOT,
    SEARCH_COLUMNS,
    SUBTREE,
    Remaining,
    is_bridge,
)
from mfbc.centrality.removal.tournament import leaf, set_score
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.jit import phase

# Further columns of the search's table.
STALE_AT = SEARCH_COLUMNS  # For the name of a block: the last epoch in which it was marked as stale.
COPY = SEARCH_COLUMNS + 1  # The vertex's number in the region.
TOP_COPY = SEARCH_COLUMNS + 2  # For the name of a block: the number in the region of the block's top.
COLUMNS = SEARCH_COLUMNS + 3

TOO_LARGE = -1  # In place of a count, if the buffers cannot hold the region.


class Region(NamedTuple):
    """Buffers for a disjoint union of blocks, in compressed sparse rows. Its vertices are called *copies*."""

    start: Offsets  # The arcs out of the copy x are `start[x]:start[x + 1]`.
    head: Ids  # By arc.
    edge: Offsets  # By arc: its edge in the whole graph.
    vertex: Offsets  # By copy: its vertex in the whole graph.
    block: Offsets  # By copy: the name of its block.
    weight: Floats  # By copy: its weight as a source and as a target.

    @classmethod
    def empty(cls, n: int, m: int) -> "Region":
        """Allocate buffers for n copies and m arcs."""
        start, edge, vertex, block = (np.zeros(size, np.int64) for size in (n + 1, m, n, n))
        return cls(start, np.zeros(m, np.int32), edge, vertex, block, np.zeros(n))


@phase
def mark_blocks_between(table: Offsets, vertex: int, epoch: int) -> None:
    """Mark the blocks on the way from a vertex to its root. An edge between the two made them one block."""
    while table[vertex, PARENT] >= 0:
        table[table[vertex, BLOCK], STALE_AT] = epoch
        vertex = table[vertex, PARENT]


@phase
def score_separated_pairs(table: Offsets, order: Ids, count: int, tree: Floats) -> None:
    """Set the score of each vertex of `order[:count]` to the number of ordered pairs that it separates."""
    for index in range(count):
        v = order[index]
        size, behind = table[table[v, ROOT], SUBTREE], table[v, BEHIND]
        # separated(v) = Σ (behind(x) - 1) · (size - behind(x)), over the copies x of v
        set_score(tree, v, float((behind - 1) * (size - behind)))
        if table[v, BLOCK] == v and table[v, PARENT] >= 0:
            top, behind = table[v, PARENT], size - table[v, SUBTREE]
            set_score(tree, top, tree[leaf(tree, top)] + (behind - 1) * (size - behind))


@phase
def score_bridges(graph: Remaining, table: Offsets, order: Ids, count: int, tree: Floats) -> None:
    """Set the score of each bridge among `order[:count]` to the number of ordered pairs that it separates."""
    for index in range(count):
        v = order[index]
        if table[v, PARENT] >= 0 and is_bridge(graph, table, v):
            side = table[v, SUBTREE]
            set_score(tree, table[v, PARENT_EDGE], 2.0 * side * (table[table[v, ROOT], SUBTREE] - side))


@phase
def copy_vertices(
    graph: Remaining, table: Offsets, order: Ids, count: int, stale_since: int, region: Region
) -> int:
    """Copy the vertices of the blocks that were marked in the epoch `stale_since` or later, bridges aside.

    Return the number of copies, or TOO_LARGE.
    """
    n = 0
    for index in range(count):
        v = order[index]
        block, size = table[v, BLOCK], table[table[v, ROOT], SUBTREE]
        is_root = table[v, PARENT] < 0  # In an undirected graph a root is only the top of other blocks.
        is_swept = (graph.directed and size > 1) if is_root else not is_bridge(graph, table, v)
        if not is_swept or table[block, STALE_AT] < stale_since:
            continue
        if n + 2 > len(region.vertex):
            return TOO_LARGE
        if v == block and not graph.directed:
            region.vertex[n], region.block[n] = table[v, PARENT], block
            region.weight[n], table[v, TOP_COPY] = size - table[v, SUBTREE], n
            n += 1
        region.vertex[n], region.block[n] = v, block
        region.weight[n], table[v, COPY] = table[v, BEHIND], n
        n += 1
    return n


@phase
def copy_arcs(graph: Remaining, table: Offsets, region: Region, n: int) -> int:
    """Give each of the n copies its vertex's arcs within its block. Return their number, or TOO_LARGE."""
    m = 0
    for x in range(n):
        u, block = region.vertex[x], region.block[x]
        for entry in range(graph.start[u], graph.end[u]):
            v, edge = graph.neighbour[entry], graph.edge[entry]
            is_top = v == table[block, PARENT]
            if (is_top or table[v, BLOCK] == block) and not (graph.directed and graph.tail[edge] != u):
                if m == len(region.head):
                    return TOO_LARGE
                region.head[m], region.edge[m] = table[block, TOP_COPY] if is_top else table[v, COPY], edge
                m += 1
        region.start[x + 1] = m
    return m
