"""A NetworkX graph's adjacency and weights as arrays, and its betweenness sums over ordered pairs.

Only the structure is cached. Weights are read at each call, so one that was changed in place is never stale.
"""

from collections.abc import Callable
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from mfbc.centrality.betweenness import betweenness, edge_betweenness
from mfbc.graph.arcs import pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.lengths import ArcQueries, NamePair, to_metric
from mfbc.runtime.arrays import Array, Flags, Floats, Ids, Offsets
from mfbc.runtime.once import cached_property


class _QuietQueries(ArcQueries):
    """The queries for a mere check of the weights, which leaves the warning of zero cycles to the run."""

    def zero_cycles(self, n: int, tails: Ids, heads: Ids, name_pair: NamePair) -> Flags:
        return np.zeros(len(tails), np.bool_)


class Structure:
    """The vertices and arcs of a NetworkX graph, in its own order.

    An *arc* is an entry of the adjacency: parallel edges are one arc, and an undirected edge is two.
    """

    def __init__(self, graph: Any) -> None:
        self.graph, self.directed = graph, graph.is_directed()
        rows = dict(graph.adjacency())
        self.labels = Labels(list(rows))
        degrees = np.fromiter(map(len, rows.values()), np.int64, len(rows))
        self.tails = np.repeat(np.arange(len(rows), dtype=np.int32), degrees)
        self.heads = self.labels.find(chain.from_iterable(rows.values()), "adjacency")
        # Whether NetworkX lists the arc as an edge: of an undirected edge, the arc from its earlier vertex.
        self.listed: Flags = (self.tails <= self.heads) | self.directed

    def weighted(self, weight: Any) -> "Weighted":
        """Read the weights, and raise an error if mfbc cannot use them."""
        graph, used = self._to_graph(weight)
        to_metric(graph.arcs, False, graph.name_pair, _QuietQueries())  # Sums may lose a weight or overflow.
        return Weighted(self, weight, graph, used)

    def arc_weights(self, weight: Any) -> Array:
        """Return the weight of every arc, loops included, as NetworkX reads an attribute of this name."""
        length = self._weight_function(weight)
        weights = [length(u, v, data) for u, row in self.graph.adjacency() for v, data in row.items()]
        return self._numeric_weights(weights, np.ones(len(weights), np.bool_))

    def by_edge(self, sums: Floats, weight: Any) -> dict[Any, float]:
        """Key the sums of the listed arcs by (u, v), or by (u, v, key) in a multigraph."""
        if self.graph.is_multigraph():
            return self._split_among_parallel_edges(sums, weight)
        ends = (self.labels.values[side[self.listed]].tolist() for side in (self.tails, self.heads))
        return dict(zip(zip(*ends, strict=True), sums[self.listed].tolist(), strict=True))

    def _to_graph(self, weight: Any) -> tuple[Graph, Flags]:
        """Return the `Graph` to score, and a mask of the arcs that are its edges.

        As in NetworkX, a weight function hides an edge by returning None. A loop's weight is not read.
        """
        if weight is None:
            return self.unweighted, self.listed
        length = self._weight_function(weight)
        rows = self.graph.adjacency()
        weights = [1 if u == v else length(u, v, data) for u, row in rows for v, data in row.items()]
        used = np.array([not callable(weight) or value is not None for value in weights], np.bool_)
        lengths = self._numeric_weights(list(compress(weights, used)), used)
        by_arc = np.zeros(len(used), lengths.dtype)
        by_arc[used] = lengths
        # A function may weigh or hide the two directions of an undirected edge differently.
        directed = self.directed or (callable(weight) and not self._is_symmetric(used, by_arc))
        used &= self.listed | directed
        return Graph(self.labels, self.tails[used], self.heads[used], by_arc[used], directed=directed), used

    def _numeric_weights(self, weights: list[Any], used: Flags) -> Array:
        """Convert weights to an array. Like NetworkX, refuse None and text, even "5"."""
        values = np.array(weights)
        if values.dtype.kind not in "biuf":
            for arc, weight in zip(np.flatnonzero(used), weights, strict=True):
                if isinstance(weight, str | bytes) or weight is None:
                    edge = self.labels[self.tails[arc]], self.labels[self.heads[arc]]
                    kind = type(weight).__name__
                    raise TypeError(f"the edge {edge} has the weight {weight!r}, a {kind} and not a number")
        return values

    @cached_property
    def unweighted(self) -> Graph:
        """The graph with no weights."""
        return Graph(self.labels, self.tails[self.listed], self.heads[self.listed], directed=self.directed)

    @cached_property
    def reverse(self) -> Offsets:
        """For each arc of an undirected graph, the index of the opposite arc."""
        keys = pair_keys(self.tails, self.heads)
        order = np.argsort(keys)
        return order[np.searchsorted(keys[order], pair_keys(self.heads, self.tails))]

    def _is_symmetric(self, *by_arc: Array) -> bool:
        return all(np.array_equal(values, values[self.reverse]) for values in by_arc)

    def _weight_function(self, weight: Any) -> Callable[[Any, Any, Any], Any]:
        """Return `weight` as a function of (u, v, data), as NetworkX interprets it.

        On a multigraph, `data` holds all the parallel edges by key.
        """
        if callable(weight):
            return weight
        if self.graph.is_multigraph():
            return lambda u, v, edges: min(data.get(weight, 1) for data in edges.values())
        return lambda u, v, data: data.get(weight, 1)

    def _split_among_parallel_edges(self, sums: Floats, weight: Any) -> dict[Any, float]:
        """Divide each pair's sum equally among its shortest parallel edges.

        A weight function may give the pair a length that none of its edges has alone. Then all share it.
        """
        length, shares = self._weight_function(weight), {}
        arcs = ((u, v, edges) for u, row in self.graph.adjacency() for v, edges in row.items())
        for (u, v, edges), pair_sum in compress(zip(arcs, sums.tolist(), strict=True), self.listed):
            shortest = edges
            if pair_sum and len(edges) > 1:
                direction = (v, u) if length(u, v, edges) is None else (u, v)
                min_length = length(*direction, edges)
                shortest = {
                    key for key, data in edges.items() if length(*direction, {key: data}) == min_length
                } or edges
            shares.update(
                {(u, v, key): pair_sum / len(shortest) if key in shortest else 0.0 for key in edges}
            )
        return shares


class Weighted(NamedTuple):
    """A structure with the checked weights of one call."""

    structure: Structure
    weight: Any  # NetworkX's argument.
    graph: Graph
    used: Flags  # Whether each arc of the structure is an edge of `graph`.

    def vertex_sums(self, **options: Any) -> dict[Any, float]:
        """Return each vertex's sum over ordered pairs. `options` go to `mfbc.betweenness`."""
        sums = betweenness(self.graph, progress=False, **options).to_numpy()
        # Undo the halving on an undirected graph.
        return dict(zip(self.graph.labels, (sums if self.graph.directed else 2 * sums).tolist(), strict=True))

    def edge_sums(self, **options: Any) -> dict[Any, float]:
        """Return each edge's sum over ordered pairs, by NetworkX's keys."""
        sums = np.zeros(len(self.used))
        sums[self.used] = edge_betweenness(self.graph, progress=False, **options).to_numpy()
        if not self.structure.directed:
            # Add the two directions if they were scored apart, or else undo the halving.
            sums = sums + sums[self.structure.reverse] if self.graph.directed else 2 * sums
        return self.structure.by_edge(sums, self.weight)
