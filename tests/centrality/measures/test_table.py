"""A table of several measures: as a mapping, as a frame, and in each file format as its own tool reads it."""

import math
import pickle
from functools import partial

import igraph
import networkx as nx
import openpyxl
import pandas as pd
import pytest

import mfbc

TABLE_READERS = {
    "csv": partial(pd.read_csv, float_precision="round_trip"),
    "csv.gz": partial(pd.read_csv, float_precision="round_trip"),
    "tsv.xz": partial(pd.read_table, float_precision="round_trip"),
    "json": partial(pd.read_json, precise_float=True),
    "parquet": pd.read_parquet,
    "xlsx": pd.read_excel,
}
GRAPH_READERS = {"graphml": nx.read_graphml, "graphml.bz2": nx.read_graphml, "gexf": nx.read_gexf}
kinds = pytest.mark.parametrize("edges", [False, True])


def families(edges=False):
    measures = ["harmonic", "betweenness", "eccentricity"]
    return mfbc.centralities(nx.florentine_families_graph(), measures, cutoff=[2.5, 1, None], edges=edges)


@kinds
def test_it_is_a_read_only_mapping_of_scores(edges):
    table = families(edges)
    assert len(table) == 9
    assert {type(scores) for scores in table.values()} == {mfbc.EdgeScores if edges else mfbc.Scores}
    assert all(scores.graph is table.graph and scores.report is table.report for scores in table.values())
    assert "closeness" not in table
    assert pickle.loads(pickle.dumps(table)) == table
    with pytest.raises(TypeError):
        table["closeness"] = table["harmonic"]


@kinds
def test_the_frame_is_a_copy_with_each_column_as_a_series(edges):
    table = families(edges)
    frame = table.to_pandas()
    assert list(frame) == list(table)
    assert frame.index.names == (["source", "target"] if edges else ["vertex"])
    assert frame.to_dict() == {name: dict(scores) for name, scores in table.items()}
    pd.testing.assert_series_equal(frame["harmonic_1"], table["harmonic_1"].to_pandas())
    frame.iloc[:, :] = -1.0
    assert table == families(edges)


def test_it_shows_its_columns_and_in_a_notebook_its_top_rows():
    table = mfbc.centralities([("<a>", "b"), ("b", "c")], ["farness", "betweenness"])
    assert repr(table) == "<Centralities of 3 vertices: farness, betweenness>"
    html = table._repr_html_()
    assert "<th>vertex</th><th>farness</th><th>betweenness</th>" in html
    assert "<th>1</th><td>&lt;a&gt;</td><td>3.00000</td><td>0.00000</td>" in html
    assert html.endswith("The top 3 of 3 vertices</p>")


@kinds
@pytest.mark.filterwarnings("ignore:The .float_precision. argument")  # Older pandas rounds without it.
@pytest.mark.parametrize("suffix", TABLE_READERS)
def test_a_table_file_has_every_column_ranked_by_the_first(edges, suffix, tmp_path):
    table, path = families(edges), tmp_path / f"table.{suffix}"
    expected = table.to_pandas().sort_values("harmonic_2.5", ascending=False, kind="stable").reset_index()
    for top in None, 4:
        table.write(path, top)
        back = TABLE_READERS[suffix](path)
        pd.testing.assert_frame_equal(back, expected[:top], check_dtype=False, check_exact=True)


def test_names_follow_all_columns(tmp_path):
    mfbc.centralities([("a", "b")], ["reach", "farness"]).write(tmp_path / "table.csv", 1, names=True)
    assert (tmp_path / "table.csv").read_text() == "vertex,reach,farness,name\na,1.0,1.0,a\n"


def test_a_sheet_is_named_after_its_first_scores(tmp_path):
    path, G = tmp_path / "table.xlsx", nx.path_graph(3)
    long_name = mfbc.centralities(G, "eccentricity", cutoff=[1e30])
    results = [families(), mfbc.closeness(G), mfbc.dismantle(G), mfbc.girvan_newman(G), long_name]
    titles = ["harmonic_2.5", "closeness", "betweenness", "community", "eccentricity_1" + "0" * 17]
    for result, title in zip(results, titles, strict=True):
        result.write(path)
        assert openpyxl.load_workbook(path).sheetnames == [title]


@kinds
@pytest.mark.parametrize("suffix", GRAPH_READERS)
def test_a_graph_file_has_an_attribute_for_each_column(edges, suffix, tmp_path):
    table, path = families(edges), tmp_path / f"graph.{suffix}"
    table.write(path)
    back = GRAPH_READERS[suffix](path)
    for name, scores in table.items():
        assert {key: (back.edges if edges else back.nodes)[key][name] for key in scores} == dict(scores)
    if suffix == "graphml":
        peer = igraph.Graph.Read_GraphML(str(path))
        assert (peer.es if edges else peer.vs)["harmonic_2.5"] == list(table["harmonic_2.5"].values())


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_only_betweenness_is_shared_among_parallel_edges(suffix, tmp_path):
    # Two shortest edges, a longer one, a loop, an ordinary edge, and a closed edge.
    graph = mfbc.Graph.from_edges(list("abaabc"), list("babacd"), [1, 1, 5, 1, 2, math.inf])
    table = mfbc.centralities(graph, ["betweenness", "farness"], edges=True)
    expected = {"betweenness": [1, 1, 0, 0, 2, 0], "farness": [3.5, 3.5, 3.5, 4, 4, 2.5]}
    assert {name: scores.per_edge().tolist() for name, scores in table.items()} == expected
    assert dict(table["farness"]) == {("a", "b"): 3.5, ("a", "a"): 4, ("b", "c"): 4, ("c", "d"): 2.5}
    assert table["farness"]["b", "a", 2] == 3.5
    table.write(tmp_path / f"graph.{suffix}")
    back = GRAPH_READERS[suffix](tmp_path / f"graph.{suffix}")
    assert {name: [value for *_, value in back.edges(data=name)] for name in table} == expected


def test_an_undirected_row_of_a_directed_graph_has_its_mean_once():
    rows = pd.DataFrame({"Source": ["a", "b"], "Target": ["b", "c"], "Type": ["Undirected", "Directed"]})
    table = mfbc.centralities(rows, ["betweenness", "reach"], edges=True)
    assert table["betweenness"].per_edge().tolist() == [3, 2]
    assert table["reach"].per_edge().tolist() == [2, 1]


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_a_column_replaces_an_attribute_of_its_name_but_the_weights_are_kept(suffix, tmp_path):
    G = nx.Graph([("a", "b", {"closeness": 4.0, "kind": "friend"})])
    G.nodes["a"]["closeness"] = "high"
    nx.write_graphml(G, tmp_path / "in.graphml")
    graph = mfbc.read(tmp_path / "in.graphml", weight="closeness", attributes=True)
    with pytest.warns(UserWarning, match="replace the input's attribute 'closeness'"):
        mfbc.centralities(graph, ["reach", "closeness"], edges=True).write(tmp_path / f"out.{suffix}")
    back = GRAPH_READERS[suffix](tmp_path / f"out.{suffix}")
    assert (
        back.edges["a", "b"].items() >= {"closeness": 0.25, "reach": 1, "weight": 4, "kind": "friend"}.items()
    )
    assert back.nodes["a"]["closeness"] == "high"
