"""An iterable of graphs against single calls, and what is neither an iterable of graphs nor a stack."""

import threading

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mfbc
from mfbc.centrality.many import separate

PATH = [("a", "b"), ("b", "c")]


def test_graphs_of_every_kind_and_size_have_the_bits_of_single_calls():
    club = nx.karate_club_graph()
    graphs = [
        club,
        igraph.Graph.Famous("Zachary"),
        sparse.csr_array(nx.to_numpy_array(nx.grid_2d_graph(5, 7))),
        nx.to_numpy_array(nx.cycle_graph(9, nx.DiGraph)),
        pd.DataFrame(PATH, columns=["source", "target"]),
        mfbc.Graph.from_edges([0, 1], [1, 2], [3, 4]),
        PATH,
        nx.Graph(),
    ]
    results = mfbc.betweenness_many(iter(graphs), normalized=True)
    assert [list(each.items()) for each in results] == [
        list(mfbc.betweenness(graph, normalized=True).items()) for graph in graphs
    ]
    assert dict(results[0]) == pytest.approx(nx.betweenness_centrality(club))
    assert results[5].graph is graphs[5]


@pytest.fixture
def three_sizes(monkeypatch):
    """Graphs for the calling thread, for one thread each, and for all threads."""
    monkeypatch.setattr(separate, "MIN_THREAD_WORK", 50)
    monkeypatch.setattr(separate, "MAX_THREAD_WORK", 400)
    return [nx.gnm_random_graph(n, 2 * n, seed=n) for n in (90, 10, *range(40, 52), 12)]


def test_middling_graphs_are_shared_among_the_threads(three_sizes, monkeypatch):
    runs, updates = {}, []

    def score(graph, query, settings, score=separate.score):
        runs[graph.num_vertices] = threading.current_thread() is threading.main_thread(), settings.threads
        return score(graph, query, settings)

    monkeypatch.setattr(separate, "score", score)
    results = mfbc.betweenness_many(three_sizes, threads=2, progress=lambda *update: updates.append(update))
    assert (runs[10], runs[45], runs[90]) == ((True, 2), (False, 1), (True, 2))
    for scores, graph in zip(results, three_sizes, strict=True):
        assert dict(scores) == dict(mfbc.betweenness(graph))
        np.testing.assert_allclose(scores.to_numpy(), igraph.Graph.from_networkx(graph).betweenness())
    assert updates == sorted(updates)
    assert updates[-1] == (15, 15)


def test_of_errors_on_the_threads_the_first_is_raised(three_sizes):
    with pytest.raises(mfbc.InputError, match=r"^graphs\[0\]: sources: 45 is not a vertex"):
        mfbc.betweenness_many(three_sizes[2:-1], sources=[45], threads=2)


def test_a_generator_may_change_one_graph_between_its_items():
    def shrinking(graph):
        for vertex in list(graph)[:3]:
            yield graph
            graph.remove_node(vertex)

    results = mfbc.betweenness_many(shrinking(nx.path_graph(5)), sources=iter([4]), halve=False)
    assert [each[3] for each in results] == [3, 2, 1]


def test_the_options_of_the_reading_apply_to_each_graph():
    triangle = [("a", "b", 1), ("b", "c", 1), ("a", "c", 0.1)]
    graphs = [triangle, mfbc.Graph.from_edges(*zip(*triangle, strict=True), directed=True)]
    for options, expected in ({"weight": True}, 0), ({"strength": True}, 1):
        results = mfbc.betweenness_many(graphs, directed=False, halve=False, **options)
        assert [each["b"] for each in results] == [2 * expected] * 2
    assert mfbc.betweenness_many([]) == []


def test_errors_and_warnings_name_the_position():
    with pytest.raises(mfbc.InputError, match=r"^graphs\[1\]: a int is not a graph"):
        mfbc.betweenness_many([PATH, 7])
    fine = [(0, 1, 1), (1, 2, 1)]
    with pytest.raises(mfbc.InputError, match=r"^the edge 0-1 of graphs\[1\] has the weight 1e\+308"):
        mfbc.betweenness_many([fine, [(0, 1, 1e308), (1, 2, 1 / 3)]], weight=True)
    with pytest.warns(mfbc.ZeroCycleWarning, match=r"the edge 0-1 of graphs\[2\] for one"):
        mfbc.betweenness_many([fine, fine, [(0, 1, 0), (1, 2, 1)]], weight=True)
    half = np.triu(np.ones((4, 4)), 1)
    with pytest.warns(mfbc.GuessWarning, match=r"^graphs\[0\], graphs\[2\]: only one triangle"):
        mfbc.betweenness_many([half, PATH, half])


@pytest.mark.parametrize(
    ("graphs", "message"),
    [
        (nx.path_graph(3), "single graph"),
        (mfbc.Graph.from_edges([0], [1]), "single graph"),
        (np.eye(4), "single graph"),
        (sparse.eye_array(4), "single graph"),
        (pd.DataFrame(PATH), "single graph"),
        ({"subject": PATH}, r"give its values\(\)"),
        ("stack.npy", "must be a"),
        (None, "must be a"),
        (np.zeros((5, 9, 2)), "as a list"),
        (np.zeros((2, 3, 4, 4)), r"reshape\(-1, 4, 4\)"),
        (np.full((2, 4, 4), "a"), r"graphs\[0\]: the entries .* must be numbers"),
    ],
)
def test_what_is_not_many_graphs_is_refused(graphs, message):
    with pytest.raises(mfbc.InputError, match=message):
        mfbc.betweenness_many(graphs)


@pytest.mark.parametrize(
    "option", [{"threads": 0}, {"cutoff": -1}, {"directed": "yes"}, {"weight": "length"}, {"sources": [4]}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(mfbc.InputError, match=next(iter(option))):
        mfbc.betweenness_many(np.ones((2, 4, 4)), **option)
