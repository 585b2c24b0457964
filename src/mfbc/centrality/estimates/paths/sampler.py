"""Draw rounds of samples on threads and ranks: pairs by their weight, and one shortest path of each.

A sample *hits* the vertices, or the arcs, on its path. Sample i depends only on the seed and on i, and hit
counts are integers, so the result has the same bits however the samples are shared out.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mfbc.centrality.estimates.paths.draws import SampleRange, VertexDistribution
from mfbc.centrality.estimates.paths.workspace import PreparedSearch
from mfbc.centrality.run.scheduler import TICK_SECONDS
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.run.thread_pool import PartialSums, ThreadPool
from mfbc.errors import MemoryBudgetError
from mfbc.graph.problem import Problem, Worker
from mfbc.mpi.communicator import check_same_input
from mfbc.reductions.base import Pipeline
from mfbc.runtime.arrays import Array, Flags, Floats, Ids
from mfbc.runtime.resources import format_bytes
from mfbc.simd.buffers import Arena, ScalarBuffer

# The unit of work is one read-only scan of an arc, which takes 1 to 2 ns. Drawing a pair takes this many.
DRAW_WORK = 20
# A task of this much work takes about 3 ms, against an overhead of 0.1 ms in Python.
SAMPLING_TASK_WORK = 3_000_000
# Tasks grow beyond that size where a rank would otherwise have more than this many in a round.
MAX_TASKS_PER_ROUND = 4096
# The memory of the source and target distributions.
DISTRIBUTION_BYTES_PER_VERTEX = 24
# The memory of the hit counts, and of the stopping rule's confidence intervals.
STOPPING_BYTES_PER_SUM = 96

OnSampled = Callable[[int], object]  # A progress callback, which takes the number of samples so far.
DrawSamples = Callable[[int, OnSampled], Floats]  # Draws that many further samples, and returns their hits.


class PathSampler:
    """Draws samples that hit each vertex or arc with the probability (its exact sum) / `total_weight`.

    A pair of a vertex with itself, or one without a path within the cutoff, is a sample that hits nothing.

    The sampler is the `Engine` of its own thread pool. A task returns only its work; each thread keeps
    its hit counts until the round ends.
    """

    def __init__(self, pipeline: Pipeline, settings: Settings, held: int, seed: int) -> None:
        """The pipeline's reductions may only drop arcs. The caller takes `held` bytes of the budget."""
        problem, self._lift = pipeline.problem, pipeline.lift
        held += pipeline.nbytes
        self._search, self._ranks = PreparedSearch(problem), settings.ranks
        self._sources, self._targets, self.total_weight = _pair_distribution(problem)
        self._key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)[0])
        self._thread_bytes = Arena.size_for(self._search.new_workspace)
        held += self._search.nbytes + DISTRIBUTION_BYTES_PER_VERTEX * self._search.n
        held += STOPPING_BYTES_PER_SUM * problem.size
        if held + self._thread_bytes > settings.memory:
            raise MemoryBudgetError(
                f"sampling paths needs {format_bytes(held + self._thread_bytes)} with a single thread, "
                f"but the memory budget is {format_bytes(settings.memory)}"
            )
        self.workers = min(settings.threads, (settings.memory - held) // self._thread_bytes)
        threads = "threads" if self.workers > 1 else "thread"
        self.description = f"paths from both ends on {self.workers} {threads}"
        if self._ranks.size > 1:
            self.description += f" on each of {self._ranks.size} ranks"
        self.tasks: list[Ids] = []  # Task i of a round is the array [i].
        self._task_start: list[int] = []  # Task i draws the samples from entry i up to entry i + 1.
        self._thread_hits: list[Array] = []
        self.num_drawn, self.work = 0, 0.0  # Totals over all rounds and ranks.
        self._check_ranks_agree(problem)

    @contextmanager
    def started(self) -> Iterator[DrawSamples]:
        """Open the thread pool, and yield the function that draws a round of samples on it."""
        work_sums = PartialSums(np.zeros(MAX_TASKS_PER_ROUND, np.bool_), np.zeros(1))
        try:
            with ThreadPool(self, work_sums) as pool:
                yield lambda count, on_sampled: self._draw_round(pool, work_sums, count, on_sampled)
        finally:
            self._thread_hits = []

    def worker(self, stop: Flags) -> Worker:
        """Allocate one thread's workspace, and return its function from a task to the work it took."""
        run_kernel, hits = self._search.new_workspace(Arena(self._thread_bytes))
        self._thread_hits.append(hits)
        paired = self._search.problem.demand is not None

        def run_task(task: Ids) -> Floats:
            first, end = self._task_start[task[0]], self._task_start[task[0] + 1]
            search_work = run_kernel(
                SampleRange(self._sources, self._targets, paired, self._key, first, end, ScalarBuffer(stop))
            )
            return np.array([search_work + DRAW_WORK * (end - first)], np.float64)

        return run_task

    def _draw_round(
        self, pool: ThreadPool, work_sums: PartialSums, count: int, on_sampled: OnSampled
    ) -> Floats:
        """Draw the next `count` samples, and return their hits over all ranks."""
        ranks = self._ranks
        # Samples take equally long on average, so the ranks get equal shares.
        first, end = (self.num_drawn + count * rank // ranks.size for rank in (ranks.rank, ranks.rank + 1))
        tasks_by_work = int((end - first) * self.work / max(self.num_drawn, 1) / SAMPLING_TASK_WORK)
        num_tasks = min(max(tasks_by_work, self.workers), MAX_TASKS_PER_ROUND)
        self._task_start = [first + (end - first) * task // num_tasks for task in range(num_tasks + 1)]
        self.tasks = list(np.arange(num_tasks, dtype=np.int32)[:, None])
        pool.assign(self.tasks)
        while pool.backlog:
            pool.wait(TICK_SECONDS)
            ranks.check()
            on_sampled(self.num_drawn + count * (num_tasks - pool.backlog) // num_tasks)
        hits = np.sum(self._thread_hits, axis=0)
        for thread_hits in self._thread_hits:
            thread_hits.fill(0)
        with ranks.phase("sums"):
            hits, self.work = ranks.allreduce(hits), float(ranks.allreduce(work_sums.sums)[0])
        self.num_drawn += count
        return self._lift(self._search.hits_as_sums(hits))

    def _check_ranks_agree(self, problem: Problem) -> None:
        """Raise unless every rank has the same seed, graph and weights."""
        if self._ranks.size > 1:
            arrays = *problem.arcs, problem.source_weights, problem.target_weights
            crcs = [zlib.crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None]
            check_same_input(
                self._ranks.allgather_object((self._key, self.total_weight, problem.cutoff, *crcs))
            )


def _pair_distribution(problem: Problem) -> tuple[VertexDistribution, VertexDistribution, float]:
    """Return the distributions of sources and of targets, and the total weight of all pairs.

    Without a demand matrix the two ends are independent. With one, entry i of both belongs to its pair i.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if problem.demand is None:
            (sources, source_total), (targets, target_total) = (
                _vertex_distribution(np.arange(len(weights)), weights)
                for weights in (problem.source_weights, problem.target_weights)
            )
            return sources, targets, source_total * target_total
        pairs = problem.demand.tocoo()
        weights = pairs.data * problem.source_weights[pairs.row] * problem.target_weights[pairs.col]
        sources, total = _vertex_distribution(pairs.row, weights)
        return sources, _vertex_distribution(pairs.col, weights)[0], total


def _vertex_distribution(vertices: Array, weights: Floats) -> tuple[VertexDistribution, float]:
    """Return the distribution that draws the vertices in proportion to their weights, and the total."""
    positive = weights > 0
    cumulative = np.concatenate([[0], np.cumsum(weights[positive])])
    distribution = VertexDistribution(
        vertex=ScalarBuffer(vertices[positive].astype(np.int32)),
        cdf=ScalarBuffer(cumulative / cumulative[-1]),
        size=len(cumulative) - 1,
    )
    return distribution, float(cumulative[-1])
