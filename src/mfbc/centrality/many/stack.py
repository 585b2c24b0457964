"""Scores a (k, n, n) array. A task is a chunk of matrices, which compiled code reads, prunes and sweeps.

The matrices that it flags as irregular then go to the code of a single call, which also raises the errors.
That happens after each *section* of the stack, so an error does not wait for the end of a long run.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from mfbc.centrality.many.pool import scoring_pool
from mfbc.centrality.many.positions import Doubts, naming_errors
from mfbc.centrality.many.separate import build_graph, score_graphs
from mfbc.centrality.query import Query
from mfbc.centrality.run.progress import Update
from mfbc.centrality.run.settings import Settings
from mfbc.engines.lanes.stacks import StackWorkspace
from mfbc.graph.adapters.conversion import Request, from_matrix
from mfbc.graph.arcs import Arcs
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.lengths import MAX_EXACT_PLACES, Metric, infinity
from mfbc.graph.matrices import Matrix
from mfbc.graph.problem import Batches, Problem
from mfbc.graph.stacks.chunk import TEMPORARY_BYTES_PER_ENTRY, new_chunk, read_chunk, rules_for
from mfbc.graph.stacks.entries import DIRECTED, IRREGULAR, Chunk, Rules
from mfbc.reductions.dense_arcs import mark_dominated_arcs, new_distance_table
from mfbc.reductions.pipeline import MIN_SOURCES_TO_REDUCE
from mfbc.runtime.arrays import Array, Flags, Floats, Ids
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer

# Larger matrices gain from the reductions of a single call, and its Python is a small part of their time.
MAX_ROWS = MIN_SOURCES_TO_REDUCE - 1
# A chunk has up to this many entries, about a millisecond of work, unless one matrix has more.
CHUNK_ENTRIES = 1 << 17
# The least number of tasks for each thread if the stack is short, and their number in a section.
MIN_TASKS_PER_THREAD, SECTION_TASKS_PER_THREAD = 8, 64
# Irregular matrices are held as graphs, of up to this many bytes an entry, in at most this share of the
# budget and this many at a time for each thread.
GRAPH_BYTES_PER_ENTRY, GRAPHS_SHARE, GRAPHS_PER_THREAD = 48, 0.25, 8


class StackRun:
    """One call on a stack. `scores` is complete when `run` returns."""

    def __init__(
        self, stack: Array, request: Request, query: Query, settings: Settings, update: Update
    ) -> None:
        request.check_unnamed_weight("a matrix")
        self.stack, self.request = stack, request
        self.query, self.settings, self.update = query, settings, update
        self.count, self.n = stack.shape[:2]
        self.scores = np.zeros((self.count, self.n))
        self.irregular = np.ones(self.count, np.bool_)
        self.doubt_bits = np.zeros(self.count, np.uint8)
        self.doubts = Doubts()

    def run(self) -> Floats:
        """Score all matrices, and then warn of the doubts."""
        rules = rules_for(self.stack, self.request) if 0 < self.n <= MAX_ROWS else None
        self.update(0, self.count)
        if not (rules and self.count and self._run_chunks(rules)):
            self._score_irregular(range(self.count))
        for bits in np.unique(self.doubt_bits[self.doubt_bits > 0]):
            positions = np.flatnonzero(self.doubt_bits == bits).tolist()
            self.doubts.add(self._read(positions[0])[1], positions)
        self.doubts.warn()
        return self.scores

    def _run_chunks(self, rules: Rules) -> bool:
        """Run the kernels on the whole stack, unless the budget is too small even for a single matrix."""
        threads, memory = self.settings.threads, self.settings.memory
        size = max(1, min(CHUNK_ENTRIES // self.n**2, self.count // (MIN_TASKS_PER_THREAD * threads)))
        problem = self._empty_problem()
        while (needed := ChunkScorer.bytes_for(problem, size)) > memory * (1 - GRAPHS_SHARE):
            if not (size := size // 2):
                return False
        workers = min(threads, int(memory * (1 - GRAPHS_SHARE)) // needed)
        new_scorer = partial(ChunkScorer, self, rules, problem, size)
        with scoring_pool(new_scorer, workers, self.count) as run_tasks:
            step = SECTION_TASKS_PER_THREAD * workers * size
            for first in range(0, self.count, step):
                section = range(first, min(first + step, self.count))
                run_tasks(Batches(section, size), partial(self._on_finished, section, size))
                self._score_irregular(section)
        return True

    def _empty_problem(self) -> Problem:
        """Return a problem without arcs, which holds what the query asks of every matrix."""
        arcs = Arcs(np.zeros(self.n + 1, np.int64), np.zeros(0, np.int32), None)
        return self.query.problem_on(Metric(arcs, Fraction(1)), Labels.numbered(0, self.n), True)

    def _on_finished(self, section: range, size: int, tasks: int) -> None:
        end = min(section.start + tasks * size, section.stop)
        self.update(end - int(np.count_nonzero(self.irregular[section.start : end])), self.count)

    def _score_irregular(self, section: range) -> None:
        """Score the section's irregular matrices as single calls do, a few at a time."""
        positions = (section.start + np.flatnonzero(self.irregular[section.start : section.stop])).tolist()
        fitting = int(GRAPHS_SHARE * self.settings.memory) // (GRAPH_BYTES_PER_ENTRY * max(self.n, 1) ** 2)
        step = max(1, min(GRAPHS_PER_THREAD * self.settings.threads, fitting))
        for first in range(0, len(positions), step):
            graphs, before = {}, section.stop - len(positions) + first
            for position in positions[first : first + step]:
                graphs[position], doubts = self._read(position)
                self.doubts.add(doubts, [position])
            on_done: Callable[[float], object] = partial(self._on_done, before)
            for position, scores in score_graphs(graphs, self.query, self.settings, on_done).items():
                self.scores[position] = scores.to_numpy()
        self.update(section.stop, self.count)

    def _on_done(self, before: int, done: float) -> None:
        self.update(before + done, self.count)

    def _read(self, position: int) -> tuple[Graph, list[str]]:
        """Read one matrix as a single call does, except that it is never taken for a list of edges."""
        with naming_errors(position):
            edges = from_matrix(Matrix.from_dense(self.stack[position]), self.request)
            return build_graph("an array", edges, self.request)


