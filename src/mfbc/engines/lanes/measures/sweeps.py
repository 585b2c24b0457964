"""The label-correcting search for a problem with `Measures`: one search serves all measures and radii.

Each batch is searched to the largest radius. Then, from the largest radius to the smallest, the search space
is cut down to the radius and the sums are taken over what remains. No shortest path to a vertex within a
radius leaves that radius, so what remains is just what a search with that cutoff would have found.

The phases are those of `mfbc.engines.lanes.sssp.sweep`.
"""

from typing import NamedTuple

from mfbc.engines.lanes.dependencies import (
    COUNTS_TOO_LARGE,
    DONE,
    STOPPED,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
    load_sources,
    source_weights,
)
from mfbc.engines.lanes.measures.totals import Totals, add_targets, decayed, store_totals
from mfbc.engines.lanes.sssp.distances import (
    DistanceLabels,
    SearchSpace,
    build_dag,
    clear_search_space,
    find_distances,
)
from mfbc.engines.lanes.sssp.sweep import (
    KernelDemand,
    SsspState,
    allow_tight_arcs,
    backward_phase,
    count_paths,
    load_demand,
)
from mfbc.engines.lanes.sssp.topological import topological_sort
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer, is_set
from mfbc.simd.vector import Lanes, Mask, as_float64, round_down, where


class Radii(NamedTuple):
    """What a kernel needs of `Measures`, beside its `Totals`."""

    beyond: ScalarBuffer  # By radius: the least label that lies beyond it.
    resolution: float
    with_distance_sums: bool
    block_size: int  # The number of dependencies of one radius.


@kernel
def distance_sweep(
    graph: KernelGraph, task: Task, labels: DistanceLabels, space: SearchSpace, radii: Radii, totals: Totals
) -> int:
    """Store the distance measures of the task's sources. Return the vertices reached, over all batches."""
    visited = 0
    for first in range(task.first, task.end, task.batch_size):
        num_lanes = min(task.batch_size, task.end - first)
        load_sources(graph, task, first, num_lanes)
        reached = find_distances(graph, task, labels, space, first, num_lanes, None)
        if is_set(task.stop):
            break
        visited += reached
        for radius in range(totals.num_radii):
            if radius:
                reached = shrink_search_space(labels, labels, space, reached, radii.beyond[radius])
            sum_distances(graph, task, labels, space, reached, radii, totals, radius)
            store_totals(totals, radius, radius, task.sources, first, first + num_lanes)
        clear_search_space(labels, space, reached, True)
    return visited


@kernel
def radii_sweep(
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    arc_sums: ArcSums,
    state: SsspState,
    demand: KernelDemand | None,
    allowed: ScalarBuffer | None,
    real_labels: DistanceLabels,
    decay: float | None,
    radii: Radii,
    totals: Totals,
) -> tuple[int, int, int]:
    """Add the dependencies within each radius to `totals.sums`, and store the distance measures there.

    Without infinitesimal arcs, `allowed` is None and `real_labels` are `state.labels`. `sums` and `arc_sums`
    are scratch. Return as `sssp_sweep` does.
    """
    labels, space, visited = state.labels, state.space, 0
    for first in range(task.first, task.end, task.batch_size):
        num_lanes = min(task.batch_size, task.end - first)
        load_sources(graph, task, first, num_lanes)
        if allowed is not None:
            allow_tight_arcs(graph, task, arc_sums, state, real_labels, allowed, first, num_lanes, False)
        reached = find_distances(graph, task, labels, space, first, num_lanes, allowed)
        visited += reached
        counts_fit = True
        for radius in range(totals.num_radii):
            if radius:
                reached = shrink_search_space(real_labels, labels, space, reached, radii.beyond[radius])
            build_dag(graph, task, labels, space, reached, state.dag, arc_sums, allowed)
            steps = topological_sort(space, reached, state.dag, state.order, task.stop)
            if is_set(task.stop):
                return STOPPED, first, visited
            # A smaller radius has no larger counts, so a batch that is retried has added nothing.
            counts_fit = count_paths(graph, task, state, first, num_lanes, steps)
            if not counts_fit:
                break
            if demand is not None:
                load_demand(task, state, demand, first, num_lanes)
            if decay is not None:
                apply_decay(graph, task, state, real_labels, reached, radii, decay, demand)
                backward_phase(graph, task, sums, arc_sums, state, None, radii, steps)  # type: ignore[arg-type]
            else:
                backward_phase(graph, task, sums, arc_sums, state, None, demand, steps)
            move_dependencies(sums, arc_sums, state, reached, totals.sums, radius * radii.block_size)
            if radii.with_distance_sums:
                sum_distances(graph, task, real_labels, space, reached, radii, totals, radius)
                store_totals(totals, radius, radius, task.sources, first, first + num_lanes)
        if allowed is not None:
            clear_search_space(real_labels, space, reached, True)
        clear_search_space(labels, space, reached, True)
        if not counts_fit:
            return COUNTS_TOO_LARGE, first, visited
    return DONE, task.end, visited


