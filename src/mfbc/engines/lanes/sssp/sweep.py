"""Brandes' algorithm by batched label-correcting search, for weighted graphs and those of large diameter.

For each batch of sources the kernel

1. finds the distances and the shortest-path DAGs (`distances`, or `hops` where it applies);
2. sorts the vertices into one topological order for all lanes (`topological`);
3. counts shortest paths along that order, which completes the forward phase;
4. accumulates dependencies against that order, which is the backward phase.

Unlike BFS levels, a topological order does not need the lanes to reach a vertex at equal distances. So each
vertex is handled about once per batch, however deep the graph is.

`mfbc.engines.lanes.dependencies` defines σ, ζ and share, and has the references.
"""

from typing import NamedTuple

from mfbc.engines.lanes.dependencies import (
    COUNTS_TOO_LARGE,
    DONE,
    LOOKAHEAD,
    STOPPED,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
    accumulate_dependency,
    is_plain,
    load_sources,
    prefetch_vertex,
    source_weights,
)
from mfbc.engines.lanes.sssp.chains import Chains, assign_interior_targets, set_expanded, unpack_chain_flows
from mfbc.engines.lanes.sssp.distances import (
    DistanceLabels,
    SearchSpace,
    ShortestPathDag,
    build_dag,
    clear_search_space,
    find_distances,
)
from mfbc.engines.lanes.sssp.hops import HopLabels, build_hop_dag, find_hops
from mfbc.engines.lanes.sssp.topological import TopologicalOrder, topological_sort
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, in_parts, is_set, prefetch, splat
from mfbc.simd.vector import Lanes, Mask, as_float64, no_unroll, reduce_sum, where


class SsspState(NamedTuple):
    """One thread's buffers."""

    labels: DistanceLabels
    space: SearchSpace
    dag: ShortestPathDag
    order: TopologicalOrder
    # By local index: σ, which the backward phase overwrites with the share. Vector 0 is zero, then scratch.
    path_counts: VectorBuffer
    # By local index: the weight of the pairs that go on into a contracted chain, or else the demand times the
    # source's weight. It is zero between batches, and empty without chains, a demand or decay.
    extra: VectorBuffer
    extra_scalars: ScalarBuffer  # The memory of `extra`, for access to a single lane.


class KernelDemand(NamedTuple):
    """`Problem.demand`: the weights of the pairs, in compressed sparse rows by source."""

    start: ScalarBuffer
    target: ScalarBuffer
    weight: ScalarBuffer


@kernel
def sssp_sweep(
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    arc_sums: ArcSums,
    state: SsspState,
    chains: Chains | None,
    demand: KernelDemand | None,
    real_labels: DistanceLabels | None,
    allowed: ScalarBuffer | None,
    hops: HopLabels | None,
) -> tuple[int, int, int]:
    """Add the dependencies of the task's sources to the sums.

    With infinitesimal arcs, lengths compare lexicographically, which takes two searches. The first, on
    `real_labels`, leaves the tight lanes of each arc in `allowed`. The second, on `state.labels`, minimises
    the number of infinitesimals over those arcs alone.

    Return the status, the index of the first source that is not done, and the number of vertices reached,
    summed over the batches.
    """
    labels, space, dag = state.labels, state.space, state.dag
    visited = 0
    for first in range(task.first, task.end, task.batch_size):
        num_lanes = min(task.batch_size, task.end - first)
        load_sources(graph, task, first, num_lanes)
        if chains is not None:
            set_expanded(graph, task, labels, arc_sums, chains, first, num_lanes, 1)
        if real_labels is not None:
            allow_tight_arcs(graph, task, arc_sums, state, real_labels, allowed, first, num_lanes, True)  # type: ignore[arg-type]
        reached = 0
        if hops is not None and num_lanes > 1:
            reached = find_hops(graph, task, hops, space, first, num_lanes)
            if reached:
                build_hop_dag(graph, hops, space, reached, dag, arc_sums)
        with_labels = not reached
        if with_labels:
            reached = find_distances(graph, task, labels, space, first, num_lanes, allowed)
            build_dag(graph, task, labels, space, reached, dag, arc_sums, allowed)
        steps = topological_sort(space, reached, dag, state.order, task.stop)
        if is_set(task.stop):
            return STOPPED, first, visited
        counts_fit = count_paths(graph, task, state, first, num_lanes, steps)
        if counts_fit:
            if chains is not None:
                assign_interior_targets(
                    graph, task, labels, space, reached, chains, state.path_counts, state.extra
                )
            if demand is not None:
                load_demand(task, state, demand, first, num_lanes)
            backward_phase(graph, task, sums, arc_sums, state, chains, demand, steps)
        clear_search_space(labels, space, reached, with_labels)
        if chains is not None:
            set_expanded(graph, task, labels, arc_sums, chains, first, num_lanes, 0)
        if not counts_fit:
            return COUNTS_TOO_LARGE, first, visited
        visited += reached
    if chains is not None:
        unpack_chain_flows(graph, sums, arc_sums, chains)
    return DONE, task.end, visited


