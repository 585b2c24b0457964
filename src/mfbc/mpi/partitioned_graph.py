"""A graph whose edges are partitioned among ranks, so that no rank holds them all.

An edge goes to the rank given by a hash of its unordered pair of ends. That balances the parts whatever the
degrees are, and brings parallel and opposite edges to one rank, which can combine them by itself.
A rank renumbers the ends of its edges from 0, so that it needs no array with an entry for every vertex.
"""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.arcs import Arcs, pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.labels import GOLDEN, KeyTable, Labels
from mfbc.graph.lengths import MAX_WHOLE, ArcQueries, Metric, NamePair, to_metric, warn_of_zero_cycle
from mfbc.graph.summary import dropped_edge_notes
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_array import PartitionedArray
from mfbc.runtime.arrays import Array, Flags, Ids, Offsets
from mfbc.runtime.heap import return_freed_memory

if TYPE_CHECKING:
    from mfbc.graph.generators import Edges


class OwnEdges(NamedTuple):
    """The edges that one rank holds, with their loops and parallel edges."""

    vertices: Ids  # The whole graph's number for each vertex of `tails` and `heads`.
    tails: Ids
    heads: Ids
    weights: Array | None
    order: Offsets | None  # A number for each edge, by which the edges of all ranks sort as in the input.


class PartitionedGraph(Graph):
    """A graph of which this rank has only a part. Asking for all edges is an error.

    `part` is the graph of this rank's edges. Its labels are `vertices`, their numbers in the whole graph.
    Only edge scores need the part's edges as given, so without an `order` it keeps its arcs alone.
    """

    def __init__(
        self, ranks: Communicator, labels: Labels, edges: OwnEdges, *, directed: bool, strength: bool = False
    ) -> None:
        """Join the parts of all ranks. `labels` may be `PartitionedLabels`; the weights must be valid."""
        self.ranks, self.labels, self.origin = ranks, labels, None
        self.directed, self.strength = bool(directed), strength
        self.vertices, self.order = edges.vertices, edges.order
        self.part = part = Graph(Labels(edges.vertices), *edges[1:4], directed=directed, strength=strength)
        self.num_arcs = self._total(len(part.arcs.head))
        self.dropped_edge_notes = dropped_edge_notes(part, self._total)
        if self.order is None:
            del part.tails, part.heads, part.weights

    @classmethod
    def generated(cls, ranks: Communicator, part: "Edges", directed: bool = False) -> "PartitionedGraph":
        """Make a graph from the edges that a generator returned for `part=ranks.rank, parts=ranks.size`."""
        edges = partition_edges(ranks, part.tails, part.heads, part.weights)
        return cls(ranks, Labels(np.arange(part.num_vertices)), edges, directed=directed)

    @property
    def num_edges(self) -> int:
        return self.num_arcs // (1 if self.directed else 2)

    @property
    def weighted(self) -> bool:
        return self.part.arcs.length is not None

    def metric(self) -> Metric:
        """Return this rank's arcs, with their lengths in the whole graph. This is a collective."""

        def name_pair(tail: int, head: int) -> str:
            return self.name_pair(self.vertices[tail], self.vertices[head])

        with self.ranks.phase("layout"):
            return to_metric(self.part.arcs, self.strength, name_pair, _PartitionedArcQueries(self))

    def degrees(self) -> Offsets:
        """Return the out-degree of every vertex of the whole graph. This is a collective."""
        degrees = PartitionedArray.zeros(self.ranks, self.num_vertices, np.int64)
        degrees.put(self.vertices, self.part.arcs.degrees(), np.add)
        return degrees.gathered()

    def arc_keys(self) -> Offsets:
        """Return the `pair_keys` of this rank's arcs, by their ends' numbers in the whole graph."""
        return pair_keys(self.vertices[self.part.arcs.tails()], self.vertices[self.part.arcs.head])

    def gathered(self) -> Graph:
        """Return the whole graph on every rank. The edges must have an order, and the labels be whole."""
        assert self.order is not None
        part, order = self.part, np.argsort(self.ranks.allgather(self.order)[0], kind="stable")
        tails, heads = (
            self.ranks.allgather(self.vertices[ends])[0][order] for ends in (part.tails, part.heads)
        )
        weights = None if part.weights is None else self.ranks.allgather(part.weights)[0][order]
        return Graph(
            self.labels,
            tails,
            heads,
            weights,
            directed=self.directed,
            strength=self.strength,
            origin=self.origin,
        )

    def _total(self, count: int) -> int:
        return int(self.ranks.allreduce(np.array(count)))

    def __getattr__(self, name: str) -> NoReturn:
        if name in ("arcs", "tails", "heads", "weights"):
            raise InputError("that needs the whole graph, and this one was read in parts; use mfbc.read")
        raise AttributeError(name)


def own_part(graph: Graph) -> Graph:
    """Return the graph of the edges that this process holds: all, unless the graph is partitioned."""
    return graph.part if isinstance(graph, PartitionedGraph) else graph


