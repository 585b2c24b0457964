"""`mfbc plan`: how a run on many ranks would be laid out, and what it is predicted to cost."""

import math
import os
from typing import TYPE_CHECKING, Annotated, NamedTuple

from mfbc.cli.options import MACHINE, NoMpi, file_argument, flag
from mfbc.cli.reading import ReadingFlags, given
from mfbc.cli.terminal import print_facts, say
from mfbc.errors import InputError, MemoryBudgetError

if TYPE_CHECKING:
    from mfbc.engines.grid.cost_model import Workload
    from mfbc.graph.graph import Graph
    from mfbc.mpi.traffic import Cost
    from mfbc.prediction.cluster import RunCost
    from mfbc.prediction.frontiers import SearchProfile

GRAPH = "A graph by its size, instead of a file"
SUFFIX_FACTORS = {"K": 1e3, "M": 1e6, "B": 1e9, "G": 1e9}
MAX_RANKS = 1 << 24
# Reading a whole compressed edge list takes up to this many times the file's size in memory.
READING_BYTES_PER_FILE_BYTE = 20


class GraphSize(NamedTuple):
    """What the cost model needs to know of a graph."""

    vertices: int
    edges: int
    directed: bool
    weighted: bool
    diameter: int | None = None
    graph: "Graph | None" = None  # The graph itself, if it was loaded.


def plan_command(
    file: Annotated[str | None, file_argument("A graph in any format.")] = None,
    *,
    vertices: Annotated[str | None, flag(GRAPH, "Such as 65.6M.", "-n", "--vertices", metavar="N")] = None,
    edges: Annotated[str | None, flag(GRAPH, "Such as 1.8B.", "-m", "--edges", metavar="M")] = None,
    diameter: Annotated[
        int | None, flag(GRAPH, "In edges. Default: a random graph's.", "-d", "--diameter", metavar="D")
    ] = None,
    ranks: Annotated[int, flag(MACHINE, "MPI ranks.", "-p", "--ranks", metavar="P")] = 1,
    memory: Annotated[
        str | None, flag(MACHINE, "Budget of a rank. Default: half of this machine's.", metavar="SIZE")
    ] = None,
    threads: Annotated[int, flag(MACHINE, "Threads a rank.", metavar="N")] = 1,
    engine: Annotated[str, flag(MACHINE, "auto, lanes, grid or algebra.", metavar="E")] = "auto",
    replication: Annotated[int | None, flag(MACHINE, "Copies of the graph.", metavar="C")] = None,
    batch_size: Annotated[int | None, flag(MACHINE, "Sources in a batch.", metavar="N")] = None,
    samples: Annotated[int | None, flag(MACHINE, "Only K sources. Default: all.", metavar="K")] = None,
    no_mpi: NoMpi = False,
    reading: ReadingFlags,
) -> None:
    """Predict the layout and cost of a run on many ranks."""
    from mfbc.engines.grid.cost_model import GridShape, Workload
    from mfbc.mpi.machine import this_machine
    from mfbc.prediction.cluster import algebra_cost, run_costs
    from mfbc.runtime.resources import format_bytes, memory_budget, positive_count

    counts = {"ranks": ranks, "threads": threads, "batch-size": batch_size, "samples": samples}
    for name, count in given(counts | {"diameter": diameter}).items():
        positive_count(f"--{name}", count)
    if ranks > MAX_RANKS:
        raise InputError(f"--ranks must be at most {MAX_RANKS:,}")
    engines = _allowed_engines(engine, replication)
    shape = None if replication is None else GridShape.of(ranks, replication)
    budget = memory_budget(memory)
    size = _graph_size(file, reading, vertices, edges)
    arcs, sources = size.edges * (1 if size.directed else 2), min(samples or size.vertices, size.vertices)
    diameter = min(diameter, size.vertices) if diameter else size.diameter
    length_bytes = 8 if size.weighted else 0
    work = Workload(size.vertices, arcs, sources, length_bytes, diameter=diameter)
    costs = run_costs(work, ranks, budget, this_machine(), threads, batch_size)
    if engine == "algebra":
        profile = _search_profile(size, work)
        costs.append(algebra_cost(profile, sources, ranks, budget, this_machine(), threads, batch_size))
    chosen = next(cost for cost in costs if cost.engine in engines and shape in (None, cost.shape))
    kind = f"{'' if size.directed else 'un'}directed, {'' if size.weighted else 'un'}weighted"
    graph = f"{size.vertices:,} vertices, {size.edges:,} edges, {kind}; {sources:,} sources"
    print_facts([("graph", graph), ("ranks", f"{ranks:,} with {format_bytes(budget)} each"), *_facts(chosen)])
    _print_choices(costs)
    if not chosen.fits:
        raise MemoryBudgetError(
            f"this graph needs at least {format_bytes(chosen.memory)} on each of {ranks:,} ranks, and the "
            f"memory budget is {format_bytes(budget)}; raise --memory or --ranks"
        )


