"""A graph's connected components, and an estimate of its diameter in hops. Weights are ignored.

The estimate is the double-sweep heuristic, repeated: search from a vertex, then from the farthest vertex
found. Each search finds a true distance, so the greatest is a lower bound, at the cost of a few searches.
"""

from typing import Any

import numpy as np

from mfbc.graph.arcs import Arcs, simple_arcs
from mfbc.graph.graph import Graph
from mfbc.graph.traversal import breadth_first_search, strong_components, transpose
from mfbc.runtime.arrays import Array

# Each sweep starts where the last one ended. Two are exact on a tree, and more seldom find a longer path.
DIAMETER_SWEEPS = 4


def adjacency(graph: Graph) -> Any:
    """Return the adjacency matrix as a SciPy CSR array, with a 1 for each arc."""
    from scipy.sparse import csr_array

    arcs, n = graph.arcs, graph.num_vertices
    return csr_array((np.ones(len(arcs.head)), arcs.head, arcs.start), shape=(n, n))


def components(matrix: Any) -> Array:
    """Number the weak components of a SciPy adjacency matrix, for a caller that has loaded SciPy anyway."""
    from scipy.sparse import csgraph

    return csgraph.connected_components(matrix, connection="weak")[1]


def component_numbers(graph: Graph, strong: bool = False) -> Array:
    """Number each vertex's weak or strong component, from 0."""
    arcs, n = graph.arcs, graph.num_vertices
    if graph.directed and strong:
        return np.unique(strong_components(arcs), return_inverse=True)[1]
    if graph.directed:
        arcs = simple_arcs(n, arcs.tails(), arcs.head, None, False, np.minimum)
    return breadth_first_search(arcs, np.arange(n))[2]


def estimated_diameter(graph: Graph) -> int:
    """Return a lower bound on the diameter in hops, from sweeps through the largest component."""
    if not graph.num_edges:
        return 0
    arcs = graph.arcs._replace(length=None)
    both_ways = (arcs, transpose(arcs)[0] if graph.directed else arcs)
    component = component_numbers(graph)
    hub = int(np.argmax(graph.arcs.degrees() * (component == np.bincount(component).argmax())))
    longest = 0
    # Sweeps alternate between the graph and its transpose. In a directed graph, try starting with each.
    for first in range(1 + graph.directed):
        vertex = hub
        for sweep in range(first, first + DIAMETER_SWEEPS):
            vertex, hops = _farthest(both_ways[sweep % 2], vertex)
            longest = max(longest, hops)
    return longest


def _farthest(arcs: Arcs, source: int) -> tuple[int, int]:
    """Return the last vertex that a breadth-first search from `source` reaches, and its depth."""
    order, depth, _ = breadth_first_search(arcs, np.array([source]))
    last = int(order[np.count_nonzero(depth >= 0) - 1])
    return last, int(depth[last])
