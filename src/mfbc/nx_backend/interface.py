"""The functions that NetworkX dispatches to, with its signatures.

If this backend is in its priority list, NetworkX loads this module for any call at all. So NumPy and Numba
are imported only once there is a graph to score.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sized
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from networkx.utils import create_py_random_state

from mfbc.nx_backend.converted import Converted
from mfbc.nx_backend.scaling import Centrality, draws_whole_sample, scaled_edges, scaled_vertices

if TYPE_CHECKING:
    from mfbc.nx_backend.structure import Weighted

# From this many sources · (vertices + arcs) on, where NetworkX takes 2 to 4 ms, the backend is as quick from
# one source and several times as quick from all. See `benchmarks/small_calls.py`.
MIN_WORK = 10_000

# The `id` of the graph of the call that `should_run` has just accepted. NetworkX has no other way to tell a
# function that it was chosen by priority, and checking the weights in `should_run` would read them twice.
_chosen_for: ContextVar[int | None] = ContextVar("chosen_for", default=None)


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Converted:
    """Wrap a graph. One conversion serves every weight, so the requested attributes are ignored."""
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Unwrap a converted graph. Any other result is already in NetworkX's form."""
    return result.original if isinstance(result, Converted) else result


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True if the call is large enough for this backend, or else the reason why not.

    NetworkX asks only when it chooses a backend itself.
    """
    second_parameter = "sources" if name.endswith("_subset") else "k"
    given = dict(zip(("G", second_parameter), args, strict=False)) | kwargs
    graph, selection = given["G"], given.get(second_parameter)
    sources = (
        len(selection)
        if isinstance(selection, Sized)
        else selection
        if isinstance(selection, int)
        else len(graph)
    )
    size = len(graph) + sum(len(row) for _, row in graph.adjacency())
    if sources * size < MIN_WORK:
        return "NetworkX is quicker on so small a graph"
    _chosen_for.set(id(graph))
    return True


def on_start_tests(items: Iterable[Any]) -> None:
    """Mark the one test of NetworkX's own suite that expects a wrong value as an expected failure."""
    import pytest

    reason = "NetworkX splits a flow evenly among predecessors, not by their numbers of paths"
    for item in items:
        if item.nodeid.endswith("TestEdgeSubsetBetweennessCentrality::test_diamond_multi_path"):
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError))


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
    """Read and check the weights. If they are refused, a call chosen by priority goes back to NetworkX.

    Call this first, so that NetworkX finds the random generator and any iterator of sources unused.
    """
    by_priority = _chosen_for.get() == id(graph.original)
    _chosen_for.set(None)
    try:
        return graph.structure.weighted(weight)
    except (TypeError, ValueError) as error:
        if by_priority:
            raise NotImplementedError(str(error)) from error
        raise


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
