"""Linear-time passes over a graph's structure, shared by the reductions and the vertex ordering.

Relabelling and transposition are a counting sort of the arcs by tail. The depth-first search is iterative,
so that a long path cannot overflow the stack. It computes low points, from which follow the biconnected
components of a symmetric graph and the strongly connected components of any graph.

References
----------
R. Tarjan, "Depth-First Search and Linear Graph Algorithms", SIAM Journal on Computing 1(2), 146–160, 1972.
doi:10.1137/0201010
"""

from typing import NamedTuple

import numpy as np

from mfbc.graph.arcs import Arcs
from mfbc.runtime.arrays import Ids, Offsets
from mfbc.runtime.jit import kernel

# NumPy sorts fewer arcs than this within 0.1 ms, so a tiny graph is spared the compiling of a kernel.
MIN_ARCS_TO_COUNT = 2048


def relabel_arcs(arcs: Arcs, n: int, tails: Ids, heads: Ids) -> tuple[Arcs, Offsets]:
    """Build the graph on n vertices in which arc i is tails[i]→heads[i], or is dropped if an end is -1.

    Also return the original index of each new arc. Within a row the arcs keep their order.
    """
    start, head, original = np.zeros(n + 2, np.int64), np.empty_like(heads), np.empty(len(heads), np.int64)
    if len(heads) < MIN_ARCS_TO_COUNT:
        kept = (tails | heads >= 0).nonzero()[0]
        original = kept[tails[kept].argsort(kind="stable")]
        head, start[1:-1] = heads[original], np.bincount(tails[kept], minlength=n).cumsum()
    else:
        _sort_by_tail(tails, heads, start, head, original)
        head, original = head[: start[n]], original[: start[n]]
    return Arcs(start[:-1], head, None if arcs.length is None else arcs.length[original]), original


def select_vertices(arcs: Arcs, vertices: Ids, with_original: bool) -> tuple[Arcs, Offsets]:
    """Build the induced subgraph in which vertex i is `vertices[i]`. The rows are copied, with no sort.

    Also return the original index of each new arc, which may be left empty unless `with_original`.
    """
    number = np.full(arcs.num_vertices, -1, np.int32)
    number[vertices] = np.arange(len(vertices), dtype=np.int32)
    size = int(arcs.degrees()[vertices].sum())
    start, head = np.zeros(len(vertices) + 1, np.int64), np.empty(size, np.int32)
    original = np.empty(size if with_original or arcs.length is not None else 0, np.int64)
    _copy_rows(arcs.start, arcs.head, vertices, number, start, head, original)
    head, original = head[: start[-1]], original[: start[-1]]
    return Arcs(start, head, None if arcs.length is None else arcs.length[original]), original


@kernel
def _copy_rows(
    start: Offsets,
    head: Ids,
    vertices: Ids,
    number: Ids,
    new_start: Offsets,
    new_head: Ids,
    original: Offsets,
) -> None:
    """Copy the rows of `vertices`, renumber the heads, and drop those numbered -1. Branch-free on purpose."""
    count = 0
    for index, u in enumerate(vertices):
        for arc in range(start[u], start[u + 1]):
            v = new_head[count] = number[head[arc]]
            if len(original):
                original[count] = arc
            count += v >= 0
        new_start[index + 1] = count


def transpose(arcs: Arcs) -> tuple[Arcs, Offsets]:
    """Return the transposed graph, with rows sorted by head, and the original index of each arc."""
    return relabel_arcs(arcs, arcs.num_vertices, arcs.head, arcs.tails())


def reverse_arcs(arcs: Arcs) -> Offsets:
    """Return the index of the reverse of each arc of a symmetric graph."""
    transposed, original = transpose(arcs._replace(length=None))
    # If the rows are sorted, the transpose has the same arcs at the same indices.
    if np.array_equal(transposed.head, arcs.head):
        return original
    # Otherwise transposing twice sorts them, and lines each arc up with its reverse in the transpose.
    reverse = np.empty_like(original)
    reverse[original[transpose(transposed)[1]]] = original
    return reverse


@kernel
def _sort_by_tail(tails: Ids, heads: Ids, start: Offsets, head: Ids, original: Offsets) -> None:
    """Counting-sort the arcs by tail, and drop those with an end of -1.

    `start` has n + 2 zeros. The counts go two places up and the cursors one, so that `start[: n + 1]` ends
    as the row offsets. `tail | head >= 0` tests both signs at once.
    """
    for arc in range(len(tails)):
        if tails[arc] | heads[arc] >= 0:
            start[tails[arc] + 2] += 1
    for vertex in range(2, len(start)):
        start[vertex] += start[vertex - 1]
    for arc in range(len(tails)):
        if tails[arc] | heads[arc] >= 0:
            index = start[tails[arc] + 1]
            start[tails[arc] + 1] = index + 1
            head[index], original[index] = heads[arc], arc


