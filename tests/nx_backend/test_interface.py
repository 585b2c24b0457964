import copy
import doctest
import io
import pickle
import random
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfbc import InputError
from mfbc.nx_backend import interface
from tests.nx_backend.support import graphs, python, run_networkx_tests

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

WHOLE = nx.betweenness_centrality, nx.edge_betweenness_centrality
SUBSET = nx.betweenness_centrality_subset, nx.edge_betweenness_centrality_subset


def assert_as_networkx(function, *args, **options):
    expected, scores = (function(*args, backend=name, **options) for name in ("networkx", "mfbc"))
    assert type(scores) is dict
    assert list(scores) == list(expected)
    assert scores == pytest.approx(expected, rel=1e-9, nan_ok=True)


def by_direction(u, v, data):
    return 1 + (str(u) < str(v))


weights = st.sampled_from([None, "w", "absent", by_direction])


def test_networkx_own_tests_pass_with_no_fallback(tmp_path):
    modules = [
        f"networkx.algorithms.centrality.tests.test_betweenness_centrality{s}" for s in ("", "_subset")
    ]
    cases = run_networkx_tests(tmp_path, *modules)
    # This one expects a wrong value. That it fails also shows that the backend ran.
    assert [case.get("name") for case in cases if len(case)] == ["test_diamond_multi_path"]
    assert len(cases) - 1 >= 97


@pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning")
def test_the_documented_differences_are_as_shown():
    page = Path(__file__).parents[2] / "docs" / "reference" / "networkx.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, tried > 15) == (0, True)


@given(graphs(), weights, st.booleans(), st.booleans(), st.data())
def test_whole_and_sampled_scores_are_those_of_networkx(g, weight, normalized, endpoints, data):
    options = {"k": data.draw(st.none() | st.integers(1, len(g))), "seed": data.draw(st.integers(0, 9))}
    options |= {"weight": weight, "normalized": normalized}
    assert_as_networkx(nx.betweenness_centrality, g, endpoints=endpoints, **options)
    assert_as_networkx(nx.edge_betweenness_centrality, g, **options)


@given(graphs(), weights, st.booleans(), st.data())
def test_subsets_may_repeat_sources_and_name_absent_targets(g, weight, normalized, data):
    sources, targets = (data.draw(st.lists(st.sampled_from(list(g)), max_size=9)) for _ in range(2))
    assert_as_networkx(SUBSET[0], g, sources, [*targets, "absent"], normalized, weight)
    assert_as_networkx(SUBSET[1], g, sources, g, normalized, weight)  # Right only if all are targets.


@pytest.mark.parametrize("function", WHOLE)
@pytest.mark.parametrize("kind", [random.Random, np.random.RandomState, np.random.default_rng])
def test_a_generator_is_drawn_from_as_networkx_does(function, kind):
    g, seeds = nx.karate_club_graph(), {name: kind(3) for name in ("networkx", "mfbc")}
    for k in (5, len(g), 7):
        expected, scores = (function(g, k, seed=seed, backend=name) for name, seed in seeds.items())
        assert scores == pytest.approx(expected)


@pytest.mark.parametrize("function", WHOLE)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_function_hides_edges_in_one_direction_or_both(function, kind):
    g = kind(nx.petersen_graph())
    one_way = nx.DiGraph([(u, v) for u, v in g.to_directed().edges() if (u + 2 * v) % 5 and u + v != 5])
    one_way.add_nodes_from(g)
    scores = function(g, weight=lambda u, v, _: 1 if one_way.has_edge(u, v) else None, backend="mfbc")
    arcs = function(one_way)
    if function is nx.edge_betweenness_centrality:
        arcs = {edge: arcs.get(edge[:2], 0) + arcs.get(edge[1::-1], 0) for edge in g.edges}
    assert scores == pytest.approx(arcs)


def test_hiding_every_edge_leaves_zeros():
    scores = nx.edge_betweenness_centrality(nx.path_graph(3), weight=lambda *_: None, backend="mfbc")
    assert scores == {(0, 1): 0, (1, 2): 0}


@pytest.mark.parametrize("weight", [None, "weight", by_direction])
def test_the_empty_graph_has_no_scores(weight):
    assert [function(nx.Graph(), weight=weight, backend="mfbc") for function in WHOLE] == [{}, {}]
    assert [function(nx.Graph(), [], [], weight=weight, backend="mfbc") for function in SUBSET] == [{}, {}]


@pytest.mark.parametrize("backend", ["networkx", "mfbc"])
def test_errors_are_those_of_networkx(backend):
    g = nx.path_graph(4)
    for function in SUBSET:
        with pytest.raises(KeyError):
            function(g, [9], [0], backend=backend)
    for k, error in [(5, ValueError), (-1, ValueError), (0, ZeroDivisionError), (1.5, TypeError)]:
        for function in WHOLE:
            with pytest.raises(error):
                function(g, k, backend=backend)
    for weight in "5", None:
        g.add_edge(0, 1, weight=weight)
        with pytest.raises(TypeError):
            nx.betweenness_centrality(g, weight="weight", backend=backend)


