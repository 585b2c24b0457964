"""The backward phase (MFBr) of the multi-source BFS, which follows the log from the last level to the first.

A pushed level stores its shares, for its predecessors to gather. A pulled level knows its DAG arcs by head,
so it scatters its shares into its predecessors' ζ. Either way the vectors fill one half of `state.shares`,
which the level before then reads. No ζ is cleared: until it is first written the zero vector stands in for
it, and about half of the visits have no successor that would write it.

`mfbc.engines.lanes.dependencies` defines σ, ζ and share.
"""

import math

from mfbc.engines.lanes.bfs.state import VISITS_PER_CHUNK, BfsState
from mfbc.engines.lanes.dependencies import (
    LOOKAHEAD,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
    prefetch_vertex,
    source_weights,
)
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import in_parts, is_set, prefetch, splat
from mfbc.simd.vector import Lanes, as_float64, lowest_bit, no_unroll, reduce_sum, where

# The index in `task.lane_vectors` of source weights that hold for one target only.
SCRATCH = 2


@phase
def backward_phase(
    graph: KernelGraph, task: Task, sums: Sums, arc_sums: ArcSums, state: BfsState, levels: int
) -> None:
    """Accumulate the dependencies of all levels, and clear the visits on the way."""
    zero, read_half = 2 * state.num_vertices, 0
    state.shares[zero] = 0
    ranks = rank_range(state)
    for level in range(levels - 1, -1, -1):
        low, high = state.level_start[level], state.level_start[level + 1]
        is_last, pulled = level == levels - 1, state.pulled[level]
        decayed = math.exp(-state.decay * level)
        gathers = not (is_last or state.pulled[level + 1])
        # Where it can, a share replaces the ζ from which it comes, which is in the cache.
        write_half = state.num_vertices - read_half if pulled or gathers else read_half
        for first in range(low, high, VISITS_PER_CHUNK):
            if is_set(task.stop):
                return
            # The share of a visit goes to `state.shares[offset + visit]`.
            offset = zero + 1 - first if pulled else write_half - low
            # Bit i is for the visit `first + i`. A leaf that is no target has no share to scatter.
            needed = 0
            for visit in range(first, min(first + VISITS_PER_CHUNK, high)):
                if is_last:
                    state.has_zeta[visit] = False
                elif gathers:
                    state.has_zeta[visit] = state.first_out[visit] < state.first_out[visit + 1]
                u = state.vertex[visit]
                is_target = (graph.target_weight[u] != 0) & (
                    (state.rank[u] == 0) | (state.rank[u] >= ranks[0])
                )
                needed |= (state.has_zeta[visit] | is_target | (pulled == 0)) << visit - first
                if not pulled:  # A pulled level is in the order of the vertices.
                    prefetch_vertex(graph, sums, state.vertex[visit + LOOKAHEAD])
                clear_visit(state, visit)
            left = needed if gathers else 0
            while left:
                visit, left = first + lowest_bit(left), left & left - 1
                state.shares[offset + visit] = gather_shares(arc_sums, state, visit, read_half)
            left = needed
            while left:
                visit, left = first + lowest_bit(left), left & left - 1
                zeta = offset + visit
                if not gathers:
                    prefetch(
                        state.shares, zeta_index(state, min(visit + LOOKAHEAD, high - 1), read_half - low)
                    )
                    zeta = zeta_index(state, visit, read_half - low)
                accumulate_visit(graph, task, sums, state, visit, level, decayed, ranks, zeta, offset + visit)
                if pulled:
                    share = state.shares[offset + visit]
                    scatter_share(arc_sums, state, visit, share, write_half, state.level_start[level - 1])
        read_half = write_half


@phase
def rank_range(state: BfsState) -> tuple[int, int]:
    """Return the least and the greatest rank of the batch's sources, which are the visits of level 0."""
    least = greatest = state.rank[state.vertex[0]]
    for lane in range(state.level_start[1]):
        rank = state.rank[state.vertex[lane]]
        least, greatest = min(least, rank), max(greatest, rank)
    return least, greatest


@phase
def zeta_index(state: BfsState, visit: int, offset: int) -> int:
    """Return `offset + visit` if the visit has a ζ, or else the index of the zero vector. Branch-free."""
    zero = 2 * state.num_vertices
    return zero + (offset + visit - zero) * state.has_zeta[visit]


