"""One thread's buffers for each of the two kernels, and the retries that keep path counts in range.

Path counts can grow exponentially with the distance. A task starts with the fastest type of count. When a
batch outgrows that type, it is retried with a larger one, which has half as many lanes in the same memory.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from mfbc.engines.lanes.bfs.state import DAG_ARCS_PER_CHUNK, VISITS_PER_CHUNK, BfsState, InArcs
from mfbc.engines.lanes.bfs.sweep import bfs_sweep
from mfbc.engines.lanes.dependencies import (
    COUNTS_TOO_LARGE,
    DONE,
    LOG_FULL,
    LOOKAHEAD,
    ArcSums,
    KernelGraph,
    Sums,
    Task,
)
from mfbc.engines.lanes.ranks import RankedProblem
from mfbc.engines.lanes.sssp.bucket_queue import BucketQueue
from mfbc.engines.lanes.sssp.chains import ChainTables
from mfbc.engines.lanes.sssp.distances import DistanceLabels, SearchSpace, ShortestPathDag
from mfbc.engines.lanes.sssp.hops import HopLabels
from mfbc.engines.lanes.sssp.sweep import KernelDemand, SsspState, sssp_sweep
from mfbc.engines.lanes.sssp.topological import TopologicalOrder
from mfbc.graph.arcs import Arcs
from mfbc.graph.lengths import has_infinitesimals, infinity
from mfbc.graph.problem import Problem, WeightOverrides
from mfbc.graph.traversal import transpose
from mfbc.runtime.arrays import Array, Flags, Floats, Ids
from mfbc.runtime.once import cached_property
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer, lane_bytes

# Path counts must stay below these: float32 while it is exact, and float64 while weight / count is precise.
MAX_PATHS_BY_KIND = {"float32": 2.0**24, "float64": 2.0**800, "wide": math.inf}
# The capacity of the BFS log. Small-world graphs use 2 to 5 visits per vertex and under 2 DAG arcs per arc.
# A batch that needs more is retried in halves, and a single lane always fits.
VISITS_PER_VERTEX, DAG_ARCS_PER_ARC = 6, 3
# A bucket of the bucket queue is as wide as this quantile of the positive arc lengths.
BUCKET_QUANTILE = 0.25
# The direction-optimizing BFS pulls a level if the frontier's arcs are more than this share of the cost of
# a pull, which is one for each arc of the graph and two for each vertex. Shares from 0.1 to 0.3 do equally
# well, and take 10 to 40% off the time on social and R-MAT graphs.
PULL_SHARE, PULL_COST_PER_VERTEX = 0.2, 2
# With fewer lanes the sources are few and far apart, or the memory is short, so `hops` is not tried.
MIN_HOPS_WIDTH = 16


class CountType(NamedTuple):
    """The vector type of path counts: the kind of number, and how many lanes of it the buffers hold."""

    kind: str
    width: int

    @property
    def share_kind(self) -> str:
        """The kind of the shares, which are fractions and need at least double precision."""
        return "float64" if self.kind == "float32" else self.kind


@dataclass(frozen=True)
class SharedData:
    """The read-only data that all threads of a run share, in the forms that the kernels take."""

    problem: Problem
    chains: ChainTables | None = None
    general: bool = False  # As `PreparedProblem` takes it.

    @cached_property
    def graph(self) -> KernelGraph:
        problem = self.problem
        return new_kernel_graph(
            start=problem.arcs.start,
            head=problem.arcs.head,
            copies=np.ones(problem.arcs.num_vertices) if problem.copies is None else problem.copies,
            source_weights=problem.source_weights,
            target_weights=problem.target_weights,
            overrides=problem.overrides,
        )

    @cached_property
    def in_arcs(self) -> InArcs:
        """The transposed graph. A symmetric graph serves as its own, unless the arcs are scored."""
        problem, origin = self.problem, np.zeros(0, np.int64)
        arcs = problem.arcs
        if problem.edges or not problem.symmetric:
            arcs, origin = transpose(arcs)
        return InArcs(
            ScalarBuffer(arcs.start),
            ScalarBuffer(arcs.head),
            ScalarBuffer(origin if problem.edges else origin[:0].copy()),
        )

    @cached_property
    def ranks(self) -> ScalarBuffer:
        """The ranks of a `RankedProblem`, and zeros for any other."""
        problem, n = self.problem, self.problem.arcs.num_vertices
        return ScalarBuffer(problem.ranks if isinstance(problem, RankedProblem) else np.zeros(n, np.int32))

    @cached_property
    def lengths(self) -> tuple[Array, ...]:
        """The arc lengths by which paths are compared: two arrays if infinitesimals break the ties."""
        length = self.problem.arcs.length
        assert length is not None
        return (
            (length.real.copy(), length.imag.copy()) if has_infinitesimals(self.problem.arcs) else (length,)
        )

    @cached_property
    def counts_hops(self) -> bool:
        """Whether `mfbc.engines.lanes.sssp.hops` applies."""
        problem, length = self.problem, self.lengths[0]
        plain = (
            problem.symmetric
            and problem.cutoff is None
            and not (self.chains or self.general or problem.measures)
        )
        return plain and length.dtype.kind == "i" and bool((length == 1).all())

    @cached_property
    def demand(self) -> KernelDemand | None:
        if (matrix := self.problem.demand) is None:
            return None
        return KernelDemand(
            ScalarBuffer(matrix.indptr.astype(np.int64)),
            ScalarBuffer(matrix.indices),
            ScalarBuffer(matrix.data),
        )


class TaskRunner(Protocol):
    """What the engine needs of any workspace."""

    visited: int  # The visits to vertices by all batches so far.

    def __call__(self, sources: Ids) -> Floats: ...


class Workspace:
    """One thread's buffers. Calling it with the sources of a task returns the sums of their dependencies.

    Construct it in a counting `Arena` to learn its size.
    """

    max_paths = MAX_PATHS_BY_KIND

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        problem = self.problem = shared.problem
        n, m = self.n, self.m = problem.arcs.num_vertices, len(problem.arcs.head)
        self.graph, self.stop, self.width = shared.graph, ScalarBuffer(stop), width
        self.mask_dtype = np.uint32 if width <= 32 else np.uint64
        max_index = max(n * (VISITS_PER_VERTEX + 1), m * DAG_ARCS_PER_ARC)
        self.index_dtype = np.uint32 if max_index < 2**31 else np.int64
        self.lane_scalars = arena.scalars(3 * width, np.float64)
        with_sent_received = problem.with_sent_received or problem.endpoints
        end_sums = n if with_sent_received else 0
        self.totals = [arena.array(size, np.float64) for size in (n, end_sums, end_sums)]
        passing, sent, received = map(ScalarBuffer, self.totals)
        self.sums = Sums(passing, sent, received, with_sent_received)
        by_arc = bool(problem.edges or shared.chains)
        self.totals.append(arena.array(m * by_arc, np.float64))
        graph_arc = arena.scalars((self.dag_capacity + 1) * by_arc, self.index_dtype)
        self.arc_sums = ArcSums(ScalarBuffer(self.totals[-1]), graph_arc, by_arc)
        self.visited = 0
        self._calls: dict[CountType, tuple[Any, tuple[Any, ...]]] = {}

    @property
    def dag_capacity(self) -> int:
        """The number of shortest-path DAG arcs that a batch may store."""
        return self.m

    @property
    def count_types(self) -> list[CountType]:
        """The types of path count to try, from the fastest to the one that cannot overflow."""
        return [CountType("float64", self.width), CountType("wide", max(self.width // 2, 1))]

    def vector_bytes(self, kind: Callable[[CountType], str]) -> int:
        """Return the size of the largest vector, over all count types, of the kind that `kind` selects."""
        return max(lane_bytes(kind(count_type)) * count_type.width for count_type in self.count_types)

    def kernel_for(self, count_type: CountType) -> tuple[Any, tuple[Any, ...]]:
        """Return the kernel, and those of its arguments that follow `arc_sums`."""
        raise NotImplementedError

    def __call__(self, sources: Ids) -> Floats:
        """Sum the dependencies of `sources`.

        Start with the narrowest count type, so that rounding does not depend on earlier tasks.
        """
        count_types = iter(self.count_types)
        count_type, first, batch_size = next(count_types), 0, self.width
        while True:
            status, first = self.sweep(count_type, sources, first, min(batch_size, count_type.width))
            if status == DONE or self.stop.array[0]:
                return self._take_sums()
            if status == COUNTS_TOO_LARGE:
                count_type = next(count_types)
            elif status == LOG_FULL:
                batch_size = min(batch_size, count_type.width) // 2

    def sweep(self, count_type: CountType, sources: Ids, first: int, batch_size: int) -> tuple[int, int]:
        """Run the kernel on `sources[first:]`. Return its status and the index of the first source left."""
        task = Task(
            sources=ScalarBuffer(sources),
            first=first,
            end=len(sources),
            batch_size=batch_size,
            max_paths=self.max_paths[count_type.kind],
            stop=self.stop,
            lane_scalars=self.lane_scalars,
            lane_vectors=VectorBuffer(self.lane_scalars.array, "float64", count_type.width),
        )
        if count_type not in self._calls:
            self._calls[count_type] = self.kernel_for(count_type)
        sweep, rest = self._calls[count_type]
        status, first, visited = sweep(self.graph, task, self.sums, self.arc_sums, *rest)
        self.visited += visited
        return status, first

    def _take_sums(self) -> Floats:
        """Return a copy of the sums in the order that `Problem` defines, and reset them to zero."""
        passing, sent, received = self.totals[:3]
        if self.problem.endpoints:
            passing += sent + received
        parts = [self.totals[-1] if self.problem.edges else passing]
        if self.problem.with_sent_received:
            parts += [sent, received]
        sums = np.concatenate(parts)
        for array in self.totals:
            array.fill(0)
        return sums


class BfsWorkspace(Workspace):
    """The workspace of the multi-source BFS."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        n, mask, index, cutoff = self.n, self.mask_dtype, self.index_dtype, self.problem.cutoff
        # The last n visits are a margin, since the arcs of one vertex can add that many.
        visits = n * (min(width, VISITS_PER_VERTEX) + 1)
        count_bytes = self.vector_bytes(lambda count_type: count_type.kind)
        share_bytes = self.vector_bytes(lambda count_type: count_type.share_kind)
        self.path_counts = arena.array(visits * count_bytes, np.uint8)
        self.shares = arena.array((2 * n + 1 + VISITS_PER_CHUNK) * share_bytes, np.uint8)
        self.state = BfsState(
            in_arcs=shared.in_arcs,
            rank=shared.ranks,
            seen=arena.scalars(n, mask),
            last_visit=arena.scalars(n, index),
            frontier=arena.scalars(2 * n, mask),
            level_start=arena.scalars(n + 2, index),
            pulled=arena.scalars(n + 2, np.uint8),
            vertex=arena.scalars(visits + 2 * LOOKAHEAD, np.int32),
            active=arena.scalars(visits, mask),
            has_zeta=arena.scalars(visits, np.uint8),
            first_out=arena.scalars(visits + 1, index),
            first_in=arena.scalars(visits + 1, index),
            path_counts=VectorBuffer(self.path_counts, "float64", width),
            dag_end=arena.scalars(self.dag_capacity + LOOKAHEAD + 1, np.int32),
            dag_tail=arena.scalars(DAG_ARCS_PER_CHUNK + n, index),
            shares=VectorBuffer(self.shares, "float64", width),
            num_vertices=n,
            visit_capacity=visits,
            dag_capacity=self.dag_capacity,
            min_pull_arcs=int(PULL_SHARE * (self.m + PULL_COST_PER_VERTEX * n)) + 1,
            max_level=n if cutoff is None else int(cutoff),
            decay=self.problem.decay,
        )

    @property
    def dag_capacity(self) -> int:
        return self.m * min(self.width, DAG_ARCS_PER_ARC)

    @property
    def count_types(self) -> list[CountType]:
        """Start with float32, provided that the width can be halved twice."""
        if self.width < 4:
            return super().count_types
        return [CountType(kind, self.width >> halvings) for halvings, kind in enumerate(MAX_PATHS_BY_KIND)]

    def kernel_for(self, count_type: CountType) -> tuple[Any, tuple[Any, ...]]:
        path_counts = VectorBuffer(self.path_counts, count_type.kind, count_type.width)
        shares = VectorBuffer(self.shares, count_type.share_kind, count_type.width)
        return bfs_sweep, (self.state._replace(path_counts=path_counts, shares=shares),)


