"""The bottom-up (pull) step of the direction-optimizing BFS, which expands a large frontier.

Each vertex that some lane has not seen scans its incoming arcs for tails in the frontier. The scan cannot
stop at the first, as in a plain BFS, since every predecessor adds to the path count. The gain is in locality:
the new level is written once and in order, and the random reads go to the frontier's vectors. In a
small-world graph those are mostly the vectors of a few hubs, which stay in the cache.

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
from mfbc.simd.vector import Mask, no_unroll


@phase
def pull_level(
    graph: KernelGraph,
    task: Task,
    arc_sums: ArcSums,
    state: BfsState,
    low: int,
    high: int,
    logged: int,
) -> tuple[int, int, int]:
    """Find the level after the frontier, which is the visits `low:high`, bottom-up.

    `logged` DAG arcs are in the log. Return the status and the new numbers of visits and DAG arcs.
    """
    alive = 0
    for visit in range(low, high):
        u = state.vertex[visit]
        state.frontier[2 * u], state.frontier[2 * u + 1] = state.active[visit], visit - low
        alive |= state.active[visit]
        state.has_zeta[visit] = False
    status, visits, v, start = DONE, high, 0, state.in_arcs.start
    while v < state.num_vertices and status == DONE:
        first_visit, first_arc = visits, logged
        while v < state.num_vertices and logged - first_arc < DAG_ARCS_PER_CHUNK:
            unseen = alive & ~state.seen[v]
            if unseen:
                if logged + start[v + 1] - start[v] > state.dag_capacity or visits == state.visit_capacity:
                    status = LOG_FULL
                    break
                state.vertex[visits], state.first_in[visits] = v, logged
                logged = log_in_arcs(arc_sums, state, v, unseen, logged)
                visits += logged > state.first_in[visits]  # Branch-free: keep a visit that has a predecessor.
            v += 1
        state.first_in[visits] = logged
        if gather_counts(graph, task, state, low, first_visit, visits):
            status = COUNTS_TOO_LARGE
        if is_set(task.stop):
            status = STOPPED
    for visit in range(low, high):
        state.frontier[2 * state.vertex[visit]] = 0
    return status, visits, logged


@phase
def log_in_arcs(arc_sums: ArcSums, state: BfsState, v: int, unseen: Mask, logged: int) -> int:
    """Log the arcs into v whose tail is in the frontier in an `unseen` lane. Return the log's new length.

    The loop is branch-free on purpose: it writes every arc, and advances only past those that it keeps.
    """
    for arc in range(state.in_arcs.start[v], state.in_arcs.start[v + 1]):
        no_unroll()
        u = state.in_arcs.tail[arc]
        state.dag_end[logged] = state.frontier[2 * u + 1]
        if arc_sums.wanted:
            arc_sums.graph_arc[logged] = state.in_arcs.arc[arc]
        logged += (unseen & state.frontier[2 * u]) != 0
    return logged


@phase
def gather_counts(graph: KernelGraph, task: Task, state: BfsState, low: int, first: int, end: int) -> Mask:
    """Count the paths to the new visits `first:end`. Return the lanes in which a count is too large."""
    peak = splat(state.path_counts, 0)
    for visit in range(first, end):
        # σ(v) = Σ σ(u), over the predecessors u
        sigma = splat(state.path_counts, 0)
        for dag_arc in range(state.first_in[visit], state.first_in[visit + 1]):
            no_unroll()
            prefetch(state.path_counts, low + state.dag_end[dag_arc + LOOKAHEAD])
            sigma += state.path_counts[low + state.dag_end[dag_arc]]
        peak = finish_visit(graph, state, visit, sigma, peak)
    return peak >= task.max_paths
