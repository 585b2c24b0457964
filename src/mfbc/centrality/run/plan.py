"""The choice of an engine for a problem, and of the reductions to apply before it."""

from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfbc.centrality.run.settings import Settings
from mfbc.engines.hierarchy.choice import is_road_like, max_contraction_work, unsupported_option
from mfbc.engines.lanes.engine import LanesEngine
from mfbc.engines.lanes.ordering import Permutation
from mfbc.engines.lanes.prepare import is_small_run, suits_general_kernels
from mfbc.errors import InputError, MemoryBudgetError
from mfbc.graph.graph import Graph
from mfbc.graph.problem import Engine, Problem
from mfbc.reductions.base import Pipeline
from mfbc.reductions.small_runs import for_small_run
from mfbc.runtime.arrays import Ids, Offsets
from mfbc.runtime.processor import vector_unit

if TYPE_CHECKING:
    from mfbc.engines.hierarchy.engine import HierarchyEngine

# The name of the engine. A checkpoint that it made lists this after the reductions.
HIERARCHY = "hierarchy"


class Placement(NamedTuple):
    """Where one rank's share of the sums lies among those of the whole problem."""

    size: int  # The number of the whole problem's sums.
    positions: Offsets


class Plan(NamedTuple):
    """An engine that is ready to run, and what maps its sums back to the original problem."""

    engine: Engine  # It solves `pipeline.problem`.
    pipeline: Pipeline  # The reductions that were applied, which lift the engine's sums back.
    permutation: Permutation | None = None  # The engine's own vertex order, if it has one.
    splits_tasks: bool = False  # True if each rank runs its own tasks; False if all ranks share each task.
    # The hierarchy engine's task for each vertex. A task's sums depend on which vertices the others have.
    task_of: Ids | None = None
    notes: tuple[str, ...] = ()  # For the report.
    placement: Callable[[], Placement] | None = None  # For a partitioned graph. It is a collective.
    is_brief: bool = False  # True if all tasks together take too little time for anyone to interrupt them.

    @property
    def steps(self) -> list[str]:
        """The names under which a checkpoint records how its sums were made."""
        return [*self.pipeline.steps] if self.task_of is None else [*self.pipeline.steps, HIERARCHY]


def make_plan(
    problem: Problem, settings: Settings, held: int, reductions: Collection[str] | None = None
) -> Plan:
    """Set up the engine that `settings` ask for. Only lanes and the hierarchy get reductions.

    `held` is the number of bytes of the budget that the caller already uses, as for the graph.
    `reductions` are those that a checkpoint requires, or None to choose them here.
    """
    check_engine(problem, settings)
    if settings.engine in ("auto", "lanes", HIERARCHY) and problem.share is None:
        try:
            return _whole_graph_plan(
                problem, settings, held, settings.reductions if reductions is None else reductions
            )
        except MemoryBudgetError:
            # "auto" falls back to the grid engine, which needs several ranks and cannot take every option.
            if settings.engine != "auto" or settings.ranks.size == 1 or _lanes_only_option(problem):
                raise
    ranks = settings.ranks
    engine: Engine
    if settings.engine == "algebra":
        from mfbc.distributed.world import World
        from mfbc.engines.algebra import AlgebraEngine
        from mfbc.engines.algebra_memory import product_memory

        world = World(ranks, memory=product_memory(settings.memory)) if ranks.size > 1 else None
        engine = AlgebraEngine(problem, ranks=world, **settings.for_engine)
    else:
        from mfbc.engines.grid.engine import GridEngine

        engine = GridEngine(problem, replication=settings.replication, ranks=ranks, **settings.for_engine)
    return Plan(engine, Pipeline(problem, {}))


def check_engine(problem: Problem, settings: Settings) -> None:
    """Refuse a problem that the engine which was asked for cannot serve."""
    option = None
    if settings.engine in ("grid", "algebra") or problem.share:
        option = _lanes_only_option(problem)
    elif settings.engine == HIERARCHY:
        option = unsupported_option(problem, settings.batch_size)
    if option:
        engine = "a graph that is read in parts" if settings.engine == "auto" else settings.engine
        raise _needs_lanes(option, engine)


