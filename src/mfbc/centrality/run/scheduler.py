"""The main loops, which run a plan's tasks on threads and ranks, with progress and checkpoints.

A task is a group of sources, and the result is the sum of the tasks' sums. There are three loops:

- On one rank, a thread pool runs all tasks. In a brief run the calling thread is one of its threads.
- On several ranks that share each task, as those of the grid engine do, the tasks run one at a time.
- On several ranks that each hold the graph, the ranks claim tasks in shrinking chunks. Large early chunks
  keep synchronisations rare, and small late ones make all ranks end together. No rank is a dispatcher.
"""

import hashlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mfbc.centrality.run.plan import Plan
from mfbc.centrality.run.progress import Update
from mfbc.centrality.run.thread_pool import PartialSums, ThreadPool
from mfbc.errors import InputError
from mfbc.graph.problem import Engine
from mfbc.mpi.communicator import Communicator, check_same_input
from mfbc.mpi.partitioned_array import PartitionedArray
from mfbc.runtime.arrays import Flags, Floats, Ids

if TYPE_CHECKING:
    from mfbc.centrality.run.checkpoint import Checkpoint

OnFinished = Callable[[int], None]  # Takes the number of tasks finished so far.

# The interval between progress updates, and the longest time between two synchronisations of the ranks.
TICK_SECONDS = 0.1
# A rank claims this fraction of an even share of the remaining tasks, so that one that is four times
# slower than the others still ends on time.
CLAIM_FRACTION = 0.25
# A rank keeps at least this many tasks queued for each thread, to last until the next synchronisation.
MIN_CLAIM = 3
# One Ctrl-C may arrive twice, from the terminal and from mpiexec. A third interrupt is raised at once.
MAX_DEFERRED_INTERRUPTS = 2


def run_plan(
    plan: Plan, ranks: Communicator, update: Update, checkpoint: "Checkpoint | None" = None
) -> Floats:
    """Run the tasks that are not yet done. Every rank gets the original problem's sums, or its share's."""
    problem, permutation = plan.pipeline.problem, plan.permutation
    tasks: Iterable[Ids] = plan.engine.tasks
    total = remaining = len(plan.engine.tasks)
    if partial_sums := checkpoint.begin(plan) if checkpoint else None:
        remaining, tasks = _remaining_tasks(plan, partial_sums.done, ranks)
    else:
        partial_sums = PartialSums(np.zeros(len(problem.source_weights), np.bool_), np.zeros(problem.size))

    def on_finished(finished: int) -> None:
        update(total - remaining + finished, total)

    on_finished(0)
    with checkpoint.saving_on_sigterm() if checkpoint else nullcontext():
        if ranks.size == 1:
            _run_single_rank(plan, list(tasks), partial_sums, on_finished, checkpoint)
        elif plan.splits_tasks:
            partial_sums = _run_self_scheduled(
                plan.engine, list(tasks), partial_sums, on_finished, checkpoint, ranks
            )
        else:
            partial_sums = _run_collectively(plan, tasks, partial_sums, on_finished, checkpoint, ranks)
    sums = permutation.restored_sums(partial_sums.sums) if permutation else partial_sums.sums
    with np.errstate(over="ignore", invalid="ignore"):
        return checked_finite(plan.pipeline.lift(sums))


def checked_finite(sums: Floats) -> Floats:
    """Return the sums, or raise an `InputError` if any of them is not finite."""
    if not np.isfinite(sums).all():
        raise InputError("the weights of the pairs are so large that the scores overflow")
    return sums


def _remaining_tasks(plan: Plan, done: Flags, ranks: Communicator) -> tuple[int, Iterator[Ids]]:
    """Count the tasks that have sources which are not `done`, and yield those sources for each."""
    problem, tasks = plan.pipeline.problem, plan.engine.tasks
    flags = PartitionedArray(ranks if problem.share else Communicator(), problem.num_vertices, done.copy())

    def rest(index: int) -> Ids:
        return tasks[index][~flags.take(tasks[index])]

    unfinished = [index for index in range(len(tasks)) if len(rest(index))]
    return len(unfinished), map(rest, unfinished)


def _run_single_rank(
    plan: Plan,
    tasks: Sequence[Ids],
    partial_sums: PartialSums,
    on_finished: OnFinished,
    checkpoint: "Checkpoint | None",
) -> None:
    """Run the tasks on a thread pool, and add their sums to `partial_sums` in place.

    A thread that is in a kernel can neither report progress nor see Ctrl-C, so the calling thread takes tasks
    only in a brief run. It takes none if there is a checkpoint, which an interrupt must not find half added.
    """
    caller_works = plan.is_brief and not checkpoint
    if caller_works and len(tasks) == 1:
        partial_sums.add(tasks[0], plan.engine.worker(np.zeros(1, np.bool_))(tasks[0]))
        on_finished(1)
        return
    pool = ThreadPool(plan.engine, partial_sums, caller_works)
    try:
        with pool:
            pool.assign(tasks)
            if caller_works:
                pool.work()
            while True:
                pool.wait(TICK_SECONDS)
                on_finished(finished := pool.finished)
                if finished == len(tasks):
                    break
                if checkpoint and checkpoint.is_due():
                    checkpoint.save(pool.snapshot())
    finally:
        if checkpoint:
            checkpoint.save(pool.snapshot())