def by_degree(degrees: Offsets) -> Offsets:
    """Order the vertices by falling degree. Degrees are capped at 16 bits, for a linear-time radix sort."""
    return np.argsort(~np.minimum(degrees, 2**16 - 1).astype(np.uint16), kind="stable")


def breadth_first_search(arcs: Arcs, roots: Offsets | None = None) -> tuple[Ids, Ids, Ids]:
    """Search breadth-first from each of `roots` that is still unreached; by default, in order of degree.

    Return the vertices in the order reached, the depth of each vertex, and the number of the search that
    reached it. In a symmetric graph those numbers label the connected components.
    """
    n = arcs.num_vertices
    order, depth, component = np.empty(n + 1, np.int32), np.full(n, -1, np.int32), np.empty(n, np.int32)
    roots = by_degree(arcs.degrees()) if roots is None else roots
    _bfs(arcs.start, arcs.head, roots, order, depth, component)
    return order[:n], depth, component


@kernel
def _bfs(start: Offsets, head: Ids, roots: Offsets, order: Ids, depth: Ids, component: Ids) -> None:
    """Run the searches of `breadth_first_search`, with `order[done:reached]` as the queue."""
    done = reached = searches = 0
    for root in roots:
        if depth[root] >= 0:
            continue
        order[reached], depth[root] = root, 0
        reached += 1
        while done < reached:
            u = order[done]
            done += 1
            component[u] = searches
            # Once every vertex has been reached, no arc needs scanning.
            for arc in range(start[u], start[u + 1] if reached < len(depth) else 0):
                v = head[arc]
                if depth[v] < 0:
                    order[reached], depth[v] = v, depth[u] + 1
                    reached += 1
        searches += 1


# The discovery time of a vertex whose strong component is complete. It is too late to lower any low point.
FINISHED = 2**31 - 1


class DfsForest(NamedTuple):
    """The result of a depth-first search of the whole graph, indexed by vertex."""

    discovery: Ids  # The preorder number, from 1.
    low: Ids  # The low point: the earliest discovery time in the subtree, or one arc away from it.
    parent: Ids  # -1 for a root.
    next_arc: Offsets  # During the search, the arc at which the scan of the row goes on.


def depth_first_search(arcs: Arcs) -> DfsForest:
    """Search the whole graph depth-first, from each vertex in turn that is still unreached."""
    return _run_dfs(arcs, np.zeros(0, np.int32))


def strong_components(arcs: Arcs) -> Ids:
    """Label each vertex with a representative of its strongly connected component.

    SciPy has this too, but takes longer to import than a small run takes.
    """
    component = np.full(arcs.num_vertices, -1, np.int32)
    _run_dfs(arcs, component)
    return component


def _run_dfs(arcs: Arcs, component: Ids) -> DfsForest:
    """Allocate a forest and search. Unless `component` is empty, it receives the strong components."""
    n = arcs.num_vertices
    forest = DfsForest(
        np.zeros(n, np.int32), np.empty(n, np.int32), np.full(n, -1, np.int32), arcs.start[:-1].copy()
    )
    _dfs(arcs.start, arcs.head, forest, component, np.empty_like(component))
    return forest


@kernel
def _dfs(start: Offsets, head: Ids, forest: DfsForest, component: Ids, stack: Ids) -> None:
    """Search depth-first by parent pointers. Unless `component` is empty, this is Tarjan's algorithm."""
    discovery, low, parent, next_arc = forest
    clock = count = 0
    for root in range(len(discovery)):
        u = root if discovery[root] == 0 else -1
        while u >= 0:
            if discovery[u] == 0:
                clock += 1
                discovery[u] = low[u] = clock
                if len(component):
                    stack[count], count = u, count + 1
            arc, lowest = next_arc[u], low[u]
            while arc < start[u + 1] and discovery[head[arc]] != 0:
                lowest = min(lowest, discovery[head[arc]])
                arc += 1
            next_arc[u], low[u] = arc, lowest
            if arc < start[u + 1]:
                parent[head[arc]], u = u, head[arc]
                continue
            # If low(u) = discovery(u), then u and the vertices above it on the stack are a strong component.
            closes = len(component) > 0 and lowest == discovery[u]
            while closes and component[u] < 0:
                count -= 1
                component[stack[count]], discovery[stack[count]] = u, FINISHED
            u = parent[u]
            if u >= 0:
                low[u] = min(low[u], lowest)
