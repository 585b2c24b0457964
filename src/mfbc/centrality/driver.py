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
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfbc.centrality.partitioned_scores import keyed_scores
from mfbc.centrality.query import Query
from mfbc.centrality.run.plan import Plan, graph_bytes, make_plan
from mfbc.centrality.run.progress import Update, show_progress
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

if TYPE_CHECKING:
    from mfbc.centrality.run.checkpoint import Checkpoint

# In a run of several problems, each is this many steps of the progress.
STEPS_PER_JOB = 1000
# Makes a plan with the reductions that a checkpoint names, or, given None, with those of its own choice.
Planner = Callable[[Collection[str] | None], Plan]


class Job(NamedTuple):
    """A problem, and what plans it once its turn has come."""

    problem: Problem
    planner: Planner


def score(graph: Graph, query: Query, settings: Settings) -> Scores:
    """Compute the exact scores that `query` asks for."""
    began, query = time.perf_counter(), query.fitted_to(graph)
    with explain_memory_errors():
        problem, lift = build_problem(graph, query, settings)
        planner = partial(plan_for, graph, problem, settings)
        [sums], report = solve(graph, query, [Job(problem, planner)], settings, began)
        make = partial(EdgeScores.from_arcs if query.edges else Scores, report=report)
        return keyed_scores(graph, query.edges, make, scaled(graph, query, lift(sums)))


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
    graph: Graph,
    query: Query,
    jobs: list[Job],
    settings: Settings,
    began: float,
    options: dict[str, str] | None = None,
) -> tuple[list[Floats], Report]:
    """Plan and run problems in turn, with one progress and one checkpoint. Return their sums and the report.

    `query` has the first problem's cutoff, and notes. `began` is the value of `time.perf_counter()` at
    which the preparation started. `options` are any others by which a checkpoint must tell two runs apart.
    """
    ranks, problems = settings.ranks, [job.problem for job in jobs]
    if ranks.size > 1 and problems[0].share is None:
        check_same_input(ranks.allgather_object(tuple(map(_checksums, problems))))
    checkpoint = _open_checkpoint(graph, query.cutoff, problems, settings, options or {})
    all_sums = checkpoint.finished_sums([problem.size for problem in problems]) if checkpoint else []
    engines, notes, sweep_seconds = [], [*query.notes], 0.0
    label = "Centrality" if any(each.measures and each.measures.names for each in problems) else "Betweenness"
    with show_progress(settings.progress, label) as update:
        for index in range(len(all_sums), len(jobs)):
            plan = jobs[index].planner(checkpoint.reductions if checkpoint else None)
            # An engine may form its tasks lazily. Asking for its description makes that count as preparation.
            engines.append(plan.engine.description)
            planned = time.perf_counter()
            own_update = update if len(jobs) == 1 else partial(_update_part, update, index, len(jobs))
            all_sums.append(run_plan(plan, ranks, own_update, checkpoint))
            sweep_seconds += time.perf_counter() - planned
            if plan.splits_tasks and ranks.size > 1:
                engines[-1] += f" on each of {ranks.size} ranks"
            notes += plan.notes
            if checkpoint and checkpoint.saved:
                fraction = (index + checkpoint.resumed_fraction) / len(jobs)
                notes.append(f"resumed from {checkpoint.path}, with {fraction:.0%} done")
            if checkpoint and index + 1 < len(jobs):
                checkpoint.next_problem(all_sums[-1])
            if settings.engine == "auto" and ranks.size > 1:
                fits = "fits" if plan.splits_tasks else "is too large for"
                memory = format_bytes(settings.memory)
                notes.append(f"engine: {engines[-1]}, as the graph {fits} the {memory} of a rank")
            del plan  # Its peak must add neither to the next problem's nor to that of writing the output.
    if ranks.size > 1:
        return_freed_memory()
    sources = sum(len(problem.all_sources()) for problem in problems)
    return all_sums, Report(
        engine="; then ".join(engine for engine, _ in groupby(engines)),
        seconds={"prepare": time.perf_counter() - began - sweep_seconds, "sweep": sweep_seconds},
        sources=sources,
        traversed_edges=float(sources * graph.num_edges),
        notes=tuple(notes),
        cutoff=query.cutoff if query.has_cutoff else None,
        traffic=ranks.traffic() if ranks.size > 1 else None,
    )


def _checksums(problem: Problem) -> tuple[object, ...]:
    """Return what must be equal on all ranks that hold the whole problem."""
    import zlib

    arrays = (*problem.arcs, problem.source_weights, problem.target_weights)
    checksums = (zlib.crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None)
    return *checksums, problem.cutoff, problem.edges, problem.endpoints, problem.measures


def _open_checkpoint(
    graph: Graph, cutoff: Any, problems: list[Problem], settings: Settings, options: dict[str, str]
) -> "Checkpoint | None":
    if settings.checkpoint is None:
        return None
    from mfbc.centrality.partitioned import graph_fingerprint
    from mfbc.centrality.run.checkpoint import Checkpoint, measure_fingerprints, option_fingerprints

    options = options | option_fingerprints(problems[0], cutoff, graph.zones, settings.ranks)
    options |= measure_fingerprints(problems)
    return Checkpoint(settings.checkpoint, graph_fingerprint(graph), options, settings.ranks)


def _update_part(update: Update, index: int, count: int, done: float, total: float) -> None:
    """Report the progress of one of several problems as part of the whole."""
    update(
        index * STEPS_PER_JOB + (STEPS_PER_JOB * done // total if total else STEPS_PER_JOB),
        count * STEPS_PER_JOB,
    )


def scaled(graph: Graph, query: Query, sums: Floats) -> Floats:
    """Halve or normalise the dependencies on the graph's vertices or arcs."""
    values = sums / query.divisor(graph.num_vertices, graph.directed)
    return _sum_both_directions(own_part(graph), values) if query.edges else values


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
