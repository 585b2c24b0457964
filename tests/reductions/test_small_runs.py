"""Which small runs are reduced, and that their scores stay those of igraph."""

import numpy as np
import pytest

import mfbc
from benchmarks.harness import to_igraph
from mfbc.centrality.driver import plan_for
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.graph.generators import rmat, uniform


def with_hubs(scale=9, **options):
    return rmat(scale, 10, seed=1, **{"weighted": True} | options)


def with_close_weights():
    graph = with_hubs()
    return mfbc.Graph.from_edges(graph.tails, graph.heads, 1000 + graph.weights % 100)


@pytest.mark.parametrize(
    ("make", "options", "memory", "steps"),
    [
        (with_hubs, {}, None, ["detours", "trees"]),
        (lambda: with_hubs(directed=True), {}, None, ["detours"]),
        (with_hubs, {}, "20MB", []),
        (with_hubs, {"cutoff": 30}, None, []),
        (with_hubs, {"sources": range(100)}, None, []),
        (lambda: with_hubs(7), {}, None, []),
        (lambda: with_hubs(weighted=False), {}, None, []),
        (with_close_weights, {}, None, []),
        (lambda: uniform(500, 12, seed=1, weighted=True), {}, None, []),
    ],
)
def test_a_small_run_is_reduced_only_with_hubs_and_spread_weights(make, options, memory, steps):
    graph = make()
    assert (
        plan_for(graph, Query(**options).problem(graph), Settings.checked(memory=memory), None).steps == steps
    )


@pytest.mark.parametrize("directed", [False, True])
def test_a_reduced_small_run_has_the_scores_of_igraph(directed):
    pytest.importorskip("igraph")
    graph = with_hubs(directed=directed)
    peer, weights = to_igraph(graph)
    np.testing.assert_allclose(
        list(mfbc.betweenness(graph).values()), peer.betweenness(weights=weights), atol=1e-9
    )