def _run_collectively(
    plan: Plan,
    tasks: Iterable[Ids],
    partial_sums: PartialSums,
    on_finished: OnFinished,
    checkpoint: "Checkpoint | None",
    ranks: Communicator,
) -> PartialSums:
    """Run the tasks one at a time, each on all ranks, and return the final sums.

    There is no thread pool, since the engine's collectives must come from the calling thread.
    """
    worker, problem = plan.engine.worker(np.zeros(1, np.bool_)), plan.pipeline.problem
    # The sums by the number of finished tasks. An interrupt may find some ranks one task ahead of the others,
    # so the previous sums are kept for the last save.
    after = {0: partial_sums}
    try:
        with ranks.together():
            for finished, task in enumerate(tasks, 1):
                updated = PartialSums(partial_sums.done.copy(), worker(task))
                updated.add(problem.own(task), partial_sums.sums)
                if checkpoint:
                    after = {finished - 1: partial_sums, finished: updated}
                partial_sums = updated
                on_finished(finished)
                if checkpoint and ranks.allgather_object(checkpoint.is_due())[0]:
                    checkpoint.save(partial_sums)
    finally:
        if checkpoint:
            with _defer_interrupts():
                checkpoint.save(after[min(ranks.allgather_object(max(after)))])
                ranks.barrier()  # No rank ends the job before the save is done.
    return partial_sums


def _run_self_scheduled(
    engine: Engine,
    tasks: Sequence[Ids],
    partial_sums: PartialSums,
    on_finished: OnFinished,
    checkpoint: "Checkpoint | None",
    ranks: Communicator,
) -> PartialSums:
    """Run each task on one rank, with dynamic load balancing, and return the sums over all ranks.

    The calling threads synchronise periodically to claim more tasks while the pools keep working, so a
    faster rank takes more. They also agree there on when to save, and on whether to stop.
    """
    _check_same_tasks(tasks, ranks)
    if ranks.rank != 0:  # Resumed sums must enter the allreduce only once, from rank 0.
        partial_sums.sums[:] = 0
    claimed = 0
    with _defer_interrupts() as deferred, ThreadPool(engine, partial_sums) as pool:
        while True:
            unclaimed = len(tasks) - claimed
            # target backlog = max(CLAIM_FRACTION · unclaimed / p, min(MIN_CLAIM · threads, ⌈unclaimed / p⌉))
            share = int(unclaimed * CLAIM_FRACTION / ranks.size)
            minimum = min(MIN_CLAIM * engine.workers, -(-unclaimed // ranks.size))
            request = max(max(share, minimum) - pool.backlog, 0)
            save_due = bool(checkpoint and checkpoint.is_due())
            status = np.array([[request, pool.finished, save_due, bool(deferred)]])
            with ranks.phase("balance"):
                requests, finished, saves_due, interrupts = ranks.allgather(status)[0].T
            # Each rank gets the next tasks in rank order; all compute the same prefix sum of the requests.
            bounds = np.minimum(claimed + np.cumsum([0, *requests]), len(tasks))
            pool.assign(tasks[bounds[ranks.rank] : bounds[ranks.rank + 1]])
            claimed, ended = int(bounds[-1]), finished.sum() == len(tasks)
            on_finished(int(finished.sum()))
            if ended or (checkpoint and (saves_due[0] or interrupts.any())):
                done, sums = pool.snapshot()
                with ranks.phase("sums"):
                    partial_sums = PartialSums(ranks.allreduce(done, np.logical_or), ranks.allreduce(sums))
                if checkpoint:
                    checkpoint.save(partial_sums)
            if interrupts.any():
                ranks.barrier()  # No rank ends the job before the save is done.
                raise deferred[0] if deferred else KeyboardInterrupt
            if ended:
                return partial_sums
            pool.wait(TICK_SECONDS, pool.backlog // 2 if claimed < len(tasks) else 0)


@contextmanager
def _defer_interrupts() -> Iterator[list[KeyboardInterrupt]]:
    """Collect interrupts in the yielded list, for the ranks to act on when they next synchronise.

    An interrupt raised inside a collective would lose the last checkpoint save.
    """
    deferred: list[KeyboardInterrupt] = []

    def handle(handler: Callable[..., object], *arguments: object) -> None:
        try:
            handler(*arguments)
        except KeyboardInterrupt as interrupt:
            deferred.append(interrupt)
            if len(deferred) > MAX_DEFERRED_INTERRUPTS:
                raise

    with ExitStack() as stack:
        in_main_thread = threading.current_thread() is threading.main_thread()
        for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread else ():
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, signal.signal(number, partial(handle, handler)))
        yield deferred
    if deferred:
        raise deferred[0]


def _check_same_tasks(tasks: Sequence[Ids], ranks: Communicator) -> None:
    """Raise on every rank unless all of them have the same list of tasks."""
    digest = hashlib.sha256(b"|".join(task.tobytes() for task in tasks)).digest()
    with ranks.phase("balance"):
        check_same_input(ranks.allgather_object(digest))
