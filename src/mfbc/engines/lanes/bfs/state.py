"""The buffers of the multi-source BFS, and the step that push and pull have in common.

A *visit* is a vertex on one level, with the mask of the lanes that first reach it there. Each visit has its
own vector of path counts, which is zero in the other lanes, so that no sum over arcs needs a mask.

A *DAG arc* joins visits of two successive levels, and lies in the shortest-path DAG of at least one lane.
The forward phase appends the visits and DAG arcs to a *log*. The backward phase reads that log, not the
graph.
"""

from typing import NamedTuple

from mfbc.engines.lanes.dependencies import KernelGraph
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer
from mfbc.simd.vector import Lanes, where

# Path counts are added along a chunk of DAG arcs in one loop, which is long enough for prefetching to hide
# the memory latency: 10 to 25% faster on sparse graphs than a loop for each visit. A chunk fits the L1 cache.
DAG_ARCS_PER_CHUNK = 1024
# The backward phase picks the visits that it needs from this many at a time, without a branch for each.
VISITS_PER_CHUNK = 32


class InArcs(NamedTuple):
    """The arcs into each vertex, in compressed sparse rows."""

    start: ScalarBuffer
    tail: ScalarBuffer
    arc: ScalarBuffer  # The index of each arc in the graph. Empty unless the arcs are scored.


class BfsState(NamedTuple):
    """One thread's buffers. `seen`, `last_visit` and the masks in `frontier` are zero between batches.

    The *local index* of a visit is its offset from the first visit of its level.
    """

    in_arcs: InArcs
    rank: ScalarBuffer  # By vertex: `RankedProblem.ranks`, or 0.
    seen: ScalarBuffer  # By vertex: the lanes that have reached it.
    last_visit: ScalarBuffer  # By vertex: its latest visit on a pushed level.
    frontier: ScalarBuffer  # During a pull, [2u] is the mask of u in the frontier, [2u + 1] its local index.
    level_start: ScalarBuffer  # By level: its first visit.
    pulled: ScalarBuffer  # By level: whether it was found by a pull.
    vertex: ScalarBuffer  # By visit: its vertex.
    active: ScalarBuffer  # By visit: the lanes that first reach the vertex on this level.
    has_zeta: ScalarBuffer  # By visit: whether a share has been added to its ζ, if the next level was pulled.
    first_out: ScalarBuffer  # By visit: its first outgoing DAG arc, if the next level was pushed.
    first_in: ScalarBuffer  # By visit: its first incoming DAG arc, if its own level was pulled.
    path_counts: VectorBuffer  # By visit: σ.
    dag_end: ScalarBuffer  # By DAG arc: the local index of its head if pushed, or of its tail if pulled.
    dag_tail: ScalarBuffer  # By DAG arc of the chunk that is being pushed: the visit that it leaves.
    # Shares or ζ: two halves of `num_vertices` by local index, a zero vector, and a chunk's shares.
    shares: VectorBuffer
    num_vertices: int
    visit_capacity: int  # The number of visits that the log holds.
    dag_capacity: int  # The number of DAG arcs that the log holds.
    min_pull_arcs: int  # A frontier with this many outgoing arcs is expanded by a pull.
    max_level: int  # The cutoff.
    decay: float  # A pair also weighs exp(-decay · level).


@phase
def finish_visit(graph: KernelGraph, state: BfsState, visit: int, sigma: Lanes, peak: Lanes) -> Lanes:
    """Store a visit's path counts in the lanes that had not seen its vertex, and mark those lanes as seen.

    `sigma` is the sum over the predecessors. Return the greater of `peak` and the counts, lane by lane.
    """
    v = state.vertex[visit]
    # σ(v) = copies(v) · Σ σ(u), over the predecessors u
    seen = state.seen[v]
    sigma = state.path_counts[visit] = where(seen, 0, sigma * graph.copies[v])
    active = state.active[visit] = sigma > 0
    state.seen[v] = seen | active
    return where(peak > sigma, peak, sigma)
