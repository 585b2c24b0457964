"""The top-down (push) step of the direction-optimizing BFS, which expands a small frontier.

Each visit of the frontier adds its path counts to the heads of its outgoing arcs. The arcs are first logged
and then followed a chunk at a time, so that the heads' vectors can be prefetched.

`mfbc.engines.lanes.bfs.sweep` has the references.
"""

from mfbc.engines.lanes.bfs.state import DAG_ARCS_PER_CHUNK, BfsState, finish_visit
from mfbc.engines.lanes.dependencies import (
    COUNTS_TOO_LARGE,
    DONE,
    LOG_FULL,
    LOOKAHEAD,
    STOPPED,
    ArcSums,
    KernelGraph,
    Task,
)
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import is_set, prefetch, splat


@phase
def push_level(
    graph: KernelGraph,
    task: Task,
    arc_sums: ArcSums,
    state: BfsState,
    low: int,
    high: int,
    logged: int,
) -> tuple[int, int, int]:
    """Find the level after the frontier, which is the visits `low:high`, top-down.

    `logged` DAG arcs are in the log. Return the status and the new numbers of visits and DAG arcs.
    """
    visit, visits = low, high
    while visit < high:
        first_arc = logged
        while visit < high and logged - first_arc < DAG_ARCS_PER_CHUNK:
            prefetch(graph.start, state.vertex[visit + 2 * LOOKAHEAD])
            prefetch(graph.head, graph.start[state.vertex[visit + LOOKAHEAD]])
            u = state.vertex[visit]
            if logged + graph.start[u + 1] - graph.start[u] > state.dag_capacity:
                return LOG_FULL, visits, logged
            state.first_out[visit] = logged
            logged = log_out_arcs(graph, arc_sums, state, visit, first_arc, logged)
            visit += 1
        if visits + min(logged - first_arc, state.num_vertices) > state.visit_capacity:
            return LOG_FULL, visits, logged
        if is_set(task.stop):
            return STOPPED, visits, logged
        visits = scatter_counts(state, first_arc, logged, high, visits)
    peak = splat(state.path_counts, 0)
    for visit in range(high, visits):
        prefetch(graph.copies, state.vertex[visit + LOOKAHEAD])
        peak = finish_visit(graph, state, visit, state.path_counts[visit], peak)
    return COUNTS_TOO_LARGE if peak >= task.max_paths else DONE, visits, logged


@phase
def log_out_arcs(
    graph: KernelGraph, arc_sums: ArcSums, state: BfsState, visit: int, first_arc: int, logged: int
) -> int:
    """Log the visit's arcs whose head is unseen in an active lane. Return the log's new length.

    The loop is branch-free on purpose, as a branch would often be mispredicted: it writes every arc, and
    advances only past those that it keeps. `dag_end` holds vertex numbers until `scatter_counts` runs.
    """
    u, active = state.vertex[visit], state.active[visit]
    for arc in range(graph.start[u], graph.start[u + 1]):
        v = state.dag_end[logged] = graph.head[arc]
        state.dag_tail[logged - first_arc] = visit
        if arc_sums.wanted:
            arc_sums.graph_arc[logged] = arc
        logged += (active & ~state.seen[v]) != 0
    return logged


@phase
def scatter_counts(state: BfsState, first_arc: int, logged: int, high: int, visits: int) -> int:
    """Add path counts along the DAG arcs `first_arc:logged`, to the level that begins at the visit `high`.

    Return the new number of visits.
    """
    first_visit = visits
    # Branch-free: give each head a visit on the new level unless it has one, and log its local index.
    for dag_arc in range(first_arc, logged):
        v = state.vertex[visits] = state.dag_end[dag_arc]
        last_visit = state.last_visit[v]
        is_new = last_visit < high
        head_visit = state.last_visit[v] = visits if is_new else last_visit
        visits += is_new
        state.dag_end[dag_arc] = head_visit - high
    for visit in range(first_visit, visits):
        state.path_counts[visit] = 0
    # σ(v) += σ(u), for each DAG arc (u, v)
    for dag_arc in range(first_arc, logged):
        prefetch(state.path_counts, high + state.dag_end[dag_arc + LOOKAHEAD])
        head_visit, tail_visit = high + state.dag_end[dag_arc], state.dag_tail[dag_arc - first_arc]
        state.path_counts[head_visit] += state.path_counts[tail_visit]
    return visits
