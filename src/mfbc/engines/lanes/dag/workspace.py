"""One thread's buffers for the sweep in topological order, and the narrowest numbers that they can hold.

The forward phase is as quick as its rows are short, so path counts start as 16-bit integers. They are exact
there and in float32, and the shares are doubles in any case, so the narrow types change no bit of the sums.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mfbc.engines.lanes.dag.ordering import Condensation, max_hops
from mfbc.engines.lanes.dag.state import WORD_SHIFT, WORDS_PER_BLOCK, DagState
from mfbc.engines.lanes.dag.sweep import dag_sweep
from mfbc.engines.lanes.dependencies import COUNTS_TOO_LARGE, LOOKAHEAD
from mfbc.engines.lanes.workspace import MAX_PATHS_BY_KIND, CountType, SharedData, Workspace
from mfbc.graph.lengths import has_infinitesimals, infinity
from mfbc.graph.problem import Problem
from mfbc.runtime.arrays import Flags, Ids
from mfbc.runtime.once import cached_property
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer

# Two int16 counts of at most this size have a sum that fits.
MAX_PATHS = {"int16": 2.0**14 - 1, **MAX_PATHS_BY_KIND}
# A narrow type of count is skipped while it has overflowed in more than this share of a thread's batches.
# A failed forward phase costs about as much as the narrow type saves in three.
MAX_OVERFLOW_SHARE = 1 / 8


def is_supported(problem: Problem) -> bool:
    """Return whether the sweep in topological order has all that the problem asks for."""
    options = problem.demand is not None or problem.cutoff is not None or problem.measures
    return not (problem.symmetric or options or has_infinitesimals(problem.arcs))


@dataclass(frozen=True)
class DagData(SharedData):
    """The data that all threads share. The problem is numbered in the order of the condensation."""

    condensation: Condensation = field(kw_only=True)

    @cached_property
    def distance_dtype(self) -> np.dtype[Any]:
        """The type of the lengths, or int16 if that holds the length of every path."""
        arcs = self.problem.arcs
        if arcs.length is not None and arcs.length.dtype.kind != "i":
            return arcs.length.dtype
        longest_arc = 1 if arcs.length is None else int(arcs.length.max(initial=0))
        bound = longest_arc * max_hops(arcs, self.condensation)
        if bound < infinity(np.dtype(np.int16)):
            return np.dtype(np.int16)
        if arcs.length is not None:
            return arcs.length.dtype
        return np.dtype(np.int32 if bound < infinity(np.dtype(np.int32)) else np.int64)

    @cached_property
    def is_plain(self) -> Flags:
        """Flag the vertices that the backward phase can handle without masks."""
        problem = self.problem
        plain: Flags = (self.condensation.size == 1) & (self.graph.copies.array == 1)
        if problem.overrides:
            plain &= problem.overrides.root < 0
        return plain & (not (problem.with_sent_received or problem.endpoints))


class DagWorkspace(Workspace):
    """The workspace of the sweep in topological order."""

    max_paths = MAX_PATHS

    def __init__(self, shared: DagData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        n, m, mask, length = self.n, self.m, self.mask_dtype, self.problem.arcs.length
        self.length = None if length is None else ScalarBuffer(length)
        self.batches = 0
        self.overflows: Counter[str] = Counter()
        condensation, dtype = shared.condensation, shared.distance_dtype
        distance = arena.array(n * width, dtype)
        distance.fill(infinity(dtype))
        frontier = arena.scalars((n >> WORD_SHIFT) + WORDS_PER_BLOCK, np.int64)
        heads = arena.array(LOOKAHEAD + m + 1, np.int32)
        max_steps = n + int(np.count_nonzero(condensation.size > 1)) * (width - 1)
        vector_bytes = self.vector_bytes(lambda count_type: count_type.kind)
        self.state = DagState(
            component_first=ScalarBuffer(condensation.first),
            component_size=ScalarBuffer(condensation.size),
            is_plain=ScalarBuffer(shared.is_plain),
            distance=VectorBuffer(distance, dtype.name, width),
            infinity=infinity(dtype),
            frontier=frontier,
            frontier_blocks=VectorBuffer(frontier.array, "int64", WORDS_PER_BLOCK),
            last_word=n - 1 >> WORD_SHIFT,
            as_source=arena.scalars(n, mask),
            local_index=arena.scalars(n, np.int32),
            vertex=arena.scalars(n, np.int32),
            dag_start=arena.scalars(n + 1, self.index_dtype),
            dag_head=ScalarBuffer(heads[LOOKAHEAD:]),
            heads_ahead=ScalarBuffer(heads),
            dag_lanes=arena.scalars(m + 1, mask),
            pending=arena.scalars(n, mask),
            blocked=arena.scalars(n, mask),
            step_index=arena.scalars(max_steps, np.int32),
            step_lanes=arena.scalars(max_steps, mask),
            path_counts=VectorBuffer(arena.array(n * vector_bytes, np.uint8), "float64", width),
            shares=VectorBuffer(arena.array(n * vector_bytes, np.uint8), "float64", width),
        )

    @property
    def count_types(self) -> list[CountType]:
        """Start with the narrow types that seldom overflow. In int16 a product with twins could wrap."""
        kinds = ["int16", "float32"] if self.problem.copies is None else ["float32"]
        kinds = [kind for kind in kinds if self.overflows[kind] <= MAX_OVERFLOW_SHARE * self.batches]
        return [*(CountType(kind, self.width) for kind in kinds), *super().count_types]

    def sweep(self, count_type: CountType, sources: Ids, first: int, batch_size: int) -> tuple[int, int]:
        status, left = super().sweep(count_type, sources, first, batch_size)
        self.batches += (left - first) // batch_size
        self.overflows[count_type.kind] += status == COUNTS_TOO_LARGE
        return status, left

    def kernel_for(self, count_type: CountType) -> tuple[Any, tuple[Any, ...]]:
        (kind, width), state = count_type, self.state
        state = state._replace(
            distance=VectorBuffer(state.distance.array, state.distance.kind, width),
            path_counts=VectorBuffer(state.path_counts.array, kind, width),
            shares=VectorBuffer(state.shares.array, "wide" if kind == "wide" else "float64", width),
        )
        return dag_sweep, (state, self.length)
