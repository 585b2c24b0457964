"""One thread's buffers for the hierarchy engine."""

import mmap
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mfbc.engines.hierarchy.dag import SPARE_ROW, Dag, Selection, Vertices
from mfbc.engines.hierarchy.distances import Batch
from mfbc.engines.hierarchy.folding import Folds
from mfbc.engines.hierarchy.hierarchy import Hierarchy
from mfbc.engines.hierarchy.measures import Behind
from mfbc.engines.hierarchy.sweep import SweepBuffers
from mfbc.engines.hierarchy.traversal import TaskBuffers, Walk
from mfbc.engines.lanes.measures.totals import new_totals
from mfbc.graph.problem import Problem
from mfbc.runtime.arrays import Array, Flags, Floats
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, aligned_zeros

WIDTH = 32
# There is a row of lanes for this share of the vertices, and a row of path counts for that share. Roads
# take up to 0.19 and 0.11 of them if they are small, and 0.09 and 0.06 if they are large.
ROW_SHARE, COUNT_ROW_SHARE = 1 / 7, 1 / 5
# A small graph gets this many rows, nodes and arcs more, since it may hardly shrink when it is folded.
SPARE = 1 << 13
# Larger buffers are mapped directly. NumPy would give them huge pages, which here add an eighth to the peak
# memory and nothing to the speed.
MIN_MAPPED_BYTES = 1 << 20


class Capacity(NamedTuple):
    """The sizes of a thread's buffers."""

    levels: int  # Of cells.
    cells: int
    nodes: int  # In the stack of search graphs.
    arcs: int
    level_arcs: int  # In one search graph.
    rows: int
    count_rows: int

    @classmethod
    def of(cls, hierarchy: Hierarchy, levels: int, cells: int, growth: float) -> "Capacity":
        """Give the stack room for `growth` times the down nodes and the falling arcs of the hierarchy."""
        n = hierarchy.num_vertices
        rising, falling = len(hierarchy.rising.arc.array), len(hierarchy.falling.arc.array)
        level_arcs = 2 * rising + falling
        return cls(
            levels,
            cells,
            nodes=3 + min((levels + 1) * 2 * n, max(2 * n, int(growth * n) + SPARE)),
            arcs=min((levels + 1) * level_arcs, max(level_arcs, int(growth * falling) + 4 * SPARE)),
            level_arcs=level_arcs,
            rows=min(2 * n + 1, int(ROW_SHARE * n) + SPARE),
            count_rows=min(2 * n, int(COUNT_ROW_SHARE * n) + 2 * SPARE),
        )


class Allocator:
    """Allocates each buffer by itself, so that the system maps only the pages that are used.

    With `counting`, it returns empty buffers and only adds up their sizes.
    """

    def __init__(self, counting: bool = False) -> None:
        self.nbytes, self._counting = 0, counting

    def scalars(self, count: int, dtype: DTypeLike, zeroed: bool = False) -> ScalarBuffer:
        return ScalarBuffer(self._bytes(count * np.dtype(dtype).itemsize, zeroed).view(dtype))

    def vectors(self, count: int, kind: str) -> VectorBuffer:
        """Allocate zeroed vectors."""
        return VectorBuffer(
            self._bytes(count * WIDTH * np.dtype(kind).itemsize, True).view(kind), kind, WIDTH
        )

    def _bytes(self, size: int, zeroed: bool) -> Array:
        self.nbytes += size
        size = 0 if self._counting else size
        if size >= MIN_MAPPED_BYTES:
            return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
        return aligned_zeros(size) if zeroed else np.empty(size, np.uint8)


def new_buffers(
    hierarchy: Hierarchy,
    weights: tuple[Floats, Floats],
    one_end_only: bool,
    capacity: Capacity,
    allocator: Allocator,
    stop: Flags,
) -> tuple[TaskBuffers, VectorBuffer | None]:
    """Allocate the buffers of a task, and the rows for infinitesimals if the lengths have any.

    `weights` are those of the sources and of the targets, by position.
    """
    n, length = hierarchy.num_vertices, hierarchy.rising.length.array
    nodes, arcs, level_arcs = capacity.nodes, capacity.arcs, capacity.level_arcs
    integers, doubles = (partial(allocator.scalars, dtype=dtype) for dtype in (np.int32, np.float64))
    all_rows = SPARE_ROW + 1 + capacity.rows
    lane_weight = np.zeros(WIDTH)
    buffers = TaskBuffers(
        vertices=Vertices(
            source_weight=ScalarBuffer(weights[0]),
            target_weight=ScalarBuffer(weights[1]),
            earlier_factor=0.0 if one_end_only else 1.0,
            passing=doubles(n, zeroed=True),
            sent=doubles(n, zeroed=True),
            received=doubles(n, zeroed=True),
        ),
        arc_flow=doubles(hierarchy.num_arcs, zeroed=True),
        selection=Selection(integers(n), integers(n), integers(n), integers(level_arcs)),
        dag=Dag(
            start=integers(nodes),
            code=integers(nodes),
            behind=doubles(nodes),
            reached=doubles(nodes, zeroed=True),
            row=integers(nodes),
            tail=integers(arcs),
            tail_row=integers(arcs),
            length=allocator.scalars(arcs, length.dtype),
            paths=doubles(arcs),
            lanes=allocator.scalars(arcs, np.uint32),
            flow=doubles(arcs + 2 * n),
            free_rows=ScalarBuffer(np.arange(SPARE_ROW + 1, all_rows, dtype=np.int32)),
            max_nodes=nodes,
            max_arcs=arcs,
            max_rows=capacity.rows,
        ),
        folds=Folds(
            root=integers(nodes),
            offset=allocator.scalars(2 * n, length.dtype),
            paths=doubles(2 * n),
            arc=integers(arcs),
            carrier=integers(arcs),
            share=doubles(arcs),
            needed=integers(level_arcs + 1),
            needed_before=integers(level_arcs + 1),
        ),
        batch=Batch(
            seed=allocator.scalars(n + 1, np.uint32, zeroed=True),
            seeded=integers(WIDTH),
            distance=allocator.vectors(all_rows, length.real.dtype.name),
            mark=allocator.scalars(nodes, np.uint8),
        ),
        sweep=SweepBuffers(
            weights=VectorBuffer(lane_weight, "float64", WIDTH),
            lane_weight=ScalarBuffer(lane_weight),
            flow=allocator.vectors(all_rows, "float64"),
            counted=integers(capacity.count_rows),
            count_row=integers(nodes, zeroed=True),
            path_counts=allocator.vectors(capacity.count_rows, "float64"),
            max_counted=capacity.count_rows,
        ),
        walk=Walk._make(
            [*(integers(capacity.levels + 2) for _ in range(5)), allocator.scalars(capacity.cells, np.int64)]
        ),
        stop=ScalarBuffer(stop),
    )
    return buffers, allocator.vectors(all_rows, "int32") if length.dtype.kind == "c" else None


def new_behind(problem: Problem, capacity: Capacity, allocator: Allocator) -> Behind | None:
    """Allocate the further buffers of the distance measures, if the problem asks for those."""
    if problem.measures is None:
        return None
    zeroed = partial(allocator.scalars, zeroed=True)
    totals = new_totals(problem, zeroed, WIDTH).writing_to(zeroed(problem.size, np.float64).array)
    return Behind._make([*(allocator.scalars(capacity.nodes, np.float64) for _ in range(3)), totals])
