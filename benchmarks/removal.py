"""Girvan-Newman's whole dendrogram beside igraph's, and a step of `dismantle` beside `betweenness`.

python -m benchmarks.removal [--only TEXT] [--large FILE]... [FILE]...
"""

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import igraph
import numpy as np

import mfbc
from benchmarks.graphs import collaboration, mesh, real, road, social
from benchmarks.harness import agree, check, print_table, processor, simple_edges, timed, to_igraph
from mfbc.graph.graph import Graph
from mfbc.graph.traversal import breadth_first_search

TARGET = 10  # On an unweighted collaboration graph.
VERTICES = 700
CHECKED_STEPS = 50
DISMANTLED = 3


def ball(graph: Graph, weighted: bool) -> Graph:
    """The subgraph on the vertices that a breadth-first search from the largest hub reaches first."""
    tails, heads, weights = simple_edges(graph)
    vertices = breadth_first_search(graph.arcs)[0][:VERTICES]
    kept = np.isin(tails, vertices) & np.isin(heads, vertices)
    weights = weights[kept] if weighted else None
    return Graph.from_edges(tails[kept], heads[kept], weights, directed=graph.directed)


def small_graphs(paths: list[Path]) -> Iterator[tuple[str, Graph]]:
    yield "collaboration", collaboration(560, 1)
    yield "mesh", mesh(VERTICES, 1)
    yield "road, weighted", road(VERTICES, 1)
    for name, graph in real(paths):
        yield name, ball(graph, False)
        if graph.weighted:
            yield f"{name}, weighted", ball(graph, True)


def check_removals(name: str, graph: Graph, found: mfbc.Communities) -> None:
    """Replay the removals in igraph. Check at some of them that the edge had our score, and the highest.

    The two orders cannot be compared, since igraph leaves its ties to rounding.
    """
    peer, weights = to_igraph(graph)
    peer.es["length"] = weights or 1
    for step, (edge, score) in enumerate(zip(found.removed, found.scores, strict=True)):
        index = peer.get_eid(*(graph.labels.vertex_of[end] for end in edge))
        if step % (graph.num_edges // CHECKED_STEPS + 1) == 0:
            scores = peer.edge_betweenness(weights=weights and "length")
            if not agree([scores[index], max(scores)], score):
                sys.exit(f"{name}: the scores differ at step {step}")
        peer.delete_edges(index)
    check(peer.ecount(), 0, name)


def dendrogram_row(name: str, graph: Graph) -> list[str]:
    """Time both. With weights, igraph divides each score by its edge's weight, and so removes other edges."""
    peer, weights = to_igraph(graph)
    mfbc.girvan_newman(graph)
    ours, found = timed(partial(mfbc.girvan_newman, graph))
    alone, _ = timed(partial(mfbc.girvan_newman, graph, threads=1))
    theirs, _ = timed(partial(peer.community_edge_betweenness, weights=weights), runs=1)
    check_removals(name, graph, found)
    times = [f"{seconds:.3f}" for seconds in (theirs, ours, alone)]
    ratios = [f"{theirs / seconds:.0f}×" for seconds in (ours, alone)]
    return [name, f"{graph.num_vertices:,}", f"{graph.num_edges:,}", *times, *ratios]


def dismantling_row(name: str, graph: Graph) -> list[str]:
    mfbc.dismantle(graph, DISMANTLED)
    once, scores = timed(partial(mfbc.betweenness, graph))
    steps, attack = timed(partial(mfbc.dismantle, graph, DISMANTLED))
    check(attack.scores[0], scores.top(1)[0][1], name)
    return [name, f"{graph.num_vertices:,}", f"{once:.3f}", f"{steps / DISMANTLED:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, help=f"graphs to cut {VERTICES} vertices from")
    parser.add_argument("--large", action="append", type=Path, default=[], help="a graph to dismantle")
    parser.add_argument("--only", action="append", help="run only the row of this name")
    options = parser.parse_args()
    print(f"{processor()}; igraph {igraph.__version__}; the target on collaboration graphs is {TARGET}×")
    large = [("large social", social(7000, 1)), ("large road", road(20_000, 1)), *real(options.large)]
    speeds = ["igraph, s", "mfbc, s", "1 thread, s", "speed-up", "1 thread"]
    for header, row, graphs in (
        (["graph", "vertices", "edges", *speeds], dendrogram_row, small_graphs(options.files)),
        (["graph", "vertices", "betweenness, s", "a step of dismantle, s"], dismantling_row, large),
    ):
        print_table(header, [row(name, graph) for name, graph in graphs if name in (options.only or [name])])


if __name__ == "__main__":
    main()