class SsspWorkspace(Workspace):
    """The workspace of the batched label-correcting search."""

    def __init__(self, shared: SharedData, width: int, arena: Arena, stop: Flags) -> None:
        super().__init__(shared, width, arena, stop)
        n, m, mask, index, cutoff = self.n, self.m, self.mask_dtype, self.index_dtype, self.problem.cutoff
        self.demand, self.chains, self.allowed = shared.demand, None, None
        # The labels for the real lengths and then, if there are any, those for the infinitesimals.
        self.labels = [new_distance_labels(shared.lengths[0], n, width, cutoff, arena)]
        if len(shared.lengths) == 2:
            self.labels.append(new_distance_labels(shared.lengths[1], n, width, None, arena))
            self.allowed = arena.scalars(m, mask)
        if shared.chains:
            head, length, self.chains = shared.chains.contracted(self.problem.arcs, arena)
            self.graph = self.graph._replace(head=head)
            self.labels = [self.labels[0]._replace(length=length)]
        self.space = new_search_space(n, mask, arena)
        self.hops = None
        if width >= MIN_HOPS_WIDTH and shared.counts_hops:
            self.hops = new_hop_labels(shared.lengths[0].dtype, n, m, width, index, arena)
        padded = m + LOOKAHEAD + 1
        self.dag = ShortestPathDag(
            start=arena.scalars(n + 2, index),
            head=arena.scalars(padded, np.int32),
            lanes=arena.scalars(padded, mask),
        )
        self.order = TopologicalOrder(
            local_index=arena.scalars(n * width, np.int32),
            lanes=arena.scalars(n * width, mask),
            pending=arena.scalars(n + 1, mask),
            stack_index=arena.scalars(n, np.int32),
            stack_lanes=arena.scalars(n, mask),
            stack_arc=arena.scalars(n, index),
        )
        count_bytes = self.vector_bytes(lambda count_type: count_type.kind)
        self.path_counts = arena.array((n + 1) * count_bytes, np.uint8)
        has_extra = self.chains or self.demand or self.problem.decay
        self.extra = arena.scalars((n + 1) * width if has_extra else 0, np.float64)

    def kernel_for(self, count_type: CountType) -> tuple[Any, tuple[Any, ...]]:
        width = count_type.width
        *real_labels, labels = (
            each._replace(distance=VectorBuffer(each.distance.array, each.distance.kind, width))
            for each in self.labels
        )
        state = SsspState(
            labels=labels,
            space=self.space,
            dag=self.dag,
            order=self.order,
            path_counts=VectorBuffer(self.path_counts, count_type.kind, width),
            extra=VectorBuffer(self.extra.array, "float64", width),
            extra_scalars=self.extra,
        )
        hops = self.hops and self.hops._replace(
            distance=VectorBuffer(self.hops.distance.array, self.hops.distance.kind, width)
        )
        real = next(iter(real_labels), None)
        return sssp_sweep, (state, self.chains, self.demand, real, self.allowed, hops)


