"""The public functions against igraph, NetworkX and the definition, and the arguments that they refuse."""

import dataclasses
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mfbc
from tests.definition import by_definition, cases, distance_measures
from tests.mpi.launch import cases as mpi_cases
from tests.mpi.launch import check

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning")

FUNCTIONS = mfbc.closeness, mfbc.harmonic, mfbc.eccentricity
PATH = [("a", "b"), ("b", "c"), ("c", "d")]
TOWN = Path(__file__).parent.parent / "run/samples/zones/town_net.tntp"
directions = pytest.mark.parametrize("directed", [False, True])


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def network(directed, weights=(1, 2, 4)):
    """A random graph with several components, of which one is an isolated vertex."""
    G = nx.gnm_random_graph(40, 60, seed=2, directed=directed)
    G.add_edge(40, 41)
    G.add_node(42)
    random = np.random.default_rng(1)
    nx.set_edge_attributes(G, {edge: float(random.choice(weights)) for edge in G.edges}, "km")
    return G


@directions
@pytest.mark.parametrize("weight", [None, "km"])
@pytest.mark.parametrize("direction", ["out", "in"])
@pytest.mark.parametrize("cutoff", [None, 3])
def test_the_measures_are_those_of_igraph(directed, weight, direction, cutoff):
    peer = igraph.Graph.from_networkx(network(directed))
    ours = {"weight": weight, "direction": direction, "cutoff": cutoff}
    theirs = {"weights": weight, "mode": direction, "cutoff": cutoff}
    assert mfbc.closeness(peer, **ours).to_numpy() == close(np.nan_to_num(peer.closeness(**theirs)))
    assert mfbc.harmonic(peer, **ours).to_numpy() == close(
        peer.harmonic_centrality(normalized=False, **theirs)
    )
    distances = np.array(peer.distances(weights=weight, mode=direction))
    farthest = np.where(distances <= (cutoff or 1e9), distances, 0).max(1)
    assert mfbc.eccentricity(peer, **ours).to_numpy() == close(farthest)


@directions
def test_zero_weights_count_as_in_networkx(directed):
    G = network(directed, (0, 0, 1, 2.5))
    expected = nx.closeness_centrality(G, distance="km", wf_improved=False)
    assert dict(mfbc.closeness(G, weight="km", direction="in")) == close(expected)
    expected = nx.harmonic_centrality(G, distance="km", sources=range(9))
    assert dict(mfbc.harmonic(G, weight="km", direction="in", targets=iter(range(9)))) == close(expected)


def test_a_strength_is_an_inverse_length():
    G = nx.karate_club_graph()
    nx.set_edge_attributes(G, {(u, v): 1 / weight for u, v, weight in G.edges(data="weight")}, "length")
    assert dict(mfbc.closeness(G, strength=True)) == close(nx.closeness_centrality(G, distance="length"))
    assert dict(mfbc.harmonic(G, strength=True)) == close(nx.harmonic_centrality(G, distance="length"))
    assert dict(mfbc.eccentricity(G, strength=True)) == close(nx.eccentricity(G, weight="length"))
    assert mfbc.path_statistics(G, strength=True).radius == close(nx.radius(G, weight="length"))


@pytest.mark.parametrize(
    "convert",
    [
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        nx.to_pandas_adjacency,
        nx.to_pandas_edgelist,
        lambda G: list(G.edges(data="weight")),
    ],
)
def test_every_kind_of_input_gives_the_same_scores(convert):
    G = nx.karate_club_graph()
    assert dict(mfbc.harmonic(convert(G), weight=True)) == close(nx.harmonic_centrality(G, distance="weight"))
    assert mfbc.path_statistics(convert(G)).global_efficiency == close(nx.global_efficiency(G))


def test_no_distance_passes_through_a_zone():
    graph = mfbc.read(TOWN, weight=True)
    G = nx.DiGraph()
    G.add_weighted_edges_from(zip(graph.tails.tolist(), graph.heads.tolist(), graph.weights, strict=True))
    farness = []
    for source in range(graph.num_vertices):
        usable = G.edge_subgraph((u, v) for u, v in G.edges if u == source or not graph.zones[u])
        farness.append(sum(nx.single_source_dijkstra_path_length(usable, source).values()))
    assert mfbc.centralities(graph, "farness")["farness"].to_numpy() == close(farness)
    statistics = mfbc.path_statistics(graph)
    assert statistics.mean_distance * statistics.reachable_pairs == close(sum(farness))
    assert statistics != mfbc.path_statistics(mfbc.read(TOWN, weight=True, through_zones=True))


