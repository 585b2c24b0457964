"""Distances and shortest-path DAGs without a priority queue, for unweighted symmetric graphs such as meshes.

One plain BFS from the whole batch scans the vertices in order of their least label. Each takes its labels
from the neighbours scanned before it. Where the sources lie close together that order suits nearly every
lane, and the few labels that come out too large are corrected at the end of each level.

The labels are stored by local index, so a vertex's neighbours lie within the three levels around it, which
fit the cache. The BFS also lists the arcs by local index, and the DAG is one flat pass over that list.

Why it is exact
---------------
Every label is the length of a path. A scan relaxes the arcs from the scanned neighbours, and queues the
vertex if an arc back to one of them can be relaxed. A vertex whose label falls is queued too. So once the
queue is empty, no arc between scanned vertices can be relaxed, and in the end that holds for all arcs.
"""

from typing import Any, NamedTuple

from mfbc.engines.lanes.dependencies import LOOKAHEAD, ArcSums, KernelGraph, Task
from mfbc.engines.lanes.sssp.distances import SearchSpace, ShortestPathDag
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, is_set, prefetch, splat
from mfbc.simd.vector import minimum, no_unroll, signed_maximum, unsigned_minimum, where

# Sources far apart would correct each other's regions again and again. So the search gives up unless all
# lanes have met after this many scans for each lane, as they do in a ball.
MAX_SCANS_TO_MEET = 48


class HopLabels(NamedTuple):
    """One thread's buffers for `find_hops`."""

    distance: VectorBuffer  # By local index: the hops from each lane's source.
    infinity: Any  # The label of a lane that has not reached the vertex.
    start: ScalarBuffer  # The listed arcs out of the local index u are `start[u]:start[u + 1]`.
    tail: ScalarBuffer  # By listed arc: the local index of its tail.
    head: ScalarBuffer  # By listed arc: the local index of its head.
    queue: ScalarBuffer  # A ring of the local indices whose arcs are to be relaxed again.
    queued: ScalarBuffer  # By local index: whether it is in the ring. Zero between levels.
    ring_size: int


@phase
def find_hops(
    graph: KernelGraph, task: Task, hops: HopLabels, space: SearchSpace, first: int, num_lanes: int
) -> int:
    """Fill the labels and the search space for the batch at `first`, and list the arcs.

    Return the number of vertices reached. If the sources lie far apart or the task was stopped, return 0 and
    leave the search space empty.
    """
    # Vector 0 stands for a vertex not yet scanned: -1 changes neither an unsigned minimum nor a maximum.
    hops.distance[0] = -1
    for lane in range(num_lanes):
        source = space.vertex[lane + 1] = task.sources[first + lane]
        space.local_index[source] = lane + 1
    all_lanes = (2 << num_lanes - 1) - 1
    low, reached, met = 1, num_lanes, False
    while low <= reached and (met or low <= MAX_SCANS_TO_MEET * num_lanes) and not is_set(task.stop):
        high = reached + 1
        reached, queued = scan_level(graph, hops, space, low, high, num_lanes)
        correct_labels(hops, high, queued)
        low, met = high, (hops.distance[1] < hops.infinity) == all_lanes
    if low <= reached or not met:
        for u in range(1, reached + 1):
            space.local_index[space.vertex[u]] = 0
        return 0
    for u in range(1, reached + 1):
        space.lanes[space.vertex[u]] = all_lanes
    for lane in range(num_lanes):
        space.as_source[task.sources[first + lane]] = 1 << lane
    return reached


@phase
def scan_level(
    graph: KernelGraph, hops: HopLabels, space: SearchSpace, low: int, high: int, num_lanes: int
) -> tuple[int, int]:
    """Label the local indices `low:high`, list their arcs, and number the next level.

    Return the numbers of vertices reached and queued. The inner loop is branch-free on purpose.
    """
    reached, queued, listed = high - 1, 0, hops.start[low]
    for u in range(low, high):
        prefetch(graph.start, space.vertex[u + LOOKAHEAD])
        prefetch(graph.head, graph.start[space.vertex[u + LOOKAHEAD // 2]])
        least, greatest = splat(hops.distance, hops.infinity - 1), splat(hops.distance, 0)
        vertex = space.vertex[u]
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            no_unroll()
            head = graph.head[arc]
            v = space.local_index[head]
            label = hops.distance[v if v < u else 0]
            least, greatest = unsigned_minimum(least, label), signed_maximum(greatest, label)
            space.vertex[reached + 1] = head
            reached += v == 0
            space.local_index[head] = hops.head[listed] = v | reached & -(v == 0)
            hops.tail[listed] = u
            listed += 1
        hops.start[u + 1] = listed
        # d(u) = 1 + min d(v), over the scanned neighbours v
        label = least + 1
        if u <= num_lanes:
            label = where(1 << u - 1, 0, label)
        hops.distance[u] = label
        improves = (label + 1 < greatest) != 0
        hops.queue[queued], hops.queued[u] = u, improves
        queued += improves
    return reached, queued


@phase
def correct_labels(hops: HopLabels, high: int, queued: int) -> None:
    """Relax arcs between the local indices below `high`, from the queued ones on, until no label falls."""
    done = 0
    while done != queued:
        u = hops.queue[done]
        done, hops.queued[u] = done + 1 if done + 1 < hops.ring_size else 0, False
        via_u = hops.distance[u] + 1
        for arc in range(hops.start[u], hops.start[u + 1]):
            no_unroll()
            v = hops.head[arc]
            v &= -(v < high)
            if via_u < hops.distance[v]:
                # d(v) = min(d(v), d(u) + 1)
                hops.distance[v] = minimum(via_u, hops.distance[v])
                hops.queue[queued] = v
                queued += 1 - hops.queued[v]
                queued, hops.queued[v] = queued if queued < hops.ring_size else 0, True


@phase
def build_hop_dag(
    graph: KernelGraph,
    hops: HopLabels,
    space: SearchSpace,
    reached: int,
    dag: ShortestPathDag,
    arc_sums: ArcSums,
) -> None:
    """Fill the shortest-path DAG with the listed arcs that are tight in some lane. The loop is branch-free.

    It needs every vertex to have an arc, which holds as two or more sources have met.
    """
    count = 0
    for arc in range(hops.start[reached + 1]):
        no_unroll()
        u, v = hops.tail[arc], hops.head[arc]
        # (u, v) is tight if d(u) < d(v), since the two differ by at most 1
        tight = hops.distance[u] < hops.distance[v]
        if arc_sums.wanted:
            arc_sums.graph_arc[count] = graph.start[space.vertex[u]] + arc - hops.start[u]
        dag.head[count], dag.lanes[count] = v, tight
        count += tight != 0
        dag.start[u + 1] = count
