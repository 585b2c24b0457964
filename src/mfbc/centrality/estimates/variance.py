"""Standard errors for a sample of sources by the method of random groups, which needs no further search.

An engine returns only the sum of a batch's dependencies, so their variance s² cannot be computed directly.
But split m sources at random into G groups. If group g has k_g sources whose dependencies sum to T_g, and
all sum to T, then the mean square between the groups,

    (Σ T_g² / k_g − T² / m) / (G − 1),

has the expectation s²: each group is a simple random sample of the m, so that
E[T_g² / k_g] = k_g T² / m² + (1 − k_g / m) s², and these add up to T² / m + (G − 1) s².

A small sample is split in this way as a whole, and each group is a task. On a large sample that would
scatter the sources of a batch over the graph, which slows the engine. There a task is a *stratum* of
sources that lie close together, and is split into two random groups. They estimate the stratum's own s²,
and with it the sum of its squared dependencies, T² / m + (m − 1) s². Those sums add up over the strata.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

import numpy as np

from mfbc.centrality.run.plan import Placement, Plan
from mfbc.engines.lanes.prepare import WORK_PER_ARC
from mfbc.graph.problem import Problem, Worker
from mfbc.mpi.communicator import Communicator
from mfbc.reductions.base import Pipeline
from mfbc.runtime.arrays import Flags, Floats, Ids

# Groups hold whole multiples of this many sources where they can, so that no vector has idle lanes.
GROUP_ALIGNMENT = 32
# An engine's batches are cut to make this many groups. They are cut below `GROUP_ALIGNMENT` sources only
# to make two groups.
MIN_GROUPS = 4
# With this many engine tasks or more, each two form a stratum. On a mesh, 4,096 sources took 3.9× as long
# without strata.
MIN_TASKS_FOR_STRATA = 8
# On a small graph, up to this many groups are made anyway while they take this work in all, some 20 ms.
SMALL_GRAPH_GROUPS, SMALL_GRAPH_WORK = 32, 300_000


class SourceSample(NamedTuple):
    """The sampled sources, and what else decides how they are grouped and summed."""

    sources: Ids  # In the order in which they were drawn, which is random.
    num_edges: int  # The number of edges of the graph.
    batch_size: int | None  # The user's batch size. Groups then hold whole batches.
    lift: Callable[[Floats], Floats]  # Turns the problem's sums into those whose errors are wanted.
    num_sums: int  # The length of the arrays that `lift` returns.


@dataclass(frozen=True)
class _MomentsProblem(Problem):
    """A problem whose answer is the lifted sums, a sum of squares for each, and the number of squares."""

    num_sums: int = 0

    @property
    def size(self) -> int:
        return 2 * self.num_sums + 1


class GroupedEngine:
    """An `Engine` that runs a plan's engine group by group, and returns sums of squares beside the sums.

    Its tasks and sums use the problem's own vertex numbers, not the plan's permuted ones. The plan's
    reductions may only drop arcs.
    """

    def __init__(self, plan: Plan, problem: Problem, sample: SourceSample, ranks: Communicator) -> None:
        self._plan, self._sample = plan, sample
        self._moments_problem = _MomentsProblem(**vars(problem), num_sums=sample.num_sums)
        # Sums are squared in this unit, so that very large or small weights stay in the range of doubles.
        self._unit = _max_pair_weight(problem, ranks)
        n, tasks = problem.num_vertices, plan.engine.tasks
        self._task_size = median_high(map(len, tasks))
        # The engine's own order keeps sources that lie close together in one batch.
        self._engine_order = np.concatenate(tasks)
        sources = plan.permutation.vertices[self._engine_order] if plan.permutation else self._engine_order
        # For the sources in increasing order: the position in the engine's order, and in that of drawing.
        self._engine_index, self._draw_index = np.argsort(sources), np.argsort(sample.sources)
        self._sorted_sources = sources[self._engine_index]
        batch_work = n + 2 * WORK_PER_ARC * sample.num_edges
        cheap_groups = min(SMALL_GRAPH_GROUPS, int(SMALL_GRAPH_WORK / batch_work))
        has_many_tasks = len(tasks) >= max(MIN_TASKS_FOR_STRATA, cheap_groups)
        self._stratified = has_many_tasks and len(sources) > (sample.batch_size or 0)
        if self._stratified:
            self.tasks = np.split(sources, np.cumsum([len(task) for task in tasks])[1:-1:2])
        else:
            min_groups = min(MIN_GROUPS, -(-len(sources) // GROUP_ALIGNMENT))
            max_groups = max(2, cheap_groups, min_groups, len(tasks))
            self.tasks = _split_into_groups(sample.sources, max_groups, sample.batch_size)
        self.num_groups = sum(len(self._groups_of(task)) for task in self.tasks)
        self.workers = min(plan.engine.workers, len(self.tasks))
        self.description = plan.engine.description

    def plan(self) -> Plan:
        """Return the plan that runs this engine."""
        pipeline, placement = Pipeline(self._moments_problem, {}), self._plan.placement and self._placement
        return Plan(self, pipeline, splits_tasks=self._plan.splits_tasks, placement=placement)

    def _placement(self) -> Placement:
        """Place this rank's sums, its squares, and their number, which is the same on every rank."""
        assert self._plan.placement
        size, positions = self._plan.placement()
        return Placement(2 * size + 1, np.concatenate([positions, size + positions, [2 * size]]))

    def worker(self, stop: Flags) -> Worker:
        """Return one thread's function from a task to its sums, sums of squares and number of squares."""
        inner_worker = self._plan.engine.worker(stop)

        def moments(task: Ids) -> Floats:
            groups = self._groups_of(task)
            with np.errstate(over="ignore", invalid="ignore"):
                sums = [self._group_sums(inner_worker, group, stop) for group in groups]
                total = sums[0] if len(sums) == 1 else sums[0] + sums[1]
                # T_g² / k_g for a group, and T² / m for a stratum.
                squares = (total / self._unit) ** 2 / len(task)
                if len(groups) == 2:
                    a, b = map(len, groups)
                    # (m − 1) s² = (T_a / a − T_b / b)² · a b (m − 1) / m, where m = a + b.
                    factor = a * b * (a + b - 1) / (a + b)
                    squares += ((sums[0] / a - sums[1] / b) / self._unit) ** 2 * factor
            return np.concatenate([total, squares, [len(task) if self._stratified else 1]])

        return moments

    def sums_and_deviations(self, moments: Floats) -> tuple[Floats, Floats]:
        """Turn the result of a run into the sums, and the standard deviation s of one source's dependency.

        With a single group s is NaN.
        """
        (sums, squares), count = np.split(moments[:-1], 2), moments[-1]
        if count == 1:
            return sums, np.full(len(sums), np.nan)
        # s² = (Σ squares − T² / m) / (count − 1), where count is G for groups and m for strata.
        centred_squares = np.maximum(squares - (sums / self._unit) ** 2 / len(self._engine_order), 0)
        return sums, np.sqrt(centred_squares / (count - 1)) * self._unit

    def _groups_of(self, task: Ids) -> list[Ids]:
        """Return a task's random groups: the task itself, or the two halves of a stratum."""
        if not self._stratified:
            return [task]
        batch_size = self._sample.batch_size
        shuffled = task[np.argsort(self._draw_index[self._sorted_sources.searchsorted(task)])]
        return _split_into_groups(shuffled, 2, batch_size if batch_size and batch_size < len(task) else None)

    def _group_sums(self, inner_worker: Worker, group: Ids, stop: Flags) -> Floats:
        """Sum the dependencies of a group, in pieces of the engine's usual task size and in its order."""
        plan = self._plan
        sources = self._engine_order[np.sort(self._engine_index[self._sorted_sources.searchsorted(group)])]
        sums = inner_worker(sources[: self._task_size])
        for first in range(self._task_size, len(sources), self._task_size):
            if not stop[0]:
                sums += inner_worker(sources[first : first + self._task_size])
        if plan.permutation:
            sums = plan.permutation.restored_sums(sums)
        # The parts of one score, such as an undirected edge's two arcs, are correlated: add before squaring.
        return self._sample.lift(plan.pipeline.lift(sums))


def _split_into_groups(sources: Ids, max_groups: int, batch_size: int | None) -> list[Ids]:
    """Cut sources that are in random order into at most `max_groups` groups of about equally many batches."""
    step = batch_size or (GROUP_ALIGNMENT if max_groups <= -(-len(sources) // GROUP_ALIGNMENT) else 1)
    steps = -(-len(sources) // step)
    groups = min(max_groups, steps)
    return np.split(sources, np.arange(1, groups) * steps // groups * step)


def _max_pair_weight(problem: Problem, ranks: Communicator) -> float:
    """Return an upper bound on the weight of a pair, or 1 if that bound is 0 or overflows."""
    demand = 1.0 if problem.demand is None else float(problem.demand.data.max(initial=0))
    heaviest = np.array(
        [weights.max(initial=0) for weights in (problem.source_weights, problem.target_weights)]
    )
    bound = math.prod(ranks.allreduce(heaviest, np.maximum).tolist()) * demand
    return bound if 0 < bound < np.inf else 1.0
