"""Removal of dominated arcs: weighted arcs that are longer than a path between their ends through a hub.

One batched search from the vertices of greatest degree, the *hubs*, gives the distances from them, and in a
directed graph a second gives those to them. Each arc is then tested against all the hubs at once, with a hub
in each vector lane. Checkpoints store this reduction as "detours".

Why it is exact
---------------
If d(u, h) + d(h, v) < length(u→v) for some hub h, then any path that uses u→v can be made shorter. So no
shortest path uses the arc, and removing all such arcs changes no distance and no shortest path. The test is
strict: an arc that ties with the path through the hub carries shortest paths, and stays. The reduction
does not look at the weights of the pairs, so it applies with a cutoff or a demand too.
"""

import numpy as np

from mfbc.engines.lanes.dependencies import KernelGraph, Task
from mfbc.engines.lanes.sssp.distances import DistanceLabels, SearchSpace, find_distances, ties_or_beats
from mfbc.engines.lanes.workspace import new_distance_labels, new_kernel_graph, new_search_space
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem
from mfbc.graph.traversal import transpose
from mfbc.reductions.base import Reduced, subproblem
from mfbc.runtime.arrays import Array, Floats, Ids
from mfbc.runtime.jit import kernel
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer, splat

# The hubs fill one batch. They find 88% of the arcs of an R-MAT graph of scale 13 with weights from 1 to 100.
NUM_HUBS = 32
# Sparser graphs, such as roads, have next to no dominated arcs, and no hubs to find them by.
MIN_MEAN_DEGREE = 4
# Pruning takes about as long as a batch on each of two threads. A run from few sources must save twice that,
# which is the work of this many sources.
MIN_SOURCES_SAVED = 4 * NUM_HUBS
# The size of the sample from which `pays_for_few_sources` estimates the share of dominated arcs.
SAMPLED_ARCS = 64


def is_dense_enough(arcs: Arcs) -> bool:
    """Tell whether the mean out-degree is high enough to look for dominated arcs."""
    return len(arcs.head) >= MIN_MEAN_DEGREE * arcs.num_vertices


def prune_dominated_arcs(problem: Problem, min_saving: float) -> Reduced | None:
    """Remove each arc for which a path through a hub is strictly shorter."""
    arcs, n = problem.arcs, problem.arcs.num_vertices
    if arcs.length is None or (min_saving and not is_dense_enough(arcs)):
        return None
    # Infinitesimals only break ties, so a strict test can leave them out.
    arcs = arcs._replace(length=np.ascontiguousarray(arcs.length.real))
    hubs = _choose_hubs(arcs)
    from_hubs = _hub_distances(arcs, hubs)
    to_hubs = from_hubs if problem.symmetric else _hub_distances(transpose(arcs)[0], hubs)
    heads = arcs.head.copy()
    dropped = _mark_dominated(ScalarBuffer(arcs.start), ScalarBuffer(heads), n, to_hubs.distance, from_hubs)
    if dropped <= min_saving * len(heads):
        return None
    pruned = subproblem(problem, np.arange(n, dtype=np.int32), arcs.tails(), heads)

    def lift(sums: Floats) -> Floats:
        # B(x) = B′(x), or 0 for a removed arc; sent = sent′, and received = received′
        return np.concatenate([pruned.scatter(sums), sums[len(pruned.original) :]])

    return Reduced(pruned.problem, lift)


def pays_for_few_sources(problem: Problem) -> bool:
    """Estimate from a sample of the arcs, without a search, whether pruning repays a run from few sources.

    A sampled arc u→v counts as dominated if two arcs u→h→v through a hub are shorter. Rows must be sorted
    by head.
    """
    arcs, num_sources = problem.arcs, np.count_nonzero(problem.source_weights)
    if arcs.length is None or problem.cutoff is not None:
        return False
    if num_sources < MIN_SOURCES_SAVED or not is_dense_enough(arcs):
        return False
    sample = _hashed_range(SAMPLED_ARCS).astype(np.int64) % len(arcs.head)
    tails, heads = np.searchsorted(arcs.start, sample, side="right")[:, None] - 1, arcs.head[sample, None]
    hubs = _choose_hubs(arcs)
    via_hubs = _arc_lengths(arcs, tails, hubs) + _arc_lengths(arcs, hubs, heads)
    dominated_share = np.mean(via_hubs.min(axis=1) < arcs.length[sample].real)
    return bool(dominated_share * num_sources >= MIN_SOURCES_SAVED)


