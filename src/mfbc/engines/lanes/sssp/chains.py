"""Contraction of degree-2 chains, which the label-correcting search then crosses by one shortcut arc.

Chain c runs from its end 0 through its *interior* vertices to its end 1. Its *entry* 2c + e is the arc from
end e to the nearest interior vertex. While the chain is *contracted*, each entry is a shortcut to the other
end, with the length of the whole chain. In a directed graph a chain is two-way throughout, or else one-way
from end 0 and without an entry at end 1.

The scores stay exact. A shortest path from a source outside the chain either crosses all of it, and is
counted on the shortcut, or stops at an interior vertex. That vertex is reached through the nearer end, or
through both on a tie, which a few vector operations decide without the queue. Both kinds of flow are summed
over a task, and then unpacked along the chain once. A chain that holds a source of the batch is *expanded*
for that batch, and searched like the rest of the graph.

References
----------
M. Bentert, A. Dittmann, L. Kellerhals, A. Nichterlein and R. Niedermeier, "An Adaptive Version of Brandes'
Algorithm for Betweenness Centrality", Journal of Graph Algorithms and Applications 24(3), 2020.
arXiv:1802.06701. Related work on degree-2 vertices; the argument above does not depend on it.
"""

from typing import NamedTuple

import numpy as np

from mfbc.engines.lanes.dependencies import ArcSums, KernelGraph, Sums, Task, source_weights
from mfbc.engines.lanes.sssp.distances import DistanceLabels, SearchSpace, ties_or_beats
from mfbc.graph.arcs import Arcs
from mfbc.graph.lengths import has_infinitesimals
from mfbc.graph.problem import Problem
from mfbc.runtime.arrays import Array, Flags, Ids, Offsets
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer, splat
from mfbc.simd.vector import as_float64, no_unroll, reduce_sum, where

# A chain that holds a source is searched in full, so chains with more interior vertices than this are cut.
MAX_CHAIN_INTERIOR = 64


class Chains(NamedTuple):
    """The chains as the kernel takes them: the shared `ChainTables`, then one thread's own state.

    *Slot* 2j + e stands for the vertex `interior[j]` as seen from end e of its chain.
    """

    num_entries: int
    chain_of: ScalarBuffer  # By vertex: the chain whose interior holds it, or -1.
    first_chain: ScalarBuffer  # Vertex v is end 0 of the chains `first_chain[v]:first_chain[v + 1]`.
    first_interior: ScalarBuffer  # By chain: where its vertices begin in `interior`.
    end: ScalarBuffer  # By entry: the end vertex that it leaves.
    entry_arc: ScalarBuffer  # By entry: its arc in the graph, or -1 if there is none.
    interior: ScalarBuffer  # The interior vertices, chain after chain, each from end 0 to end 1.
    offset: ScalarBuffer  # By slot: the distance from the end to the vertex.
    onward_arc: ScalarBuffer  # By slot: the arc that leaves the vertex, away from the end.
    is_expanded: ScalarBuffer  # By chain.
    spare_head: ScalarBuffer  # By entry: its head in the state, contracted or expanded, that it is not in.
    spare_length: ScalarBuffer  # By entry: its length in the state that it is not in.
    spare_flow: ScalarBuffer  # By entry: its flow in the state that it is not in.
    entered: ScalarBuffer  # By slot: the weight of the sources that reach the vertex through the end.