def test_one_conversion_is_cached_and_never_stale():
    g = nx.cycle_graph(6)
    view = nx.subgraph_view(g)
    for graph in g, view:
        assert_as_networkx(nx.betweenness_centrality, graph, weight="weight")
    (converted,) = g.__networkx_cache__["backends"]["mfbc"].values()
    structure = converted.structure
    g[0][1]["weight"] = 9
    with pytest.warns(UserWarning, match="cached graph is being used"):
        assert_as_networkx(nx.betweenness_centrality, g, weight="weight")
    assert_as_networkx(nx.betweenness_centrality, g)
    assert converted.structure is structure
    for twin in pickle.loads(pickle.dumps(g)), copy.deepcopy(g):
        twin[2][3]["weight"] = 20
        assert_as_networkx(nx.edge_betweenness_centrality, twin, weight="weight")
        assert_as_networkx(nx.edge_betweenness_centrality, twin)
    g.add_edge(0, 3)
    for graph in g, view:
        assert_as_networkx(nx.betweenness_centrality, graph, weight="weight")


def test_only_small_work_is_left_to_networkx():
    small, large = nx.karate_club_graph(), nx.path_graph(1000)
    runs = {
        "small": interface.should_run("betweenness_centrality", (small,), {}),
        "large": interface.should_run("betweenness_centrality", (), {"G": large}),
        "middling": interface.should_run("betweenness_centrality", (nx.les_miserables_graph(),), {}),
        "few sampled": interface.should_run("edge_betweenness_centrality", (large, 2), {}),
        "few listed": interface.should_run("betweenness_centrality_subset", (large,), {"sources": [1]}),
        "iterator": interface.should_run("betweenness_centrality_subset", (large, iter([1]), [2]), {}),
    }
    assert [name for name, answer in runs.items() if answer is True] == ["large", "middling", "iterator"]


def test_priority_needs_no_change_to_a_program_and_loads_nothing_before_its_time():
    program = """
import sys, networkx as nx
print(sorted(name for name in sys.modules if name.startswith(("mfbc", "numba"))))
nx.betweenness_centrality(nx.karate_club_graph())
print("llvmlite" in sys.modules)
print(nx.betweenness_centrality(nx.path_graph(300), normalized=False)[1], "llvmlite" in sys.modules)
"""
    lines = python("-c", program, NETWORKX_BACKEND_PRIORITY="mfbc").splitlines()
    assert lines == ["['mfbc', 'mfbc.nx_backend']", "False", "298.0 True"]


@pytest.mark.usefixtures("_by_priority")
@pytest.mark.parametrize("weight", [-1, -np.inf, np.nan, 1e-300, 1e308, 10**400])
def test_refused_weights_go_back_to_networkx_unless_the_backend_was_named(weight):
    g = nx.path_graph(6)
    nx.set_edge_attributes(g, 1 / 3 if isinstance(weight, float) else 1, "w")
    g[2][3]["w"] = weight
    calls = [partial(function, g, 3, seed=1) for function in WHOLE]
    calls += [lambda f=function, **options: f(g, iter([0, 4]), g, **options) for function in SUBSET]
    for call in calls:
        assert call(weight="w") == pytest.approx(call(weight="w", backend="networkx"), nan_ok=True)
        with pytest.raises(InputError, match="2-3"):
            call(weight="w", backend="mfbc")


@pytest.mark.usefixtures("_by_priority")
def test_text_for_a_weight_gets_the_error_of_networkx_itself():
    with pytest.raises(TypeError, match="unsupported operand"):
        nx.betweenness_centrality(nx.Graph([(0, 1, {"w": "5"})]), weight="w")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", ["w", lambda u, v, _: np.inf if {u, v} == {0, 1} else 1])
def test_an_infinite_weight_closes_its_edge_and_a_loop_may_have_any(kind, weight):
    g, without = nx.path_graph(6, kind), nx.path_graph(6, kind)
    without.remove_edge(0, 1)
    nx.set_edge_attributes(g, {next(iter(g.edges)): np.inf}, "w")
    g.add_edges_from([(2, 2, {"w": -1}), (3, 3, {"w": None}), (4, 4, {"w": "far"})])
    for function, keys in zip(WHOLE, (g, g.edges), strict=True):
        expected = dict.fromkeys(keys, 0) | function(without)
        assert function(g, weight=weight, backend="mfbc") == pytest.approx(expected)


def test_a_pickled_graph_needs_nothing_of_mfbc():
    class WithoutMfbc(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith(("mfbc", "numpy"))
            return super().find_class(module, name)

    g = nx.cycle_graph(6)
    nx.set_node_attributes(g, nx.betweenness_centrality(g, backend="mfbc"), "score")
    nx.edge_betweenness_centrality(g, backend="mfbc")
    for graph in g, copy.copy(g), copy.deepcopy(g):
        assert nx.utils.graphs_equal(WithoutMfbc(io.BytesIO(pickle.dumps(graph))).load(), g)


@pytest.mark.parametrize(
    ("version", "directed", "vertices", "edges"),
    [
        ("3.4.2", True, [0, 3, 4, 2, 0], [4, 6, 4, 2]),
        ("3.4.2", False, [0, 3.75, 5, 2.5, 0], [2.5, 3, 2, 1]),
        ("3.5", True, [0, 12, 8, 4, 0], [4, 6, 4, 2]),
        ("3.6rc0", True, [0, 12, 8, 4, 0], [10, 15, 10, 5]),
        ("3.10", True, [0, 12, 8, 4, 0], [10, 15, 10, 5]),
    ],
)
def test_samples_are_scaled_as_the_installed_version_does(monkeypatch, version, directed, vertices, edges):
    """The values are those of NetworkX 3.4.2, 3.5 and 3.6. The seed draws the sources 0 and 1."""
    monkeypatch.setattr(nx, "__version__", version)
    g = nx.path_graph(5, nx.DiGraph if directed else nx.Graph)
    for function, expected in zip(WHOLE, (vertices, edges), strict=True):
        assert list(function(g, 2, False, seed=1, backend="mfbc").values()) == pytest.approx(expected)
