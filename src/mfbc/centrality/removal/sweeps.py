"""The lanes engine's sweeps on a region, with workspaces and threads that last from step to step.

A workspace has a fixed size, so a region is padded with isolated vertices to the next of a few sizes. The
problem of each size is a view of the region's buffers, and so always holds the current region.
"""

import threading
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from mfbc.centrality.removal.region import Region
from mfbc.centrality.run.scheduler import TICK_SECONDS
from mfbc.centrality.run.thread_pool import PartialSums, ThreadPool
from mfbc.engines.lanes.bfs.state import InArcs
from mfbc.engines.lanes.ordering import bfs_statistics, order_by_balls, order_by_hubs
from mfbc.engines.lanes.prepare import DEFAULT_WIDTH, WORK_PER_ARC, choose_config
from mfbc.engines.lanes.workspace import BfsWorkspace, SharedData, SsspWorkspace
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem, Worker
from mfbc.graph.traversal import transpose
from mfbc.runtime.arrays import Array, Flags, Floats, Ids
from mfbc.runtime.once import cached_property
from mfbc.simd.buffers import Arena, ScalarBuffer

# A task has at least this much work. With a third of it, one thread takes 10 to 25% longer on 700 vertices.
MIN_TASK_WORK = 6_000
# A removal hardly changes which sources should share a batch, so their order is kept for this many steps.
STEPS_PER_ORDERING = 32
MIN_PADDED_VERTICES, MIN_PADDED_ARCS = 32, 256


def padded_size(n: int, m: int) -> tuple[int, int]:
    """Round the numbers of vertices and arcs up to powers of two."""
    vertices, arcs = 1 << (n - 1).bit_length(), 1 << (m - 1).bit_length()
    return max(vertices, MIN_PADDED_VERTICES), max(arcs, MIN_PADDED_ARCS)


