import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfbc import InputError
from mfbc.nx_backend import DISTANCES, interface
from mfbc.nx_backend.distances import METHODS
from tests.nx_backend.support import graphs, run_networkx_tests

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

KINDS = nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph
# Each function that takes weights, and its name for them.
WEIGHTED = {
    nx.closeness_centrality: "distance",
    nx.harmonic_centrality: "distance",
    nx.eccentricity: "weight",
    nx.average_shortest_path_length: "weight",
}


def outcome(function, *args, **options):
    """The result, or the type and the message of the error."""
    try:
        return function(*args, **options)
    except (nx.NetworkXException, ValueError, TypeError) as error:
        return f"{type(error).__name__}: {error}"


def assert_as_networkx(function, g, *args, backend="mfbc", **options):
    expected, got = (outcome(function, g, *args, backend=name, **options) for name in ("networkx", backend))
    assert got == (expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-12, abs=0))
    expected, got = (result if type(result) is dict else {None: result} for result in (expected, got))
    assert list(got) == list(expected)
    # Among mixed weights, the type of NetworkX's eccentricity depends on the path that it found first.
    if function is not nx.eccentricity or len({type(w) for *_, w in g.edges(data="w", default=1)}) < 2:
        assert list(map(type, got.values())) == list(map(type, expected.values()))


@st.composite
def cases(draw):
    """A graph that may have zero weights, and half the time a cycle through all its vertices."""
    g = draw(graphs(draw(st.sampled_from([(0, 1, 2, 7), (0, 0.1, 0.2, 2.5), (0.0, 1 / 3, 1e-20, 2**0.5)]))))
    if draw(st.booleans()):
        nx.add_cycle(g, list(g))
    return g


def bunches(g):
    vertex = st.sampled_from([*g, "absent", 99])
    return st.none() | vertex | st.lists(vertex, max_size=8)


weights = st.sampled_from(["w", None, "w", "absent"])


def test_networkx_own_tests_pass(tmp_path):
    """They check by functions that the backend lacks, so they may fall back; the log shows who ran what."""
    names = [
        "centrality.tests.test_closeness_centrality",
        "centrality.tests.test_harmonic_centrality",
        "shortest_paths.tests.test_generic",
        "tests.test_distance_measures",
        "tests.test_efficiency",
    ]
    chosen = "Closeness or AverageShortestPath or Efficiency or TestDistance or TestWeightedDistance"
    options = "-k", chosen, "--log-level=DEBUG", "-o", "junit_logging=log"
    modules = [f"networkx.algorithms.{name}" for name in names]
    cases = run_networkx_tests(tmp_path, *modules, *options, fallback="True")
    assert len(cases) >= 100
    # This one expects a tie to be lost to rounding.
    failed = [case.get("name") for case in cases if case.find("skipped") is not None]
    assert failed == ["test_center_weight_attr"]
    log = "".join(case.findtext("system-out", "") for case in cases)
    served = Counter(re.findall(r"Using backend 'mfbc' for call to '(\w+)'", log))
    assert set(served) == set(DISTANCES)
    assert min(served.values()) >= 5
    left = re.findall(rf"Falling back .* for call to '(?:{'|'.join(DISTANCES)})' with arguments: (.*)", log)
    assert [call for call in left if not re.search(r"sp=(?!None)|weight=<", call)] == []
    assert "raised when calling" not in log


@given(cases(), weights, st.booleans(), st.data())
def test_closeness_is_that_of_networkx(g, weight, wf_improved, data):
    for u in None, data.draw(st.sampled_from([*g, "absent"])):
        assert_as_networkx(nx.closeness_centrality, g, u, weight, wf_improved)


@given(cases(), weights, st.data())
def test_harmonic_is_that_of_networkx(g, weight, data):
    assert_as_networkx(nx.harmonic_centrality, g, distance=weight)
    assert_as_networkx(nx.harmonic_centrality, g, data.draw(bunches(g)), weight, data.draw(bunches(g)))


@given(cases(), weights, st.data())
def test_eccentricity_is_that_of_networkx(g, weight, data):
    for v in None, data.draw(bunches(g)), *g:
        assert_as_networkx(nx.eccentricity, g, v, weight=weight)


