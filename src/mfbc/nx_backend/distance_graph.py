"""A NetworkX graph with weights on which mfbc's distances agree with NetworkX's, and its measures."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from mfbc.centrality.measures.driver import measure
from mfbc.centrality.measures.request import Request
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.traversal import strong_components
from mfbc.graph.weights import MAX_EXACT_DOUBLE, checked_weights
from mfbc.nx_backend.structure import Structure
from mfbc.runtime.arrays import Flags

# With weights between the inverse of this and this, no sum of distances or of their inverses overflows.
MAX_WEIGHT = 1e250


class DistanceGraph:
    """The graph of one call. `weight` is the name of an attribute, or None.

    It refuses the weights on which NetworkX would differ. NetworkX takes an edge of infinite weight where
    mfbc closes it, fails on a negative loop, and sums a `Fraction` as such. With `exact_integers`, it also
    refuses weights whose total is so large that a double may round a sum of integers.
    """

    def __init__(self, structure: Structure, weight: Any, exact_integers: bool = False) -> None:
        self.graph = structure.unweighted if weight is None else _weighted(structure, weight)
        weights = self.graph.weights
        # Whether NetworkX's distances are of type `int`.
        self.whole = weights is None or not len(weights) or weights.dtype.kind == "i"
        if exact_integers and weights is not None:
            _refuse_first(self.graph, np.cumsum(weights, dtype=np.float64) >= MAX_EXACT_DOUBLE)

    def measures(
        self, *names: str, threads: int | None, direction: str = "out", targets: Any = None
    ) -> list[dict[Any, float]]:
        """Return each of these measures of `mfbc.centralities`, by vertex."""
        request = Request(names, direction=direction, query=Query(targets=targets))
        columns, _ = measure(self.graph, request, Settings.checked(threads=threads, progress=False))
        return [dict(zip(self.graph.labels, column.tolist(), strict=True)) for column in columns.values()]

    def reaches_all(self, sources: Collection[Hashable]) -> bool:
        """Tell whether each of `sources` has a path to every vertex, in linear time.

        That holds if only one strong component has no arc into it, and they all lie in that one.
        """
        if not sources:
            return True
        arcs = self.graph.arcs
        component = strong_components(arcs)
        tails, heads = component[arcs.tails()], component[arcs.head]
        roots = np.setdiff1d(component, heads[tails != heads])
        return len(roots) == 1 and bool((component[self.graph.labels.find(sources, "v")] == roots[0]).all())


def _weighted(structure: Structure, weight: Any) -> Graph:
    listed, edges = structure.listed, structure.unweighted
    given = structure.arc_weights(weight)[listed]
    weights = checked_weights(given, len(edges.tails), edges.name_edge)
    if given.dtype.kind not in "biuf":
        raise TypeError(f"the weights {weight!r} are not all floats, or integers of up to 64 bits")
    graph = Graph(edges.labels, edges.tails, edges.heads, weights, directed=edges.directed)
    _refuse_first(graph, (weights > MAX_WEIGHT) | ((weights > 0) & (weights < 1 / MAX_WEIGHT)))
    return graph


def _refuse_first(graph: Graph, extreme: Flags) -> None:
    assert graph.weights is not None
    for edge in np.flatnonzero(extreme)[:1]:
        weight = graph.weights[edge]
        raise InputError(f"{graph.name_edge(edge)} has the weight {weight}, too extreme to sum in doubles")