@phase
def shrink_search_space(
    real_labels: DistanceLabels, labels: DistanceLabels, space: SearchSpace, reached: int, beyond: float
) -> int:
    """Drop the lanes whose real label is not below `beyond`, and return how many vertices remain."""
    kept = 0
    for local_index in range(1, reached + 1):
        u = space.vertex[local_index]
        space.lanes[u] &= real_labels.distance[u] < beyond
        if space.lanes[u]:
            kept += 1
            space.vertex[kept], space.local_index[u] = u, kept
        else:
            real_labels.distance[u], labels.distance[u] = real_labels.infinity, labels.infinity
            space.local_index[u] = 0
    return kept


@phase
def distances_to(labels: DistanceLabels, radii: Radii, u: int, lanes: Mask) -> Lanes:
    """Return the distances to u in these lanes, without their infinitesimals, and 0 in the other lanes."""
    distance = where(lanes, as_float64(labels.distance[u]), 0)
    if radii.resolution > 1:
        return round_down(distance / radii.resolution)
    return distance


@phase
def sum_distances(
    graph: KernelGraph,
    task: Task,
    labels: DistanceLabels,
    space: SearchSpace,
    reached: int,
    radii: Radii,
    totals: Totals,
    radius: int,
) -> None:
    """Add every target in the search space to the totals of the radius."""
    for local_index in range(1, reached + 1):
        u = space.vertex[local_index]
        if graph.target_weight[u]:
            weight = source_weights(graph, task, u)
            lanes = space.lanes[u] & ~space.as_source[u] & (weight > 0)
            weight = where(lanes, weight * graph.target_weight[u], 0)
            add_targets(totals, radius, radius, weight, distances_to(labels, radii, u, lanes))


@phase
def apply_decay(
    graph: KernelGraph,
    task: Task,
    state: SsspState,
    labels: DistanceLabels,
    reached: int,
    radii: Radii,
    decay: float,
    demand: KernelDemand | None,
) -> None:
    """Set `state.extra` to source_weight(s) · exp(-decay · d(s, t)), times the demand that it may hold."""
    for local_index in range(1, reached + 1):
        u = state.space.vertex[local_index]
        lanes, weight = state.space.lanes[u], task.lane_vectors[0]
        if demand is not None:
            weight = state.extra[local_index]
        state.extra[local_index] = where(
            lanes, weight * decayed(decay, distances_to(labels, radii, u, lanes)), 0
        )


@phase
def move_dependencies(
    sums: Sums, arc_sums: ArcSums, state: SsspState, reached: int, result: ScalarBuffer, first: int
) -> None:
    """Move the batch's dependencies from the scratch sums to the block of `result` that begins at `first`."""
    if arc_sums.wanted:
        for dag_arc in range(state.dag.start[reached + 1]):
            arc = arc_sums.graph_arc[dag_arc]
            result[first + arc] += arc_sums.flow[arc]
            arc_sums.flow[arc] = 0
        return
    for local_index in range(1, reached + 1):
        u = state.space.vertex[local_index]
        result[first + u] += sums.passing[u]
        sums.passing[u] = 0
        if sums.with_sent_received:
            result[first + u] += sums.sent[u] + sums.received[u]
            sums.sent[u] = sums.received[u] = 0