def with_unit_lengths(arcs: Arcs, max_hops: int) -> Arcs:
    """Give unweighted arcs the length 1, in the narrowest integer type that holds the distance `max_hops`."""
    if arcs.length is not None:
        return arcs
    dtypes = (dtype for dtype in map(np.dtype, (np.int16, np.int32, np.int64)) if max_hops < infinity(dtype))
    return arcs._replace(length=np.ones(len(arcs.head), next(dtypes)))


def new_kernel_graph(
    start: Array,
    head: Array,
    copies: Array,
    source_weights: Array,
    target_weights: Array,
    *,
    overrides: WeightOverrides | None = None,
) -> KernelGraph:
    """Wrap a problem's arrays as the buffers that the kernels take."""
    root, weight = overrides or WeightOverrides(np.zeros(0, np.int32), np.zeros(0))
    arrays = start, head, copies, source_weights, target_weights, root, weight
    return KernelGraph._make((*map(ScalarBuffer, arrays), overrides is not None))


def first_beyond(cutoff: float | None, dtype: np.dtype[Any]) -> int | float:
    """Return the least distance of this type that a cutoff excludes."""
    if cutoff is None:
        return infinity(dtype)
    return min(infinity(dtype), int(cutoff) + 1 if dtype.kind == "i" else math.nextafter(cutoff, math.inf))


