"""The graph that remains after some removals, and a depth-first search of the part that one has touched.

The search ignores directions, so its components are weak ones. It is `mfbc.graph.traversal`'s, except that it
starts from a few vertices and takes time in proportion to their components alone.
`mfbc.reductions.biconnected` defines a block, its top, the vertex that names it, and the weight behind a
vertex.
"""

from typing import NamedTuple

import numpy as np

from mfbc.runtime.arrays import Ids, Offsets
from mfbc.runtime.jit import phase

NEVER = 2**62  # The step at which an edge that remains is removed.


class Remaining(NamedTuple):
    """A simple graph from which edges can be deleted. Each edge has an entry in the rows of both its ends."""

    tail: Ids  # By edge.
    head: Ids  # By edge.
    removed_at: Offsets  # By edge: the step that removed it or one of its ends, from 0; or NEVER.
    start: Offsets  # The row of v is `start[v]:end[v]`.
    end: Offsets
    neighbour: Ids  # By entry.
    edge: Offsets  # By entry.
    directed: bool

    @classmethod
    def of(cls, n: int, tails: Ids, heads: Ids, directed: bool) -> "Remaining":
        ends = np.concatenate([tails, heads])
        order = np.argsort(ends, kind="stable")
        bounds = np.searchsorted(ends[order], np.arange(n + 1))
        neighbour, edge = np.concatenate([heads, tails])[order], order % max(len(tails), 1)
        removed_at = np.full(len(tails), NEVER)
        return cls(tails, heads, removed_at, bounds[:-1], bounds[1:].copy(), neighbour, edge, directed)


# The columns of the search's table, which has a row for each vertex.
DISCOVERY = 0  # The preorder number. It runs on from one search to the next, so that nothing needs clearing.
LOW = 1  # The earliest discovery in the subtree or one edge from it, leaving out the edge to the parent.
PARENT = 2  # -1 for a root.
PARENT_EDGE = 3
NEXT_ENTRY = 4  # During the search, the entry at which the scan of the row goes on.
SUBTREE = 5  # The number of vertices in the subtree.
BEHIND = 6  # The number of vertices whose paths enter the vertex's block at the vertex.
ROOT = 7
BLOCK = 8  # The name of the block that holds the edge to the parent. A root names itself.
SEARCH_COLUMNS = 9


@phase
def delete_edge(graph: Remaining, edge: int, step: int) -> None:
    """Delete an edge. In each of its two rows, the last entry takes its place."""
    graph.removed_at[edge] = step
    for v in (graph.tail[edge], graph.head[edge]):
        entry = last = graph.end[v] = graph.end[v] - 1
        while graph.edge[entry] != edge:
            entry -= 1
        graph.neighbour[entry], graph.edge[entry] = graph.neighbour[last], graph.edge[last]


@phase
def search_component(graph: Remaining, table: Offsets, order: Ids, root: int, epoch: int, count: int) -> int:
    """Search the component of `root`, fill in its rows of `table`, and append it to `order[:count]`.

    This step's searches give the discovery times after `epoch`. Return the new count.
    """
    first, u = count, root
    table[root, PARENT] = table[root, PARENT_EDGE] = -1
    while u >= 0:
        if table[u, DISCOVERY] <= epoch:
            order[count] = u
            count += 1
            table[u, DISCOVERY] = table[u, LOW] = epoch + count
            table[u, NEXT_ENTRY], table[u, ROOT] = graph.start[u], root
            table[u, SUBTREE] = table[u, BEHIND] = 1
        entry, low, parent = table[u, NEXT_ENTRY], table[u, LOW], table[u, PARENT]
        while entry < graph.end[u] and table[graph.neighbour[entry], DISCOVERY] > epoch:
            if graph.neighbour[entry] != parent:
                low = min(low, table[graph.neighbour[entry], DISCOVERY])
            entry += 1
        table[u, NEXT_ENTRY], table[u, LOW] = entry, low
        if entry < graph.end[u]:
            v = graph.neighbour[entry]
            table[v, PARENT], table[v, PARENT_EDGE], u = u, graph.edge[entry], v
            continue
        if parent >= 0:
            table[parent, LOW] = min(table[parent, LOW], low)
            table[parent, SUBTREE] += table[u, SUBTREE]
            if names_block(graph, table, u):
                table[parent, BEHIND] += table[u, SUBTREE]
        u = parent
    table[root, BLOCK] = root
    for index in range(first + 1, count):
        v = order[index]
        table[v, BLOCK] = v if names_block(graph, table, v) else table[table[v, PARENT], BLOCK]
    return count


@phase
def names_block(graph: Remaining, table: Offsets, v: int) -> bool:
    """Tell whether a vertex other than a root names a block. A directed component counts as one block."""
    return not graph.directed and table[v, LOW] >= table[table[v, PARENT], DISCOVERY]


@phase
def is_bridge(graph: Remaining, table: Offsets, v: int) -> bool:
    """Tell whether the edge from a vertex other than a root to its parent is a block by itself."""
    return not graph.directed and table[v, LOW] > table[table[v, PARENT], DISCOVERY]
