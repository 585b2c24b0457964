"""Brandes' algorithm in topological order, for graphs that are acyclic but for small strong components.

One order of the vertices suits every source, so a batch handles each vertex that it reaches once, whatever
the lengths and however far its lanes are out of step. For each batch the kernel

1. finds the distances (`distances`);
2. logs the arcs on shortest paths and counts those paths (`counts`), which completes the forward phase;
3. accumulates dependencies against the order, which is the backward phase.

`mfbc.engines.lanes.dependencies` defines σ, ζ and share, and has the references.
"""

from mfbc.engines.lanes.dag.counts import count_paths
from mfbc.engines.lanes.dag.distances import find_distances
from mfbc.engines.lanes.dag.state import DagState
from mfbc.engines.lanes.dependencies import (
    COUNTS_TOO_LARGE,
    DONE,
    STOPPED,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
    accumulate_dependency,
    load_sources,
    source_weights,
)
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer, is_set, prefetch, splat
from mfbc.simd.vector import blend, no_unroll, reduce_sum


@kernel
def dag_sweep(
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    arc_sums: ArcSums,
    state: DagState,
    length: ScalarBuffer | None,
) -> tuple[int, int, int]:
    """Add the dependencies of the task's sources to the sums. Without `length`, every arc has length 1.

    Return the status, the index of the first source that is not done, and the number of vertices reached,
    summed over the batches.
    """
    visited = 0
    for first in range(task.first, task.end, task.batch_size):
        if is_set(task.stop):
            return STOPPED, first, visited
        num_lanes = min(task.batch_size, task.end - first)
        load_sources(graph, task, first, num_lanes)
        reached = find_distances(graph, task, state, length, first, num_lanes)
        steps, counts_fit = count_paths(graph, task, state, length, arc_sums, reached)
        if counts_fit:
            backward_phase(graph, task, sums, arc_sums, state, steps)
        for lane in range(num_lanes):
            state.as_source[task.sources[first + lane]] = 0
        if not counts_fit:
            return COUNTS_TOO_LARGE, first, visited
        visited += reached
    return DONE, task.end, visited


@phase
def backward_phase(
    graph: KernelGraph, task: Task, sums: Sums, arc_sums: ArcSums, state: DagState, steps: int
) -> None:
    """Accumulate dependencies in reverse topological order."""
    for step in range(steps - 1, -1, -1):
        u, active = state.step_index[step], state.step_lanes[step]
        zeta = splat(state.shares, 0)
        for dag_arc in range(state.dag_start[u + 1] - 1, state.dag_start[u] - 1, -1):
            no_unroll()
            prefetch(state.shares, state.heads_ahead[dag_arc])
            tight, share = state.dag_lanes[dag_arc] & active, state.shares[state.dag_head[dag_arc]]
            # ζ(u) += share(v)
            zeta = blend(tight, zeta + share, zeta)
            if arc_sums.wanted:
                # flow(u, v) += σ(u) · share(v)
                flow = reduce_sum(blend(tight, state.path_counts[u] * share, splat(state.shares, 0)))
                arc_sums.flow[arc_sums.graph_arc[dag_arc]] += flow
        sigma, vertex = state.path_counts[u], state.vertex[u]
        if state.is_plain[vertex] and not state.as_source[vertex]:
            # No mask is needed, as σ = ζ = 0 in the lanes that do not reach u.
            sums.passing[vertex] += reduce_sum(sigma * zeta)
            state.shares[u] = zeta + task.lane_vectors[0] * graph.target_weight[vertex] / sigma
            continue
        # w(u) = source_weight(s) · target_weight(u)
        pair_weight = source_weights(graph, task, vertex) * graph.target_weight[vertex]
        share = accumulate_dependency(sums, vertex, active, state.as_source[vertex], sigma, zeta, pair_weight)
        state.shares[u] = blend(active, share * graph.copies[vertex], state.shares[u])
