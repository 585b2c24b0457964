"""Zones: vertices at which a path may start or end, but which no path passes through.

A graph with zones is posed as an ordinary directed problem, so no engine or reduction knows of them. Each
zone z is split in two. Its *start* keeps the number z, the arcs out of z and its weight as a source. Its
*end* is a new vertex, with the arcs into z and its weight as a target. No arc enters a start or leaves an
end, so the paths of the split graph are those of the graph that pass no zone, and the round trips from a
zone to itself.

A round trip must not count, and subtracting it would leave rounding errors where a score is 0. A demand has
no trips from a vertex to itself. Without one, each zone gets a *bypass*: an arc from its start to its end
that is strictly shorter than any round trip. The pair takes that arc, whose sum the lift drops.

- Without lengths, a bypass is one arc, and a round trip is two or more.
- With lengths, a bypass has length 0. If a round trip may have length 0 too, every arc out of the start is
  made infinitesimally longer. Each path from there has exactly one such arc, so the same paths tie.
- With `endpoints`, the pair would still count for its own two ends. So the weights and the bypass move to
  two new *terminals*, one before the start and one after the end, and the lift drops their sums as well.

Checkpoints hold sums of the split problem, so its numbering of vertices and arcs must not change.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mfbc.graph.arcs import Arcs, pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.lengths import ArcQueries, Metric, to_metric
from mfbc.graph.problem import Posed, Problem, WeightOverrides
from mfbc.runtime.arrays import Array, Flags, Floats, Ids, Offsets


class SplitGraph(NamedTuple):
    """A graph in which each zone is a start and an end. The ends come after the graph's own vertices."""

    metric: Metric
    zones: Ids  # The numbers of the zones, which their starts keep.
    original_vertex: Ids  # By vertex: its number in the graph.
    original_arc: Offsets  # By arc: its index in the graph.


def split_zones(graph: Graph, for_bypasses: bool = False, queries: ArcQueries | None = None) -> SplitGraph:
    """Split the zones of a graph, and turn its weights into lengths.

    The split comes first, because a cycle of weight 0 through a zone is no cycle.
    `for_bypasses` makes every round trip longer than 0. `queries` are those of `to_metric`.
    """
    assert graph.zones is not None
    n, zones = graph.num_vertices, np.flatnonzero(graph.zones).astype(np.int32)
    vertices = np.arange(n + len(zones), dtype=np.int32)
    original_vertex = np.concatenate([vertices[:n], zones])
    heads = _renumbering(n, zones, vertices[n:])[graph.arcs.head]
    arcs, original_arc = _sorted_arcs(len(vertices), graph.arcs.tails(), heads, graph.arcs.length)

    def name_pair(tail: int, head: int) -> str:
        return graph.name_pair(original_vertex[tail], original_vertex[head])

    lengthened = _leaves_free_round_trip(arcs, zones) if for_bypasses else None
    metric = to_metric(arcs, graph.strength, name_pair, queries, lengthened)
    return SplitGraph(metric, zones, original_vertex, original_arc)


