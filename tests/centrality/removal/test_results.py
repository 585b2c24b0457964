import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mfbc
from tests.definition import cases

TRIANGLES = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d"), ("d", "e"), ("e", "f"), ("f", "d")]


def frozen(partition):
    return set(map(frozenset, partition))


@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.les_miserables_graph()], ids=["karate", "novel"]
)
def test_the_first_partitions_are_those_of_networkx_and_the_best_is_igraphs(graph):
    found = mfbc.girvan_newman(graph)
    for k, expected in zip(range(2, 6), nx.community.girvan_newman(graph), strict=False):
        assert frozen(found.partition(k)) == frozen(expected)
    peer = igraph.Graph.from_networkx(graph)
    best = peer.community_edge_betweenness().as_clustering()
    assert frozen(found.best()) == frozen(peer.vs[part]["_nx_name"] for part in best)
    assert found.modularity[found.count] == pytest.approx(best.modularity)


def test_strengths_are_inverted_for_paths_and_counted_in_the_modularity():
    graph, random = nx.karate_club_graph(), np.random.default_rng(1)
    for *_, data in graph.edges(data=True):
        data["weight"] = random.integers(1, 10**6).item()
        data["length"] = 1 / data["weight"]
    strong, long = mfbc.girvan_newman(graph, strength=True), mfbc.girvan_newman(graph, weight="length")
    assert strong.removed == long.removed != mfbc.girvan_newman(graph).removed
    partition = strong.partition(4)
    assert strong.modularity[4] == pytest.approx(nx.community.modularity(graph, partition, "weight"))
    assert long.modularity[4] == pytest.approx(nx.community.modularity(graph, partition, None))


@given(cases("whole"), st.booleans())
def test_each_partition_and_its_modularity_with_loops_parallel_edges_and_directions(case, strength):
    if not case.edges:
        return
    whole = nx.empty_graph(case.n, nx.MultiDiGraph if case.directed else nx.MultiGraph)
    whole.add_weighted_edges_from((u, v, float(w) if strength else 1) for u, v, w in case.edges)
    peer = igraph.Graph.from_networkx(whole)
    found, rest, partitions = mfbc.girvan_newman(case.graph(), strength=strength), whole.copy(), {}
    for edge in [None, *found.removed]:
        while edge and rest.has_edge(*edge):
            rest.remove_edge(*edge)
        parts = sorted(nx.connected_components(nx.Graph(rest)), key=lambda part: (-len(part), min(part)))
        partitions[len(parts)] = parts
    assert {k: found.partition(k) for k in found.modularity} == partitions
    for k, parts in partitions.items():
        by_igraph = peer.modularity((found.to_pandas(k) - 1).tolist(), "weight")
        assert [nx.community.modularity(whole, parts), by_igraph] == pytest.approx([found.modularity[k]] * 2)
    assert len(found.best()) == max(found.modularity, key=lambda k: round(found.modularity[k], 10))


def test_a_run_stops_at_the_communities_asked_for():
    whole, stopped = (mfbc.girvan_newman(TRIANGLES, communities=k) for k in (None, 3))
    assert stopped.removed == whole.removed[:3] == [("c", "d"), ("a", "b"), ("b", "c")]
    assert stopped.modularity == pytest.approx({k: whole.modularity[k] for k in (1, 2, 3)})
    assert (stopped.count, stopped.partition(3), stopped.best()) == (3, whole.partition(3), whole.best())
    with pytest.raises(mfbc.InputError, match="from 1 to 3 communities, not 4"):
        stopped.partition(4)
    with pytest.warns(UserWarning, match="3 components already"):
        assert mfbc.girvan_newman([(1, 2), (3, 4), (5, 6)], communities=2).removed == []


def test_closed_edges_and_the_weights_of_loops_count_for_nothing():
    plain = mfbc.girvan_newman(TRIANGLES)
    ends = [*zip(*TRIANGLES, ("a", "f"), ("a", "a"), strict=True)]
    found = mfbc.girvan_newman(mfbc.Graph.from_edges(*ends, [1] * 7 + [0, np.nan]), strength=True)
    assert (found.removed, found.modularity) == (plain.removed, pytest.approx(plain.modularity))


