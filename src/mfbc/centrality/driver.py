"""The steps from a graph to its scores.

1. Build the `Problem`: split any zones, make the lengths comparable, and weigh each source and target.
2. Make a `Plan`: apply the reductions, and set up an engine.
3. Run the plan, which gives the *sums*: dependencies summed over ordered pairs.
4. Lift the sums to the graph's own vertices or arcs, scale them, and key them by label.
"""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from mfbc.centrality.partitioned_scores import keyed_scores
from mfbc.centrality.query import Query
from mfbc.centrality.run.plan import Plan, graph_bytes, make_plan
from mfbc.centrality.run.progress import show_progress
from mfbc.centrality.run.scheduler import run_plan
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import EdgeScores, Report, Scores
from mfbc.errors import MemoryBudgetError
from mfbc.graph.graph import Graph
from mfbc.graph.problem import Posed, Problem
from mfbc.graph.traversal import reverse_arcs
from mfbc.mpi.communicator import check_same_input
from mfbc.mpi.partitioned_graph import PartitionedGraph, own_part
from mfbc.runtime.arrays import Floats
from mfbc.runtime.heap import return_freed_memory
from mfbc.runtime.resources import format_bytes

# Makes a plan with the reductions that a checkpoint names, or, given None, with those of its own choice.
Planner = Callable[[Collection[str] | None], Plan]


def score(graph: Graph, query: Query, settings: Settings) -> Scores:
    """Compute the exact scores that `query` asks for."""
    began = time.perf_counter()
    with explain_memory_errors():
        problem, lift = build_problem(graph, query, settings)
        planner = partial(plan_for, graph, problem, settings)
        sums, report = solve(graph, query, problem, planner, settings, began)
        return _scaled_scores(graph, query, lift(sums), report)


def build_problem(graph: Graph, query: Query, settings: Settings) -> Posed:
    """Build the problem that an engine must solve to answer `query`, and the lift of its sums.

    For a partitioned graph that is this rank's share of the problem.
    """
    if isinstance(graph, PartitionedGraph):
        from mfbc.centrality.partitioned import partitioned_problem

        return Posed(partitioned_problem(graph, query, settings))
    posed = query.pose(graph)
    query.warn_if_demand_is_halved(graph.directed)
    return posed


def plan_for(
    graph: Graph, problem: Problem, settings: Settings, reductions: Collection[str] | None, held: int = 0
) -> Plan:
    """Make the plan for a whole or a partitioned graph.

    `reductions` are those that a checkpoint requires, or None. `held` is the number of bytes that the
    caller holds beside the graph.
    """
    if isinstance(graph, PartitionedGraph):
        from mfbc.centrality.partitioned import placement

        return make_plan(problem, settings, held)._replace(placement=partial(placement, graph, problem.edges))
    return make_plan(problem, settings, held + graph_bytes(graph, problem), reductions)


def solve(
    graph: Graph, query: Query, problem: Problem, planner: Planner, settings: Settings, began: float
) -> tuple[Floats, Report]:
    """Plan and run a problem, with progress and checkpoints, and return its sums and the report.

    `began` is the value of `time.perf_counter()` at which the preparation started.
    """
    ranks, checkpoint = settings.ranks, None
    if ranks.size > 1 and problem.share is None:
        import zlib

        arrays = (*problem.arcs, problem.source_weights, problem.target_weights)
        checksums = tuple(
            zlib.crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None
        )
        check_same_input(
            ranks.allgather_object((checksums, problem.cutoff, problem.edges, problem.endpoints))
        )
    if settings.checkpoint is not None:
        from mfbc.centrality.partitioned import graph_fingerprint
        from mfbc.centrality.run.checkpoint import Checkpoint, option_fingerprints

        options = option_fingerprints(problem, query.cutoff, graph.zones, ranks)
        checkpoint = Checkpoint(settings.checkpoint, graph_fingerprint(graph), options, ranks)
    with show_progress(settings.progress, "Betweenness") as update:
        plan = planner(checkpoint.reductions if checkpoint else None)
        # An engine may form its tasks lazily. Asking for its description makes that count as preparation.
        description = plan.engine.description
        planned = time.perf_counter()
        sums = run_plan(plan, ranks, update, checkpoint)
    sources = len(problem.all_sources())
    if plan.splits_tasks and ranks.size > 1:
        description += f" on each of {ranks.size} ranks"
    notes = [*plan.notes]
    if checkpoint and checkpoint.saved:
        notes.append(f"resumed from {checkpoint.path}, with {checkpoint.resumed_fraction:.0%} done")
    if settings.engine == "auto" and ranks.size > 1:
        fits = "fits" if plan.splits_tasks else "is too large for"
        notes.append(
            f"engine: {description}, as the graph {fits} the {format_bytes(settings.memory)} of a rank"
        )
    if ranks.size > 1:
        # Rank 0 goes on to write the output. Free the engine first, so that the two peaks do not add up.
        del plan
        return_freed_memory()
    return sums, Report(
        engine=description,
        seconds={"prepare": planned - began, "sweep": time.perf_counter() - planned},
        sources=sources,
        traversed_edges=float(sources * graph.num_edges),
        notes=tuple(notes),
        traffic=ranks.traffic() if ranks.size > 1 else None,
    )


def _scaled_scores(graph: Graph, query: Query, sums: Floats, report: Report) -> Scores:
    """Halve or normalise a problem's sums, and key them by the graph's labels."""
    values = sums / query.divisor(graph.num_vertices, graph.directed)
    if query.edges:
        values = _sum_both_directions(own_part(graph), values)
    make = partial(EdgeScores.from_arcs if query.edges else Scores, report=report)
    return keyed_scores(graph, query.edges, make, values)


def _sum_both_directions(graph: Graph, by_arc: Floats) -> Floats:
    """Give both arcs of each undirected edge the sum of their two values."""
    if graph.directed:
        return by_arc
    return by_arc + by_arc[reverse_arcs(graph.arcs)]


@contextmanager
def explain_memory_errors() -> Iterator[None]:
    """Turn a `MemoryError` in the block into a `MemoryBudgetError` that says what to do."""
    try:
        yield
    except MemoryError as error:
        raise MemoryBudgetError("the machine ran out of memory; give a smaller memory budget") from error