def _allowed_engines(engine: str, replication: int | None) -> tuple[str, ...]:
    """Return the engines that `--engine` and `--replication` leave to choose from."""
    if engine not in ("auto", "lanes", "grid", "algebra"):
        raise InputError(f"--engine must be auto, lanes, grid or algebra, not {engine!r}")
    if replication is not None and engine in ("lanes", "algebra"):
        raise InputError("--replication is for the grid engine")
    if replication:
        return ("grid",)
    return ("lanes", "grid") if engine == "auto" else (engine,)


def _graph_size(
    file: str | None, reading: ReadingFlags, vertices: str | None, edges: str | None
) -> GraphSize:
    """Take the graph's size from the flags or its file. A file too large to load is only counted."""
    from mfbc.formats.parallel.reading import count_edge_list
    from mfbc.graph.statistics import estimated_diameter
    from mfbc.runtime.resources import usable_memory

    weighted = bool(reading.weighted or reading.weight or reading.strength)
    if file and vertices is None and edges is None:
        is_large = (
            os.path.isfile(file) and os.path.getsize(file) * READING_BYTES_PER_FILE_BYTE > usable_memory()
        )
        if is_large and (counted := count_edge_list(file, **reading.options())):
            say(f"{file}: too large to hold here, so each row counts as an edge and the diameter is unknown")
            return GraphSize(*counted, weighted)
        graph = reading.graph()
        counts = graph.num_vertices, graph.num_edges
        return GraphSize(*counts, graph.directed, graph.weighted, estimated_diameter(graph), graph)
    if file or vertices is None or edges is None:
        raise InputError("give either a file, or both --vertices and --edges")
    counts = _parse_count("--vertices", vertices), _parse_count("--edges", edges)
    return GraphSize(*counts, reading.directed, weighted)


def _search_profile(size: GraphSize, work: "Workload") -> "SearchProfile":
    """Sample the frontiers of the graph, or else of a random graph of its size."""
    import numpy as np

    from mfbc.graph.lengths import to_metric
    from mfbc.prediction.frontiers import random_graph_profile, sampled_profile

    if (graph := size.graph) is None:
        return random_graph_profile(work, partitioned=True)
    if not graph.num_vertices:
        raise InputError("the graph has no vertices, so there is nothing to predict")
    arcs = to_metric(graph.arcs, graph.strength, graph.name_pair).arcs
    return sampled_profile(arcs, np.arange(graph.num_vertices), partitioned=True)


def _parse_count(name: str, text: str) -> int:
    """Parse the value of the flag `name`, such as "5,000" or "4.8M"."""
    factor = SUFFIX_FACTORS.get(text[-1:].upper())
    try:
        count = float((text[:-1] if factor else text).replace(",", "")) * (factor or 1)
    except ValueError:
        count = math.nan
    limit = 2**31 - 1 if name == "--vertices" else 2**60
    if not 1 <= count <= limit:
        raise InputError(f"{name} must be a count from 1 to {limit:.1e}, such as 5000 or 4.8M, not {text!r}")
    return round(count)


def _split_traffic(cost: "RunCost") -> tuple["Cost", "Cost"]:
    """Return the traffic of all batches, and that of distributing the graph once."""
    from mfbc.mpi.traffic import Cost

    batches, once = Cost(), Cost()
    for phase, traffic in cost.traffic.items():
        if phase in ("layout", "replication"):
            once = once.plus(traffic)
        else:
            batches = batches.plus(traffic)
    return batches, once


def _facts(cost: "RunCost") -> list[tuple[str, str]]:
    """Return the (name, value) rows that describe the chosen run."""
    from mfbc.centrality.run.progress import format_seconds
    from mfbc.runtime.resources import format_bytes

    batches, once = _split_traffic(cost)
    return [
        ("engine", cost.engine),
        ("grid", f"{cost.shape} (rows × columns × layers)"),
        ("replication", f"{cost.shape.layers:,}"),
        ("batch size", f"{cost.batch_size:,}{' a thread' if cost.engine == 'lanes' else ''}"),
        (
            "predicted words",
            f"{batches.words:,.0f} on the critical path, and {once.words:,.0f} once for the graph",
        ),
        ("predicted messages", f"{batches.messages + once.messages:,.0f}"),
        ("predicted memory", f"{format_bytes(cost.memory)} a rank"),
        ("predicted time", f"{format_seconds(cost.seconds)}, without reading the file"),
    ]


def _print_choices(costs: list["RunCost"]) -> None:
    """Print a table of all choices: the grids by replication, then the other engines."""
    from mfbc.centrality.run.progress import format_seconds
    from mfbc.runtime.resources import format_bytes

    rows: list[tuple[str, ...]] = [
        ("engine", "grid", "batch", "words", "words once", "messages", "memory", "time")
    ]
    for cost in sorted(costs, key=lambda cost: (cost.engine != "grid", cost.shape.layers)):
        batches, once = _split_traffic(cost)
        counts = (f"{count:.3g}" for count in (batches.words, once.words, batches.messages + once.messages))
        time = format_seconds(cost.seconds) if cost.fits else "does not fit"
        rows.append(
            (cost.engine, str(cost.shape), f"{cost.batch_size:,}", *counts, format_bytes(cost.memory), time)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("\nEvery choice, as predicted:")
    for row in rows:
        print("  ".join(map(str.rjust, row, widths)))