@phase
def allow_tight_arcs(
    graph: KernelGraph,
    task: Task,
    arc_sums: ArcSums,
    state: SsspState,
    real_labels: DistanceLabels,
    allowed: ScalarBuffer,
    first: int,
    num_lanes: int,
    clear_labels: bool,
) -> None:
    """Search by the real lengths, and set `allowed` to the lanes in which each arc is tight under them."""
    reached = find_distances(graph, task, real_labels, state.space, first, num_lanes, None)
    for local_index in range(1, reached + 1):
        u = state.space.vertex[local_index]
        for arc in range(graph.start[u], graph.start[u + 1]):
            no_unroll()
            allowed[arc] = -1
    build_dag(graph, task, real_labels, state.space, reached, state.dag, arc_sums, allowed)
    clear_search_space(real_labels, state.space, reached, clear_labels)


@phase
def count_paths(
    graph: KernelGraph, task: Task, state: SsspState, first: int, num_lanes: int, steps: int
) -> bool:
    """Count shortest paths in topological order (MFBF's multiplicities). Return whether the counts fit."""
    # The sort has left `pending` zero, so it is reused to flag the vectors that this batch has written.
    dag, written = state.dag, state.order.pending
    state.path_counts[0] = 0
    # σ(s) = 1
    for lane in range(num_lanes):
        u = state.space.local_index[task.sources[first + lane]]
        state.path_counts[u], written[u] = where(1 << lane, splat(state.path_counts, 1), 0), 1
    too_large = 0
    for step in range(steps - 1, -1, -1):
        if is_set(task.stop):
            return False
        u, active = state.order.local_index[step], state.order.lanes[step]
        prefetch(state.path_counts, u + LOOKAHEAD)
        vertex = state.space.vertex[u]
        if graph.copies[vertex] != 1:
            sigma = state.path_counts[u]
            # σ(u) = copies(u) · Σ σ over its predecessors, unless u is the source
            sigma = where(active & ~state.space.as_source[vertex], sigma * graph.copies[vertex], sigma)
            state.path_counts[u] = sigma
        no_unroll()  # Also a barrier: σ is loaded afresh, rather than carried across the branch on the stack.
        sigma = state.path_counts[u]
        too_large |= reduce_sum(sigma) > task.max_paths  # The sum is a cheaper test than a mask.
        for dag_arc in range(dag.start[u], dag.start[u + 1]):
            no_unroll()
            prefetch(state.path_counts, dag.head[dag_arc + LOOKAHEAD])
            v = dag.head[dag_arc]
            # Branch-free: vector 0 stands in for one that is not yet written, so none needs clearing.
            old = state.path_counts[v * written[v]]
            # σ(v) += σ(u)
            state.path_counts[v], written[v] = where(dag.lanes[dag_arc] & active, old + sigma, old), 1
    return too_large == 0


