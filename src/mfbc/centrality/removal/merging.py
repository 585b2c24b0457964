"""The removals undone from last to first, which merges components where the removals split them.

The merges go into a union-find forest, by size and without path compression. Its links keep the number of
their merge, so it is the dendrogram: the links of the first j merges give the partition into n - j parts.

The modularity of a partition is Q = Σ (inside(c) - out(c) · in(c)) over its parts c. The three are the shares
of the whole graph's weight on the edges within c, out of c's vertices, and into them. An undirected edge
counts half in each direction.

References
----------
M. E. J. Newman and M. Girvan, "Finding and evaluating community structure in networks", Physical Review E 69,
026113, 2004. doi:10.1103/PhysRevE.69.026113

E. A. Leicht and M. E. J. Newman, "Community Structure in Directed Networks", Physical Review Letters 100,
118703, 2008. doi:10.1103/PhysRevLett.100.118703
"""

from typing import NamedTuple

import numpy as np

from mfbc.centrality.removal.loop import Removals
from mfbc.centrality.removal.remaining import NEVER
from mfbc.graph.graph import Graph
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.jit import kernel


class Dendrogram(NamedTuple):
    """The merges, numbered from 0. The edges that were never removed make the first ones."""

    parent: Offsets  # By vertex. A root is its own.
    linked_by: Offsets  # By vertex: the merge that gave it its parent, or NEVER.
    child: Offsets  # By merge: the vertex that it gave a parent.
    size: Offsets  # By merge: the number of vertices in the component that it made.
    undoes: Offsets  # By merge: the step that removed its edge, or NEVER.

    @classmethod
    def of(cls, n: int, removals: Removals) -> "Dendrogram":
        order = np.argsort(-removals.removed_at, kind="stable")
        parent, linked_by = np.arange(n), np.full(n, NEVER)
        child, size, edge = np.zeros((3, n), np.int64)
        tails, heads = removals.tails[order], removals.heads[order]
        count = _merge(tails, heads, np.ones(n, np.int64), cls(parent, linked_by, child, size, edge))
        return cls(parent, linked_by, child[:count], size[:count], removals.removed_at[order[edge[:count]]])

    def largest_component(self, steps: int) -> Offsets:
        """Return the size of the largest component before any step, and after each. It is at least 1."""
        # After i steps, the components are those of the merges that undo the steps from i on.
        merges = np.searchsorted(-self.undoes, -np.arange(steps + 1), side="right")
        return np.maximum.accumulate(np.concatenate([[1], self.size]))[merges]

    def membership(self, parts: int) -> Offsets:
        """Number each vertex's part from 0: the largest part first, and equal ones by their first vertex."""
        n = len(self.parent)
        root = np.where(self.linked_by < n - parts, self.parent, np.arange(n))
        while not np.array_equal(above := root[root], root):
            root = above
        _, first, part, sizes = np.unique(root, return_index=True, return_inverse=True, return_counts=True)
        return np.argsort(np.lexsort((first, -sizes)))[part]

    def modularity(self, graph: Graph) -> Floats:
        """Return the modularity before any merge, and after each. It is 0 if the edges weigh nothing."""
        n, shares = graph.num_vertices, _edge_shares(graph)
        out, into = (np.bincount(ends, shares, n).astype(np.float64) for ends in (graph.tails, graph.heads))
        if not graph.directed:
            out = (out + into) / 2
            into = out.copy()
        gains = np.zeros(len(self.child) + 1)
        gains[0] = -np.sum(out * into)
        _add_gains(self, graph.tails.astype(np.int64), graph.heads.astype(np.int64), shares, out, into, gains)
        return np.cumsum(gains).round(14) + 0.0  # A single part gets 0, and not a rounding error or -0.


def _edge_shares(graph: Graph) -> Floats:
    """Return the share of the whole weight on each edge as given. Only strengths count as weights."""
    if graph.strength and graph.weights is not None:
        # A loop's weight may be anything, since no path uses it.
        weights = np.where(np.isfinite(graph.weights) & (graph.weights > 0), graph.weights, 0.0)
    else:
        weights = 1.0 - graph.closed_edges()
    weights = weights / (weights.max(initial=0) or 1)  # So that the sum cannot overflow.
    return weights / (weights.sum() or 1)


@kernel
def _merge(tails: Ids, heads: Ids, size: Offsets, tree: Dendrogram) -> int:
    """Add the edges in turn, and count the merges. `tree.undoes` gets the index of each one's edge."""
    count = 0
    for edge in range(len(tails)):
        u, v = tails[edge], heads[edge]
        while tree.parent[u] != u:
            u = tree.parent[u]
        while tree.parent[v] != v:
            v = tree.parent[v]
        if u != v:
            small, large = (u, v) if size[u] < size[v] else (v, u)
            size[large] += size[small]
            tree.parent[small], tree.linked_by[small] = large, count
            tree.child[count], tree.size[count], tree.undoes[count] = small, size[large], edge
            count += 1
    return count


@kernel
def _add_gains(
    tree: Dendrogram, tails: Offsets, heads: Offsets, shares: Floats, out: Floats, into: Floats, gains: Floats
) -> None:
    """Add the change in modularity by merge j to `gains[j + 1]`, and the loops' share to `gains[0]`."""
    for edge in range(len(tails)):
        # The ends climb by their earliest link until they meet. The last link is the merge that joined them.
        u, v, merge = tails[edge], heads[edge], -1
        while u != v and merge != NEVER:
            if tree.linked_by[v] < tree.linked_by[u]:
                u, v = v, u
            u, merge = tree.parent[u], tree.linked_by[u]
        if merge != NEVER:
            gains[merge + 1] += shares[edge]
    for merge, small in enumerate(tree.child):
        large = tree.parent[small]
        gains[merge + 1] -= out[small] * into[large] + out[large] * into[small]
        out[large] += out[small]
        into[large] += into[small]
