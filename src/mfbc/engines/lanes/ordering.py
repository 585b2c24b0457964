"""Vertex orderings in which the sources of each batch lie close together.

The lanes of a batch share work only where their searches reach a vertex at about the same time. If sources
s and t are k apart in an undirected graph, their distances to any vertex differ by at most k. So a batch is
a small BFS ball (`order_by_balls`) or, in a small-world graph, a set of vertices with the same nearest hubs
(`order_by_hubs`). Renumbering the graph in that order (`permute`) also puts neighbours close in memory.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mfbc.engines.lanes.ranks import RankedProblem
from mfbc.graph.problem import Problem, WeightOverrides
from mfbc.graph.traversal import breadth_first_search, by_degree, select_vertices, transpose
from mfbc.runtime.arrays import Array, Flags, Floats, Ids, Offsets
from mfbc.runtime.jit import kernel

# A ball may grow across vertices of earlier balls, to reach free ones. It tries this many arcs of a vertex.
CROSSED_ARCS = 6
# A ball crosses at most this many vertices of earlier balls for each source that it should hold.
CROSSINGS_PER_SOURCE = 8
# Sorting by this many hubs saves 10 to 20% of the visits on social graphs; more hubs save no more.
KEY_HUBS = 16
# The sort key of a vertex that the search from the hubs has not reached.
UNREACHED_KEY = 1 << 62


class BfsStatistics(NamedTuple):
    """The results of one breadth-first traversal, from which the kernel and the ordering are chosen."""

    order: Ids  # The vertices in BFS order.
    depth: float  # The mean BFS depth, with each vertex weighted by the size of its BFS tree.
    max_hops: int  # An upper bound on the number of arcs of an unweighted shortest path.
    component: Ids | None  # By vertex: its connected component. None unless the graph is symmetric.
    in_arcs: tuple[Offsets, Ids]  # The transposed graph, as the CSR arrays `start` and `head`.


class Permutation(NamedTuple):
    """The original index of each vertex and of each sum of a renumbered problem."""

    vertices: Ids
    sums: Offsets

    def applied(self, by_vertex: Array, sums: Floats) -> tuple[Array, Floats]:
        """Return both arrays in the new order, given them in the original one."""
        return by_vertex[self.vertices], sums[self.sums]

    def restored(self, by_vertex: Array, sums: Floats) -> tuple[Array, Floats]:
        """Return both arrays in the original order, given them in the new one."""
        original = np.empty_like(by_vertex)
        original[self.vertices] = by_vertex
        return original, self.restored_sums(sums)

    def restored_sums(self, sums: Floats) -> Floats:
        original = np.empty_like(sums)
        original[self.sums] = sums
        return original


def bfs_statistics(problem: Problem) -> BfsStatistics:
    """Traverse the graph breadth first from its hubs, ignoring lengths.

    The traversal follows arcs backward, since sources behave alike when they lead to the same hub.
    """
    arcs = problem.arcs._replace(length=None)
    in_arcs = arcs if problem.symmetric else transpose(arcs)[0]
    order, depth, component = breadth_first_search(in_arcs)
    mean_depth = float(np.average(depth, weights=np.bincount(component)[component]))
    if problem.symmetric:
        return BfsStatistics(order, mean_depth, 2 * int(depth.max()), component, in_arcs[:2])
    return BfsStatistics(order, mean_depth, arcs.num_vertices, None, in_arcs[:2])


def order_by_balls(problem: Problem, statistics: BfsStatistics, width: int) -> Ids:
    """Order the vertices so that each group of `width` sources, counted from the first, forms a BFS ball."""
    n, (start, head) = problem.arcs.num_vertices, statistics.in_arcs
    order, scratch = np.empty(n, np.int32), (np.zeros(n, np.int64), np.empty(n, np.int32))
    is_source, taken = problem.source_weights > 0, np.zeros(n, np.bool_)
    _grow_balls(start, head, statistics.order, is_source, width, start[:-1].copy(), taken, *scratch, order)
    return order


def order_by_hubs(statistics: BfsStatistics) -> Ids:
    """Order the vertices by their distance to the nearest hub, then by the set of hubs at that distance.

    In a small-world graph most shortest paths pass a hub, so such sources share more BFS levels than those
    of a ball do. Vertices with equal keys stay in BFS order, in which siblings are adjacent.
    """
    (start, head), order = statistics.in_arcs, statistics.order
    hubs = by_degree(np.diff(start))[:KEY_HUBS]
    key = np.full(len(order), UNREACHED_KEY)
    key[hubs] = 1 << np.arange(KEY_HUBS)[::-1][: len(hubs)]
    queue = np.resize(hubs.astype(np.int32), len(order))
    _label_nearest_hubs(start, head, key, queue, len(hubs))
    # Inverting the hubs' bits puts the vertices near the largest hub first.
    return order[np.argsort(key[order] ^ (1 << KEY_HUBS) - 1, kind="stable")]


def permute(problem: Problem, order: Ids) -> tuple[Problem, Permutation]:
    """Renumber the problem so that vertex `order[i]` becomes vertex i."""
    n = len(order)
    arcs, origin = select_vertices(problem.arcs, order, problem.edges)
    scores = origin if problem.edges else order.astype(np.int64)
    blocks = [scores + block * len(scores) for block in range(problem.dependency_blocks)]
    blocks += [order + np.int64(first) for first in range(len(blocks) * len(scores), problem.size, n)]
    sums = np.concatenate(blocks)
    permuted = replace(
        problem,
        arcs=arcs,
        source_weights=problem.source_weights[order],
        target_weights=problem.target_weights[order],
        copies=None if problem.copies is None else problem.copies[order],
        demand=None if problem.demand is None else problem.demand[order][:, order],
        overrides=problem.overrides and _permute_overrides(problem.overrides, order),
    )
    if isinstance(permuted, RankedProblem):
        permuted = replace(permuted, ranks=permuted.ranks[order])
    return permuted, Permutation(order, sums)


def _permute_overrides(overrides: WeightOverrides, order: Ids) -> WeightOverrides:
    root, number = overrides.root[order], np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    return WeightOverrides(np.where(root < 0, -1, number[root]), overrides.weight[order])


@kernel
def _label_nearest_hubs(start: Offsets, head: Ids, key: Offsets, queue: Ids, queued: int) -> None:
    """Search from all the queued hubs at once, and set `key = distance << KEY_HUBS | nearest hubs' bits`."""
    done = 0
    while done < queued:
        u = queue[done]
        done += 1
        next_key = key[u] + (1 << KEY_HUBS)
        for v in head[start[u] : start[u + 1]]:
            if key[v] == UNREACHED_KEY:
                key[v], queue[queued] = next_key, v
                queued += 1
            # Branch-free: v inherits the hubs of u if it is one level deeper.
            key[v] |= next_key * (key[v] ^ next_key < 1 << KEY_HUBS)


@kernel
def _grow_balls(
    start: Offsets,
    head: Ids,
    seeds: Ids,
    is_source: Flags,
    width: int,
    cursor: Offsets,
    taken: Flags,
    queued_by: Offsets,
    queue: Ids,
    order: Ids,
) -> None:
    """Fill `order` by growing BFS balls around the seeds, each until it completes a batch of sources.

    `taken` marks the vertices that are in `order`, and `queued_by` holds the last ball to queue each vertex.
    The neighbours of u before `cursor[u]` are all taken, so a hub's arcs are scanned once over all balls.
    """
    count = sources = ball = 0
    for seed in seeds:
        while not taken[seed] or cursor[seed] < start[seed + 1]:
            ball += 1
            batch_end = (sources // width + 1) * width
            queue[0], queued_by[seed] = seed, ball
            done, queued, crossings = 0, 1, CROSSINGS_PER_SOURCE * width
            if not taken[seed]:
                order[count], taken[seed] = seed, True
                count, sources = count + 1, sources + is_source[seed]
            while done < queued and sources < batch_end:
                u = queue[done]
                done += 1
                while cursor[u] < start[u + 1] and sources < batch_end:
                    v = head[cursor[u]]
                    cursor[u] += 1
                    if not taken[v]:
                        order[count], taken[v], queue[queued], queued_by[v] = v, True, v, ball
                        count, sources, queued = count + 1, sources + is_source[v], queued + 1
                if done == 1 and queued == 1:
                    break  # The seed has no free neighbour left.
                # Queue a few neighbours from earlier balls too, since free vertices may lie beyond them.
                for arc in range(start[u], min(start[u + 1], start[u] + min(CROSSED_ARCS, crossings))):
                    if taken[head[arc]] and queued_by[head[arc]] != ball:
                        queue[queued], queued_by[head[arc]] = head[arc], ball
                        queued, crossings = queued + 1, crossings - 1