@pytest.mark.parametrize("n", [0, 2])
def test_a_graph_without_edges(n, tmp_path):
    graph = mfbc.Graph.from_edges([], [], vertices=range(n))
    found, attack = mfbc.girvan_newman(graph), mfbc.dismantle(graph)
    assert (found.removed, found.best(), found.modularity) == ([], [{v} for v in range(n)], {n: 0})
    assert (attack.removed, attack.largest_component.tolist()) == ([0, 1][:n], [1, 0][:n])
    for result in found, attack:
        result.write(tmp_path / "result.csv")
        assert len(pd.read_csv(tmp_path / "result.csv")) == len(result.to_pandas()) == n
        assert result.plot(tmp_path / "result.svg").axes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mfbc.dismantle(TRIANGLES, -1), "count must be a whole number of 0 or more, not -1"),
        (lambda: mfbc.dismantle(TRIANGLES, 0.5), "count must be a whole number"),
        (lambda: mfbc.girvan_newman(TRIANGLES, communities=0), "communities must be a whole number"),
        (lambda: mfbc.girvan_newman(TRIANGLES, communities=7), "6 vertices cannot have 7 communities"),
        (lambda: mfbc.girvan_newman(TRIANGLES).partition(2.0), "from 1 to 6 communities, not 2.0"),
    ],
)
def test_bad_counts_are_refused(call, message):
    with pytest.raises(mfbc.InputError, match=message):
        call()


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
def test_a_table_holds_what_the_frame_does(suffix, tmp_path):
    read, path = getattr(pd, f"read_{suffix}".replace("xlsx", "excel")), tmp_path / f"result.{suffix}"
    (attack := mfbc.dismantle(TRIANGLES, 2, edges=True)).write(path)
    rows = {"source": ["c", "a"], "target": ["d", "b"], "betweenness": [9, 1], "largest_component": [3, 3]}
    assert read(path).set_index("step").to_dict("list") == attack.to_pandas().to_dict("list") == rows
    (found := mfbc.girvan_newman(TRIANGLES)).write(path, 3)
    written = read(path).set_index("vertex")["community"]
    assert (
        written.to_dict() == found.to_pandas(3).to_dict() == {"a": 2, "b": 3, "c": 2, "d": 1, "e": 1, "f": 1}
    )
    assert written.is_monotonic_increasing


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_a_graph_file_gets_attributes(suffix, tmp_path):
    read, path = getattr(nx, f"read_{suffix}"), tmp_path / f"result.{suffix}"
    graph = [*TRIANGLES, ("d", "c"), ("a", "a")]
    mfbc.girvan_newman(graph).write(path)
    assert dict(read(path).nodes(data="community")) == {"a": 1, "b": 1, "c": 1, "d": 2, "e": 2, "f": 2}
    mfbc.dismantle(graph, 1).write(path)
    assert dict(read(path).nodes(data="removal_step")) == {"a": 0, "b": 0, "c": 1, "d": 0, "e": 0, "f": 0}
    mfbc.dismantle(graph, 2, edges=True).write(path)
    steps = sorted((step, *sorted(ends)) for *ends, step in read(path).edges(data="removal_step"))
    assert steps[5:] == [(0, "e", "f"), (1, "c", "d"), (1, "c", "d"), (2, "a", "b")]


def test_the_pictures_show_the_communities_and_the_curve(tmp_path):
    network, bars, _ = mfbc.girvan_newman(TRIANGLES).plot(tmp_path / "communities.png").axes
    first, second = (list(bar.get_facecolor()) for bar in bars.patches)
    assert first != second
    assert network.collections[-1].get_facecolors().tolist() == [first] * 3 + [second] * 3
    curve, _ = mfbc.dismantle(TRIANGLES, 2).plot(tmp_path / "curve.pdf").axes
    assert curve.lines[0].get_xydata().tolist() == [[0, 6], [1, 3], [2, 3]]
    assert (tmp_path / "communities.png").read_bytes().startswith(b"\x89PNG")