def _needs_lanes(option: str, engine: str) -> InputError:
    return InputError(f"{option} needs the lanes engine, not {engine}")


def _lanes_only_option(problem: Problem) -> str | None:
    """Return the name of an option that the grid engine and the algebra engine lack, if one was given."""
    if measures := problem.measures:
        return "a distance measure" if measures.names else "decay" if measures.decay else "a list of cutoffs"
    return None if problem.demand is None else "demand"


def graph_bytes(graph: Graph, problem: Problem) -> int:
    """Return the bytes in the arrays of a graph and of its problem's arcs, shared ones counted once."""
    arrays = {
        id(array): array for array in (graph.tails, graph.heads, graph.weights, *graph.arcs, *problem.arcs)
    }
    return sum(array.nbytes for array in arrays.values() if isinstance(array, np.ndarray))


def _whole_graph_plan(
    problem: Problem, settings: Settings, held: int, reductions: Collection[str] | None
) -> Plan:
    """Reduce the problem, and set up the hierarchy engine or the lanes engine on what remains."""
    if reductions is None and settings.engine != HIERARCHY:
        reductions = for_small_run(problem, settings.memory - held)
    is_requested = settings.engine == HIERARCHY or (
        settings.engine == "auto" and HIERARCHY in (reductions or ())
    )
    unsupported = unsupported_option(problem, settings.batch_size)
    if is_requested and unsupported:  # `check_engine` does not see a request among the reductions.
        raise _needs_lanes(unsupported, HIERARCHY)
    general = suits_general_kernels(problem) and not settings.lanes and settings.batch_size is None
    is_free = (
        settings.engine == "auto" and reductions is None and not (unsupported or settings.lanes or general)
    )
    if reductions is None and is_small_run(problem):
        if not is_requested:
            return _lanes_plan(Pipeline(problem, {}), settings, held, general)
        reductions = ()
    from mfbc.reductions.pipeline import reduce

    # The reductions get at most half of the remaining memory, to leave room for the engine's workspaces.
    spare = (settings.memory - held) // 2
    pipeline = reduce(problem, spare, reductions, only_general=True)
    notes: tuple[str, ...] = ()
    if is_requested or (is_free and is_road_like(pipeline.problem)):
        outcome = _hierarchy_engine(pipeline.problem, settings, held + pipeline.nbytes, is_requested)
        if not isinstance(outcome, str):
            return Plan(outcome, pipeline, splits_tasks=True, task_of=outcome.task_of)
        if is_requested:
            notes = (f"the lanes engine was used for this graph, as {outcome}",)
    return _lanes_plan(reduce(problem, spare, reductions, after=pipeline), settings, held, general, notes)


def _lanes_plan(
    pipeline: Pipeline, settings: Settings, held: int, general: bool, notes: tuple[str, ...] = ()
) -> Plan:
    """Set up the lanes engine on the reduced problem."""
    # All ranks must form the same tasks, so they plan for AVX-512 only if every one of them has it.
    avx512 = all(settings.ranks.allgather_object(vector_unit() == "AVX-512"))
    engine = LanesEngine(
        pipeline.problem,
        held=held + pipeline.nbytes,
        avx512=avx512,
        general=general,
        **settings.for_engine,
        **settings.lanes,
    )
    return Plan(
        engine, pipeline, engine.permutation, splits_tasks=True, notes=notes, is_brief=engine.is_brief
    )


def _hierarchy_engine(
    problem: Problem, settings: Settings, held: int, is_requested: bool
) -> "HierarchyEngine | str":
    """Build the hierarchy engine, or return the reason for which this rank or another gave it up."""
    from mfbc.engines.hierarchy.engine import HierarchyEngine, Unsuitable

    outcome: HierarchyEngine | str
    try:
        outcome = HierarchyEngine(
            problem,
            threads=settings.threads,
            memory=settings.memory,
            held=held,
            max_work=partial(max_contraction_work, problem, is_requested),
            **settings.hierarchy,
        )
    except (Unsuitable, MemoryBudgetError) as error:
        if is_requested and isinstance(error, MemoryBudgetError):
            raise
        outcome = str(error)
    reasons = settings.ranks.allgather_object(outcome if isinstance(outcome, str) else None)
    return next(filter(None, reasons), outcome)
