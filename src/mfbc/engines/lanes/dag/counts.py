"""The shortest-path DAG of a batch, and its path counts, in one pass in topological order.

An arc is *tight* in the lanes where it lies on a shortest path. The comparison that finds those lanes also
selects the counts that cross the arc. Within a strong component the lanes need different orders, so a vertex
may get several steps, each for the lanes in which all its predecessors are done.
"""

from mfbc.engines.lanes.dag.distances import via_arc
from mfbc.engines.lanes.dag.state import DagState
from mfbc.engines.lanes.dependencies import ArcSums, KernelGraph, Task
from mfbc.engines.lanes.sssp.distances import ties_or_beats
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer
from mfbc.simd.vector import Lanes, Mask, is_integer, no_unroll, where


@phase
def count_paths(
    graph: KernelGraph,
    task: Task,
    state: DagState,
    length: ScalarBuffer | None,
    arc_sums: ArcSums,
    reached: int,
) -> tuple[int, bool]:
    """Log the tight arcs, list the steps, count the shortest paths, and reset the distances.

    Return the number of steps, and whether the counts fit their type.
    """
    begin = steps = too_large = 0
    while begin < reached:
        vertex = state.vertex[begin]
        end = begin + state.component_size[vertex]
        if end == begin + 1:
            active = state.distance[vertex] < state.infinity
            state.step_index[steps], state.step_lanes[steps] = begin, active
            steps += 1
            sigma = final_counts(graph, state, begin, active)
            too_large |= sigma >= task.max_paths
            log_tight_arcs(graph, task, state, length, arc_sums, begin, sigma)
            state.distance[vertex] = state.infinity
        else:
            for u in range(begin, end):
                state.pending[u] = state.distance[state.vertex[u]] < state.infinity
                log_tight_arcs(graph, task, state, length, arc_sums, u, None)
            for u in range(begin, end):
                state.distance[state.vertex[u]] = state.infinity
            first_step, steps = steps, order_component(state, begin, end, steps)
            for step in range(first_step, steps):
                u, active = state.step_index[step], state.step_lanes[step]
                sigma = final_counts(graph, state, u, active)
                too_large |= sigma >= task.max_paths
                for dag_arc in range(state.dag_start[u], state.dag_start[u + 1]):
                    no_unroll()
                    add_counts(task, state, state.dag_head[dag_arc], state.dag_lanes[dag_arc] & active, sigma)
        begin = end
    return steps, too_large == 0


@phase
def final_counts(graph: KernelGraph, state: DagState, u: int, active: Mask) -> Lanes:
    """Complete and return the counts of u, whose predecessors are done in the active lanes."""
    sigma, vertex = state.path_counts[u], state.vertex[u]
    if state.as_source[vertex] or graph.copies[vertex] != 1:
        # σ(s) = 1, and otherwise σ(u) = copies(u) · Σ σ over its predecessors
        sigma = where(state.as_source[vertex], 1, where(active, sigma * graph.copies[vertex], sigma))
        state.path_counts[u] = sigma
    return sigma


@phase
def add_counts(task: Task, state: DagState, v: int, tight: Mask, sigma: Lanes) -> None:
    """Add σ(u) to σ(v) in the tight lanes. Integers stop at `task.max_paths`, before they can wrap round."""
    total = state.path_counts[v] + where(tight, sigma, 0)
    if is_integer(total):
        total = where(total < task.max_paths, total, task.max_paths)
    state.path_counts[v] = total


@phase
def log_tight_arcs(
    graph: KernelGraph,
    task: Task,
    state: DagState,
    length: ScalarBuffer | None,
    arc_sums: ArcSums,
    u: int,
    sigma: Lanes | None,
) -> None:
    """Log the arcs out of local index u that are tight in some lane, and carry `sigma`, if given, across.

    The loop is branch-free on purpose: it writes every arc, and advances only past the tight ones.
    """
    vertex, count = state.vertex[u], state.dag_start[u]
    at_tail = state.distance[vertex]
    lanes = at_tail < state.infinity
    for arc in range(graph.start[vertex], graph.start[vertex + 1]):
        no_unroll()
        head = graph.head[arc]
        v = state.local_index[head]
        # (u, v) is tight if d(u) + length(u, v) = d(v)
        tight = ties_or_beats(via_arc(at_tail, length, arc), state.distance[head]) & lanes
        if sigma is not None:
            add_counts(task, state, v, tight, sigma)
        if arc_sums.wanted:
            arc_sums.graph_arc[count] = arc
        state.dag_head[count], state.dag_lanes[count] = v, tight
        count += tight != 0
    state.dag_start[u + 1] = count


@phase
def order_component(state: DagState, begin: int, end: int, steps: int) -> int:
    """Append the steps of the component with the local indices `begin:end`. Return the new number of steps.

    A lane's shortest paths have no cycle, so each round gives a step to some vertex in each pending lane.
    """
    before = -1
    while before < steps:
        before = steps
        for u in range(begin, end):
            state.blocked[u] = 0
        for u in range(begin, end):
            block_successors(state, u, begin, u)
        left = 0
        for u in range(begin, end):
            ready = state.pending[u] & ~state.blocked[u]
            if ready:
                state.step_index[steps], state.step_lanes[steps] = u, ready
                state.pending[u] &= state.blocked[u]
                steps += 1
            left |= state.pending[u]
            block_successors(state, u, u, end)
        if not left:
            break
    return steps


@phase
def block_successors(state: DagState, u: int, begin: int, end: int) -> None:
    """Block the successors of u with local indices in `begin:end`, in the lanes in which u is pending."""
    if state.pending[u]:
        for dag_arc in range(state.dag_start[u], state.dag_start[u + 1]):
            no_unroll()
            if begin <= state.dag_head[dag_arc] < end:
                state.blocked[state.dag_head[dag_arc]] |= state.dag_lanes[dag_arc] & state.pending[u]