def partition_edges(
    ranks: Communicator, tails: Ids, heads: Ids, weights: Array | None, order: Offsets | None = None
) -> OwnEdges:
    """Send each edge to the rank that its unordered pair of ends hashes to. Return this rank's edges."""
    given = {"tails": tails, "heads": heads, "weights": weights, "order": order}
    columns = {name: column for name, column in given.items() if column is not None}
    record, table = np.dtype([(name, column.dtype) for name, column in columns.items()]), KeyTable()

    def receivers(batch: slice) -> Offsets:
        ends = np.minimum(tails[batch], heads[batch]), np.maximum(tails[batch], heads[batch])
        return hash_to_ranks(pair_keys(*ends), ranks.size)

    with ranks.phase("reading"):
        # The edges are counted first, so that each can be stored in its final place as it arrives.
        rounds, counts = ranks.rounds(len(tails)), np.zeros(ranks.size, np.int64)
        for batch in rounds:
            counts += np.bincount(receivers(batch), minlength=ranks.size)
        count, stored = ranks.allreduce(counts)[ranks.rank], 0
        own = {name: np.empty(count, record[name]) for name in columns}
        for batch in rounds:
            records = np.rec.fromarrays([column[batch] for column in columns.values()], record)
            arrived = ranks.deliver(records.view(np.ndarray), receivers(batch))
            for name in "tails", "heads":
                arrived[name] = table.number(arrived[name].astype(np.uint64)[:, None])
            for name, column in own.items():
                column[stored : stored + len(arrived)] = arrived[name]
            stored += len(arrived)
    vertices = table.keys[:, 0].astype(np.int32)
    del table
    return_freed_memory()
    return OwnEdges(vertices, own["tails"], own["heads"], own.get("weights"), own.get("order"))


def hash_to_ranks(keys: Offsets, size: int) -> Offsets:
    """Hash each key to one of `size` ranks, evenly whatever pattern the keys have."""
    # Fibonacci hashing to 32 bits; the multiplication and the second shift scale that to [0, size).
    return ((keys.view(np.uint64) * GOLDEN >> 32) * size >> 32).view(np.int64)


class _PartitionedArcQueries(ArcQueries):
    """Answers queries about all arcs of a partitioned graph, by collectives over its parts."""

    def __init__(self, graph: PartitionedGraph) -> None:
        self.ranks, self.graph = graph.ranks, graph

    def num_vertices(self, arcs: Arcs) -> int:
        return self.graph.num_vertices

    def count(self, flags: Flags) -> int:
        return int(self.ranks.allreduce(np.array(super().count(flags))))

    def whole_multiples(self, weights: Array, max_digits: int) -> tuple[Offsets, Fraction] | None:
        """Express the weights in the whole graph's unit: the greatest common divisor of the parts' units."""
        zeros = np.zeros(len(weights), np.int64), Fraction(0)
        own = super().whole_multiples(weights, max_digits) if weights.any() else zeros
        parts = self.ranks.allgather_object(own and (int(own[0].max(initial=0)), own[1]))
        known = [part for part in parts if part]
        if not own or len(known) < len(parts):
            return None
        # gcd(a/d, b/d, ...) = gcd(a, b, ...) / d, over a common denominator d
        denominator = math.lcm(*(unit.denominator for _, unit in known))
        unit = Fraction(math.gcd(*(int(unit * denominator) for _, unit in known)) or 1, denominator)
        if max(largest * part_unit for largest, part_unit in known) >= MAX_WHOLE * unit:
            return None
        return own[0] * int(own[1] / unit), unit

    def heaviest(self, arcs: Arcs) -> tuple[float, Any]:
        sums, maxima = zip(*self.ranks.allgather_object(super().heaviest(arcs)), strict=True)
        return sum(sums), max(maxima)

    def _heaviest_by_vertex(self, arcs: Arcs) -> Array:
        """Return the length of the heaviest arc out of each vertex of this rank's `own_range`."""
        in_part = super()._heaviest_by_vertex(arcs)
        heaviest = PartitionedArray.zeros(self.ranks, self.graph.num_vertices, in_part.dtype)
        heaviest.put(self.graph.vertices, in_part, np.maximum)
        return heaviest.own

    def zero_cycles(self, n: int, tails: Ids, heads: Ids, name_pair: NamePair) -> Flags:
        """Flag this rank's arcs of length 0 that lie on a cycle of such arcs.

        An undirected edge is a cycle by itself. For a directed graph, every rank gathers all such arcs.
        """
        graph = self.graph
        ends = graph.vertices[np.stack((tails, heads), 1)]

        def name(
            tail: int, head: int
        ) -> str:  # All ranks name the same edge, so they can look its labels up.
            return graph.labels.resolved(graph.name_pair(tail, head))

        if not graph.directed:
            first = ends[np.argsort(pair_keys(ends[:, 0], ends[:, 1]))[:1]]
            warn_of_zero_cycle(name(*min(self.ranks.allgather(first)[0].tolist())))
            return np.ones(len(ends), np.bool_)
        ends, counts = self.ranks.allgather(ends)
        vertices, renumbered = np.unique(ends.ravel(), return_inverse=True)
        pairs = renumbered.astype(np.int32).reshape(-1, 2)
        cyclic = super().zero_cycles(
            len(vertices), pairs[:, 0], pairs[:, 1], lambda u, v: name(vertices[u], vertices[v])
        )
        return cyclic[counts[: self.ranks.rank].sum() :][: len(tails)]

    def check_none_is_lost(self, arcs: Arcs, bound: float, name_pair: NamePair) -> None:
        """Do nothing. This check needs distances, so the grid engine makes it once it has them."""
