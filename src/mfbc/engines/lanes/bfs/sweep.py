"""Brandes' algorithm by direction-optimizing multi-source BFS, for unweighted graphs of small diameter.

The searches of a batch advance level by level together, with one bit per source in each vertex's mask. In a
small-world graph they reach a vertex on only a few distinct levels, so one scan of its arcs serves many
sources. Each level is found top-down (`push`) from a small frontier, or bottom-up (`pull`) from a large one.
The backward phase follows each level's DAG arcs from the side that logged them.

`mfbc.engines.lanes.bfs.state` defines the terms, and `mfbc.engines.lanes.dependencies` σ, ζ and share.

References
----------
M. Then, M. Kaufmann, F. Chirigati, T.-A. Hoang-Vu, K. Pham, A. Kemper, T. Neumann and H. T. Vo, "The More the
Merrier: Efficient Multi-Source Graph Traversal", PVLDB 8(4), 2014.

S. Beamer, K. Asanović and D. Patterson, "Direction-Optimizing Breadth-First Search", SC12, 2012.
doi:10.1109/SC.2012.50
"""

from mfbc.engines.lanes.bfs.backward import backward_phase, clear_visit
from mfbc.engines.lanes.bfs.pull import pull_level
from mfbc.engines.lanes.bfs.push import push_level
from mfbc.engines.lanes.bfs.state import BfsState
from mfbc.engines.lanes.dependencies import (
    DONE,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
    load_sources,
)
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import splat
from mfbc.simd.vector import where


@kernel
def bfs_sweep(
    graph: KernelGraph, task: Task, sums: Sums, arc_sums: ArcSums, state: BfsState
) -> tuple[int, int, int]:
    """Add the dependencies of the task's sources to the sums.

    Return the status, the index of the first source that is not done, and the number of visits.
    """
    visited = 0
    for first in range(task.first, task.end, task.batch_size):
        num_lanes = min(task.batch_size, task.end - first)
        load_sources(graph, task, first, num_lanes)
        # Level 0 has a visit for each source s, with σ(s) = 1 in its lane.
        for lane in range(num_lanes):
            source = state.vertex[lane] = task.sources[first + lane]
            state.active[lane] = state.seen[source] = 1 << lane
            state.path_counts[lane] = where(1 << lane, splat(state.path_counts, 1), 0)
        status, levels, visits = forward_phase(graph, task, arc_sums, state, num_lanes)
        if status != DONE:
            for visit in range(visits):
                clear_visit(state, visit)
            return status, first, visited
        backward_phase(graph, task, sums, arc_sums, state, levels)
        visited += visits
    return DONE, task.end, visited


@phase
def forward_phase(
    graph: KernelGraph, task: Task, arc_sums: ArcSums, state: BfsState, num_lanes: int
) -> tuple[int, int, int]:
    """Count shortest paths level by level (MFBF). Return the status and the numbers of levels and visits."""
    status, level, low, high, logged = DONE, 0, 0, num_lanes, 0
    while low < high and status == DONE:
        level += 1
        state.level_start[level], state.first_out[low] = high, logged
        state.pulled[level] = should_pull(graph, state, low, high)
        if level > state.max_level:
            visits = high
        elif state.pulled[level]:
            status, visits, logged = pull_level(graph, task, arc_sums, state, low, high, logged)
        else:
            status, visits, logged = push_level(graph, task, arc_sums, state, low, high, logged)
        low, high = high, visits
    return status, level, high


@phase
def should_pull(graph: KernelGraph, state: BfsState, low: int, high: int) -> bool:
    """Make the direction-optimizing choice: whether the frontier `low:high` has enough arcs for a pull."""
    arcs = 0
    while low < high and arcs < state.min_pull_arcs:
        u = state.vertex[low]
        arcs, low = arcs + graph.start[u + 1] - graph.start[u], low + 1
    return arcs >= state.min_pull_arcs
