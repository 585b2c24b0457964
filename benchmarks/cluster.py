"""The grid and lanes engines on real ranks: python -m benchmarks.cluster [words] [igraph] [ranks]"""

import sys
from functools import partial
from typing import Any

import numpy as np

import mfbc
from benchmarks.harness import check, print_table, processor, random_sources, timed, to_igraph
from benchmarks.launch import on_ranks
from mfbc.engines.grid.cost_model import GridShape, Workload, fit_plan
from mfbc.graph.generators import rmat, rmat_edges
from mfbc.graph.statistics import estimated_diameter
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.mpi.process_grid import divisors
from mfbc.mpi.traffic import Cost

SEED, SOURCES = 1, 512
TIMED_GRAPHS = ((14, 128), (17, 8))
COUNTED_GRAPH = 12, 32
TURNS = 5


def count_words(ranks: Communicator, sources: list[int]) -> dict[int, tuple[Any, dict[str, Cost]]]:
    part = rmat_edges(*COUNTED_GRAPH, seed=SEED, part=ranks.rank, parts=ranks.size)
    graph, counted = PartitionedGraph.generated(ranks, part), {}
    for c in divisors(ranks.size):
        options = {"replication": c, "batch_size": SOURCES, "threads": 1}
        scores = mfbc.betweenness(graph, sources=sources, comm=ranks, progress=False, **options)
        counted[c] = scores.to_numpy(), scores.report.traffic
    return counted


def words() -> None:
    graph, rows = rmat(*COUNTED_GRAPH, seed=SEED), []
    sources = random_sources(graph, SOURCES)
    expected = to_igraph(graph)[0].betweenness(sources=sources)
    reached = int(np.count_nonzero(graph.arcs.degrees()))
    work = Workload(reached, len(graph.arcs.head), SOURCES, diameter=estimated_diameter(graph))
    for p in 8, 16:
        for c, (scores, traffic) in on_ranks(p, count_words, sources).items():
            check(scores, expected, f"{p} ranks, c = {c}")
            model = fit_plan(work, GridShape.of(p, c), 1 << 40, SOURCES)
            batch, predicted = (t.get("batches", Cost()).plus(t["sums"]) for t in (traffic, model.traffic()))
            once = (traffic.get(phase, Cost()).words for phase in ("layout", "replication"))
            figures = batch.words, predicted.words, batch.messages, predicted.messages, *once
            rows.append((p, c, model.shape, *(f"{figure:,.0f}" for figure in figures)))
    print(f"Critical path of {SOURCES} sources on R-MAT {COUNTED_GRAPH}")
    print_table(["ranks", "c", "grid", "words", "model", "messages", "model", "layout", "replication"], rows)


def igraph() -> None:
    rows = []
    for size in TIMED_GRAPHS:
        graph = rmat(*size, seed=SEED)
        sources = random_sources(graph, SOURCES)
        peer, expected = timed(partial(to_igraph(graph)[0].betweenness, sources=sources))
        row = [f"R-MAT {size}", f"{peer:.2f}"]
        for threads in 1, None:
            call = partial(mfbc.betweenness, graph, engine="grid", threads=threads, progress=False)
            call(sources=sources[:64])
            seconds, scores = timed(partial(call, sources=sources))
            check(scores.to_numpy(), expected, "grid")
            row += [f"{seconds:.2f}", f"{peer / seconds:.1f}×"]
        rows.append(row)
    print(f"Seconds for {SOURCES} sources in one process; target: 3×")
    print_table(["graph", "igraph", "grid, 1 thread", "ratio", "grid, all threads", "ratio"], rows)


def time_in_turn(
    ranks: Communicator, size: tuple[int, int], count: int | None, engine: str, replications: list[int | None]
) -> list[float]:
    """The best times of the first rank alone, while the other sleeps, and of both for each replication."""
    graph = rmat(*size, seed=SEED)
    sources = count and random_sources(graph, count)
    call = partial(mfbc.betweenness, graph, sources=sources, engine=engine, threads=1, progress=False)
    calls = [
        call if ranks.rank == 0 else dict,
        *(partial(call, comm=ranks, replication=c) for c in replications),
    ]
    times = np.empty((TURNS, len(calls)))
    for turn in times:
        results = []
        for place, one_call in enumerate(calls):
            ranks.barrier()
            turn[place], scores = timed(one_call, runs=1)
            results.append(scores)
        for scores in results[1:] if ranks.rank == 0 else ():
            check(scores.to_numpy(), results[0].to_numpy(), "two ranks")
    return times.min(0).tolist()


def ranks() -> None:
    rows = []
    runs = [((14, 16), None, "lanes", [None]), *((size, SOURCES, "grid", [None, 1]) for size in TIMED_GRAPHS)]
    for size, count, engine, replications in runs:
        one, *twos = on_ranks(2, time_in_turn, size, count, engine, replications)
        for c, two in zip(replications, twos, strict=True):
            figures = f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}×"
            rows.append((f"{engine}, c = {c}" if c else engine, f"R-MAT {size}", count or "all", *figures))
    print("Seconds with one thread a rank; targets: 1.7× for lanes, 1.3× for grid")
    print_table(["engine", "graph", "sources", "1 rank", "2 ranks", "ratio"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (words, igraph, ranks)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    print(processor())
    for name in sys.argv[1:] or parts:
        print()
        parts[name]()
