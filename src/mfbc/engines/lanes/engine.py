"""The lanes engine: prepares each stage of a problem, fits the buffers to the memory, and forms the tasks."""

from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mfbc.engines.lanes.ordering import Permutation
from mfbc.engines.lanes.prepare import SMALL_RUN_WORK, SMALL_WORKSPACE_BYTES, PreparedProblem
from mfbc.engines.lanes.workspace import TaskRunner
from mfbc.errors import MemoryBudgetError
from mfbc.graph.problem import Problem, Worker
from mfbc.runtime.arrays import Flags, Floats, Ids
from mfbc.runtime.once import cached_property
from mfbc.runtime.resources import format_bytes

# A task has an overhead of 50 µs in Python and 3 ns for each sum. This much work per task and per sum, in
# the units of `PreparedProblem.batch_work`, keeps the overhead under 4%.
MIN_TASK_WORK, TASK_WORK_PER_SUM = 25_000, 2
# TASK_WORK_PER_SUM does not apply where it would leave fewer tasks than this, too few to balance the threads.
MIN_TASKS = 32
# A run of a few milliseconds is still cut into this many tasks, if each then has this much work.
SHORT_RUN_TASKS, SHORT_TASK_WORK = 8, 4_000
# Each thread has one result in progress, and up to two more that wait to be added in order.
RESULTS_PER_THREAD = 3
# The memory that Python, NumPy, Numba and its compiler occupy. It is left free if the budget is large enough.
INTERPRETER_BYTES = 320 << 20


class LanesEngine:
    """An `Engine` for the given problem, with its vertices and sums reordered by `self.permutation`.

    `memory` is the budget in bytes, of which the caller's arrays already take `held`. `choices` are the
    keyword arguments of `PreparedProblem`.
    """

    def __init__(self, problem: Problem, *, threads: int, memory: int, held: int = 0, **choices: Any) -> None:
        self.stages = [PreparedProblem(stage, **choices) for stage in problem.split()]
        self._first_vertex = [0, *accumulate(stage.problem.arcs.num_vertices for stage in self.stages)]
        self._first_sum = [0, *accumulate(stage.problem.size for stage in self.stages)]
        self._size = problem.size
        # The copies of the graph, a dozen numbers per vertex, and the running, saved and final sums.
        self.shared_bytes = held + sum(stage.nbytes for stage in self.stages)
        self.shared_bytes += 8 * (12 * problem.arcs.num_vertices + 4 * problem.size)
        self._max_workers = self._fit_to_memory(threads, memory)

    def _fit_to_memory(self, threads: int, memory: int) -> int:
        """Halve the width until one thread fits the budget, and return the number of threads that fit.

        The width is fixed first, so that no bit of the result depends on the number of threads.
        """
        available = memory - self.shared_bytes
        available -= min(INTERPRETER_BYTES, max(available, 0) // 2)
        small_thread_bytes = SMALL_WORKSPACE_BYTES + RESULTS_PER_THREAD * 8 * self._size
        if threads * small_thread_bytes <= available and all(stage.is_small for stage in self.stages):
            return threads  # Measuring a workspace takes as long as scoring a small graph.
        while (width := self.width) > 1 and self.thread_bytes > available:
            for stage in self.stages:
                stage.limit_width(width // 2)
        if (needed := self.shared_bytes + self.thread_bytes) > memory:
            raise MemoryBudgetError(
                f"the graph needs {format_bytes(needed)} with a single lane and thread, "
                f"but the memory budget is {format_bytes(memory)}"
            )
        return max(1, min(threads, available // self.thread_bytes))

    @property
    def width(self) -> int:
        """The number of lanes of the widest stage."""
        return max(stage.config.width for stage in self.stages)

    @property
    def thread_bytes(self) -> int:
        """The memory that each thread needs for its workspace and its results."""
        return max(stage.workspace_bytes for stage in self.stages) + RESULTS_PER_THREAD * 8 * self._size

    @property
    def workers(self) -> int:
        return max(1, min(self._max_workers, len(self.tasks)))

    @property
    def description(self) -> str:
        noun = "threads" if self.workers > 1 else "thread"
        return f"lanes, {self.width} wide on {self.workers} {noun}"

    @cached_property
    def work(self) -> float:
        """The expected work of all tasks."""
        return float(sum(stage.batch_work.sum() for stage in self.stages))

    @property
    def is_brief(self) -> bool:
        """Whether all tasks together take some milliseconds at most."""
        return all(stage.is_small for stage in self.stages) and self.work < SMALL_RUN_WORK

    @cached_property
    def permutation(self) -> Permutation | None:
        """The permutations of the stages, joined into one of the whole problem."""
        if len(self.stages) == 1:
            return self.stages[0].permutation
        vertices, sums = np.arange(self._first_vertex[-1], dtype=np.int32), np.arange(self._size)
        for stage, vertex, first in zip(self.stages, self._first_vertex, self._first_sum, strict=False):
            if part := stage.permutation:
                vertices[vertex : vertex + len(part.vertices)] = vertex + part.vertices
                sums[first : first + len(part.sums)] = first + part.sums
        return Permutation(vertices, sums)

    @cached_property
    def tasks(self) -> list[Ids]:
        """The sources in tasks of about equal work. A task consists of whole batches of one stage."""
        min_work = min(MIN_TASK_WORK, max(SHORT_TASK_WORK, self.work / SHORT_RUN_TASKS))
        task_work = max(min_work, min(TASK_WORK_PER_SUM * self._size, self.work / MIN_TASKS))
        tasks = []
        for stage, first in zip(self.stages, self._first_vertex, strict=False):
            task_of_batch = stage.batch_work.cumsum() // task_work
            cuts = (task_of_batch[1:] != task_of_batch[:-1]).nonzero()[0] + 1
            sources, bounds = stage.sources + first, (cuts * stage.config.width).tolist()
            tasks += [sources[begin:end] for begin, end in pairwise([0, *bounds, len(sources)])]
        return [task for task in tasks if len(task)]

    def worker(self, stop: Flags) -> Worker:
        """Return one thread's function from a task to its sums. It keeps one stage's workspace at a time."""
        if len(self.stages) == 1:
            return self.stages[0].workspace(stop)
        current: dict[int, TaskRunner] = {}
        firsts = self._first_vertex

        def run_task(task: Ids) -> Floats:
            index = bisect_right(firsts, task[0]) - 1
            if index not in current:
                current.clear()
                current[index] = self.stages[index].workspace(stop)
            sums = np.zeros(self._size)
            sums[self._first_sum[index] : self._first_sum[index + 1]] = current[index](task - firsts[index])
            return sums

        return run_task


def min_bytes(n: int, arcs: int, length_bytes: int) -> int:
    """Return a budget that is enough, with one lane, for a graph of this size. The graph is included."""
    return 320 * n + (24 + 5 * length_bytes) * arcs + (1 << 14)
