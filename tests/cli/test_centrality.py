import csv
import io
import re
from math import exp
from pathlib import Path

import networkx as nx
import pytest

from mfbc.centrality.measures.request import MEASURES
from mfbc.cli.centrality import MEASURES_HELP


def columns(outcome):
    """Parse the CSV of a run into a mapping from heading to key to value."""
    assert outcome.status == 0, outcome.err
    header, *rows = csv.reader(io.StringIO(outcome.out))
    keys = 2 if header[0] == "source" else 1
    return {
        name: {"-".join(row[:keys]): float(row[index]) for row in rows}
        for index, name in enumerate(header[keys:], keys)
    }


def test_the_default_is_betweenness_and_closeness_as_networkx_has_them(mfbc):
    graph = nx.karate_club_graph()
    graph = nx.relabel_nodes(graph, str)
    nx.write_weighted_edgelist(graph, "club.txt")
    found = columns(mfbc("centrality club.txt --weighted"))
    assert list(found) == ["betweenness", "closeness"]
    expected = nx.betweenness_centrality(graph, weight="weight", normalized=False)
    assert found["betweenness"] == pytest.approx(expected)
    assert found["closeness"] == pytest.approx(nx.closeness_centrality(graph, distance="weight"))
    assert list(found["betweenness"].values()) == sorted(found["betweenness"].values(), reverse=True)


@pytest.mark.parametrize(
    ("cutoff", "expected"),
    [
        ("2", {"reach": 2}),
        ("none", {"reach": 3}),
        ("2,1.5,inf", {"reach_2": 2, "reach_1.5": 1, "reach": 3}),
        ("None,0", {"reach": 3, "reach_0": 0}),
    ],
)
def test_several_radii_are_named_in_the_columns(mfbc, cutoff, expected):
    found = columns(mfbc(f"centrality roads.csv --weight km --measures reach --cutoff {cutoff}"))
    assert [(name, column["a"]) for name, column in found.items()] == list(expected.items())


def test_direction_targets_and_decay_reach_the_measures(mfbc):
    Path("shops.txt").write_text("a 10\nc 1\n")
    line = "centrality roads.csv --weight km --directed --measures farness,gravity --decay 0.5"
    found = columns(mfbc(f"{line} --direction in --targets shops.txt"))
    assert found["farness"] == {"a": 0, "b": 10, "c": 20, "d": 42}
    assert found["gravity"]["d"] == pytest.approx(10 * exp(-2) + exp(-1))


def test_edges_are_written_to_a_graph_file_and_drawn(mfbc):
    assert mfbc("centrality roads.csv --weight km --edges -o out.graphml --plot out.png").status == 0
    edge = nx.read_graphml("out.graphml").edges["c", "d"]
    assert (edge["betweenness"], edge["closeness"]) == pytest.approx((3, (3 / 5 + 3 / 9) / 2))
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_betweenness_takes_a_decay(mfbc):
    found = mfbc("betweenness roads.csv --weight km --decay 1").scores()
    assert found == pytest.approx({"a": 0, "b": exp(-2) + exp(-4), "c": exp(-3) + exp(-4), "d": 0})


@pytest.mark.parametrize("label", ["a", "a_long_name_" * 6])
def test_many_columns_fit_a_terminal_and_no_number_is_cut(mfbc, label):
    Path("g.txt").write_text(f"{label} b\nb c\nc d\n")
    line = f"centrality g.txt --no-header --measures {','.join(MEASURES)} --cutoff 400,1600 --top 3"
    shown = mfbc(line, terminal=True)
    rows = re.sub("\x1b.*?m", "", shown.out).splitlines()
    assert max(map(len, rows)) <= 80
    assert "…" not in shown.out
    headings = [row.split()[2:] for row in rows if row.lstrip().startswith("#")]
    assert [name for names in headings for name in names] == list(columns(mfbc(line)))
    assert all(len(names) % 2 == 0 for names in headings)  # A measure's radii stay together.
    assert "The top 3 of 4 vertices by betweenness_400" in shown.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("centrality --measures reach,closness", "'closness' (did you mean closeness?)"),
        ("centrality --measures pagerank", "'pagerank'; choose from betweenness, reach"),
        ("centrality --cutoff 400,-1", "not '-1' in '400,-1'"),
        ("centrality --cutoff 400m", "not '400m'"),
        ("centrality --cutoff nan", "not 'nan'"),
        ("centrality --cutoff 400,", "not ''"),
        ("centrality --cutoff 1,000", "not '000'"),
        ("centrality --direction up", "'out' or 'in'"),
        ("centrality --measures gravity --cutoff 400,inf", "gravity needs a decay"),
        ("centrality --measures reach --sources absent.txt", "applies only to betweenness"),
        ("centrality --engine grid", "needs the lanes engine"),
        ("centrality --engine hierarchy --measures harmonic", "harmonic needs the lanes engine"),
        ("centrality --engine hierarchy --cutoff 400", "cutoff needs the lanes engine"),
        ("centrality --engine hierarchy --demand absent.txt", "demand needs the lanes engine"),
        ("centrality --edges --endpoints", "cannot be used together"),
        ("betweenness --decay -1", "decay must be"),
        ("betweenness --decay 1 --engine algebra", "decay needs the lanes engine"),
        ("betweenness --decay 0 --samples 5", "--decay and --samples"),
    ],
)
def test_a_bad_request_is_refused_before_the_graph_is_read(mfbc, line, message):
    assert message in mfbc(f"{line} absent.csv").refusal()


def test_the_help_names_every_measure():
    assert all(name in MEASURES_HELP for name in MEASURES)
