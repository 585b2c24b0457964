"""Runs groups of graphs on the scheduler's thread pool. Each worker stores its own results."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mfbc.centrality.run.scheduler import TICK_SECONDS
from mfbc.centrality.run.thread_pool import PartialSums, ThreadPool
from mfbc.graph.problem import Worker
from mfbc.runtime.arrays import Flags, Ids

# Allocates one thread's buffers, and returns its function that scores the graphs at some positions.
NewScorer = Callable[[Flags], Callable[[Ids], None]]
# Runs the tasks, and tells a function now and then how many of them are finished.
RunTasks = Callable[[Sequence[Ids], Callable[[int], object]], None]


@dataclass
class _Engine:
    """An `Engine` whose sources are the positions of graphs, and which has no sums."""

    new_scorer: NewScorer
    workers: int
    tasks: Sequence[Ids] = ()
    description: str = ""

    def worker(self, stop: Flags) -> Worker:
        scorer = self.new_scorer(stop)
        return lambda positions: (scorer(positions), np.zeros(0))[1]


@contextmanager
def scoring_pool(new_scorer: NewScorer, workers: int, count: int) -> Iterator[RunTasks]:
    """Keep threads for the positions below `count` during the block, and yield the way to give them tasks."""
    with ThreadPool(
        _Engine(new_scorer, workers), PartialSums(np.zeros(count, np.bool_), np.zeros(0))
    ) as pool:

        def run_tasks(tasks: Sequence[Ids], on_finished: Callable[[int], object]) -> None:
            earlier = pool.finished
            pool.assign(tasks)
            while pool.backlog:
                pool.wait(TICK_SECONDS)
                on_finished(pool.finished - earlier)

        yield run_tasks