def _hashed_range(count: int) -> Array:
    """Return a multiplicative hash of each number below `count`: distinct, and in pseudo-random order."""
    return np.arange(count, dtype=np.uint32) * np.uint32(2654435761)


def _choose_hubs(arcs: Arcs) -> Ids:
    """Return the vertices of greatest degree. A hash breaks ties, which scatters the hubs over the graph."""
    priority = _hashed_range(arcs.num_vertices) - (arcs.degrees() << 32)
    hubs = np.argpartition(priority, min(NUM_HUBS, len(priority)) - 1)[:NUM_HUBS]
    return hubs[priority[hubs].argsort()].astype(np.int32)


def _arc_lengths(arcs: Arcs, tails: Array, heads: Array) -> Floats:
    """Return the length of each arc tail→head, or infinity, by a binary search in all the rows at once."""
    assert arcs.length is not None
    index, end = arcs.start[tails] - 1, arcs.start[tails + 1]
    for bit in reversed(range(int((end - index).max()).bit_length())):
        ahead = index + (1 << bit)
        index = np.where((ahead < end) & (arcs.head.take(ahead, mode="clip") <= heads), ahead, index)
    found = (index >= arcs.start[tails]) & (arcs.head[index] == heads)
    return np.where(found, arcs.length[index].real, np.inf)


def _hub_distances(arcs: Arcs, hubs: Ids) -> DistanceLabels:
    """Find the distances from the hubs, one in each lane, by the lanes engine's label-correcting search."""

    def buffers(arena: Arena) -> tuple[DistanceLabels, SearchSpace]:
        assert arcs.length is not None
        n = arcs.num_vertices
        labels = new_distance_labels(arcs.length, n, NUM_HUBS, None, arena)
        return labels, new_search_space(n, np.uint32, arena)

    labels, space = buffers(Arena(Arena.size_for(buffers)))
    # The search reads no weights of vertices, so one dummy array stands in for all of them.
    unused, stop = ScalarBuffer(np.zeros(NUM_HUBS)), ScalarBuffer(np.zeros(1, np.bool_))
    graph = new_kernel_graph(arcs.start, arcs.head, unused.array, unused.array, unused.array)
    unused_vectors = VectorBuffer(unused.array, "float64", NUM_HUBS)
    task = Task(ScalarBuffer(hubs), 0, len(hubs), NUM_HUBS, 0.0, stop, unused, unused_vectors)
    _search_from_hubs(graph, task, labels, space)
    return labels


@kernel
def _search_from_hubs(graph: KernelGraph, task: Task, labels: DistanceLabels, space: SearchSpace) -> None:
    """Run the engine's search, which is a phase that Python cannot call, as a kernel of its own."""
    find_distances(graph, task, labels, space, 0, task.end, None)


@kernel
def _mark_dominated(
    start: ScalarBuffer, head: ScalarBuffer, n: int, to_hubs: VectorBuffer, from_hubs: DistanceLabels
) -> int:
    """Set the head of each dominated arc to -1, and return their number.

    In a symmetric graph an arc and its reverse get the same verdict, so the graph stays symmetric.
    """
    dropped = 0
    for u in range(n):
        to_hub = to_hubs[u]
        for arc in range(start[u], start[u + 1]):
            length, from_hub = from_hubs.length[arc], from_hubs.distance[head[arc]]
            # d(u, h) + d(h, v) < length(u→v), in any lane h
            # The first test masks the lanes in which two infinite integer distances overflow their sum.
            if (to_hub < length) & ~ties_or_beats(splat(to_hubs, length), to_hub + from_hub):
                head[arc] = -1
                dropped += 1
    return dropped