def new_distance_labels(
    length: Array, n: int, width: int, cutoff: float | None, arena: Arena
) -> DistanceLabels:
    """Allocate infinite distance labels for n vertices, and choose the bucket width from the lengths."""
    # With infinity just beyond the cutoff, no relaxation can pass the cutoff.
    unreached = first_beyond(cutoff, length.dtype)
    distance = arena.array(n * width, length.dtype)
    distance.fill(unreached)
    sample = length[:: len(length) // 1024 + 1]
    sample = np.sort(sample[sample > 0])
    bucket_width = float(sample[int(BUCKET_QUANTILE * len(sample))]) if len(sample) else 1.0
    vectors = VectorBuffer(distance, length.dtype.name, width)
    return DistanceLabels(ScalarBuffer(length), vectors, unreached, 1 / max(bucket_width, 1e-300))


def new_hop_labels(dtype: np.dtype[Any], n: int, m: int, width: int, index: Any, arena: Arena) -> HopLabels:
    """Allocate the buffers of `find_hops` for n vertices and m arcs. `index` is the dtype of arc indices."""
    return HopLabels(
        distance=VectorBuffer(arena.array((n + 1) * width, dtype), dtype.name, width),
        infinity=infinity(dtype),
        start=arena.scalars(n + 2, index),
        tail=arena.scalars(m, np.int32),
        head=arena.scalars(m, np.int32),
        queue=arena.scalars(n + 1, np.int32),
        queued=arena.scalars(n + 1, np.uint8),
        ring_size=n + 1,
    )


def new_search_space(n: int, mask: Any, arena: Arena) -> SearchSpace:
    """Allocate an empty search space for n vertices. `mask` is the dtype of its lane masks."""
    return SearchSpace(
        vertex=arena.scalars(n + LOOKAHEAD + 1, np.int32),
        local_index=arena.scalars(n, np.int32),
        queue=BucketQueue.empty(n, arena),
        lanes=arena.scalars(n, mask),
        as_source=arena.scalars(n, mask),
    )
