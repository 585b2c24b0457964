"""One thread's buffers for each kernel that serves a problem with `Measures`."""

from typing import Any

import numpy as np

from mfbc.engines.lanes.dependencies import Task
from mfbc.engines.lanes.measures.bit_parallel import PLANES, WORD_BITS, BitState, bit_parallel_sweep
from mfbc.engines.lanes.measures.sweeps import Radii, distance_sweep, radii_sweep
from mfbc.engines.lanes.measures.totals import new_totals
from mfbc.engines.lanes.workspace import (
    PULL_COST_PER_VERTEX,
    CountType,
    SharedData,
    SsspWorkspace,
    first_beyond,
    new_distance_labels,
    new_search_space,
)
from mfbc.runtime.arrays import Flags, Floats, Ids
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer

# The bit-parallel BFS pulls a level if the frontier's arcs are more than this share of the cost of a pull.
PULL_SHARE = 0.3


class _DistanceWorkspace:
    """Calling it with the sources of a task returns their distance measures. It counts no paths."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        self.problem, self.graph, self.visited = shared.problem, shared.graph, 0
        lanes = arena.scalars(3 * width, np.float64)
        vectors = VectorBuffer(lanes.array, "float64", min(width, WORD_BITS))
        self.task = Task(lanes, 0, 0, width, 0.0, ScalarBuffer(stop), lanes, vectors)

    def sweep(self, task: Task, sums: Floats) -> int:
        """Run the kernel, and return its number of visits."""
        raise NotImplementedError

    def __call__(self, sources: Ids) -> Floats:
        sums = np.zeros(self.problem.size)
        self.visited += self.sweep(self.task._replace(sources=ScalarBuffer(sources), end=len(sources)), sums)
        return sums


class BitWorkspace(_DistanceWorkspace):
    """The workspace of the bit-parallel BFS."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        problem, n, words = self.problem, self.problem.num_vertices, -(-width // WORD_BITS)
        assert problem.measures
        seen, arriving, frontier, planes = (
            VectorBuffer(arena.array(count * words, np.int64), "int64", words)
            for count in (n, n, n + 1, PLANES)
        )
        max_levels = [n if radius is None else radius for radius in problem.measures.radii]
        self.state = BitState(
            seen=seen,
            arriving=arriving,
            frontier=frontier,
            frontier_words=ScalarBuffer(frontier.array),
            frontier_vertex=arena.scalars(n + 1, np.int32),
            touched=arena.scalars(n + 1, np.int32),
            is_touched=arena.scalars(n, np.uint8),
            reached=arena.scalars(n + 1, np.int32),
            planes=planes,
            plane_words=ScalarBuffer(planes.array),
            found=VectorBuffer(arena.array(words * WORD_BITS, np.float64), "float64", WORD_BITS),
            max_level=ScalarBuffer(np.array(max_levels, np.int64)),
            in_arcs=shared.in_arcs,
            num_vertices=n,
            min_pull_arcs=int(PULL_SHARE * (problem.num_arcs + PULL_COST_PER_VERTEX * n)) + 1,
        )
        self.totals = new_totals(problem, arena.scalars, WORD_BITS, words)

    def sweep(self, task: Task, sums: Floats) -> int:
        return bit_parallel_sweep(self.graph, task, self.state, self.totals.writing_to(sums))


class LabelWorkspace(_DistanceWorkspace):
    """The workspace of the label-correcting search, for distance measures alone."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        problem, n = self.problem, self.problem.num_vertices
        self.labels = new_distance_labels(shared.lengths[0], n, width, problem.cutoff, arena)
        self.space = new_search_space(n, np.uint32 if width <= 32 else np.uint64, arena)
        self.radii, self.totals = _radii(shared), new_totals(problem, arena.scalars, width)

    def sweep(self, task: Task, sums: Floats) -> int:
        totals = self.totals.writing_to(sums)
        return distance_sweep(self.graph, task, self.labels, self.space, self.radii, totals)


class RadiiWorkspace(SsspWorkspace):
    """The workspace of the label-correcting search, for dependencies at several radii or with decay."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        self.decay = self.problem.decay or None
        self.radii, self.distance_totals = _radii(shared), new_totals(self.problem, arena.scalars, width)

    def __call__(self, sources: Ids) -> Floats:
        self._result = np.zeros(self.problem.size)
        self._calls.clear()  # Their arguments name the result of the task before.
        return super().__call__(sources)

    def kernel_for(self, count_type: CountType) -> tuple[Any, tuple[Any, ...]]:
        state, _, demand, real_labels, allowed, _ = super().kernel_for(count_type)[1]
        totals = self.distance_totals.writing_to(self._result, count_type.width)
        return radii_sweep, (
            state,
            demand,
            allowed,
            real_labels or state.labels,
            self.decay,
            self.radii,
            totals,
        )

    def _take_sums(self) -> Floats:
        return self._result


def _radii(shared: SharedData) -> Radii:
    problem, dtype = shared.problem, shared.lengths[0].dtype
    assert problem.measures
    beyond = np.array([first_beyond(radius, dtype) for radius in problem.measures.radii], dtype)
    resolution = float(problem.measures.resolution)
    return Radii(ScalarBuffer(beyond), resolution, bool(problem.measures.names), problem.num_scored)