class ChainTables(NamedTuple):
    """The read-only tables of the chains, which all threads share. `Chains` describes the common fields."""

    chain_of: Ids
    first_chain: Ids
    first_interior: Ids
    end: Ids
    entry_arc: Offsets
    interior: Ids
    offset: Array
    onward_arc: Offsets
    shortcut_length: Array  # By entry: the length of the whole chain.

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self)

    def contracted(self, arcs: Arcs, arena: Arena) -> tuple[ScalarBuffer, ScalarBuffer, Chains]:
        """Allocate one thread's heads, lengths and `Chains`, with every chain contracted."""
        assert arcs.length is not None
        head, length, exists = arena.copy(arcs.head), arena.copy(arcs.length), self.entry_arc >= 0
        if len(head.array):  # A counting arena hands out empty arrays.
            head.array[self.entry_arc[exists]] = self.end.reshape(-1, 2)[:, ::-1].ravel()[exists]
            length.array[self.entry_arc[exists]] = self.shortcut_length[exists]
        chains = Chains(
            num_entries=len(self.entry_arc),
            chain_of=ScalarBuffer(self.chain_of),
            first_chain=ScalarBuffer(self.first_chain),
            first_interior=ScalarBuffer(self.first_interior),
            end=ScalarBuffer(self.end),
            entry_arc=ScalarBuffer(self.entry_arc),
            interior=ScalarBuffer(self.interior),
            offset=ScalarBuffer(self.offset),
            onward_arc=ScalarBuffer(self.onward_arc),
            is_expanded=arena.scalars(len(self.entry_arc) // 2, np.uint8),
            spare_head=arena.copy(arcs.head[self.entry_arc]),
            spare_length=arena.copy(arcs.length[self.entry_arc]),
            spare_flow=arena.scalars(len(self.entry_arc), np.float64),
            entered=arena.scalars(len(self.onward_arc), np.float64),
        )
        return head, length, chains


def interior_candidates(problem: Problem) -> Flags:
    """Flag the vertices that may lie inside a chain. Only pairs of plain weights and lengths allow any."""
    arcs, degrees = problem.arcs, problem.arcs.degrees()
    if (
        problem.cutoff is not None
        or problem.demand is not None
        or problem.measures
        or has_infinitesimals(arcs)
    ):
        return np.zeros(len(degrees), np.bool_)
    if problem.symmetric:
        return (degrees == 2) & (True if problem.copies is None else problem.copies == 1)
    inside = (degrees == np.bincount(arcs.head, minlength=len(degrees))) & (degrees >= 1) & (degrees <= 2)
    entering = inside[arcs.head]
    tails, heads = arcs.tails()[entering], arcs.head[entering]
    has_reverse = (tails == arcs.head[arcs.start[heads]]) | (tails == arcs.head[arcs.start[heads + 1] - 1])
    # A vertex needs arcs to and from the same two neighbours, or one arc in and one out to another vertex.
    inside[heads[has_reverse != (degrees[heads] == 2)]] = False
    return inside


def find_chains(arcs: Arcs, inside: Flags) -> ChainTables:
    """Build the tables of the chains through the vertices that `inside` flags as candidates."""
    assert arcs.length is not None
    n, inside = arcs.num_vertices, inside.copy()
    _cut_long_chains(arcs.start, arcs.head, inside, np.zeros(n, np.bool_))
    count, dtype = int(inside.sum()), arcs.length.dtype  # There are at most as many chains as this.
    tables = ChainTables(
        chain_of=np.full(n, -1, np.int32),
        first_chain=np.zeros(n + 1, np.int32),
        first_interior=np.zeros(count + 1, np.int32),
        end=np.empty(2 * count, np.int32),
        entry_arc=np.full(2 * count, -1),
        interior=np.empty(count, np.int32),
        offset=np.zeros(2 * count, dtype),
        onward_arc=np.empty(2 * count, np.int64),
        shortcut_length=np.zeros(2 * count, dtype),
    )
    entries = 2 * _walk_chains(arcs.start, arcs.head, inside, tables)
    tables = tables._replace(
        end=tables.end[:entries],
        entry_arc=tables.entry_arc[:entries],
        shortcut_length=tables.shortcut_length[:entries],
    )
    _measure_chains(
        arcs.length,
        tables.entry_arc,
        tables.first_interior,
        tables.onward_arc,
        tables.offset,
        tables.shortcut_length,
    )
    return tables


@kernel
def _cut_long_chains(start: Offsets, head: Ids, inside: Flags, walked: Flags) -> None:
    """Turn interior vertices into ends, so that no chain is too long and each ring of them has an end."""
    for rings in range(2):  # The first pass walks from every end. What it leaves are rings.
        for end in range(len(inside)):
            if walked[end] or (inside[end] and not rings):
                continue
            inside[end], walked[end] = False, True
            for arc in range(start[end], start[end + 1]):
                previous, v, hops = end, head[arc], 0
                while inside[v] and not walked[v]:
                    hops += 1
                    inside[v], walked[v] = hops % (MAX_CHAIN_INTERIOR + 1) != 0, True
                    # Take the first arc out of v, or the second if the first leads back.
                    previous, v = v, head[start[v] + (head[start[v]] == previous)]


@kernel
def _walk_chains(start: Offsets, head: Ids, inside: Flags, tables: ChainTables) -> int:
    """Fill all the tables but those of lengths, and return the number of chains."""
    chain = j = 0
    for end in range(len(inside)):
        for arc in range(start[end], 0 if inside[end] else start[end + 1]):
            previous, v = end, head[arc]
            if tables.chain_of[v] >= 0:  # The chain was walked from its other end, so this is its end 1.
                tables.entry_arc[2 * tables.chain_of[v] + 1] = arc
            elif inside[v]:
                tables.end[2 * chain], tables.entry_arc[2 * chain] = end, arc
                while inside[v]:
                    skip = head[start[v]] == previous  # 1 if the first arc out of v leads back.
                    tables.chain_of[v], tables.interior[j] = chain, v
                    tables.onward_arc[2 * j] = start[v] + skip
                    tables.onward_arc[2 * j + 1] = start[v] + 1 - skip
                    previous, v = v, head[start[v] + skip]
                    j += 1
                tables.end[2 * chain + 1] = v
                chain += 1
                tables.first_interior[chain] = j
        tables.first_chain[end + 1] = chain
    return chain


@kernel
def _measure_chains(
    length: Array,
    entry_arc: Offsets,
    first_interior: Ids,
    onward_arc: Offsets,
    offset: Array,
    shortcut_length: Array,
) -> None:
    """Fill `offset` and `shortcut_length` with the prefix sums of the lengths from each entry on."""
    for entry in range(len(entry_arc)):
        if entry_arc[entry] >= 0:
            side, low, high = entry & 1, first_interior[entry >> 1], first_interior[(entry >> 1) + 1]
            shortcut_length[entry] = length[entry_arc[entry]]
            for hop in range(high - low):
                slot = 2 * (high - 1 - hop if side else low + hop) + side
                offset[slot] = shortcut_length[entry]
                shortcut_length[entry] += length[onward_arc[slot]]


@phase
def set_expanded(
    graph: KernelGraph,
    task: Task,
    labels: DistanceLabels,
    arc_sums: ArcSums,
    chains: Chains,
    first: int,
    num_lanes: int,
    expanded: int,
) -> None:
    """Expand (1) or contract (0) the chains that hold the batch's sources, by swapping in the spares."""
    for lane in range(num_lanes):
        chain = chains.chain_of[task.sources[first + lane]]
        if chain >= 0 and chains.is_expanded[chain] != expanded:
            chains.is_expanded[chain] = expanded
            for entry in range(2 * chain, 2 * chain + 1 + (chains.entry_arc[2 * chain + 1] >= 0)):
                arc = chains.entry_arc[entry]
                graph.head[arc], chains.spare_head[entry] = chains.spare_head[entry], graph.head[arc]
                labels.length[arc], chains.spare_length[entry] = (
                    chains.spare_length[entry],
                    labels.length[arc],
                )
                arc_sums.flow[arc], chains.spare_flow[entry] = chains.spare_flow[entry], arc_sums.flow[arc]


@phase
def assign_interior_targets(
    graph: KernelGraph,
    task: Task,
    labels: DistanceLabels,
    space: SearchSpace,
    reached: int,
    chains: Chains,
    path_counts: VectorBuffer,
    extra: VectorBuffer,
) -> None:
    """Assign each pair whose target lies inside a contracted chain to the end, a or b, that its paths pass.

    The pair's weight is added to `extra` at that end, and the source's weight to `chains.entered`.
    """
    weights = task.lane_vectors[0]
    for local_a in range(1, reached + 1):
        a = space.vertex[local_a]
        for chain in range(chains.first_chain[a], chains.first_chain[a + 1]):
            if chains.is_expanded[chain]:
                continue
            b, lanes = chains.end[2 * chain + 1], space.lanes[a]
            local_b = space.local_index[b]
            two_way = lanes if chains.entry_arc[2 * chain + 1] >= 0 else 0
            # On a tie, end a takes source_weight(s) · σ(a) / (σ(a) + σ(b)), and end b the rest.
            per_path = weights / (path_counts[local_a] + path_counts[local_b])
            tied_a = as_float64(per_path * path_counts[local_a])
            tied_b = as_float64(per_path * path_counts[local_b])
            via_a = via_b = splat(extra, 0)
            for j in range(chains.first_interior[chain], chains.first_interior[chain + 1]):
                no_unroll()
                # d(t) = min(d(a) + offset(a, t), d(b) + offset(b, t)), for the interior vertex t
                from_a = labels.distance[a] + chains.offset[2 * j]
                from_b = labels.distance[b] + chains.offset[2 * j + 1]
                by_a = (ties_or_beats(from_a, from_b) | ~two_way) & lanes
                by_b = ties_or_beats(from_b, from_a) & two_way
                # Weight overrides occur only in one-way chains, which have no ties and are entered from a.
                part_a = where(by_a, where(by_b, tied_a, source_weights(graph, task, chains.interior[j])), 0)
                part_b = where(by_b, where(by_a, tied_b, weights), 0)
                chains.entered[2 * j] += reduce_sum(part_a)
                chains.entered[2 * j + 1] += reduce_sum(part_b)
                via_a += part_a * graph.target_weight[chains.interior[j]]
                via_b += part_b * graph.target_weight[chains.interior[j]]
            extra[local_a] += via_a
            extra[local_b] += via_b


@phase
def unpack_chain_flows(graph: KernelGraph, sums: Sums, arc_sums: ArcSums, chains: Chains) -> None:
    """Add the flow over each shortcut, and that to interior targets, to the chain's vertices and arcs."""
    for entry in range(chains.num_entries):
        if chains.entry_arc[entry] < 0:
            continue
        side = entry & 1
        low, high = chains.first_interior[entry >> 1], chains.first_interior[(entry >> 1) + 1]
        flow = arc_sums.flow[chains.entry_arc[entry]]
        # From the far end back to the entry:
        # δ(v) = flow(shortcut) + Σ entered(t) · target_weight(t), over the interior vertices t beyond v
        for hop in range(high - low):
            j = low + hop if side else high - 1 - hop
            v = chains.interior[j]
            sums.passing[v] += flow
            arc_sums.flow[chains.onward_arc[2 * j + side]] += flow
            ending = chains.entered[2 * j + side] * graph.target_weight[v]
            if sums.with_sent_received:
                sums.received[v] += ending
            flow += ending
            chains.entered[2 * j + side] = 0
        # The entry arc carries all of that, and what it carried while the chain was expanded.
        arc_sums.flow[chains.entry_arc[entry]] = flow + chains.spare_flow[entry]
        chains.spare_flow[entry] = 0