@given(cases("zeros"), st.sampled_from([None, 2]))
def test_betweenness_takes_a_decay(case, cutoff):
    for edges, function in enumerate([mfbc.betweenness, mfbc.edge_betweenness]):
        expected = by_definition(case, edges=bool(edges), decay=0.7, cutoff=cutoff)
        assert list(function(case.graph(), decay=0.7, cutoff=cutoff).values()) == close([*expected.values()])


@given(cases("decimal"), st.booleans())
def test_each_option_reaches_the_measures_that_it_is_for(case, normalized):
    shared = {"targets": {v: v % 3 for v in range(case.n)}, "decay": 0.5}
    own = {"sources": range(0, case.n, 2), "normalized": normalized, "endpoints": True, "halve": False}
    measures = ["gravity", "betweenness", "closeness"]
    table = mfbc.centralities(case.graph(), measures, cutoff=[0.3, None], direction="in", **shared, **own)
    for suffix, cutoff in ("_0.3", 0.3), ("", None):
        expected = distance_measures(case, cutoff=cutoff, direction="in", **shared)
        expected["betweenness"] = mfbc.betweenness(case.graph(), cutoff=cutoff, **shared, **own).to_numpy()
        for name in measures:
            assert table[name + suffix].to_numpy() == close(expected[name])


def test_demand_weighs_only_betweenness():
    table = mfbc.centralities(PATH, ["betweenness", "reach"], demand={("a", "c"): 10}, halve=False)
    assert table.to_pandas().to_dict("list") == {"betweenness": [0, 10, 0, 0], "reach": [3, 3, 3, 3]}


@pytest.mark.parametrize(
    ("cutoff", "suffixes"),
    [
        (None, [""]),
        (400, [""]),
        (np.array(400), [""]),
        ([400], ["_400"]),
        ((800.0, 2.5, None), ["_800", "_2.5", ""]),
        ([400, 400.0, Decimal("400.00"), math.inf, None], ["_400", ""]),
        (np.array([0.1, 2], np.float32), ["_0.1", "_2"]),
        (pd.Series([2, 1]), ["_2", "_1"]),
        (range(2), ["_0", "_1"]),
        ([-0.0, 1e-7, 1e6, Fraction(1, 4)], ["_0", "_0.0000001", "_1000000", "_0.25"]),
        ([1000000.1, 1000000.2], ["_1000000.1", "_1000000.2"]),
    ],
)
def test_columns_are_named_by_measure_and_then_cutoff(cutoff, suffixes):
    table = mfbc.centralities(PATH, np.array(["reach", "betweenness", "reach"]), cutoff=cutoff)
    assert list(table) == [name + suffix for name in ("reach", "betweenness") for suffix in suffixes]
    assert [scores.name for scores in table.values()] == list(table)


