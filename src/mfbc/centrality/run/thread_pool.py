"""A thread pool that runs an engine's tasks and adds their sums in a fixed order.

Floating-point addition is not associative. A result that finishes early therefore waits in a reorder
buffer until all earlier ones have been added, and the sums have the same bits on any number of threads.
"""

import threading
import time
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mfbc.graph.problem import Engine, Worker
from mfbc.runtime.arrays import Flags, Floats, Ids

# The capacity of the reorder buffer, in results per thread. No task starts while the buffer is full.
MAX_BUFFERED_RESULTS = 2
# How long to wait for the threads on exit. Kernels see the stop flag within milliseconds; a thread that
# is compiling is left to end by itself.
JOIN_SECONDS = 0.3


class PartialSums(NamedTuple):
    """The sources that are done, and the sum of their dependencies."""

    done: Flags  # By vertex: whether it is a source that has been searched from.
    sums: Floats

    def add(self, sources: Ids, sums: Floats) -> None:
        """Add a task's sums in place, and mark its sources as done."""
        np.add(self.sums, sums, out=self.sums)
        self.done[sources] = True

    def copy(self) -> "PartialSums":
        return PartialSums(self.done.copy(), self.sums.copy())


class ThreadPool:
    """Threads that run tasks and add the results to `partial_sums`, in the order of assignment.

    Leaving the `with` block stops the threads, and discards the results that were not yet added. With
    `caller_works` the pool has one thread fewer, and the caller takes its place by calling `work`.
    """

    def __init__(self, engine: Engine, partial_sums: PartialSums, caller_works: bool = False) -> None:
        self._engine, self._partial_sums = engine, partial_sums
        self._stop = np.zeros(1, np.bool_)
        lock = threading.Lock()
        # The workers wait on `_can_start`, and the caller on `_progressed`.
        self._can_start, self._progressed = threading.Condition(lock), threading.Condition(lock)
        self._queue: deque[Ids] = deque()
        self._results: dict[int, tuple[Ids, Floats]] = {}  # The reorder buffer, by task index.
        self._error: BaseException | None = None
        self._wake_backlog = 0
        self.assigned = self.finished = 0
        self._capacity = MAX_BUFFERED_RESULTS * engine.workers
        self._threads = [
            threading.Thread(target=self._serve, daemon=True) for _ in range(engine.workers - caller_works)
        ]

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._can_start:
            self._stop[0] = True
            self._can_start.notify_all()
        deadline = time.monotonic() + JOIN_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(deadline - time.monotonic(), 0))

    @property
    def backlog(self) -> int:
        """The number of tasks that were assigned and whose sums have not been added yet."""
        return self.assigned - self.finished

    def assign(self, tasks: Iterable[Ids]) -> None:
        """Queue the tasks, and start as many threads as they can keep busy."""
        with self._can_start:
            for task in tasks:
                self._queue.append(task)
                self.assigned += 1
            self._can_start.notify_all()
        for thread in self._threads[: self.assigned]:
            if thread.ident is None:
                thread.start()

    def wait(self, seconds: float, backlog: int = 0) -> None:
        """Wait up to `seconds` for the backlog to fall to `backlog`. Re-raise a task's exception."""
        with self._progressed:
            self._wake_backlog = backlog
            self._progressed.wait_for(lambda: self.backlog <= backlog or self._error, seconds)
        if self._error:
            raise self._error

    def snapshot(self) -> PartialSums:
        """Return a consistent copy of the partial sums."""
        with self._progressed:
            return self._partial_sums.copy()

    def work(self, stay: bool = False) -> None:
        """Run tasks in this thread until none is queued, or with `stay` until the pool stops.

        The thread's workspace is allocated at its first task.
        """
        worker: Worker | None = None
        while numbered := self._next_task(stay):
            index, task = numbered
            worker = worker or self._engine.worker(self._stop)
            self._commit(index, task, worker(task))

    def _serve(self) -> None:
        """Work until the pool stops, and hand any exception to the caller."""
        try:
            self.work(stay=True)
        except BaseException as error:
            with self._progressed:
                self._error = self._error or error
                self._progressed.notify()
                self._can_start.notify_all()

    def _next_task(self, stay: bool) -> tuple[int, Ids] | None:
        """Wait for a task and return it with its index, or None once this thread should end."""
        with self._can_start:
            while not (self._stop[0] or self._error):
                if self._queue and len(self._results) < self._capacity:
                    return self.assigned - len(self._queue), self._queue.popleft()
                if not (self._queue or stay):
                    break
                self._can_start.wait()
        return None

    def _commit(self, index: int, task: Ids, sums: Floats) -> None:
        """Buffer a task's result, and add all buffered results that are next in order."""
        with self._progressed:
            if self._stop[0]:  # The task may have been cut short.
                return
            self._results[index] = task, sums
            while self.finished in self._results:
                self._partial_sums.add(*self._results.pop(self.finished))
                self.finished += 1
            self._can_start.notify_all()
            if self.backlog <= self._wake_backlog:
                self._progressed.notify()