class ChunkScorer:
    """One thread's buffers. Calling it with the positions of a chunk stores their scores in the run."""

    def __init__(self, run: StackRun, rules: Rules, problem: Problem, size: int, stop: Flags) -> None:
        self.run, self.rules, self.problem, self.stop = run, rules, problem, stop
        arena = Arena(Arena.size_for(partial(self._buffers, rules.n, size)))
        self.chunk, self.table = self._buffers(rules.n, size, arena)
        self.workspaces: dict[type, tuple[StackWorkspace, Array]] = {}  # By dtype, with `_least_beyond`.

    @staticmethod
    def _buffers(n: int, size: int, arena: Arena) -> tuple[Chunk, tuple[ScalarBuffer, VectorBuffer]]:
        return new_chunk(n, size, arena), new_distance_table(n, arena)

    @classmethod
    def bytes_for(cls, problem: Problem, size: int) -> int:
        """Return the memory of one thread, for chunks of `size` matrices."""
        n = problem.num_vertices
        own = Arena.size_for(partial(cls._buffers, n, size)) + TEMPORARY_BYTES_PER_ENTRY * size * n * n
        return own + 2 * StackWorkspace.bytes_for(problem)

    def __call__(self, positions: Ids) -> None:
        run, chunk, count = self.run, self.chunk, len(positions)
        own = slice(positions[0], positions[-1] + 1)
        read_chunk(run.stack[own], self.rules, chunk)
        if self.rules.weighted:
            mark_dominated_arcs(chunk, run.n, count, *self.table, ScalarBuffer(self.stop))
        sums, form = run.scores[own], chunk.form.array[:count]
        needs_int64 = chunk.needs_int64.array[:count]
        for dtype, lengths, chosen in (
            (np.float64, chunk.length, ~needs_int64),
            (np.int64, chunk.whole, needs_int64),
        ):
            if len(matrices := np.flatnonzero(chosen & (form != IRREGULAR))):
                if dtype not in self.workspaces:
                    workspace = StackWorkspace(self.problem, dtype, self.stop)
                    self.workspaces[dtype] = workspace, _least_beyond(run.query, dtype)
                workspace, beyond = self.workspaces[dtype]
                workspace.sweep(chunk, matrices, lengths, beyond[chunk.places.array[:count]], sums)
        directed, undirected = (run.query.divisor(run.n, each) for each in (True, False))
        sums /= np.where(form == DIRECTED, directed, undirected)[:, None]
        run.irregular[own] = irregular = (form == IRREGULAR) | ~np.isfinite(sums).all(axis=1)
        run.doubt_bits[own] = np.where(irregular, 0, chunk.doubts.array[:count])


def _least_beyond(query: Query, dtype: type) -> Array:
    """Return the least distance beyond the cutoff for each value of `Chunk.places`, so last for doubles."""
    units = [(np.int64, Fraction(1, 10**places)) for places in range(MAX_EXACT_PLACES + 1)]
    limits = [
        query.limit(Metric(Arcs(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, kind)), unit))
        for kind, unit in (*units, (np.float64, Fraction(1)))
    ]
    if limits[0] is None:
        return np.full(len(limits), infinity(np.dtype(dtype)), dtype)
    if dtype is np.int64:
        return np.array(limits[:-1], dtype) + 1
    return np.nextafter(np.array(limits, dtype), math.inf)
