"""NetworkX's five functions of distances, with its signatures, types of result and errors."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import networkx

from mfbc.nx_backend.choice import reading_weights
from mfbc.nx_backend.converted import Converted

if TYPE_CHECKING:
    from mfbc.nx_backend.distance_graph import DistanceGraph

# The methods of `average_shortest_path_length`. All but the first give the same distances.
METHODS = ("unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy")


def closeness_centrality(
    G: Converted,
    u: Hashable = None,
    distance: Any = None,
    wf_improved: bool = True,
    *,
    threads: int | None = None,
) -> dict[Any, float] | float:
    """Compute `networkx.closeness_centrality`, from the distances to each vertex."""
    graph = _distance_graph(G, distance)
    if u is not None and u not in G.original:
        message = f"Source {u} is not in G" if distance is None else f"Node {u} not found in graph"
        raise networkx.NodeNotFound(message)
    scores, reach = graph.measures("closeness", "reach", direction="in", threads=threads)
    if wf_improved and len(G) > 1:
        # Wasserman and Faust's factor: the share of the other vertices that reach this one.
        others = len(G) - 1
        scores = {vertex: score * (reach[vertex] / others) for vertex, score in scores.items()}
    return scores if u is None else scores[u]


def harmonic_centrality(
    G: Converted, nbunch: Any = None, distance: Any = None, sources: Any = None, *, threads: int | None = None
) -> dict[Any, float]:
    """Compute `networkx.harmonic_centrality`, from the distances from `sources` to each vertex."""
    graph = _distance_graph(G, distance)
    scored = set(G.original.nbunch_iter(nbunch))  # NetworkX's keys are in the order of this set.
    targets = None if sources is None else list(G.original.nbunch_iter(sources))
    (scores,) = graph.measures("harmonic", direction="in", targets=targets, threads=threads)
    return {vertex: scores[vertex] or 0 for vertex in scored}  # An empty sum is an `int` in NetworkX.


def eccentricity(
    G: Converted, v: Any = None, sp: None = None, weight: Any = None, *, threads: int | None = None
) -> dict[Any, float] | float:
    """Compute `networkx.eccentricity`. `can_run` has declined any `sp`."""
    graph = _distance_graph(G, weight, exact_integers=True)
    scored = list(G.original.nbunch_iter(v))
    if not graph.reaches_all(scored):
        cause = "digraph is not strongly connected" if G.is_directed() else "graph is not connected"
        raise networkx.NetworkXError(f"Found infinite path length because the {cause}")
    (farthest,) = graph.measures("eccentricity", threads=threads)
    # If no distance is above 0, NetworkX returns the vertex's own, which is an `int`.
    scores = {vertex: int(farthest[vertex]) if graph.whole else farthest[vertex] or 0 for vertex in scored}
    return scores[v] if v in G.original else scores


def average_shortest_path_length(
    G: Converted, weight: Any = None, method: str | None = None, *, threads: int | None = None
) -> float:
    """Compute `networkx.average_shortest_path_length`."""
    graph, n = _distance_graph(G, None if method == "unweighted" else weight), len(G)
    if method is not None and method not in METHODS:
        raise ValueError(f"method not supported: {method}")
    if n == 0:
        message = "the null graph has no paths, thus there is no average shortest path length"
        raise networkx.NetworkXPointlessConcept(message)
    if n == 1:
        return 0
    if not graph.reaches_all(G.original):
        raise networkx.NetworkXError(f"Graph is not {'strongly ' if G.is_directed() else ''}connected.")
    (farness,) = graph.measures("farness", threads=threads)
    return math.fsum(farness.values()) / (n * (n - 1))


def global_efficiency(G: Converted, *, threads: int | None = None) -> float:
    """Compute `networkx.global_efficiency`. NetworkX refuses a directed graph before it dispatches."""
    graph, n = _distance_graph(G, None), len(G)
    if n < 2:
        return 0
    (harmonic,) = graph.measures("harmonic", threads=threads)
    return math.fsum(harmonic.values()) / (n * (n - 1))


def _distance_graph(graph: Converted, weight: Any, exact_integers: bool = False) -> "DistanceGraph":
    from mfbc.nx_backend.distance_graph import DistanceGraph

    with reading_weights(graph):
        return DistanceGraph(graph.structure, weight, exact_integers)
