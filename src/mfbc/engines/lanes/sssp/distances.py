"""Batched label-correcting search: the distances from a batch of sources, and their shortest-path DAGs.

Each vertex has a vector of distance labels, one per source, and `relax_arcs` relaxes an arc in all lanes at
once. No scan order is Dijkstra's for every source, so a vertex is queued again whenever any of its labels
falls, as in Bellman-Ford. A bucket queue keeps the scans roughly in order of distance, as in Δ-stepping.
Sources that lie close together then share nearly all of their scans.

References
----------
R. Bellman, "On a routing problem", Quarterly of Applied Mathematics 16(1), 1958. doi:10.1090/qam/102435

U. Meyer and P. Sanders, "Δ-stepping: a parallelizable shortest path algorithm", Journal of Algorithms 49(1),
2003. doi:10.1016/S0196-6774(03)00076-2
"""

from typing import Any, NamedTuple

from mfbc.engines.lanes.dependencies import LOOKAHEAD, ArcSums, KernelGraph, Task
from mfbc.engines.lanes.sssp.bucket_queue import BucketQueue, decrease_key, pop_min
from mfbc.graph.lengths import TOLERANCE
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, is_set, prefetch
from mfbc.simd.vector import Lanes, Mask, is_integer, minimum, no_unroll, reduce_min, where

# Keys are clamped to this, so that they fit an int64.
MAX_KEY = float(2**62)
# An eager search keys a vertex by its least label over all lanes, so that a correction in a farther lane is
# propagated at once: 1.1 scans per vertex on a mesh, against 6.6 when the key is the least improved label.
# With sources far apart, eager corrections rescan each other's regions many times. So the search is eager
# only while it has made fewer than this many scans per vertex, beyond a first allowance.
MAX_EAGER_SCANS, EAGER_ALLOWANCE = 3, 4096


class DistanceLabels(NamedTuple):
    """The arc lengths, and one thread's distance labels. Between batches every label is `infinity`."""

    length: ScalarBuffer  # By arc.
    distance: VectorBuffer  # By vertex: the tentative distance from each lane's source.
    infinity: Any  # The label of an unreached vertex: just beyond the cutoff, or beyond every path.
    keys_per_length: float  # The reciprocal of the bucket width.


class SearchSpace(NamedTuple):
    """The vertices that a batch has reached. The arrays by vertex are zero between batches.

    Vertices get a *local index*, from 1 on, in the order of their first scan. The later steps use it, so
    that they touch only the search space and go through memory roughly in order.
    """

    queue: BucketQueue
    vertex: ScalarBuffer  # By local index: the vertex.
    local_index: ScalarBuffer  # By vertex: its local index, or 0 if it has not been scanned.
    lanes: ScalarBuffer  # By vertex: the lanes that reach it.
    as_source: ScalarBuffer  # By vertex: the mask of the lane whose source it is.


class ShortestPathDag(NamedTuple):
    """The union of the lanes' shortest-path DAGs, in compressed sparse rows over local indices."""

    start: ScalarBuffer  # The DAG arcs out of u are `start[u]:start[u + 1]`.
    head: ScalarBuffer  # By DAG arc: the local index of its head.
    lanes: ScalarBuffer  # By DAG arc: the lanes in which it lies on a shortest path.


@phase
def find_distances(
    graph: KernelGraph,
    task: Task,
    labels: DistanceLabels,
    space: SearchSpace,
    first: int,
    num_lanes: int,
    allowed: ScalarBuffer | None,
) -> int:
    """Run the label-correcting search from the batch at `first`, which fills the labels and the search space.

    `allowed`, if given, holds for each arc the lanes that may use it. Return the number of vertices reached,
    or 0 if the task was stopped.
    """
    for lane in range(num_lanes):
        source = task.sources[first + lane]
        space.as_source[source] = space.lanes[source] = 1 << lane
        labels.distance[source] = where(1 << lane, 0, labels.distance[source])
        decrease_key(space.queue, source, 0, 0)
    reached = scans = min_key = 0
    while not is_set(task.stop):
        u, min_key = pop_min(space.queue, min_key)
        if u < 0:
            return reached
        if not space.local_index[u]:
            reached += 1
            space.vertex[reached], space.local_index[u] = u, reached
        scans += 1
        relax_arcs(
            graph, labels, space, u, min_key, scans < MAX_EAGER_SCANS * reached + EAGER_ALLOWANCE, allowed
        )
    return 0


