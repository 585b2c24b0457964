"""The hierarchy engine: builds the hierarchy and the cells, and runs each largest cell as a task."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from mfbc.engines.hierarchy.contraction import Contraction
from mfbc.engines.hierarchy.dag import GAVE_UP, MAX_PATH_COUNT
from mfbc.engines.hierarchy.hierarchy import lay_out
from mfbc.engines.hierarchy.measures import Behind
from mfbc.engines.hierarchy.partition import Partition, partition
from mfbc.engines.hierarchy.ties import TieRule, tie_rule
from mfbc.engines.hierarchy.traversal import CellTree, TaskBuffers, solve_cell
from mfbc.engines.hierarchy.workspace import Allocator, Capacity, new_behind, new_buffers
from mfbc.engines.lanes.engine import INTERPRETER_BYTES, RESULTS_PER_THREAD, LanesEngine
from mfbc.errors import MemoryBudgetError
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem, Worker
from mfbc.graph.traversal import reverse_arcs
from mfbc.runtime.arrays import Array, Flags, Floats, Ids
from mfbc.runtime.heap import return_freed_memory
from mfbc.runtime.resources import format_bytes
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer

Result = TypeVar("Result")
# One thread's arguments to `solve_cell`: its buffers, the rows for infinitesimals, and the distance measures.
Buffers = tuple[TaskBuffers, VectorBuffer | None, Behind | None]

# The contraction returns to Python, for Ctrl-C and to judge the fill, after this many scans of an arc.
WORK_PER_STEP = 1 << 24
# Arcs and nodes are numbered in 32 bits, and the stack of search graphs holds several copies of each.
MAX_ARCS = 1 << 27
# The stack of search graphs has room for this many times the down nodes and the falling arcs. Roads take up
# to 2.9 times if they are small, and up to 2 times from 60,000 vertices on.
MIN_STACK_GROWTH, MAX_STACK_GROWTH, SPARE_NODES = 2.4, 5, 1 << 17
# On larger graphs, the memory that the preparation has freed is worth giving back before the threads start.
MIN_VERTICES_TO_TRIM = 20_000
# Limits from 64 to 256 vertices for the smallest cells do about equally well.
SMALLEST_CELL = 128
# Each task reads the whole hierarchy, so a small graph gets only about ten. A large one gets up to a hundred.
MIN_TASKS, MAX_TASKS, TASK_VERTICES = 6, 32, 8192


class Unsuitable(Exception):
    """The hierarchy of this graph cannot be used, or is not worth finishing. The message says why."""


class CellSizes(NamedTuple):
    """The size limits of the cells, in vertices. Tests lower them, so that tiny graphs are folded too."""

    smallest: int
    largest: int


def default_cell_sizes(n: int) -> CellSizes:
    return CellSizes(SMALLEST_CELL, min(n // MIN_TASKS, max(TASK_VERTICES, n // MAX_TASKS)))


class HierarchyEngine:
    """An `Engine` for a problem without a cutoff, a demand, twins, overrides or stages.

    Its `Measures`, if any, are distance sums other than harmonic. Without them, if the graph is symmetric and
    its sources are its targets, each pair is searched from one end only. The sums of a task are then not
    those of its sources alone, but all tasks together give the problem's.

    `memory` is the budget in bytes, of which the caller's arrays take `held`. The contraction is given up
    with `Unsuitable` once its scans of an arc pass `max_work` of the share of the vertices that remain.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        threads: int,
        memory: int,
        held: int = 0,
        max_work: Callable[[float], float] = lambda remaining: np.inf,
        cell_sizes: CellSizes | None = None,
    ) -> None:
        self.problem, arcs, n = problem, problem.arcs, problem.arcs.num_vertices
        if arcs.length is None:
            arcs = arcs._replace(length=np.ones(len(arcs.head), np.int32))
        self._one_end_only = (
            problem.symmetric
            and not (problem.endpoints or problem.with_sent_received or problem.measures)
            and np.array_equal(problem.source_weights, problem.target_weights)
        )
        # One arc number serves both directions of an edge, unless their sums differ and are asked for.
        undirected = problem.symmetric and (self._one_end_only or not problem.edges)
        self._reverse = reverse_arcs(arcs) if undirected and problem.edges else None
        self._rule = tie_rule(arcs)
        sizes = cell_sizes or default_cell_sizes(n)
        # The cells do not depend on the contraction, so a second thread makes them meanwhile.
        get_cells = _in_background(lambda: _make_cells(problem, sizes), threads)
        contraction = _contract(arcs, undirected, self._rule, memory - held, max_work)
        self._partition, self._position, self._cells = get_cells()
        cells = self._partition
        self.hierarchy = lay_out(contraction, cells.order, self._position)
        del contraction
        if self.hierarchy.paths.array.max(initial=0) >= MAX_PATH_COUNT:
            raise Unsuitable("its path counts are too large for the hierarchy")
        self._weights = problem.source_weights[cells.order], problem.target_weights[cells.order]
        tasks = np.split(cells.order, cells.bounds[0][1:-1])
        self.task_of = np.repeat(np.arange(len(tasks), dtype=np.int32), np.diff(cells.bounds[0]))[
            self._position
        ]
        self.tasks = [sources for task in tasks if len(sources := task[problem.source_weights[task] > 0])]

        if n >= MIN_VERTICES_TO_TRIM:
            return_freed_memory()

        # The hierarchy, eight numbers per vertex, and the running, saved and final sums.
        self.shared_bytes = held + self.hierarchy.nbytes + 8 * (8 * n + 4 * problem.size)
        # A task that overfills its stack goes to the lanes engine, so take ample room if the budget has it.
        for growth in min(MAX_STACK_GROWTH, MIN_STACK_GROWTH + SPARE_NODES / max(n, 1)), MIN_STACK_GROWTH:
            self._capacity = Capacity.of(
                self.hierarchy, len(cells.bounds), len(self._cells.first.array), growth
            )
            self._new_buffers(counter := Allocator(counting=True), np.zeros(1, np.bool_))
            self.thread_bytes = counter.nbytes + RESULTS_PER_THREAD * 8 * problem.size
            if self.shared_bytes + self.thread_bytes <= memory:
                break
        else:
            raise _too_large(self.shared_bytes + self.thread_bytes, memory)
        available = memory - self.shared_bytes
        available -= min(INTERPRETER_BYTES, available // 2)
        self.workers = max(1, min(threads, len(self.tasks), available // self.thread_bytes))

    @property
    def description(self) -> str:
        cells = len(self._partition.bounds[-1]) - 1
        return f"hierarchy, {cells:,} cells on {self.workers} {'threads' if self.workers > 1 else 'thread'}"

    @property
    def task_work(self) -> Floats:
        """The expected work of each task, in arbitrary units: it grows with its sources and its targets."""
        sources = np.array([len(task) for task in self.tasks], np.float64)
        return sources * np.sqrt(np.cumsum(sources[::-1])[::-1]) if self._one_end_only else sources

    def worker(self, stop: Flags) -> Worker:
        """Return one thread's function from a task to its sums."""
        held: list[Buffers] = []

        def run_task(task: Ids) -> Floats:
            if not held:
                held.append(self._new_buffers(Allocator(), stop))
            top = int(self.task_of[task[0]])
            if solve_cell(self.hierarchy, self._cells, self._rule, *held[0], top) != GAVE_UP:
                buffers, _, behind = held[0]
                return self._take_measures(behind) if behind else self._take_sums(buffers)
            del held[0]  # They are left in disorder, and the lanes engine needs their memory.
            return self._run_on_lanes(top, stop)

        return run_task

    def _new_buffers(self, allocator: Allocator, stop: Flags) -> Buffers:
        buffers = new_buffers(
            self.hierarchy, self._weights, self._one_end_only, self._capacity, allocator, stop
        )
        return *buffers, new_behind(self.problem, self._capacity, allocator)

    def _take_measures(self, behind: Behind) -> Floats:
        """Return the distance sums of a finished task in the problem's order, and zero them for the next."""
        by_position = behind.totals.sums.array
        sums = by_position.reshape(-1, len(self._position)).take(self._position, axis=1).ravel()
        by_position.fill(0)
        return sums

    def _take_sums(self, buffers: TaskBuffers) -> Floats:
        """Return the sums of a finished task in the problem's order, and zero them for the next."""
        problem, vertices, flow = self.problem, buffers.vertices, buffers.arc_flow.array
        passing, sent, received = vertices.passing.array, vertices.sent.array, vertices.received.array
        if problem.edges:
            # An arc that ties with shortcuts has taken their paths as its own, and is one among them.
            m = len(problem.arcs.head)
            sums = flow[:m] / self.hierarchy.paths.array[:m]
            sums = sums if self._reverse is None else (sums + sums[self._reverse]) / 2
        else:
            sums = (passing + sent + received if problem.endpoints else passing)[self._position]
        if problem.with_sent_received:
            sums = np.concatenate([sums, sent[self._position], received[self._position]])
        for array in passing, sent, received, flow:
            array.fill(0)
        return sums

    def _run_on_lanes(self, top: int, stop: Flags) -> Floats:
        """Return the sums of a task from the lanes engine, whose path counts and buffers have no limit."""
        problem = self.problem
        factor = 1 + np.sign(self.task_of - top) if self._one_end_only else 1
        sources = problem.source_weights * (self.task_of == top)
        part = replace(problem, source_weights=sources, target_weights=problem.target_weights * factor)
        # Lanes leaves half of a small budget free. The budget decides its width, and so the last bits, and
        # must not depend on the number of threads.
        engine = LanesEngine(part, threads=1, memory=2 * self.thread_bytes + (1 << 20))
        sums = sum(map(engine.worker(stop), engine.tasks), np.zeros(problem.size))
        if engine.permutation:
            sums = engine.permutation.restored_sums(sums)
        return sums if self._reverse is None else (sums + sums[self._reverse]) / 2


def _contract(
    arcs: Arcs, symmetric: bool, rule: TieRule, memory: int, max_work: Callable[[float], float]
) -> Contraction:
    """Eliminate every vertex, unless that takes more than `max_work` or `memory`."""
    assert arcs.length is not None
    # A cycle that is this short could tie with no cycle at all, far beyond it. `mfbc.graph.lengths` has
    # ruled that out for a symmetric graph, in which no distance exceeds twice those to the cycle.
    if not symmetric and ((arcs.length.real > 0) & (arcs.length.real <= rule.window)).any():
        raise Unsuitable("its weights differ too much in size for the hierarchy")
    contraction = Contraction(arcs, symmetric, rule)
    while contraction.remaining:
        allowed = max_work(contraction.remaining / arcs.num_vertices)
        if contraction.work >= allowed or contraction.overlay.max_shortcuts > MAX_ARCS:
            raise Unsuitable("its hierarchy fills in with shortcuts")
        if (needed := 2 * contraction.nbytes) > memory:  # Growing, and laying out, each make a copy.
            raise _too_large(needed, memory)
        # A step goes a little beyond what is allowed now, so that a graph on the limit takes few steps.
        contraction.advance(int(min(contraction.work + WORK_PER_STEP, 1.1 * allowed)) + 1)
    return contraction


def _too_large(needed: int, memory: int) -> MemoryBudgetError:
    return MemoryBudgetError(
        f"the hierarchy engine needs at least {format_bytes(needed)} for this graph, but has "
        f"{format_bytes(max(memory, 0))} of the memory budget; the lanes engine can do with less"
    )


def _in_background(function: Callable[[], Result], threads: int) -> Callable[[], Result]:
    """Start the function on another thread, if there may be one. Return what waits for its result."""
    if threads == 1:
        return function
    executor = ThreadPoolExecutor(1)
    future = executor.submit(function)
    executor.shutdown(wait=False)
    return future.result


def _make_cells(problem: Problem, sizes: CellSizes) -> tuple[Partition, Ids, CellTree]:
    """Return the partition, each vertex's position in it, and the tree of its cells."""
    cells = partition(problem.arcs, problem.symmetric, *sizes)
    position = np.empty_like(cells.order)
    position[cells.order] = np.arange(len(position))
    is_source = problem.source_weights[cells.order] > 0
    return cells, position, _cell_tree(problem.arcs, cells, position, is_source, sizes.smallest)


def _cell_tree(arcs: Arcs, cells: Partition, position: Ids, is_source: Flags, max_swept: int) -> CellTree:
    """Number the cells level by level. `is_source` is by position."""
    first, end = (np.concatenate([level[part] for level in cells.bounds]) for part in np.s_[:-1, 1:])
    offsets = np.cumsum([len(level) - 1 for level in cells.bounds])
    children = [
        offset + np.searchsorted(below, above[:-1])
        for offset, above, below in zip(offsets, cells.bounds, cells.bounds[1:], strict=False)
    ]
    first_child = np.concatenate([*children, np.full(len(cells.bounds[-1]), offsets[-1])])
    sources_before = np.append(0, np.cumsum(is_source))
    lowest, highest = np.arange(len(position), dtype=np.int32), np.arange(len(position), dtype=np.int32)
    tails, heads = np.repeat(position, arcs.degrees()), position[arcs.head]
    np.minimum.at(lowest, tails, heads)
    np.maximum.at(highest, tails, heads)
    arrays: list[Array] = [
        first,
        end,
        sources_before[end] - sources_before[first],
        first_child,
        lowest,
        highest,
    ]
    return CellTree._make([*map(ScalarBuffer, arrays), max_swept])
