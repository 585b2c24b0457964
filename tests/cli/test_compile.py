import os
import subprocess
import sys

import numpy as np

from mfbc.cli import exercises
from mfbc.formats.writers import write_graph
from mfbc.graph.generators import lattice_edges, rmat

TOUR = """
from mfbc.cli.app import run
import sys
for file in "tiny.csv", "social.csv", "streets.csv":
    for flags in "", "--edges", "--weighted", "--strength --edges", "--weighted --cutoff 90 --endpoints":
        assert run(["betweenness", file, *flags.split()]) == 0
assert "numba" not in sys.modules
"""


def test_three_sweeps_serve_every_small_graph_and_are_compiled_ahead(tmp_path):
    def python(*arguments):
        environment = {**os.environ, "MFBC_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    done = python("-m", "mfbc", "compile", "--small")
    assert "Compiling   0%" in done.stderr
    assert str(tmp_path / "cache") in done.stdout
    assert len(list(tmp_path.rglob("*_sweep-*.code"))) == 4  # The fourth is for lengths of 64 bits.
    streets = lattice_edges(50, 0.6, seed=2)
    graphs = {"tiny": rmat(4, 4, seed=2, weighted=True), "social": rmat(11, 10, seed=2, weighted=True)}
    graphs["streets"] = streets._replace(weights=1 + np.arange(len(streets.tails)) % 97).graph()
    for name, graph in graphs.items():
        write_graph(graph, tmp_path / f"{name}.csv")
    python("-c", TOUR)


def test_the_other_exercises_are_valid_calls():
    graph = rmat(9, 2, seed=1, weighted=True)
    tiny = rmat(4, 2, seed=1, weighted=True)
    calls = exercises._options(graph) + exercises._other_functions(tiny) + exercises._measures(tiny)
    assert all(call() is not None for call in calls)


def test_a_cache_that_cannot_be_written_is_an_error(mfbc, monkeypatch):
    monkeypatch.setenv("MFBC_CACHE_DIR", "roads.csv/cache")
    assert "cannot be written" in mfbc("compile").refusal()
