"""How long the command keeps a user waiting: its help, a warm run, and compiling on a tour of first runs.

A unit is the time of `python -c "import numba"` in the same run, so that the machine cancels out. The
machine's speed drifts, so each command has its own unit, which is timed in turn with its warm runs.
"""

import csv
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.harness import check, print_table, processor, timed, to_igraph
from mfbc.formats.writers import write_graph
from mfbc.graph.generators import lattice_edges, rmat
from mfbc.graph.graph import Graph

HELP_SECONDS, WARM_UNITS, TOUR_UNITS = 0.3, 0.7, 25
RUNS = 9  # Of each short command. The best counts.


class Stop(NamedTuple):
    """One command of the tour."""

    graph: str
    flags: str = ""


TOUR = [
    *(Stop("tiny", flags) for flags in ("", "--edges", "--weighted", "--strength", "--cutoff 2")),
    *(Stop("social", flags) for flags in ("", "--edges", "--strength")),
    *(Stop("streets", flags) for flags in ("", "--weighted", "--weighted --edges --cutoff 600")),
]


def streets(side: int) -> Graph:
    """A square lattice that lacks a third of its edges, with whole lengths."""
    edges = lattice_edges(side, 2 / 3, seed=1)
    return edges._replace(weights=np.random.default_rng(1).integers(20, 200, len(edges.tails))).graph()


def python(*arguments: str, cache: str = "") -> subprocess.CompletedProcess[str]:
    """Run Python in a new process. mfbc keeps its compiled kernels in `cache`."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    line = [sys.executable, *arguments]
    return subprocess.run(
        line, env=environment | {"MFBC_CACHE_DIR": cache}, capture_output=True, text=True, check=True
    )


def check_scores(output: str, graph: Graph, flags: list[str]) -> None:
    """Compare the command's CSV with igraph's scores."""
    peer, weights = to_igraph(graph)
    lengths = (
        [1 / w for w in weights] if "--strength" in flags else weights if "--weighted" in flags else None
    )
    options = {"weights": lengths, "cutoff": float(flags[-1]) if "--cutoff" in flags else None}
    rows = list(csv.reader(output.splitlines()))[1:]
    scores = {frozenset(row[:-1]): float(row[-1]) for row in rows}
    labels = [str(label) for label in graph.labels]
    if "--edges" in flags:
        keys = [frozenset(labels[end] for end in edge) for edge in peer.get_edgelist()]
        expected = peer.edge_betweenness(**options)
    else:
        keys, expected = [frozenset([label]) for label in labels], peer.betweenness(**options)
    check([scores.get(key, 0) for key in keys], expected, " ".join(flags))


def tour(folder: str, graphs: dict[str, Graph]) -> list[tuple[str, int, float, float, float]]:
    """Run each command until it is warm. Return its name, its kernels, both times and its unit."""
    rows = []
    for name, flags in TOUR:
        line = ["-m", "mfbc", "betweenness", str(Path(folder, f"{name}.csv")), *flags.split()]
        before = len(list(Path(folder).rglob("*.code")))
        first, done = timed(lambda line=line: python(*line, cache=folder), runs=1)
        check_scores(done.stdout, graphs[name], flags.split())
        compiled = len(list(Path(folder).rglob("*.code"))) - before
        warm = unit = np.inf
        for _ in range(RUNS if name == "tiny" else 3):
            unit = min(unit, timed(lambda: python("-c", "import numba"), runs=1)[0])
            seconds, again = timed(lambda line=line: python(*line, cache=folder), runs=1)
            warm = min(warm, seconds)
        if again.stdout != done.stdout or "Compiling" in again.stderr:
            sys.exit(f"{name} {flags}: a warm run must compile nothing, and print what the first did")
        rows.append((f"{name} {flags}".strip(), compiled, first, warm, unit))
    return rows


def main() -> None:
    graphs = {"tiny": rmat(5, 8, seed=1, weighted=True), "social": rmat(12, 8, seed=1, weighted=True)}
    graphs["streets"] = streets(64)
    helps = {
        f"mfbc {line}": timed(lambda line=line: python("-m", "mfbc", *line.split()), RUNS)[0]
        for line in ("--help", "betweenness --help")
    }
    with TemporaryDirectory() as folder:
        for name, graph in graphs.items():
            write_graph(graph, Path(folder, f"{name}.csv"))
        rows = tour(folder, graphs)
    print(processor())
    print_table(
        ["command", "kernels compiled", "first run, s", "warm, s", "unit, s"],
        [(name, compiled, *(f"{each:.2f}" for each in seconds)) for name, compiled, *seconds in rows],
    )
    compiling = sum((first - warm) / unit for _, compiled, first, warm, unit in rows if compiled)
    measures = [
        *((f"{name}, s", seconds, HELP_SECONDS) for name, seconds in helps.items()),
        ("a warm command on a tiny file, units", rows[0][-2] / rows[0][-1], WARM_UNITS),
        ("compiling over the tour, units", compiling, TOUR_UNITS),
    ]
    print_table(
        ["", "measured", "target"],
        [
            (name, f"{x:.2f}", f"{target}: {'met' if x <= target else 'MISSED'}")
            for name, x, target in measures
        ],
    )


if __name__ == "__main__":
    main()