def sweep_work(n: int, m: int) -> float:
    """Estimate the work of searching from all vertices of a graph, in the unit of the lanes engine."""
    return (n + WORK_PER_ARC * m) * -(-n // DEFAULT_WIDTH)


class RegionSweeps:
    """Sums the dependencies in whatever region the buffers hold. `cleanup` ends its threads.

    `lengths` are by edge of the whole graph, which has `num_vertices` vertices.
    """

    def __init__(
        self,
        region: Region,
        lengths: Array | None,
        *,
        num_vertices: int,
        directed: bool,
        edges: bool,
        threads: int,
        cleanup: ExitStack,
    ) -> None:
        self._region, self._lengths, self._directed, self._edges = region, lengths, directed, edges
        self._threads, self._cleanup = threads, cleanup
        self._engines: dict[tuple[int, int], _PaddedEngine] = {}
        self._copies = np.arange(len(region.vertex), dtype=np.int32)
        self._position = np.zeros(num_vertices, np.int64)  # By vertex: its place in the last ordering.

    def __call__(self, n: int, m: int) -> Floats:
        """Return the sums of a region of n copies and m arcs. Further entries follow, which are 0."""
        region, size = self._region, padded_size(n, m)
        region.start[n + 1 : size[0] + 1] = m
        engine = self._engines.get(size) or self._engines.setdefault(size, self._new_engine(n, m))
        if self._lengths is not None:
            self._lengths.take(region.edge[:m], out=engine.shared.lengths[0][:m], mode="clip")
        elif engine.uses_bfs and self._directed:
            engine.shared.update_in_arcs(m)
        if n <= DEFAULT_WIDTH:
            return engine.own_worker(self._copies[:n])
        if engine.runs % STEPS_PER_ORDERING == 0:
            problem = self._problem(n, m)
            statistics = bfs_statistics(problem)
            if engine.uses_bfs:
                order = order_by_hubs(statistics)
            else:
                order = order_by_balls(problem, statistics, DEFAULT_WIDTH)
            self._position[region.vertex[order]] = self._copies[:n]
        sources = np.argsort(region.block[:n] << 32 | self._position[region.vertex[:n]], kind="stable")
        return engine.run(sources.astype(np.int32), sweep_work(n, m))

    def _problem(self, n: int, m: int, lengths: Array | None = None) -> Problem:
        """Return the problem that is a view of the buffers' first n copies and m arcs."""
        region = self._region
        arcs, weights = Arcs(region.start[: n + 1], region.head[:m], lengths), region.weight[:n]
        return Problem(arcs, not self._directed, weights, weights, edges=self._edges)

    def _new_engine(self, n: int, m: int) -> "_PaddedEngine":
        """Set up the engine for regions of this one's padded size, with the kernel that suits this one."""
        problem, size = self._problem(n, m), padded_size(n, m)
        lengths = None
        if self._lengths is not None:
            lengths = self._lengths[np.resize(self._region.edge[:m], size[1])]
        elif n > DEFAULT_WIDTH and not choose_config(problem, bfs_statistics(problem), False).use_bfs:
            lengths = np.ones(size[1], np.int32)
        shared = _ChangingData(self._problem(*size, lengths), is_weighted=self._lengths is not None)
        return _PaddedEngine(shared, self._threads, self._cleanup)


@dataclass(frozen=True)
class _ChangingData(SharedData):
    """The shared data of a problem whose arrays are overwritten between sweeps. None of it may be a copy."""

    is_weighted: bool = False

    @cached_property
    def in_arcs(self) -> InArcs:
        """An arc of a symmetric graph stands in for its reverse, since both add to the score of one edge."""
        start, head, _ = self.problem.arcs
        if not self.problem.symmetric:
            start, head = start.copy(), head.copy()
        return InArcs(ScalarBuffer(start), ScalarBuffer(head), ScalarBuffer(np.arange(len(head))))

    @cached_property
    def counts_hops(self) -> bool:
        return self.problem.symmetric and not self.is_weighted

    def update_in_arcs(self, m: int) -> None:
        """Transpose the m arcs that a directed problem has now."""
        start, head, _ = self.problem.arcs
        inward, arc = transpose(Arcs(start, head[:m], None))
        arrays: list[Array] = [inward.start, inward.head, arc]
        for buffer, values in zip(self.in_arcs, arrays, strict=True):
            buffer.array[: len(values)] = values


class _PaddedEngine:
    """An `Engine` for the regions of one padded size, with its thread pool."""

    description = "lanes"

    def __init__(self, shared: _ChangingData, threads: int, cleanup: ExitStack) -> None:
        arcs = shared.problem.arcs
        self.shared, self.uses_bfs, self.runs = shared, arcs.length is None, 0
        self.tasks: list[Ids] = []
        self.workers = min(threads, int(sweep_work(arcs.num_vertices, len(arcs.head)) // MIN_TASK_WORK))
        self._owner, self.own_worker = threading.get_ident(), self._new_worker(np.zeros(1, np.bool_))
        self._totals = PartialSums(np.zeros(arcs.num_vertices, np.bool_), np.zeros(shared.problem.size))
        self._pool = None
        if self.workers > 1:
            self._pool = cleanup.enter_context(ThreadPool(self, self._totals, caller_works=True))

    def worker(self, stop: Flags) -> Worker:
        return self.own_worker if threading.get_ident() == self._owner else self._new_worker(stop)

    def _new_worker(self, stop: Flags) -> Worker:
        make = partial(
            BfsWorkspace if self.uses_bfs else SsspWorkspace, self.shared, DEFAULT_WIDTH, stop=stop
        )
        return make(Arena(Arena.size_for(make)))

    def run(self, sources: Ids, work: float) -> Floats:
        """Return the sums of the sources. Their tasks, and so the bits, do not depend on the threads."""
        self.runs += 1
        # The number of tasks is a power of two, for the usual numbers of cores to share them evenly.
        count = 1 << max(int(work // MIN_TASK_WORK).bit_length() - 1, 0)
        if count == 1:
            return self.own_worker(sources)
        batches = -(-len(sources) // DEFAULT_WIDTH)
        count = min(count, batches)
        bounds = [DEFAULT_WIDTH * (batches * task // count) for task in range(count + 1)]
        self.tasks = [sources[first:end] for first, end in pairwise(bounds)]
        self._totals.sums.fill(0)
        if self._pool is None:
            for task in self.tasks:
                self._totals.add(task, self.own_worker(task))
        else:
            self._pool.assign(self.tasks)
            self._pool.work()
            while self._pool.backlog:
                self._pool.wait(TICK_SECONDS)
        return self._totals.sums
