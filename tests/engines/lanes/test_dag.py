"""The sweep in topological order, on graphs that are acyclic but for small strong components."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import mfbc
from mfbc.centrality.driver import score
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.engines.lanes.dag.direction import should_transpose
from mfbc.engines.lanes.dag.ordering import condense
from mfbc.engines.lanes.dag.work import PROBE_LIMIT, probe_reach, reached_work
from mfbc.engines.lanes.dag.workspace import DagWorkspace
from mfbc.engines.lanes.engine import LanesEngine
from mfbc.engines.lanes.prepare import KernelConfig, PreparedProblem
from mfbc.graph.generators import rmat
from mfbc.graph.problem import WeightOverrides
from mfbc.graph.traversal import strong_components
from tests.brandes import by_brandes
from tests.definition import PALETTES, Case, assert_scores
from tests.shapes import igraph_scores

DAG = KernelConfig(False, 32, use_dag=True)


@pytest.fixture
def kinds(monkeypatch):
    """The kinds of path count with which the sweep has run."""
    seen, sweep = set(), DagWorkspace.sweep

    def spy(self, count_type, *arguments):
        seen.add(count_type.kind)
        return sweep(self, count_type, *arguments)

    monkeypatch.setattr(DagWorkspace, "sweep", spy)
    return seen


def citations(n, seed, palette="none", knot=12):
    """Draw a shuffled graph with short cycles, and a knot of `knot` vertices with arcs in both directions."""
    random = np.random.default_rng(seed)
    pairs = [(u, int(v)) for u in range(1, n) for v in random.integers(u // 2, u, random.integers(5))]
    for u in random.integers(n - 3, size=n // 25).tolist():
        pairs += [(u, u + 1), (u + 1, u + 2), (u + random.integers(1, 3).item(), u)]
    pairs += (n // 3 + random.integers(knot, size=(3 * knot, 2))).tolist()
    number, texts = random.permutation(n).tolist(), PALETTES.get(palette, [None])
    weights = [
        texts[index] and Fraction(texts[index]) for index in random.integers(len(texts), size=len(pairs))
    ]
    if palette == "zeros":  # Only arcs that go down may have the weight 0, so no cycle has it.
        weights = [weight + (u < v) for (u, v), weight in zip(pairs, weights, strict=True)]
    return Case(n, [(number[u], number[v], w) for (u, v), w in zip(pairs, weights, strict=True)], True)


def forced(graph, config=DAG, **options):
    settings = replace(Settings.checked(), reductions=(), lanes={"config": config})
    return score(graph, Query(**options), settings)


@pytest.mark.parametrize(
    ("palette", "edges"),
    [
        pytest.param("none", False, marks=pytest.mark.bounds),
        ("whole", True),
        ("zeros", True),
        ("large", False),
        ("thirds", False),
    ],
)
def test_scores_are_those_of_exact_fractions(palette, edges, kinds):
    for seed in range(4):
        case, random = citations(90, seed, palette), np.random.default_rng(seed)
        options = {"edges": edges, "endpoints": seed > 1 and not edges}
        if seed % 2:
            for ends in "sources", "targets":
                options[ends] = dict(enumerate(random.choice([0, 1, 0.1, 3e9], case.n).tolist()))
        kinds.clear()
        assert_scores(forced(case.graph(), **options), by_brandes(case, **options))
        assert kinds == {"int16"}


def test_a_single_lane(kinds):
    case = citations(60, 5)
    assert_scores(forced(case.graph(), DAG._replace(width=1)), by_brandes(case))
    assert kinds


@pytest.mark.parametrize(("layers", "widest"), [(11, "float32"), (20, "float64"), (520, "wide")])
def test_counts_that_overflow_are_retried_in_a_wider_type(layers, widest, kinds):
    """Between layers of three vertices, with all arcs, a vertex has a third of the pairs around its layer."""
    arcs = [(3 * layer + a, 3 * layer + 3 + b) for layer in range(layers - 1) for a, b in np.ndindex(3, 3)]
    graph = mfbc.Graph.from_edges(*zip(*arcs, (3, 4), (4, 3), strict=True), directed=True)
    scores = forced(graph)
    expected = [3 * (v // 3) * (layers - 1 - v // 3) for v in range(3 * layers)]
    assert [scores[v] for v in range(3 * layers)] == pytest.approx(expected, rel=1e-9, abs=0)
    assert widest in kinds


def test_the_fields_that_reductions_set_give_the_sums_of_the_label_correcting_search():
    problem, random = Query().problem(citations(300, 1).graph()), np.random.default_rng(0)
    overrides = WeightOverrides(random.integers(-300, 300, 300).clip(-1).astype(np.int32), random.random(300))
    for fields in (
        {"with_sent_received": True},
        {"overrides": overrides},
        {"copies": random.integers(1, 3, 300) * 1.0},
    ):
        sums = []
        for config in DAG, KernelConfig(False, 32):
            stage = PreparedProblem(replace(problem, **fields), config=config, chains=False)
            assert stage.config == config
            found = stage.workspace(np.zeros(1, np.bool_))(stage.sources)
            sums.append(stage.permutation.restored(np.zeros(300), found)[1] if stage.permutation else found)
        np.testing.assert_allclose(*sums, rtol=1e-12)


def test_a_citation_graph_gets_the_sweep_unasked_and_the_same_bits_on_any_threads(kinds):
    graph = citations(6500, 2, knot=40).graph()
    scores = mfbc.betweenness(graph, threads=1).to_numpy()
    assert kinds
    np.testing.assert_allclose(scores, list(igraph_scores(graph).values()), rtol=1e-9)
    assert np.array_equal(scores, mfbc.betweenness(graph, threads=3).to_numpy())


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (rmat(12, 8, seed=1, directed=True), {}),
        (citations(3000, 2, knot=600).graph(), {}),
        (citations(3000, 2).graph(), {"cutoff": 3}),
        (citations(3000, 2).graph(), {"sources": range(20)}),
    ],
    ids=["giant component", "large knot", "cutoff", "few sources"],
)
def test_other_problems_get_the_other_sweeps(graph, options):
    engine = LanesEngine(Query(**options).problem(graph), threads=1, memory=1 << 30)
    assert not engine.stages[0].config.use_dag


def test_the_order_has_the_strong_components_and_only_forward_arcs_between_them():
    for seed in range(20):
        arcs = citations(200, seed).graph().arcs
        order, first, size = condense(arcs)
        place, label = np.argsort(order), strong_components(arcs)[order]
        assert np.array_equal(label[first], label)
        assert np.array_equal(np.bincount(label)[label], size)
        assert np.array_equal(np.bincount(first)[first], size)
        assert (first[place[arcs.tails()]] <= first[place[arcs.head]]).all()


def test_searches_go_towards_the_hubs_of_an_acyclic_graph():
    tails = np.repeat(np.arange(1, 500), 3)
    heads = (tails * np.random.default_rng(0).random(len(tails)) ** 4).astype(int)
    for otherwise in False, True:
        for ends, expected in ((tails, heads), False), ((heads, tails), True):
            graph = mfbc.Graph.from_edges(*ends, directed=True)
            assert should_transpose(Query().problem(graph), otherwise) is expected
            assert should_transpose(Query(targets=range(9)).problem(graph), otherwise) is otherwise


def test_the_expected_work_of_a_batch_is_that_of_the_vertices_that_it_reaches():
    arcs = mfbc.Graph.from_edges(range(199), range(1, 200), directed=True, vertices=range(200)).arcs
    work = reached_work(arcs, np.arange(200, dtype=np.int32), 2, np.ones(200))
    assert work == pytest.approx(np.arange(200, 0, -2))


def test_the_probe_counts_what_the_sources_reach_up_to_its_limit():
    arcs = mfbc.Graph.from_edges(range(999), range(1, 1000), directed=True, vertices=range(1000)).arcs
    assert probe_reach(arcs, np.array([0, 990], np.int32)) == (PROBE_LIMIT + 10) / 2
