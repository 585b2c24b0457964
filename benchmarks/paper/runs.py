"""One batch of sources, on a graph, by a program, on real ranks: its time, traffic and scores."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from itertools import groupby
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any, NamedTuple

import numpy as np

import mfbc
from benchmarks.harness import check
from benchmarks.launch import on_ranks
from mfbc.distributed.world import forcing, squarest_grid
from mfbc.engines.grid.cost_model import WIDTHS
from mfbc.errors import MemoryBudgetError
from mfbc.formats.parallel.reading import read_spread
from mfbc.graph.generators import rmat_edges, uniform_edges
from mfbc.graph.graph import Graph
from mfbc.graph.lengths import to_metric
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.prediction.frontiers import SearchProfile, sampled_profile
from mfbc.runtime.arrays import Array

CTF, PLAIN, CA, CA_FLAT = "CTF-MFBC", "plain 2D (for CombBLAS)", "CA-MFBC", "CA-MFBC, c = 1"
OPTIONS = {
    CTF: {"engine": "algebra"},
    PLAIN: {"engine": "algebra"},
    CA: {"engine": "grid"},
    CA_FLAT: {"engine": "grid", "replication": 1},
}
PROGRAMS = tuple(OPTIONS)
WIDEST = max(WIDTHS)
SEED = 1
CHECKED_SCORES = 4096
MAX_TRIES, ENOUGH_SECONDS = 5, 0.3


class Made(NamedTuple):
    """A generated graph: R-MAT of a scale, or uniform on a number of vertices."""

    kind: str
    size: int
    degree: int
    weighted: bool = False
    directed: bool = False

    def __str__(self) -> str:
        size = f"S={self.size}" if self.kind == "R-MAT" else f"n={self.size:,}"
        return f"{self.kind} {size} E={self.degree}{' weighted' * self.weighted}{' directed' * self.directed}"


class Run(NamedTuple):
    graph: Made | Path
    program: str
    ranks: int
    sources: int
    batch_size: int | None
    timed: bool


class Result(NamedTuple):
    vertices: int  # Those that have an arc out.
    edges: int
    arcs: int
    seconds: float  # Of the batches alone, as in the paper.
    words: float  # On the critical path, with what lays out the graph.
    messages: float
    scores: Any  # Evenly spaced ones.


def name_of(graph: Made | Path) -> str:
    return graph.name.partition(".")[0] if isinstance(graph, Path) else str(graph)


def load(graph: Made | Path, ranks: Communicator) -> Graph:
    """In parts, if the ranks are several."""
    if isinstance(graph, Path):
        return read_spread(graph, ranks)
    make = rmat_edges if graph.kind == "R-MAT" else uniform_edges
    part = make(
        graph.size, graph.degree, seed=SEED, weighted=graph.weighted, part=ranks.rank, parts=ranks.size
    )
    return (
        PartitionedGraph.generated(ranks, part, graph.directed)
        if ranks.size > 1
        else part.graph(graph.directed)
    )


def sources_of(degrees: Array, count: int) -> Array:
    """Random vertices that have an edge."""
    return np.random.default_rng(SEED).permutation(np.flatnonzero(degrees))[:count]


def profile_of(graph: Graph, sources: int) -> SearchProfile:
    """What the model of CTF-MFBC needs to know of a run on this graph."""
    arcs = to_metric(graph.arcs, graph.strength, graph.name_pair).arcs
    return sampled_profile(arcs, sources_of(arcs.degrees(), sources), partitioned=True)


def layouts_of(program: str, ranks: int) -> AbstractContextManager[None]:
    return forcing("AB", squarest_grid(ranks)) if program == PLAIN else nullcontext()


def spaced(scores: Any) -> Array:
    return np.array(scores[:: len(scores) // CHECKED_SCORES + 1])


def measure_all(runs: Iterable[Run], launcher: str | None, **machine: Any) -> dict[Run, Result]:
    """One launch for each number of ranks. All scores for the same sources of a graph must agree.

    `machine` has the threads and the memory of a rank. A run that does not fit, or whose launch fails, has no
    result; the others are too dear to lose for it.
    """
    by_ranks, results, expected = defaultdict(list), {}, {}
    for run in dict.fromkeys(runs):
        by_ranks[run.ranks].append(run)
    for size, its_runs in sorted(by_ranks.items()):
        print(f"{len(its_runs)} runs on {size} rank{'s' * (size > 1)}", flush=True)
        try:
            results |= on_ranks(size, measure, its_runs, machine, launcher=launcher)
        except (CalledProcessError, OSError) as error:
            print(f"The launch failed: {error}", flush=True)
    for run, result in results.items():
        check(result.scores, expected.setdefault((run.graph, run.sources), result.scores), str(run))
    return results


def measure(ranks: Communicator, runs: list[Run], machine: dict[str, Any]) -> dict[Run, Result]:
    results, warm = {}, set()
    for spec, same_graph in groupby(sorted(runs, key=lambda run: str(run.graph)), lambda run: run.graph):
        graph = load(spec, ranks)
        for run in same_graph:
            lanes = min(run.batch_size or WIDEST, WIDEST)
            try:
                if (
                    run.timed
                    and (kernels := (OPTIONS[run.program]["engine"], graph.weighted, lanes)) not in warm
                ):
                    _run(ranks, graph, run._replace(sources=lanes), machine)  # Compiling is not timed.
                    warm.add(kernels)
                results[run] = _best(ranks, graph, run, machine)
            except MemoryBudgetError as error:
                if ranks.rank == 0:
                    print(f"{run.program} on {name_of(run.graph)}: {error}", flush=True)
        del graph  # Before the next is made.
    return results


def _best(ranks: Communicator, graph: Graph, run: Run, machine: dict[str, Any]) -> Result:
    tries = [_run(ranks, graph, run, machine)]
    while run.timed and len(tries) < MAX_TRIES and sum(t.seconds for t in tries) < ENOUGH_SECONDS:
        tries.append(_run(ranks, graph, run, machine))
    return min(tries, key=lambda result: result.seconds)


def _run(ranks: Communicator, graph: Graph, run: Run, machine: dict[str, Any]) -> Result:
    degrees = graph.degrees() if isinstance(graph, PartitionedGraph) else graph.arcs.degrees()
    sources = graph.labels.values[sources_of(degrees, run.sources)]
    options = {"sources": sources, "batch_size": run.batch_size, **OPTIONS[run.program], **machine}
    ranks.traffic()
    with layouts_of(run.program, ranks.size):
        scores = mfbc.betweenness(graph, comm=ranks, progress=False, **options)
    report = scores.report
    costs = (report.traffic or {}).values()
    return Result(
        np.count_nonzero(degrees),
        graph.num_edges,
        int(degrees.sum()),
        max(ranks.allgather_object(report.seconds["sweep"])),
        sum(cost.words for cost in costs),
        sum(cost.messages for cost in costs),
        spaced(scores.to_numpy()),
    )
