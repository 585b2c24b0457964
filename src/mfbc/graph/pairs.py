"""The edges as given, grouped by the pair of vertices that they join.

Engines score the simple graph, which has one edge for each pair. This module carries such scores back to
the input, with its parallel edges, loops and closed edges.
"""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from mfbc.graph.arcs import pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.origin import Origin
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.once import cached_property


def first_edges(graph: Graph) -> Offsets:
    """Return the first edge of each pair, in the input's order."""
    return np.sort(np.unique(_packed(graph, graph.tails, graph.heads), return_index=True)[1])


def count_own_edges(graph: Graph) -> int:
    """Count the input's own edges. In `tails` they precede the reverse arcs added for undirected ones."""
    origin = graph.origin
    return len(graph.tails) - (0 if origin is None or origin.mirrored is None else len(origin.mirrored))


def end_means(graph: Graph, by_vertex: Floats) -> Floats:
    """Return for each of `tails` the mean of the values at the edge's two ends."""
    halves = by_vertex / 2  # Halving first cannot overflow.
    return halves[graph.tails] + halves[graph.heads]


def values_by_pair(graph: Graph, arc_values: Floats) -> tuple[Offsets, Floats]:
    """Return the first edge of each pair, in the input's order, and the value of the pair's arc or else 0."""
    pairs, first = np.unique(_packed(graph, graph.tails, graph.heads), return_index=True)
    has_arc = pairs >> 32 != pairs & 0xFFFFFFFF
    if (closed := graph.closed_edges()).any():
        has_arc &= np.isin(pairs, _packed(graph, graph.tails[~closed], graph.heads[~closed]))
    values = np.zeros(len(graph.tails))
    # The arcs are sorted like the pairs, so they match one to one without a search.
    forward = slice(None) if graph.directed else graph.arcs.tails() < graph.arcs.head
    values[first[has_arc]] = arc_values[forward]
    first.sort()
    return first, values[first]


class Pairs:
    """An index of a graph's pairs. They are numbered as in `first`, which has the first edge of each."""

    def __init__(self, graph: Graph, first: Offsets) -> None:
        self.graph = graph
        packed = _packed(graph, graph.tails[first], graph.heads[first])
        self._numbers = np.argsort(packed)
        self._packed = packed[self._numbers]

    def find_pair(self, tail: int, head: int) -> int | None:
        """Return the number of the pair of two vertices, or None if no edge joins them."""
        if head < tail and not self.graph.directed:
            tail, head = head, tail
        at = self._packed.searchsorted(tail << 32 | head)
        found = at < len(self._packed) and self._packed[at] == tail << 32 | head
        return self._numbers.item(at) if found else None

    def find_edge(self, tail: int, head: int, key: Hashable) -> int | None:
        """Return the position in the input of the edge with these ends and this key, or None."""
        edge = self._keyed_edges.get((tail, head, key))
        return self._keyed_edges.get((head, tail, key)) if edge is None and not self.graph.directed else edge

    def shares(self, values: Floats) -> Floats:
        """Divide each pair's value equally among its shortest edges. Return a share for each of `tails`."""
        graph = self.graph
        pair = self._numbers[self._packed.searchsorted(_packed(graph, graph.tails, graph.heads))]
        used = np.ones(len(pair), np.bool_)
        if graph.weights is not None:
            best = np.empty(len(values), graph.weights.dtype)
            best[pair] = graph.weights
            (np.fmax if graph.strength else np.fmin).at(best, pair, graph.weights)
            used = (graph.weights == best[pair]) | (graph.tails == graph.heads)  # A loop's may be NaN.
        # share(e) = value(pair of e) / (number of the pair's shortest edges) if e is one of them, else 0
        return np.where(used, values[pair], 0) / np.bincount(pair[used], minlength=len(values))[pair]

    def per_edge(self, values: Floats) -> Floats:
        """Return `shares` for the input's own edges. One that became two arcs has the sum of both."""
        shares, origin = self.shares(values), self.graph.origin
        if origin is None or origin.mirrored is None:
            return shares
        own, reverse = np.split(shares, [count_own_edges(self.graph)])
        own[origin.mirrored] += reverse
        return own

    @cached_property
    def _keyed_edges(self) -> dict[tuple[int, int, Hashable], int]:
        """The position of each edge, by (tail, head, key).

        As in NetworkX, a file's id also counts as the integer that it spells, and an edge without a key has
        its number among the parallel ones.
        """
        graph, origin = self.graph, self.graph.origin or Origin("")
        keys, from_file = origin.edge_keys, origin.format is not None
        if from_file:
            if origin.attributes is None:  # The file may have had keys, which were not read.
                return {}
            keys = origin.attributes.edges.get("key") or origin.attributes.edge_ids
        count = count_own_edges(graph)
        columns = (graph.tails, graph.heads, _packed(graph, graph.tails, graph.heads))
        edges: dict[tuple[int, int, Hashable], int] = {}
        earlier: Counter[int] = Counter()
        for edge, (tail, head, pair) in enumerate(
            zip(*(own[:count].tolist() for own in columns), strict=True)
        ):
            key = earlier[pair] if keys is None or keys[edge] is None else keys[edge]
            earlier[pair] += 1
            edges.setdefault((tail, head, key), edge)
            if from_file and isinstance(key, str):
                with suppress(ValueError):
                    edges.setdefault((tail, head, int(key)), edge)
        return edges


def _packed(graph: Graph, tails: Ids, heads: Ids) -> Offsets:
    """Pack each edge's ends into one 64-bit integer; on an undirected graph, the lower end first."""
    if graph.directed:
        return pair_keys(tails, heads)
    return pair_keys(np.minimum(tails, heads), np.maximum(tails, heads))