@phase
def accumulate_visit(
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    state: BfsState,
    visit: int,
    level: int,
    decayed: float,
    ranks: tuple[int, int],
    zeta: int,
    share: int,
) -> None:
    """Add the visit's dependencies to the sums, and store its share. `zeta` and `share` index the shares."""
    u, slot = state.vertex[visit], 0
    target_weight, copies = graph.target_weight[u] * decayed, graph.copies[u]
    if graph.has_overrides:
        slot = SCRATCH
        task.lane_vectors[slot] = source_weights(graph, task, u)
    if sums.with_sent_received and level:
        sums.received[u] += reduce_sum(where(state.active[visit], task.lane_vectors[slot], 0)) * target_weight
    # The pair (s, u) of a ranked problem counts 1 + sign(rank(u) - rank(s)) times.
    rank = state.rank[u]
    if (rank > 0) & (rank >= ranks[0]) & (rank <= ranks[1]):
        slot = SCRATCH
        task.lane_vectors[slot] = 0
        for lane in range(state.level_start[1]):
            times = 2 * (rank > state.rank[state.vertex[lane]])
            task.lane_scalars[slot * task.lane_vectors.width + lane] = task.lane_scalars[lane] * times
    elif rank:
        target_weight *= 2 * (rank > ranks[1])
    counts, shares = in_parts(state.path_counts, state.shares), in_parts(state.shares, state.shares)
    weights = in_parts(task.lane_vectors, state.shares)
    parts, delta = state.shares.width // shares.width, splat(weights, 0)
    for part in range(parts):
        sigma, own_zeta = counts[parts * visit + part], shares[parts * zeta + part]
        # δ(u) = σ(u) · ζ(u), which needs no mask, as σ is zero in the other lanes
        delta += as_float64(sigma * own_zeta)
        # share(u) = copies(u) · (ζ(u) + w(u) / σ(u)), with w(u) = source_weight(s) · target_weight(u)
        own_share = (own_zeta + weights[parts * slot + part] * target_weight / sigma) * copies
        shares[parts * share + part] = where(as_float64(sigma) > 0, own_share, 0)
    if level:
        sums.passing[u] += reduce_sum(delta)
    elif sums.with_sent_received:
        sums.sent[u] += reduce_sum(delta)


@phase
def gather_shares(arc_sums: ArcSums, state: BfsState, visit: int, half: int) -> Lanes:
    """Return the visit's ζ, from the next level's shares, which begin at `state.shares[half]`."""
    zeta = splat(state.shares, 0)
    for dag_arc in range(state.first_out[visit], state.first_out[visit + 1]):
        no_unroll()
        prefetch(state.shares, half + state.dag_end[dag_arc + LOOKAHEAD])
        share = state.shares[half + state.dag_end[dag_arc]]
        # ζ(u) += share(v)
        zeta += share
        if arc_sums.wanted:
            # flow(u, v) += σ(u) · share(v)
            arc_sums.flow[arc_sums.graph_arc[dag_arc]] += reduce_sum(state.path_counts[visit] * share)
    return zeta


@phase
def scatter_share(
    arc_sums: ArcSums, state: BfsState, visit: int, share: Lanes, half: int, previous_low: int
) -> None:
    """Add the visit's share to the ζ of its predecessors.

    Their level begins at the visit `previous_low`, and its ζ at `state.shares[half]`.
    """
    for dag_arc in range(state.first_in[visit], state.first_in[visit + 1]):
        no_unroll()
        prefetch(state.shares, half + state.dag_end[dag_arc + LOOKAHEAD])
        tail = state.dag_end[dag_arc]
        # ζ(u) += share(v)
        zeta = state.shares[zeta_index(state, previous_low + tail, half - previous_low)]
        state.shares[half + tail], state.has_zeta[previous_low + tail] = zeta + share, True
        if arc_sums.wanted:
            # flow(u, v) += σ(u) · share(v)
            arc_sums.flow[arc_sums.graph_arc[dag_arc]] += reduce_sum(
                state.path_counts[previous_low + tail] * share
            )


@phase
def clear_visit(state: BfsState, visit: int) -> None:
    """Mark the visit's vertex as unseen, for the next batch."""
    u = state.vertex[visit]
    state.seen[u] = state.last_visit[u] = 0