@phase
def relax_arcs(
    graph: KernelGraph,
    labels: DistanceLabels,
    space: SearchSpace,
    u: int,
    min_key: int,
    eager: bool,
    allowed: ScalarBuffer | None,
) -> None:
    """Relax the arcs out of u in all lanes, and queue each head whose distance is lowered in any lane."""
    at_tail = labels.distance[u]
    for arc in range(graph.start[u], graph.start[u + 1]):
        no_unroll()
        v = graph.head[arc]
        via_u, best = at_tail + labels.length[arc], labels.distance[v]
        if allowed is not None:
            via_u = where(allowed[arc], via_u, labels.infinity)
        shorter = via_u < best
        if shorter:
            # d(v) = min(d(v), d(u) + length(u, v))
            best = labels.distance[v] = minimum(via_u, best)
            space.lanes[v] |= shorter
            prefetch(graph.head, graph.start[v])
            nearest = reduce_min(best) if eager else reduce_min(where(shorter, via_u, labels.infinity))
            # key = ⌊nearest / bucket width⌋, clamped from below because the queue is monotone
            key = max(int(min(nearest * labels.keys_per_length, MAX_KEY)), min_key)
            decrease_key(space.queue, v, key, min_key)


@phase
def ties_or_beats(distance: Lanes, best: Lanes) -> Mask:
    """Return the lanes where `distance <= best`: exactly for integers, and within TOLERANCE for floats."""
    return distance <= (best if is_integer(best) else best * (1 + TOLERANCE))


@phase
def build_dag(
    graph: KernelGraph,
    task: Task,
    labels: DistanceLabels,
    space: SearchSpace,
    reached: int,
    dag: ShortestPathDag,
    arc_sums: ArcSums,
    allowed: ScalarBuffer | None,
) -> None:
    """Fill the shortest-path DAG with the arcs that are tight in some lane. Limit `allowed` to those lanes.

    The inner loop is branch-free on purpose: it writes every arc, and advances only past the tight ones.
    """
    count = 0
    for local_index in range(1, reached + 1):
        if is_set(task.stop):
            return
        prefetch(labels.distance, space.vertex[local_index + LOOKAHEAD])
        prefetch(graph.head, graph.start[space.vertex[local_index + LOOKAHEAD]])
        u = space.vertex[local_index]
        at_tail, lanes = labels.distance[u], space.lanes[u]
        dag.start[local_index] = count
        for arc in range(graph.start[u], graph.start[u + 1]):
            no_unroll()
            v = graph.head[arc]
            # (u, v) is tight if d(u) + length(u, v) = d(v)
            tight = ties_or_beats(at_tail + labels.length[arc], labels.distance[v]) & lanes & space.lanes[v]
            if allowed is not None:
                tight = allowed[arc] = allowed[arc] & tight
            if arc_sums.wanted:
                arc_sums.graph_arc[count] = arc
            dag.head[count], dag.lanes[count] = space.local_index[v], tight
            count += tight != 0
    dag.start[reached + 1] = count


@phase
def clear_search_space(labels: DistanceLabels, space: SearchSpace, reached: int, with_labels: bool) -> None:
    """Reset the masks of the vertices that the batch has reached, and their labels if it has used them."""
    for local_index in range(1, reached + 1):
        u = space.vertex[local_index]
        if with_labels:
            labels.distance[u] = labels.infinity
        space.local_index[u] = space.lanes[u] = space.as_source[u] = 0
