"""Adapters for the graphs of NetworkX, igraph, NetworKit and rustworkx. Each keeps its library's order."""

from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Number
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request
from mfbc.graph.columns import find_weight
from mfbc.graph.coordinates import find_coordinates, is_coordinate
from mfbc.graph.labels import Labels


def from_networkx(g: Any, request: Request) -> Converted:
    """Convert a NetworkX graph, with its keys, and its coordinates if the first node has any."""
    labels, keyed = Labels(list(g)), g.is_multigraph()
    rows = g.edges(keys=True, data=True) if keyed else g.edges(data=True)
    # Unpacking the view itself would first ask for its length, which takes a pass over the edges.
    tails, heads, *keys, data = tuple(zip(*iter(rows), strict=True)) or ((), (), ())
    edges = Converted(labels, labels.find(tails, "tails"), labels.find(heads, "heads"), g.is_directed())
    edges.details["edge_keys"] = list(keys[0]) if keys else None
    edges.take_attribute(data, request)
    names = filter(is_coordinate, next(iter(g.nodes.values()), ()))
    columns = {name: [value for _, value in g.nodes(data=name)] for name in names}
    edges.details["coordinates"], edges.details["geographic"] = find_coordinates(columns, g.graph.get("crs"))
    return edges


def from_igraph(g: Any, request: Request) -> Converted:
    """Convert an igraph graph. Its vertices go by their names, if they have any."""
    edges = _from_indices(range(g.vcount()), g.get_edgelist(), g.is_directed())
    if g.is_named():
        labels = edges.labels = Labels(g.vs["name"])
        if len(labels.vertex_of) < len(labels):
            twice = next(name for vertex, name in enumerate(labels) if labels.vertex_of[name] != vertex)
            raise InputError(f"two vertices have the name {twice!r}; names are labels, and must differ")
    if not g.ecount():
        edges.take_attribute([], request)
        return edges
    names = g.edge_attributes()
    position = request.choose_weight(names, "edge attribute") if request.weighted else find_weight(names)
    if position is not None:
        edges.weights = g.es[names[position]] if request.weighted else None
        edges.weight_name = f"attribute {names[position]!r}"
    return edges


def from_networkit(g: Any, request: Request) -> Converted:
    """Convert a NetworKit graph. Its vertices go by their ids, in which deleted nodes leave gaps."""
    request.check_unnamed_weight("a NetworKit graph")
    if request.weighted and not g.isWeighted():
        raise InputError("weights were asked for, but this NetworKit graph has none")
    edges = _from_indices(g.iterNodes(), g.iterEdges(), g.isDirected())
    edges.weight_name = "the edges' values" if g.isWeighted() else None
    if request.weighted:
        edges.weights = np.fromiter((weight for _, _, weight in g.iterEdgesWeights()), np.float64)
    return edges


def from_rustworkx(g: Any, request: Request) -> Converted:
    """Convert a rustworkx graph. Vertices go by their indices, as in rustworkx's own results.

    An edge's payload is its weight, or holds it as an item or an attribute.
    """
    edges = _from_indices(g.node_indices(), g.edge_list(), hasattr(g, "in_degree"))
    edges.details["edge_keys"], payloads = list(g.edge_indices()), g.edges()
    if any(isinstance(payload, Number) for payload in payloads):
        request.check_unnamed_weight("a rustworkx graph whose payloads are numbers")
        edges.weights, edges.weight_name = payloads if request.weighted else None, "the payloads"
    else:
        edges.take_attribute(list(map(_attributes, payloads if request.weighted else payloads[:1])), request)
    return edges


def _attributes(payload: Any) -> Mapping[Any, Any]:
    """Return the named values of a mapping, or of an object such as a dataclass or a named tuple."""
    if isinstance(payload, Mapping):
        return payload
    names = chain(*(getattr(payload, listing, ()) for listing in ("__dict__", "_fields", "__slots__")))
    return {name: getattr(payload, name, None) for name in names}


def _from_indices(nodes: Iterable[int], pairs: Iterable[tuple[int, int]], directed: bool) -> Converted:
    """Convert a graph whose nodes are rising indices, perhaps with gaps."""
    indices, ends = np.fromiter(nodes, np.int64), np.fromiter(chain.from_iterable(pairs), np.int32)
    if len(indices) and indices[-1] >= len(indices):
        ends = np.searchsorted(indices, ends).astype(np.int32)
    return Converted(Labels(indices), ends[0::2].copy(), ends[1::2].copy(), directed)