@pytest.mark.parametrize(
    ("measures", "options", "message"),
    [
        ("closness", {}, "there is no measure 'closness'"),
        (None, {}, "a measure is one of the names betweenness, .*, not None"),
        ([["reach"]], {}, r"not \['reach'\]"),
        ([], {}, "at least one"),
        ("reach", {"cutoff": [1, -1]}, "cutoff must be a distance of 0 or more, not -1"),
        ("reach", {"cutoff": [1, math.nan]}, "not nan"),
        ("reach", {"cutoff": "400,800"}, "not '400,800'"),
        ("reach", {"cutoff": np.ones((2, 2))}, "cutoff must be a distance"),
        ("reach", {"cutoff": []}, "list of cutoffs is empty"),
        ("gravity", {}, "gravity needs a decay"),
        ("gravity", {"decay": -1}, "decay must be a finite number"),
        ("closeness", {"decay": 0}, "decay applies only to betweenness and gravity, not to closeness"),
        (
            ["reach", "harmonic"],
            {"sources": []},
            "sources applies only to betweenness, not to reach and harm",
        ),
        ("reach", {"demand": {("a", "b"): 1}}, "demand applies only to betweenness"),
        ("reach", {"normalized": True}, "normalized applies only to betweenness"),
        ("reach", {"endpoints": True}, "endpoints applies only to betweenness"),
        ("reach", {"halve": False}, "halve applies only to betweenness"),
        (
            "betweenness",
            {"direction": "in"},
            "direction applies only to reach, .* gravity, not to betweenness",
        ),
        ("reach", {"replication": 1}, "needs the lanes engine, not grid"),
        ("reach", {"targets": ["z"]}, "targets.*z"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(measures, options, message):
    with pytest.raises(mfbc.InputError, match=message):
        mfbc.centralities(PATH, measures, progress=lambda *_: pytest.fail("the work began"), **options)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_single_measure_has_its_name_and_one_cutoff(function):
    scores = function(PATH, cutoff=2)
    assert scores.name == scores.to_pandas().name == function.__name__
    with pytest.raises(mfbc.InputError, match=r"cutoff must be a distance of 0 or more, not \[1, 2\]"):
        function(PATH, cutoff=[1, 2])


@pytest.mark.parametrize("engine", ["hierarchy", "grid", "algebra"])
def test_an_engine_without_decay_is_refused(engine):
    with pytest.raises(mfbc.InputError, match=f"decay needs the lanes engine, not {engine}"):
        mfbc.betweenness(PATH, decay=1, engine=engine)


@pytest.mark.parametrize("function", [*FUNCTIONS, mfbc.path_statistics])
def test_the_run_options_are_passed_on(function, tmp_path):
    updates = []
    first = function(PATH, checkpoint=tmp_path / "run", progress=lambda *update: updates.append(update))
    assert updates[-1][0] == updates[-1][1]
    assert (tmp_path / "run").exists()
    assert function(PATH, checkpoint=tmp_path / "run") == first
    for option, value in {"threads": 0, "memory": "much", "engine": "steam", "batch_size": 0}.items():
        with pytest.raises(mfbc.InputError, match=option):
            function(PATH, **{option: value})


@directions
@pytest.mark.parametrize("isolated", [False, True])
def test_path_statistics_are_those_of_igraph(directed, isolated):
    G = network(directed)
    G.remove_nodes_from([] if isolated else list(nx.isolates(G)))
    peer = igraph.Graph.from_networkx(G)
    for weight in None, "km":
        found = mfbc.path_statistics(G, weight=weight)
        distances = np.array(peer.distances(weights=weight))
        assert found.reachable_pairs == np.isfinite(distances).sum() - len(G)
        assert type(found.reachable_pairs) is int
        assert found.mean_distance == close(peer.average_path_length(weights=weight))
        assert found.global_efficiency == close(np.mean(peer.harmonic_centrality(mode="out", weights=weight)))
        assert found.diameter == peer.diameter(weights=weight)
        assert found.radius == peer.radius(mode="out", weights=weight)


@pytest.mark.parametrize("n", [0, 1, 3])
def test_a_graph_without_edges_has_zeros_and_no_mean_distance(n):
    mean, *others = dataclasses.astuple(mfbc.path_statistics(nx.empty_graph(n)))
    assert math.isnan(mean)
    assert others == [0, 0, 0, 0]
    for edges in False, True:
        table = mfbc.centralities(nx.empty_graph(n), ["betweenness", "closeness"], cutoff=[1], edges=edges)
        assert table.to_pandas().to_numpy().tolist() == [[0, 0]] * (0 if edges else n)


def test_a_pair_at_the_distance_0_is_reachable_but_adds_no_efficiency():
    found = mfbc.path_statistics(mfbc.Graph.from_edges([0, 1], [1, 2], [0, 2], directed=True))
    assert dataclasses.astuple(found) == close((4 / 3, 1 / 6, 2, 0, 3))


def case_every_rank_gets_the_result_or_the_error(ranks):
    G = network(True)
    assert dict(mfbc.closeness(G, comm=ranks)) == close(dict(mfbc.closeness(G)))
    expected = dataclasses.astuple(mfbc.path_statistics(G))
    assert dataclasses.astuple(mfbc.path_statistics(G, comm=ranks)) == close(expected)
    with pytest.raises(mfbc.InputError, match="cutoff must be"):
        mfbc.harmonic(G, cutoff=-ranks.rank, comm=ranks)


@pytest.mark.parametrize("case", mpi_cases(globals()))
def test_on_ranks(case):
    check(__file__, case, 2)
