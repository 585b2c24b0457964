"""Each removal had the highest score in the graph that remained, and was the first of those that tied."""

import threading
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from benchmarks.graphs import collaboration, mesh
from benchmarks.harness import to_igraph
from mfbc.centrality.removal import loop
from tests.definition import PALETTES, Case, by_definition, cases

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning")


def assert_follows_the_definition(case, edges):
    """Replay a whole dismantling, with scores from the list of all paths and components from NetworkX."""
    attack, vertices = mfbc.dismantle(case.graph(), edges=edges), set(range(case.n))
    for removed, score, largest in zip(attack.removed, attack.scores, attack.largest_component, strict=True):
        scores = by_definition(case, edges=edges)
        scores = {
            key: value for key, value in scores.items() if (key[0] != key[1] if edges else key in vertices)
        }
        assert removed == max(scores, key=scores.get)  # The first of the highest.
        assert score == pytest.approx(scores[removed], rel=1e-12, abs=0)
        if edges:
            gone = {removed} if case.directed else {removed, removed[::-1]}
            case = case._replace(edges=[edge for edge in case.edges if edge[:2] not in gone])
        else:
            vertices.remove(removed)
            case = case._replace(edges=[edge for edge in case.edges if removed not in edge[:2]])
        rest = nx.empty_graph(vertices)
        rest.add_edges_from(edge[:2] for edge in case.edges)
        assert largest == max(map(len, nx.connected_components(rest)), default=0)
    assert all(u == v for u, v, _ in case.edges)
    assert edges or not vertices


@pytest.mark.parametrize(
    "palette", [pytest.param(name, marks=[pytest.mark.bounds] * (name == "unweighted")) for name in PALETTES]
)
@settings(max_examples=30)
@given(data=st.data())
def test_every_removal_follows_the_definition(palette, data):
    assert_follows_the_definition(data.draw(cases(palette)), edges=data.draw(st.booleans()))


@settings(max_examples=30)
@given(data=st.data())
def test_no_path_passes_a_zone(data):
    case = data.draw(cases(data.draw(st.sampled_from(["unweighted", "zeros"])), max_vertices=7))
    zones = data.draw(st.frozensets(st.integers(0, case.n - 1), min_size=1, max_size=3))
    assert_follows_the_definition(case._replace(zones=zones), edges=data.draw(st.booleans()))


def test_a_removal_that_opens_a_cycle_of_zeros_makes_its_other_arcs_count_as_zero():
    zero, one = Fraction(0), Fraction(1)
    arcs = [(0, 1, zero), (1, 0, zero), (1, 2, one), (0, 2, one), (3, 1, one), (4, 1, one), (0, 5, one)]
    assert_follows_the_definition(Case(6, arcs, directed=True), edges=True)


def test_a_cycle_of_zeros_is_warned_of_once():
    with warnings.catch_warnings(record=True, action="always") as caught:
        mfbc.dismantle(mfbc.Graph.from_edges([0, 1, 2, 3], [1, 2, 0, 0], [0, 0, 0, 1], directed=True))
    assert [warning.category for warning in caught] == [mfbc.ZeroCycleWarning]


def test_a_weight_that_is_lost_only_after_a_removal_is_refused():
    # The first removal is that of 0-1, after which a path of 1e9 leads to the edge 2-3.
    tails, heads, weights = [0, 0, 1, 2, 0, 0, 0], [1, 2, 2, 3, 4, 5, 6], [1, 1e9 / 3, 1, 1e-6 / 3, 1, 1, 1]
    graph = mfbc.Graph.from_edges(tails, heads, weights)
    assert mfbc.dismantle(graph, 1, edges=True).removed == [(0, 1)]
    with pytest.raises(mfbc.InputError, match=r"the edge \d-\d has the weight .* lost in a distance"):
        mfbc.dismantle(graph, edges=True)


def larger(kind):
    """Make a graph with several batches of sources, many blocks and a few components."""
    graph = mesh(200, 1) if kind == "mesh" else collaboration(190, 1)
    random = np.random.default_rng(1)
    weights = random.integers(1, 4, len(graph.tails)) if "weighted" in kind else None
    flip = random.random(len(graph.tails)) < 0.5
    ends = np.where(flip, [graph.tails, graph.heads], [graph.heads, graph.tails])
    return mfbc.Graph.from_edges(
        *ends, weights, directed="directed" in kind, vertices=range(graph.num_vertices)
    )


@pytest.mark.parametrize("edges", [True, False])
@pytest.mark.parametrize("kind", ["teams", "mesh", "weighted", "directed", "directed, weighted"])
def test_with_ties_each_removal_had_a_highest_score_in_igraph(kind, edges):
    graph = larger(kind)
    attack = mfbc.dismantle(graph, edges=edges)
    peer, weights = to_igraph(graph)
    peer.es["length"] = weights or 1
    for removed, score in zip(attack.removed, attack.scores, strict=True):
        lengths = "length" if weights and peer.ecount() else None
        scores = (peer.edge_betweenness if edges else peer.betweenness)(weights=lengths)
        index = peer.get_eid(*removed) if edges else removed
        assert [scores[index], max(scores)] == pytest.approx([score, score], rel=1e-9, abs=0)
        peer.delete_edges(index if edges else peer.incident(removed, "all"))
    assert peer.ecount() == 0


@pytest.mark.parametrize("edges", [True, False])
def test_neither_threads_nor_the_way_of_scoring_change_the_order(edges, monkeypatch):
    graph = collaboration(500, 2)
    alone, shared = (mfbc.dismantle(graph, 40, edges=edges, threads=threads) for threads in (1, 3))
    assert (alone.removed, alone.scores.tolist()) == (shared.removed, shared.scores.tolist())
    monkeypatch.setattr(loop, "MAX_REGION_VERTICES", 256)  # The first regions no longer fit.
    mixed = mfbc.dismantle(graph, 40, edges=edges)
    assert mixed.removed == alone.removed
    assert mixed.scores == pytest.approx(alone.scores, rel=1e-12)


def test_progress_rises_to_its_total_and_an_interrupt_leaves_no_thread():
    graph, reports = collaboration(500, 2), []
    mfbc.dismantle(graph, 5, progress=lambda done, total: reports.append((done, total)))
    assert reports == sorted(reports)
    assert (reports[0], reports[-1]) == ((0, 5), (5, 5))

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        mfbc.girvan_newman(graph, threads=2, progress=interrupt)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
