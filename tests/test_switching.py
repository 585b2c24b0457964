"""The migration page's table of distance measures: each row runs against the library that it names."""

import doctest
import re
from itertools import product
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import mfbc

PAGE = Path(__file__).parent.parent / "docs/how-to/switching.md"
SECTION = PAGE.read_text("utf-8").partition("\n## Closeness and path lengths\n")[2].partition("\n## ")[0]


class Row(NamedTuple):
    library: str
    theirs: str
    ours: str
    differences: str


ROWS = [
    Row(*(cell.strip(" `") for cell in line.split("|")[1:-1]))
    for line in re.findall(r"^\|.*", SECTION, re.M)[2:]
]


def sample(directed, connected, weights):
    """A graph on the vertices 0 to 11. A disconnected one has two parts and an isolated vertex."""
    g = nx.gnm_random_graph(12 if connected else 8, 13, seed=3, directed=directed)
    if connected:
        nx.add_cycle(g, range(12))
    else:
        nx.add_path(g, [8, 9, 10])
        g.add_node(11)
    for i, (_, _, data) in enumerate(g.edges(data=True)):
        data["w"] = weights[i % len(weights)] if weights else 1.0
    g.graph.update(connected=connected, weights=weights)
    return g


WEIGHTS = None, (0.5, 3.0, 1.25, 2.0, 0.75), (1.5, 0.0, 2.0, 0.25, 1.0)
GRAPHS = [sample(*kind) for kind in product([False, True], [True, False], WEIGHTS)]


def for_networkx(g):
    return {"G": g, "w": g.graph["weights"] and "w"}


def for_igraph(g):
    return {"G": pytest.importorskip("igraph").Graph.from_networkx(g), "w": g.graph["weights"] and "w"}


def for_networkit(g):
    nk = pytest.importorskip("networkit")
    graph = nk.Graph(len(g), weighted=bool(g.graph["weights"]), directed=g.is_directed())
    for edge in g.edges(data="w"):
        graph.addEdge(*edge)
    return {"nk": nk, "G": graph, "w": g.graph["weights"] and True}


def for_rustworkx(g):
    rx = pytest.importorskip("rustworkx")
    graph = rx.PyDiGraph() if g.is_directed() else rx.PyGraph()
    graph.add_nodes_from(list(g))
    graph.add_edges_from(list(g.edges(data="w")))
    return {"rx": rx, "G": graph}


# For each library, the names that its rows use.
NAMES = {
    "NetworkX": for_networkx,
    "igraph": for_igraph,
    "NetworKit": for_networkit,
    "rustworkx": for_rustworkx,
}
# The phrases of the last column: when the library raises an error, and else what it makes of mfbc's values.
ERRORS = {
    "an error if a pair has no path": lambda g: not g.graph["connected"],
    "an error if directed": lambda g: g.is_directed(),
    "an error if a weight is 0": lambda g: 0 in (g.graph["weights"] or ()),
}
CHANGES = {
    "NaN for a vertex that reaches none": lambda g, ours: np.where(np.isin(ours, [0, np.inf]), np.nan, ours),
    "infinite if a pair has no path": lambda g, ours: ours if g.graph["connected"] else np.array(np.inf),
    "0 if a path needs a strength of 0": lambda g, ours: np.where(cut_off_by_zeros(g), 0, ours),
}


def cut_off_by_zeros(g):
    """For each vertex, whether some other reaches it only by way of an edge of weight 0."""
    without = nx.restricted_view(g, [], [(u, v) for u, v, w in g.edges(data="w") if w == 0])
    return [nx.ancestors(g, v) != nx.ancestors(without, v) for v in range(len(g))]


def values(expression, names):
    with np.errstate(divide="ignore"):
        result = eval(expression, names)
    return np.array([result[v] for v in range(names["n"])] if hasattr(result, "keys") else result, float)


def test_the_table_covers_each_library():
    assert {row.library for row in ROWS} == set(NAMES)


@pytest.mark.filterwarnings("ignore::mfbc.GuessWarning")  # Some rows leave out weights on purpose.
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.library}: {row.theirs}")
def test_a_row_gives_the_values_of_its_library(row):
    differences = row.differences.split("; ") if row.differences else []
    assert set(differences) <= {*ERRORS, *CHANGES}
    shown = set()
    for g, cutoff in product(GRAPHS, [None, 2] if "cutoff=r" in row.theirs else [None]):
        names = {"mfbc": mfbc, "nx": nx, "n": len(g), "r": cutoff} | NAMES[row.library](g)
        exec(doctest.DocTestParser().get_examples(SECTION)[0].source, names)  # The page's own function.
        expected, case = values(row.ours, names), f"{g}, {g.graph}, cutoff {cutoff}"
        if errors := {phrase for phrase in differences if phrase in ERRORS and ERRORS[phrase](g)}:
            with pytest.raises(Exception, match=r"connected|directed|positive"):
                values(row.theirs, names)
            shown |= errors
            continue
        for phrase in CHANGES.keys() & differences:
            before, expected = expected, CHANGES[phrase](g, expected)
            shown |= set() if np.array_equal(before, expected) else {phrase}
        np.testing.assert_allclose(values(row.theirs, names), expected, rtol=1e-12, err_msg=case, strict=True)
    assert shown == set(differences)