def pose_with_zones(split: SplitGraph, problem: Problem) -> Posed:
    """Complete a problem that has the arcs of `split`, but weights and demand by the graph's own vertices."""
    arcs, zones, n = problem.arcs, split.zones, len(problem.source_weights)
    # The vertices that carry the zones' weights as sources and as targets.
    origins, destinations = zones, np.arange(n, arcs.num_vertices, dtype=np.int32)
    order = np.arange(len(arcs.head))
    if problem.demand is None:
        added = []
        if problem.endpoints:
            starts, ends = origins, destinations
            origins, destinations = ends + len(zones), ends + 2 * len(zones)
            added += [(origins, starts), (ends, destinations)]
            if arcs.length is None and (problem.cutoff is not None or problem.measures):
                # The arcs of the terminals must add nothing to a distance, so they need the length 0.
                arcs = arcs._replace(length=np.ones(len(arcs.head), np.int32))
        arcs, order = _with_arcs(arcs, int(destinations[-1]) + 1, [*added, (origins, destinations)])
    size, as_target = arcs.num_vertices, _renumbering(n, zones, destinations)
    sources, targets = np.zeros(size), np.zeros(size)
    sources[_renumbering(n, zones, origins)] = problem.source_weights
    targets[as_target] = problem.target_weights
    demand = None if problem.demand is None else _moved_columns(problem.demand, as_target, size)
    # The sums that the lift keeps, and the arc or vertex of the graph that each belongs to.
    original: Array
    if problem.edges:
        kept = np.flatnonzero(order < len(split.original_arc))
        original = split.original_arc[order[kept]]
    else:
        kept, original = np.arange(len(split.original_vertex)), split.original_vertex

    def lift(sums: Floats) -> Floats:
        # B(u→v) = B′(its copy), and B(z) = B′(start) + B′(end), which is 0 without `endpoints`
        return np.bincount(original, sums[kept]).astype(np.float64, copy=False)

    posed = replace(
        problem, arcs=arcs, symmetric=False, source_weights=sources, target_weights=targets, demand=demand
    )
    return Posed(posed, lift)


def distances_with_zones(split: SplitGraph, problem: Problem) -> Problem:
    """Complete a problem of distance sums as `pose_with_zones` does. An override drops each round trip."""
    n, size = len(problem.source_weights), problem.arcs.num_vertices
    targets = np.zeros(size)
    targets[_renumbering(n, split.zones, np.arange(n, size, dtype=np.int32))] = problem.target_weights
    return replace(
        problem,
        symmetric=False,
        source_weights=np.pad(problem.source_weights, (0, size - n)),
        target_weights=targets,
        overrides=WeightOverrides(np.pad(split.zones, (n, 0), constant_values=-1), np.zeros(size)),
    )


def _renumbering(n: int, zones: Ids, numbers: Ids) -> Ids:
    """Return the map that gives the zones these numbers, and leaves the other vertices theirs."""
    renumbering = np.arange(n, dtype=np.int32)
    renumbering[zones] = numbers
    return renumbering


def _sorted_arcs(n: int, tails: Ids, heads: Ids, lengths: Array | None) -> tuple[Arcs, Offsets]:
    """Build rows that are sorted by head. Also return, for each arc, its index in the arguments."""
    order = np.argsort(pair_keys(tails, heads), kind="stable")
    start = np.searchsorted(tails[order], np.arange(n + 1))
    return Arcs(start, heads[order], None if lengths is None else lengths[order]), order


def _with_arcs(arcs: Arcs, n: int, added: list[tuple[Ids, Ids]]) -> tuple[Arcs, Offsets]:
    """Add arcs, given as (tails, heads), of length 0 if there are lengths. Return as `_sorted_arcs` does."""
    tails, heads = map(np.concatenate, zip((arcs.tails(), arcs.head), *added, strict=True))
    lengths = None if arcs.length is None else np.pad(arcs.length, (0, len(heads) - len(arcs.head)))
    return _sorted_arcs(n, tails, heads, lengths)


def _leaves_free_round_trip(arcs: Arcs, zones: Ids) -> Flags | None:
    """Flag all the arcs out of each zone that has an arc of weight 0 both out of it and into it."""
    if arcs.length is None:
        return None
    tails, is_free = arcs.tails(), arcs.length == 0
    ends = np.arange(arcs.num_vertices - len(zones), arcs.num_vertices)
    return np.isin(tails, zones[np.isin(zones, tails[is_free]) & np.isin(ends, arcs.head[is_free])])


def _moved_columns(demand: Any, column: Ids, size: int) -> Any:
    """Return the demand as a CSR array on `size` vertices, with each destination t moved to `column[t]`."""
    from scipy import sparse

    trips = demand.tocoo()
    return sparse.csr_array((trips.data, (trips.row, column[trips.col])), shape=(size, size))