@phase
def load_demand(task: Task, state: SsspState, demand: KernelDemand, first: int, num_lanes: int) -> None:
    """Set `state.extra` to demand(s, t) · source_weight(s), for each source s and target t that s reaches."""
    for lane in range(num_lanes):
        source = task.sources[first + lane]
        for entry in range(demand.start[source], demand.start[source + 1]):
            target = demand.target[entry]
            if state.space.lanes[target] >> lane & 1:
                index = state.space.local_index[target] * state.extra.width + lane
                state.extra_scalars[index] = demand.weight[entry] * task.lane_scalars[lane]


@phase
def backward_phase(
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    arc_sums: ArcSums,
    state: SsspState,
    chains: Chains | None,
    demand: KernelDemand | None,
    steps: int,
) -> None:
    """Accumulate dependencies in reverse topological order (MFBr), replacing each σ by the vertex's share."""
    dag = state.dag
    for step in range(steps):
        if is_set(task.stop):
            return
        u, active = state.order.local_index[step], state.order.lanes[step]
        prefetch(state.path_counts, u - LOOKAHEAD)
        prefetch_vertex(graph, sums, state.space.vertex[max(u - LOOKAHEAD, 0)])
        vertex, zeta = state.space.vertex[u], splat(state.path_counts, 0)
        for dag_arc in range(dag.start[u], dag.start[u + 1]):
            no_unroll()
            prefetch(state.path_counts, dag.head[max(dag_arc - LOOKAHEAD, 0)])
            share = state.path_counts[dag.head[dag_arc]]
            # ζ(u) += share(v)
            zeta = where(dag.lanes[dag_arc], zeta + share, zeta)
            if arc_sums.wanted:
                # flow(u, v) += σ(u) · share(v)
                flow = reduce_sum(where(dag.lanes[dag_arc] & active, state.path_counts[u] * share, 0))
                arc_sums.flow[arc_sums.graph_arc[dag_arc]] += flow
        if chains is None and demand is None and is_plain(graph, sums) and not state.space.as_source[vertex]:
            state.path_counts[0] = zeta
            accumulate_step(graph, task, sums, state, u, active)
            continue
        # w(u) = source_weight(s) · target_weight(u)
        pair_weight = source_weights(graph, task, vertex) * graph.target_weight[vertex]
        sigma = state.path_counts[u]
        if chains is not None:
            # ζ(u) += (the weight of the pairs that go on from u into a chain) / σ(u)
            zeta += pop_extra(state, u, active) / sigma
        if demand is not None:
            # w(u) = demand(s, u) · source_weight(s) · target_weight(u)
            pair_weight = pop_extra(state, u, active) * graph.target_weight[vertex]
        share = accumulate_dependency(
            sums, vertex, active, state.space.as_source[vertex], sigma, zeta, pair_weight
        )
        state.path_counts[u] = where(active, share * graph.copies[vertex], sigma)


@phase
def accumulate_step(
    graph: KernelGraph, task: Task, sums: Sums, state: SsspState, u: int, active: Mask
) -> None:
    """Do the work of `accumulate_dependency` for a plain problem, a part at a time. ζ is in vector 0."""
    vertex = state.space.vertex[u]
    target_weight, copies = graph.target_weight[vertex], graph.copies[vertex]
    counts = in_parts(state.path_counts, state.path_counts)
    weights = in_parts(task.lane_vectors, state.path_counts)
    parts, delta = state.path_counts.width // counts.width, splat(weights, 0)
    for part in range(parts):
        sigma, zeta, lanes = counts[parts * u + part], counts[part], active >> part * counts.width
        # δ(u) = σ(u) · ζ(u)
        delta += where(lanes, as_float64(sigma * zeta), 0)
        # share(u) = copies(u) · (ζ(u) + w(u) / σ(u))
        counts[parts * u + part] = where(
            lanes, (zeta + weights[part] * target_weight / sigma) * copies, sigma
        )
    sums.passing[vertex] += reduce_sum(delta)


@phase
def pop_extra(state: SsspState, local_index: int, active: Mask) -> Lanes:
    """Return a vertex's vector of `state.extra`, and clear its active lanes."""
    extra = state.extra[local_index]
    state.extra[local_index] = where(active, 0, extra)
    return extra
