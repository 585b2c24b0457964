"""Degree-1 peeling: remove the trees that hang off the graph, and score them in closed form.

A vertex with a single neighbour is removed, again and again, and that neighbour becomes its parent. The
vertices that remain are the roots. Only they are searched from, on a smaller graph. In a directed graph the
arc to the neighbour, the arc from it or both may exist. Checkpoints store this reduction as "trees".

Why it is exact
---------------
The only link between the subtree of a peeled vertex and the rest of the graph is the edge to its parent.
A shortest path visits no vertex twice, so it enters a subtree only to end there, and leaves one only if it
started there. Hence, whatever the lengths:

1. Between two vertices of one tree there is at most one path.
2. The shortest paths from s to t in different trees are the one path from s up to its root, then any
   shortest path between the two roots, then the one path down to t.

So among the roots, the pair (s, t) is split over the paths just as the pair of its roots is. The reduced
problem counts all those middle pieces if each root takes the weight of its tree. The pieces within the
trees have no alternatives, so a vertex or an arc there gains the whole weight of each pair that uses it, and
these weights add up to products. In the notation of `mfbc.reductions.base`, and with

    S↓(v)    S(the vertices of v's subtree that reach v, v included)
    T↓(v)    T(the vertices of v's subtree that v reaches, v included)
    out(v)   T(the vertices outside v's subtree that v reaches)
    in(v)    S(the vertices outside v's subtree that reach v)

each root r has S′(r) = S↓(r) and T′(r) = T↓(r), and `lift` adds the products.

References
----------
M. Baglioni, F. Geraci, M. Pellegrini and E. Lastres, "Fast Exact Computation of Betweenness Centrality in
Social Networks", ASONAM, 2012.

A. E. Sarıyüce, K. Kaya, E. Saule and Ü. V. Çatalyürek, "Graph Manipulations for Fast Centrality
Computation", ACM TKDD, 2017. doi:10.1145/3022668
"""

from typing import NamedTuple

import numpy as np

from mfbc.graph.problem import Problem
from mfbc.reductions.base import (
    ExactWeights,
    Reduced,
    has_product_weights,
    induced,
    rounded,
    scatter_add,
    to_exact,
)
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.jit import kernel


class PeeledForest(NamedTuple):
    """The trees that peeling removed. Each field but `order` is indexed by vertex."""

    order: Ids  # The peeled vertices, children before parents.
    parent: Ids  # -1 for a root.
    up_arc: Offsets  # The index of the arc to the parent, or -1.
    down_arc: Offsets  # The index of the arc from the parent, or -1.
    sources: ExactWeights  # S↓
    targets: ExactWeights  # T↓


def peel_degree_one(problem: Problem, min_saving: float) -> Reduced | None:
    """Reduce the problem to the roots, each with the source and the target weight of its tree."""
    arcs, n = problem.arcs, problem.arcs.num_vertices
    if not has_product_weights(problem) or problem.with_sent_received or not (arcs.degrees() <= 1).any():
        return None
    own_sources, own_targets = to_exact(problem.source_weights), to_exact(problem.target_weights)
    forest = PeeledForest(
        order=np.empty(n, np.int32),
        parent=np.full(n, -1, np.int32),
        up_arc=np.full(n, -1),
        down_arc=np.full(n, -1),
        sources=own_sources.copy(),
        targets=own_targets.copy(),
    )
    count = _peel(arcs.start, arcs.head, np.zeros((n, 2, 3), np.int64), forest)
    if count <= min_saving * n:
        return None
    forest = forest._replace(order=forest.order[:count])
    is_root, sources, targets = forest.parent < 0, rounded(forest.sources), rounded(forest.targets)
    core = induced(problem, is_root, sources, targets, with_sent_received=True, endpoints=False)

    def lift(sums: Floats) -> Floats:
        # For a root r: out(r) = sent′(r) / S↓(r), and in(r) = received′(r) / T↓(r).
        # Where a divisor is 0 the quotient does not matter, since it is only ever multiplied by 0.
        outward, inward = np.zeros(n), np.zeros(n)
        outward[is_root], inward[is_root] = np.split(sums[len(core.original) :], 2)
        outward /= np.where(sources > 0, sources, 1)
        inward /= np.where(targets > 0, targets, 1)
        beyond = np.zeros(n)
        _propagate_reach(forest, own_targets, outward, inward, beyond)
        # B′ is all of B for an arc between roots, and is 0 for all that was peeled.
        result, child = core.scatter(sums), forest.order
        if problem.edges:
            # B(v→parent) = S↓(v) · out(v), and B(parent→v) = T↓(v) · in(v)
            for arc, flow in (forest.up_arc, sources * outward), (forest.down_arc, targets * inward):
                result[arc[arc >= 0]] = flow[arc >= 0]
            return result
        descendant_sources = rounded(forest.sources - own_sources)
        descendant_targets = rounded(forest.targets - own_targets)
        # B(v) = B′(v)                                  both ends outside v's subtree
        #      + Σ S↓(c) · beyond(c) over children c    from c's subtree to anywhere else but v
        #      + in(v) · (T↓(v) - T(v))                 from outside v's subtree to a descendant
        result += (
            scatter_add(forest.parent[child], (sources * beyond)[child], n) + inward * descendant_targets
        )
        if problem.endpoints:
            # sent(v) = S(v) · (out(v) + T↓(v) - T(v))
            result += problem.source_weights * (outward + descendant_targets)
            # received(v) = T(v) · (in(v) + S↓(v) - S(v))
            result += problem.target_weights * (inward + descendant_sources)
        return result

    return Reduced(core.problem, lift)


