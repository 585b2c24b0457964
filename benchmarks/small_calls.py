"""One call on a small graph beside igraph's, and the NetworkX backend beside NetworkX.

python -m benchmarks.small_calls [WEIGHTED_FILE...]
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import mfbc
from benchmarks.harness import check, print_table, processor, simple_edges, timed, to_igraph
from mfbc.graph.generators import rmat
from mfbc.graph.graph import Graph

SIZES = (10, 20), (100, 400), (1000, 4000)  # Vertices and edges.
# Times as fast as igraph: with the graph built anew for each call, and built once as in `benchmarks.peers`.
TARGETS = {"uniform 100": ("both", 1), "USairport500": ("call", 14)}
# Vertices, edges and sampled sources, on both sides of the size below which the backend declines.
BACKEND_SIZES = (
    (10, 20, None),
    (20, 40, None),
    (50, 100, None),
    (100, 400, None),
    (300, 1200, 1),
    (1200, 4800, 1),
)
ROUNDS, RUNS, ROUND_SECONDS = 8, 20, 0.1


def best_times(*calls: Callable[[], Any]) -> list[float]:
    """The best time of each call. They take turns, so that a slow spell of the machine hits them all."""
    best = [math.inf] * len(calls)
    for _ in range(ROUNDS):
        best = [
            min(least, timed(call, RUNS, ROUND_SECONDS)[0]) for least, call in zip(best, calls, strict=True)
        ]
    return best


def uniform_graph(n: int, m: int, weighted: bool) -> Graph:
    tails, heads = np.array(nx.gnm_random_graph(n, m, seed=1).edges).T
    return Graph.from_edges(tails, heads, np.random.default_rng(1).integers(1, 100, m) if weighted else None)


def beside_igraph(name: str, graph: Graph) -> list[object]:
    """Time a call on a graph that was scored before, and building one from arrays and scoring it."""
    peer, weights = to_igraph(graph)
    tails, heads, lengths = simple_edges(graph)

    def anew() -> Any:
        return mfbc.betweenness(Graph.from_edges(tails, heads, lengths, directed=graph.directed))

    expected, scores = peer.betweenness(weights=weights), anew()
    check([scores.get(v, 0) for v in range(graph.num_vertices)], expected, name)
    check(list(mfbc.betweenness(graph).values()), expected, name)
    theirs, again, new = best_times(
        partial(peer.betweenness, weights=weights), partial(mfbc.betweenness, graph), anew
    )
    ratios, verdict = {"call": theirs / again, "both": theirs / new}, ""
    if name in TARGETS:
        column, target = TARGETS[name]
        verdict = f"{column} at {target}×: {'met' if ratios[column] >= target else 'MISSED'}"
    times = (f"{seconds * 1e3:.3f}" for seconds in (theirs, again, new))
    return [
        name,
        graph.num_vertices,
        graph.num_edges,
        *times,
        *map("{:.2f}×".format, ratios.values()),
        verdict,
    ]


def beside_networkx(n: int, m: int, k: int | None) -> list[object]:
    """Time NetworkX and the backend, which converts the graph anew each time."""
    graph = nx.gnm_random_graph(n, m, seed=1)

    def call(backend: str) -> list[float]:
        graph.__networkx_cache__.clear()
        scores = nx.betweenness_centrality(graph, k, normalized=False, seed=1, backend=backend)
        return np.nan_to_num([scores[v] for v in graph]).tolist()

    check(call("mfbc"), call("networkx"), "the backend")
    theirs, ours = best_times(partial(call, "networkx"), partial(call, "mfbc"))
    work = (k or n) * (n + 2 * m)
    return [n, m, k or n, f"{work:,}", f"{theirs * 1e3:.2f}", f"{ours * 1e3:.2f}", f"{theirs / ours:.1f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, help="further graphs, read with their weights")
    graphs = {
        f"uniform {n}{', weighted' * weighted}": uniform_graph(n, m, weighted)
        for weighted in (False, True)
        for n, m in SIZES
    }
    graphs["R-MAT, weighted"] = rmat(9, 8, seed=2, weighted=True)
    graphs |= {
        file.name.partition(".")[0]: mfbc.read(file, weight=True) for file in parser.parse_args().files
    }
    print(processor())
    print_table(
        [
            "graph",
            "vertices",
            "edges",
            "igraph, ms",
            "call, ms",
            "build and call, ms",
            "call",
            "both",
            "target",
        ],
        [beside_igraph(name, graph) for name, graph in graphs.items()],
    )
    print_table(
        ["vertices", "edges", "sources", "work", "NetworkX, ms", "backend, ms", "ratio"],
        [beside_networkx(*size) for size in BACKEND_SIZES],
    )


if __name__ == "__main__":
    main()