@given(cases(), weights)
def test_the_means_are_those_of_networkx(g, weight):
    for method in None, *METHODS, "guess":
        assert_as_networkx(nx.average_shortest_path_length, g, weight, method)
    assert_as_networkx(nx.global_efficiency, g)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [0, 1, 2])
def test_graphs_without_edges(kind, n):
    g = nx.empty_graph(n, kind)
    assert_as_networkx(nx.global_efficiency, g)
    for function, name in WEIGHTED.items():
        assert_as_networkx(function, g)
        assert_as_networkx(function, g, **{name: "w"})


@pytest.mark.parametrize("directed", [False, True])
def test_a_larger_graph_and_its_views(directed):
    g = nx.gnm_random_graph(90, 400, seed=1, directed=directed)
    nx.add_cycle(g, range(90))
    nx.set_edge_attributes(g, {(u, v): (u * v) % 9 / 4 for u, v in g.edges}, "w")
    for graph in g, g.subgraph(range(60)), g.reverse(copy=False) if directed else g.to_directed(as_view=True):
        for function, name in WEIGHTED.items():
            assert_as_networkx(function, graph, **{name: "w"})


def test_iterators_of_vertices_are_read_once():
    g = nx.path_graph(4)
    assert nx.eccentricity(g, iter([3, 1]), backend="mfbc", threads=1) == {3: 3, 1: 2}
    assert nx.harmonic_centrality(g, iter([0]), sources=iter([1, 2]), backend="mfbc") == {0: 1.5}


@pytest.mark.usefixtures("_by_priority")
@pytest.mark.parametrize("edge", [(2, 3), (2, 2)])
@pytest.mark.parametrize("weight", [-1, np.inf, np.nan, 1e-320, 1e308, None, "5", Fraction(1, 3), Decimal(2)])
def test_refused_weights_go_back_to_networkx_unless_the_backend_was_named(edge, weight):
    g = nx.path_graph(5)
    g.add_edge(*edge, w=weight)
    for function, name in WEIGHTED.items():
        assert repr(outcome(function, g, **{name: "w"})) == repr(
            outcome(function, g, backend="networkx", **{name: "w"})
        )
        with pytest.raises((InputError, TypeError), match=r"2-[23]|\(2, [23]\)|not all floats"):
            function(g, backend="mfbc", **{name: "w"})


@pytest.mark.usefixtures("_by_priority")
@pytest.mark.parametrize("weight", [2**52 + 1, 2**53 + 1, 2**63 + 1, 2**64 + 1])
def test_a_whole_eccentricity_is_never_rounded(weight):
    g = nx.Graph([(0, 1, {"w": weight}), (1, 2, {"w": 2})])
    assert nx.eccentricity(g, weight="w") == {0: weight + 2, 1: weight, 2: weight + 2}


@pytest.mark.usefixtures("_by_priority")
def test_functions_for_weights_and_given_distances_are_declined():
    g = nx.cycle_graph(5, nx.DiGraph)
    calls = [(function, {name: lambda u, v, _: 1 + u}) for function, name in WEIGHTED.items()]
    for function, options in [*calls, (nx.eccentricity, {"sp": dict.fromkeys(g, dict.fromkeys(g, 9))})]:
        assert function(g, **options) == function(g, backend="networkx", **options)
        with pytest.raises(NotImplementedError, match="for the given arguments"):
            function(g, backend="mfbc", **options)


def test_small_graphs_and_few_vertices_are_left_to_networkx():
    small, large = nx.karate_club_graph(), nx.grid_2d_graph(60, 60)
    few, many = list(large)[:50], list(large)[:2000]
    calls = {
        **{f"small {name}": (name, (small,), {}) for name in DISTANCES},
        **{name: (name, (), {"G": large}) for name in DISTANCES},
        "one u": ("closeness_centrality", (large, (0, 0)), {}),
        "one v": ("eccentricity", (large,), {"v": (0, 0)}),
        "few v": ("eccentricity", (large, few), {}),
        "many v": ("eccentricity", (large, many), {}),
        "iterator": ("eccentricity", (large, iter(many)), {}),
        "few sources": ("harmonic_centrality", (large, many, None, few), {}),
        "few scored": ("harmonic_centrality", (large, few), {}),
        "many sources": ("harmonic_centrality", (large,), {"sources": many}),
    }
    taken = [name for name, call in calls.items() if interface.should_run(*call) is True]
    assert taken == [*DISTANCES, "many v", "many sources"]
