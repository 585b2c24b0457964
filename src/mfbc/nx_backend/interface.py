"""The entry point: all that NetworkX looks up by name on a backend.

If this backend is in its priority list, NetworkX loads this module for any call at all. So NumPy and Numba
are imported only once there is a graph to score.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any

from mfbc.nx_backend.betweenness import (
    betweenness_centrality,
    betweenness_centrality_subset,
    edge_betweenness_centrality,
    edge_betweenness_centrality_subset,
)
from mfbc.nx_backend.choice import can_run, should_run
from mfbc.nx_backend.converted import Converted
from mfbc.nx_backend.distances import (
    average_shortest_path_length,
    closeness_centrality,
    eccentricity,
    global_efficiency,
    harmonic_centrality,
)

__all__ = [
    "average_shortest_path_length",
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "can_run",
    "closeness_centrality",
    "convert_from_nx",
    "convert_to_nx",
    "eccentricity",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "global_efficiency",
    "harmonic_centrality",
    "on_start_tests",
    "should_run",
]


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Converted:
    """Wrap a graph. One conversion serves every weight, so the requested attributes are ignored."""
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Unwrap a converted graph. Any other result is already in NetworkX's form."""
    return result.original if isinstance(result, Converted) else result


def on_start_tests(items: Iterable[Any]) -> None:
    """Mark the tests of NetworkX's own suite that expect a wrong value as expected failures."""
    import pytest

    reasons = {
        "TestEdgeSubsetBetweennessCentrality::test_diamond_multi_path": (
            "NetworkX splits a flow evenly among predecessors, not by their numbers of paths"
        ),
        "TestWeightedDistance::test_center_weight_attr": "NetworkX misses the tie of 0.2 + 0.7 with 0.9",
    }
    for item, (test, reason) in product(items, reasons.items()):
        if item.nodeid.endswith(test):
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError))
