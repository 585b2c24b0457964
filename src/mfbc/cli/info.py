"""`mfbc info`: what is in a file, and what its exact scores would cost."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from mfbc.cli import options
from mfbc.cli.options import flag
from mfbc.cli.reading import ReadingFlags
from mfbc.cli.terminal import print_facts, say
from mfbc.errors import MemoryBudgetError

if TYPE_CHECKING:
    from mfbc.graph.graph import Graph
    from mfbc.runtime.arrays import Array

Facts = Iterator[tuple[str, str]]  # The (name, value) rows of the output.

NAME_WIDTH = 17
LONG_RUN_SECONDS = 600  # For a longer run, suggest quicker ways.


def info_command(
    file: options.File,
    *,
    paths: Annotated[
        bool, flag(None, "Add exact mean distance, efficiency, diameter and radius.", "--paths")
    ] = False,
    reading: ReadingFlags,
    threads: options.Threads = None,
    memory: options.Memory = None,
    progress: options.Progress = False,
    no_mpi: options.NoMpi = False,
) -> None:
    """Describe a graph, and predict the exact run's cost."""
    from mfbc.runtime.budget import reading_budget
    from mfbc.runtime.resources import memory_budget, thread_count

    # Refuse bad flags before a long read.
    thread_count(threads)
    with reading_budget(memory_budget(memory), for_scoring=True):
        graph = reading.graph()
    print_facts(_description(graph, with_diameter=not paths), width=NAME_WIDTH)
    if paths:
        print_facts(_path_facts(graph, threads, memory, progress), width=NAME_WIDTH)
    print_facts(_prediction(graph, threads, memory), width=NAME_WIDTH)


def _description(graph: "Graph", with_diameter: bool) -> Facts:
    """Yield the graph's size, degrees, components, weights and estimated diameter."""
    import numpy as np

    from mfbc.graph.statistics import component_numbers, estimated_diameter

    n, degrees = graph.num_vertices, graph.arcs.degrees()
    incoming = np.bincount(graph.arcs.head, minlength=n)
    isolated = np.count_nonzero(degrees + incoming == 0)
    yield "vertices", f"{n:,}" + (f" ({isolated:,} isolated)" if isolated else "")
    yield "edges", f"{graph.num_edges:,}, {'directed' if graph.directed else 'undirected'}"
    if not graph.num_edges:
        return
    yield "out-degree" if graph.directed else "degree", _distribution(degrees)
    if graph.directed:
        yield "in-degree", _distribution(incoming)
    for name, strong in [("components", False), ("strong components", True)][: 1 + graph.directed]:
        sizes = np.bincount(component_numbers(graph, strong))
        largest = f"; the largest has {sizes.max():,} of the vertices ({sizes.max() / n:.1%})"
        yield name, f"{len(sizes):,}{largest if len(sizes) > 1 else ''}"
    used = (
        () if graph.weights is None else graph.weights[~graph.closed_edges() & (graph.tails != graph.heads)]
    )
    yield (
        "strengths" if graph.strength else "weights",
        _distribution(np.asarray(used)) if len(used) else "none",
    )
    if with_diameter:
        yield "diameter", f"{estimated_diameter(graph):,} or more (estimated, in edges)"


def _path_facts(graph: "Graph", threads: int | None, memory: str | None, progress: bool) -> Facts:
    """Yield the exact statistics of the distances, from a search from every vertex."""
    from mfbc.centrality.measures.statistics import path_statistics
    from mfbc.centrality.run.progress import compile_notice

    with compile_notice(say), graph.labels.naming_errors():
        found = path_statistics(graph, threads=threads, memory=memory, progress=progress or None)
    reachable, pairs = found.reachable_pairs, graph.num_vertices * (graph.num_vertices - 1)
    unit = "by length" if graph.weighted else "in edges"
    yield "reachable pairs", f"{reachable:,} of {pairs:,} ordered pairs"
    if reachable:
        among = ", over the reachable pairs" if reachable < pairs else ""
        yield "mean distance", f"{_figure(found.mean_distance)} ({unit}{among})"
        yield "global efficiency", _figure(found.global_efficiency)
        yield "diameter", _figure(found.diameter)
        yield "radius", _figure(found.radius) + (" (the least eccentricity)" if among else "")


def _figure(value: float) -> str:
    """Format an exact result to six digits, or to the unit if it has more."""
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"


def _distribution(values: "Array") -> str:
    """Format the range, median and mean of the values."""
    import numpy as np

    middle = [(len(values) - 1) // 2, len(values) // 2]  # `np.median` would import `numpy.ma`.
    figures = values.min(), values.max(), np.partition(values, middle)[middle].mean(), values.mean()
    low, high, median, mean = (f"{x:,.0f}" if 1000 <= x < 1e15 else f"{x:.4g}" for x in figures)
    return f"{low} to {high}, median {median}, mean {mean}"


def _prediction(graph: "Graph", threads: int | None, memory: str | None) -> Facts:
    """Yield the predicted time and memory of the exact run, or why it would not fit."""
    from mfbc.centrality.run.progress import compile_notice, format_seconds
    from mfbc.prediction.local import forecast
    from mfbc.runtime.resources import format_bytes

    try:
        with compile_notice(say):
            run = forecast(graph, threads=threads, memory=memory)
    except MemoryBudgetError as error:
        yield "exact run", str(error)
        return
    time = f"about {format_seconds(float(f'{run.seconds:.2g}'))}" if run.seconds >= 1 else "under a second"
    yield "exact run", f"{time} and {format_bytes(run.bytes)} of memory"
    yield "engine", run.engine
    if run.seconds > LONG_RUN_SECONDS:
        yield "sooner", "estimate with --epsilon 0.01 or --samples 1000, or use more ranks under mpiexec"
