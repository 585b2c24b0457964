"""Closeness beside rustnx, several radii beside igraph, and all measures beside betweenness alone.

python -m benchmarks.measures [--social FILE]... [--mesh FILE]... [--town FILE]... [--city FILE]...

Each table has a generated graph, and the files of its kind. `--only` chooses one table.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mfbc
from benchmarks.graphs import mesh, real, road, social
from benchmarks.harness import check, print_table, processor, rustnx_call, timed, to_igraph
from mfbc.centrality.measures.request import MEASURES
from mfbc.graph.graph import Graph

UNWEIGHTED_TARGET, WEIGHTED_TARGET, RADII_TARGET, MAX_ALL_MEASURES_RATIO = 2, 30, 25, 2
RADII = 400, 800, 1600
RUNS, DECAY = 7, 0.5

Named = tuple[str, Graph]
Row = list[object]


def _row(named: Named, ours: float, other: float, ratio: float, met: bool) -> Row:
    name, graph = named
    sizes = f"{graph.num_vertices:,}", f"{graph.num_edges:,}"
    return [name, *sizes, f"{ours:.3g}", f"{other:.3g}", f"{ratio:.1f}×", "met" if met else "MISSED"]


def closeness(named: Named) -> Row:
    name, graph = named
    options = {"wf_improved": False, "distance": "weight" if graph.weighted else None}
    peer, expected = timed(rustnx_call(graph, "closeness_centrality", options, {}), RUNS)
    ours, scores = timed(partial(mfbc.closeness, graph, direction="in"), RUNS, enough=20)
    check(scores.to_numpy() * 1e6, np.array(expected) * 1e6, name)  # The check has an absolute tolerance too.
    return _row(
        named,
        ours,
        peer,
        peer / ours,
        peer / ours >= (WEIGHTED_TARGET if graph.weighted else UNWEIGHTED_TARGET),
    )


def radii(named: Named) -> Row:
    name, graph = named
    ours, table = timed(
        partial(mfbc.centralities, graph, ["betweenness", "harmonic"], cutoff=RADII), RUNS, enough=20
    )
    other, weights = to_igraph(graph)
    functions = {
        "betweenness": other.betweenness,
        "harmonic": partial(other.harmonic_centrality, mode="out", normalized=False),
    }
    peer = 0.0
    for measure, function in functions.items():
        for radius in RADII:
            seconds, expected = timed(partial(function, weights=weights, cutoff=radius), runs=1)
            check(table[f"{measure}_{radius}"].to_numpy(), expected, f"{name}, {measure} at {radius}")
            peer += seconds
    return _row(named, ours, peer, peer / ours, peer / ours >= RADII_TARGET)


def all_measures(named: Named, decay: float | None = None) -> Row:
    """Time the measures beside plain betweenness. Gravity needs a decay, which betweenness then has too."""
    name, graph = named
    alone = timed(partial(mfbc.betweenness, graph), RUNS, enough=20)[0]
    measures = MEASURES if decay else [measure for measure in MEASURES if measure != "gravity"]
    ours, table = timed(partial(mfbc.centralities, graph, measures, decay=decay), RUNS, enough=20)
    # A list of radii takes another kernel, and no reductions.
    unreduced = mfbc.centralities(graph, ["betweenness"], decay=decay, cutoff=[0, 1e9])
    check(table["betweenness"].to_numpy(), [*unreduced.values()][1].to_numpy(), name)
    other, weights = to_igraph(graph)
    sample = np.arange(0, graph.num_vertices, 20)
    expected = other.harmonic_centrality(sample, mode="out", weights=weights, normalized=False)
    check(table["harmonic"].to_numpy()[sample], expected, name)
    return _row(named, ours, alone, ours / alone, ours / alone <= MAX_ALL_MEASURES_RATIO)


def _graphs(kind: str, paths: list[Path]) -> Iterator[Named]:
    make, size = {
        "social": (social, 10_000),
        "mesh": (mesh, 10_000),
        "town": (road, 8000),
        "city": (road, 40_000),
    }[kind]
    yield f"generated {kind}", make(size, 1)
    yield from real(paths)


TABLES = {
    "closeness": (closeness, ("social", "mesh", "town"), "rustnx, s"),
    "radii": (radii, ("city",), "igraph's six calls, s"),
    "all": (all_measures, ("social",), "betweenness alone, s"),
    "decay": (partial(all_measures, decay=DECAY), ("social",), "betweenness alone, s"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for kind in "social", "mesh", "town", "city":
        parser.add_argument(f"--{kind}", type=Path, action="append", default=[])
    parser.add_argument("--only", choices=TABLES)
    arguments = parser.parse_args()
    print(processor())
    for title, (row, kinds, other) in TABLES.items():
        if arguments.only in (None, title):
            rows = [row(named) for kind in kinds for named in _graphs(kind, getattr(arguments, kind))]
            print_table([title, "vertices", "edges", "mfbc, s", other, "ratio", "target"], rows)


if __name__ == "__main__":
    main()
