"""NetworkX's four functions of betweenness, with its signatures."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from networkx.utils import create_py_random_state

from mfbc.nx_backend.choice import reading_weights
from mfbc.nx_backend.converted import Converted
from mfbc.nx_backend.scaling import Centrality, draws_whole_sample, scaled_edges, scaled_vertices

if TYPE_CHECKING:
    from mfbc.nx_backend.structure import Weighted


def betweenness_centrality(
    G: Converted,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
    *,
    threads: int | None = None,
) -> Centrality:
    """Compute `networkx.betweenness_centrality`."""
    weighted = _weighted(G, weight)
    sample = _sample(G, None if k == len(G) and not draws_whole_sample() else k, seed)
    sums = weighted.vertex_sums(sources=sample, endpoints=endpoints, threads=threads)
    return scaled_vertices(sums, G, normalized, sample, endpoints)


def edge_betweenness_centrality(
    G: Converted,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    seed: Any = None,
    *,
    threads: int | None = None,
) -> Centrality:
    """Compute `networkx.edge_betweenness_centrality`."""
    weighted = _weighted(G, weight)
    sample = _sample(G, k, seed)
    return scaled_edges(weighted.edge_sums(sources=sample, threads=threads), G, normalized, sample)


def betweenness_centrality_subset(
    G: Converted,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    normalized: bool = False,
    weight: Any = None,
    *,
    threads: int | None = None,
) -> Centrality:
    """Compute `networkx.betweenness_centrality_subset`."""
    sums = _weighted(G, weight).vertex_sums(**_subsets(G, sources, targets), threads=threads)
    return scaled_vertices(sums, G, normalized)


def edge_betweenness_centrality_subset(
    G: Converted,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    normalized: bool = False,
    weight: Any = None,
    *,
    threads: int | None = None,
) -> Centrality:
    """Compute `networkx.edge_betweenness_centrality_subset`."""
    sums = _weighted(G, weight).edge_sums(**_subsets(G, sources, targets), threads=threads)
    return scaled_edges(sums, G, normalized)


def _weighted(graph: Converted, weight: Any) -> "Weighted":
    with reading_weights(graph):
        return graph.structure.weighted(weight)


def _sample(graph: Converted, k: int | None, seed: Any) -> list[Hashable] | None:
    """Draw the same `k` sources as NetworkX does from this seed, and raise the same errors."""
    return None if k is None else list(create_py_random_state(seed).sample(list(graph.original), k))


def _subsets(graph: Converted, sources: Iterable[Hashable], targets: Iterable[Hashable]) -> dict[str, Any]:
    """Return the `sources` and `targets` keywords for `mfbc.betweenness`.

    As in NetworkX, a source counts each time it is listed and must exist. Unknown targets are ignored.
    """
    multiplicity = Counter(iter(sources))
    for source in multiplicity:
        if source not in graph.original:
            raise KeyError(source)
    return {
        "sources": multiplicity,
        "targets": [target for target in set(targets) if target in graph.original],
    }
