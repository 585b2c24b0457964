"""Random NetworkX graphs, and runs in a new interpreter, for the tests of the backend."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
from hypothesis import strategies as st


@st.composite
def graphs(draw, weights=(1, 2, 0.5)):
    """Any of the four classes, with mixed labels, loops, and weights that some edges lack."""
    g = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    labels = draw(st.permutations([0, 1, "a", (1, 2), 2.5, frozenset(), -7]))[: draw(st.integers(1, 7))]
    g.add_nodes_from(labels)
    label, data = st.sampled_from(labels), st.sampled_from([{}, *({"w": w} for w in weights)])
    g.add_edges_from(draw(st.lists(st.tuples(label, label, data), min_size=len(g) - 1, max_size=18)))
    return g


def python(*arguments, cwd=None, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_networkx_tests(folder, *arguments, fallback=""):
    """Run tests of NetworkX's own through the backend, and return the cases of the JUnit report."""
    environment = {"NETWORKX_TEST_BACKEND": "mfbc", "NETWORKX_FALLBACK_TO_NX": fallback}
    python("-m", "pytest", "--junitxml=report.xml", "--pyargs", *arguments, cwd=folder, **environment)
    return list(ElementTree.parse(folder / "report.xml").iter("testcase"))
