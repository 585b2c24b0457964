"""Scores graphs by the code of a single call, and so with its bits, choosing where each of them runs.

A tiny graph's time is nearly all Python's, which threads cannot share, so the calling thread scores it. One
of middling size gets one thread. A large graph gets all threads.
"""

from collections.abc import Callable, Iterable, Sized
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.centrality.driver import score
from mfbc.centrality.many.pool import scoring_pool
from mfbc.centrality.many.positions import Doubts, naming_edges, naming_errors
from mfbc.centrality.query import Query
from mfbc.centrality.run.progress import Update
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import Scores
from mfbc.engines.lanes.prepare import DEFAULT_WIDTH, WORK_PER_ARC
from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request
from mfbc.graph.adapters.dispatch import convert
from mfbc.graph.graph import Graph, _from_converted
from mfbc.graph.origin import Origin
from mfbc.graph.problem import Batches
from mfbc.runtime.arrays import Ids

# The range of `_work` in which a graph gets one thread. The upper end takes up to a tenth of a second, which
# is how long Ctrl-C may wait.
MIN_THREAD_WORK, MAX_THREAD_WORK = 2_000, 1_500_000
# With fewer such graphs for each thread, the last ones would leave threads idle for too long.
MIN_GRAPHS_PER_THREAD = 4
# With this budget no such graph is short of memory, so its bits do not depend on the number of threads.
THREAD_BYTES = 128 << 20


def read_graph(given: Any, request: Request) -> tuple[Graph, list[str]]:
    """Do what `Graph.from_object` does, but return the doubts in place of warning of them."""
    if isinstance(given, Graph):
        options = {"directed": request.directed, "weight": request.weight}
        return Graph.from_object(given, strength=request.strength, **options), []
    return build_graph(*convert(given, request), request)


def build_graph(name: str, edges: Converted, request: Request) -> tuple[Graph, list[str]]:
    """Return the graph of an object's edges, and the doubts about them."""
    return _from_converted(edges, request, Origin(name)), edges.doubts


def score_iterable(
    graphs: Iterable[Any], request: Request, query: Query, settings: Settings, update: Update
) -> list[Scores]:
    """Read all graphs, so that a bad one is found before any long run, and score them."""
    # The length of a generator is known only at its end, so until then its progress is not.
    total = len(graphs) if isinstance(graphs, Sized) else 0
    doubts, results, waiting = Doubts(), {}, {}
    for position, given in enumerate(graphs):
        with naming_errors(position):
            graph, own_doubts = read_graph(given, request)
        doubts.add(own_doubts, [position])
        if _work(graph) < MIN_THREAD_WORK:
            results[position] = _score_one(graph, position, query, settings)
        else:
            waiting[position] = graph
        if total:
            update(len(results), total)
    doubts.warn()
    tiny, total = len(results), len(results) + len(waiting)
    results |= score_graphs(waiting, query, settings, lambda done: update(tiny + done, total))
    return [results[position] for position in range(total)]


def score_graphs(
    graphs: dict[int, Graph], query: Query, settings: Settings, on_done: Callable[[float], object]
) -> dict[int, Scores]:
    """Score graphs that are keyed by position. `on_done` hears how many are done, fractions included."""
    results: dict[int, Scores] = {}
    shared = [at for at, graph in graphs.items() if MIN_THREAD_WORK <= _work(graph) < MAX_THREAD_WORK]
    workers = min(settings.threads, settings.memory // THREAD_BYTES)
    if workers > 1 and len(shared) >= MIN_GRAPHS_PER_THREAD * workers:
        alone = replace(settings, threads=1, memory=settings.memory // workers)

        def score_task(task: Ids) -> None:
            position = shared[task[0]]
            with suppress(InputError):  # The loop below meets the errors again, in the order of the graphs.
                results[position] = _score_one(graphs[position], position, query, alone)

        with scoring_pool(lambda stop: score_task, workers, len(shared)) as run_tasks:
            run_tasks(Batches(np.arange(len(shared), dtype=np.int32), 1), lambda _: on_done(len(results)))
    for position, graph in graphs.items():
        if position not in results:
            own = replace(settings, progress=lambda done, total: on_done(len(results) + done / (total or 1)))
            results[position] = _score_one(graph, position, query, own)
    on_done(len(results))
    return results


def _score_one(graph: Graph, position: int, query: Query, settings: Settings) -> Scores:
    with naming_errors(position):
        scores = score(naming_edges(graph, position), query, settings)
    scores.graph = graph
    return scores


def _work(graph: Graph) -> float:
    """Return the work of a run in which each batch visits every vertex once, in the lanes engine's unit."""
    n = graph.num_vertices
    return (n + WORK_PER_ARC * len(graph.arcs.head)) * -(-n // DEFAULT_WIDTH)