# The second and the third axis of `remaining` in `_peel`.
OUTGOING, INCOMING = 0, 1
ARC_COUNT, NEIGHBOUR_SUM, ARC_SUM = 0, 1, 2


@kernel
def _peel(start: Offsets, head: Ids, remaining: Offsets, forest: PeeledForest) -> int:
    """Peel vertices with a single neighbour until none is left, fill in `forest`, and return their number.

    For each vertex and direction, `remaining` holds the number of arcs not yet removed, the sum of their
    other ends and the sum of their indices. When one arc is left the sums name it, so peeling needs neither
    a scan of the row nor the transposed graph.
    """
    for u in range(len(remaining)):
        for arc in range(start[u], start[u + 1]):
            for vertex, direction, other in (
                (u, OUTGOING, np.int64(head[arc])),
                (np.int64(head[arc]), INCOMING, u),
            ):
                remaining[vertex, direction, ARC_COUNT] += 1
                remaining[vertex, direction, NEIGHBOUR_SUM] += other
                remaining[vertex, direction, ARC_SUM] += arc
    count = 0
    for first in range(len(remaining)):
        v = first
        while True:
            out_degree, in_degree = remaining[v, OUTGOING, ARC_COUNT], remaining[v, INCOMING, ARC_COUNT]
            # A direction without arcs has the sum 0, so the greater sum is the neighbour.
            parent = max(remaining[v, OUTGOING, NEIGHBOUR_SUM], remaining[v, INCOMING, NEIGHBOUR_SUM])
            if max(out_degree, in_degree) != 1 or (
                out_degree == in_degree
                and remaining[v, OUTGOING, NEIGHBOUR_SUM] != remaining[v, INCOMING, NEIGHBOUR_SUM]
            ):
                break
            forest.order[count], forest.parent[v] = v, parent
            count += 1
            # S↓(p) = S(p) + Σ S↓(v) over the children v with an arc v→p
            if out_degree:
                forest.up_arc[v] = remaining[v, OUTGOING, ARC_SUM]
                forest.sources[parent] += forest.sources[v]
            # T↓(p) = T(p) + Σ T↓(v) over the children v with an arc p→v
            if in_degree:
                forest.down_arc[v] = remaining[v, INCOMING, ARC_SUM]
                forest.targets[parent] += forest.targets[v]
            for direction in range(2):
                remaining[parent, 1 - direction, NEIGHBOUR_SUM] -= v * remaining[v, direction, ARC_COUNT]
                remaining[parent, 1 - direction, ARC_SUM] -= remaining[v, direction, ARC_SUM]
                remaining[parent, 1 - direction, ARC_COUNT] -= remaining[v, direction, ARC_COUNT]
                remaining[v, direction, ARC_COUNT] = 0
            v = parent  # Only the parent can have become a leaf, so no queue is needed.
    return count


@kernel
def _propagate_reach(
    forest: PeeledForest, own_targets: ExactWeights, outward: Floats, inward: Floats, beyond: Floats
) -> None:
    """Compute out(v), in(v) and beyond(v) of each peeled vertex from its parent's, from the roots down.

    beyond(v) is out(v) without the parent itself. Both stay 0 if no arc leads to the parent, and in(v)
    stays 0 if none comes from it.
    """
    for index in range(len(forest.order) - 1, -1, -1):
        v = forest.order[index]
        parent, up, down = forest.parent[v], forest.up_arc[v] >= 0, forest.down_arc[v] >= 0
        # An exact weight is a (high, low) pair held as a complex number; real + imag rounds it to a double.
        if up:
            # beyond(v) = out(p) + T↓(p) - [p→v exists] · T↓(v) - T(p), where p is the parent
            others = forest.targets[parent] - (forest.targets[v] if down else 0j) - own_targets[parent]
            beyond[v] = outward[parent] + (others.real + others.imag)
            # out(v) = beyond(v) + T(p)
            outward[v] = beyond[v] + (own_targets[parent].real + own_targets[parent].imag)
        if down:
            # in(v) = in(p) + S↓(p) - [v→p exists] · S↓(v)
            others = forest.sources[parent] - (forest.sources[v] if up else 0j)
            inward[v] = inward[parent] + (others.real + others.imag)
