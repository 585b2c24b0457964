"""CA-MFBC: communication-avoiding betweenness, on a graph that is partitioned over a grid of ranks.

The p ranks form c layers, and each layer holds the whole graph in 2D blocks. The graph never moves: only
sparse frontiers are sent, within the rows and the columns of a layer. The layers divide the sources of a
batch among them, so c copies of the graph cut the words that a rank sends by a factor of √c.

A layer takes its sources in groups, with one source in each vector lane. Threads take whole groups, whose
sums are added in order, so the bits of the scores do not depend on the number of threads.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

import math
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import compress

import numpy as np

from mfbc.engines.grid.cost_model import Workload, best_plan, check_fits, fit_plan
from mfbc.engines.grid.messages import OVERFLOWED_LANES
from mfbc.engines.grid.partition import GridPartition
from mfbc.engines.grid.sweeps import Sweeps, SweepStopped
from mfbc.engines.grid.workspace import LaneGroup
from mfbc.graph.lengths import MIN_RELATIVE_WEIGHT, infinity, lost_weight
from mfbc.graph.problem import Batches, Problem, Worker
from mfbc.mpi.communicator import Communicator, check_same_input
from mfbc.mpi.machine import this_machine
from mfbc.mpi.partitioned_array import PartitionedArray
from mfbc.runtime.arrays import Flags, Floats, Ids
from mfbc.simd.kinds import WIDE


class GridEngine:
    """The engine that runs CA-MFBC. A task is one batch of sources.

    Every rank makes the engine and runs every task, within `ranks.together()`, and gets the whole sums
    or those of its share.
    """

    workers = 1  # Tasks run one at a time. Threads divide the groups within a task.

    def __init__(
        self,
        problem: Problem,
        *,
        threads: int,
        memory: int,
        batch_size: int | None,
        replication: int | None,
        ranks: Communicator,
    ) -> None:
        """Choose the grid and the batch size, and build this rank's block of the graph.

        Each rank passes the whole problem, or its share of a partitioned one. No single rank can check such
        a graph for weights that are lost in a sum, so the engine does.
        """
        self.ranks, self.share, self.size = ranks, problem.share, problem.size
        self.cutoff, self.endpoints, self.edges = problem.cutoff, problem.endpoints, problem.edges
        n, arcs, sources = problem.num_vertices, problem.arcs, problem.all_sources()
        length_bytes = 0 if arcs.length is None else arcs.length.itemsize
        work = Workload(n, problem.num_arcs, len(sources), length_bytes, self.edges, whole=not self.share)
        digest = sources if isinstance(sources, range) else zlib.crc32(sources.data)
        fingerprint = work, digest, self.cutoff, memory, batch_size, replication
        fingerprints, machines = zip(*ranks.allgather_object((fingerprint, this_machine())), strict=True)
        check_same_input(fingerprints)
        shape = best_plan(work, ranks.size, memory, replication, batch_size, machines[0]).shape
        self.partition = partition = GridPartition(ranks, shape, n)
        # The tasks' sums are added up in a `PartitionedArray` of this length.
        self.num_sums = problem.num_arcs if self.edges else n
        if self.share is None:
            self.block, arc_ids = partition.cut_block(arcs, self.edges)
        else:
            first_id = None
            if self.edges:  # Every rank gets a range of equal length, which holds the arcs of its part.
                longest = max(ranks.allgather_object(len(arcs.head)))
                self.num_sums, first_id = longest * ranks.size, longest * ranks.rank
            self.block, arc_ids = partition.collect_block(arcs, self.share.vertices, first_id)
        # Now that the size of the largest block is known, fit the batch to it.
        plan = fit_plan(work, shape, memory, batch_size, max(ranks.allgather_object(len(self.block.head))))
        check_fits(plan, memory)
        self.tasks: Sequence[Ids] = Batches(sources, plan.batch_size)
        self.plan = plan if batch_size else plan.trimmed(max(ranks.allgather_object(threads)))
        self.threads = min(threads, self.plan.groups)
        holders, vertices = ranks if self.share else Communicator(), partition.own_vertices()
        self.sum_ids = vertices if arc_ids is None else arc_ids
        self.source_weights = PartitionedArray(holders, n, problem.source_weights)
        self.targets = np.zeros(partition.chunk)
        with ranks.phase("layout"):
            self.targets[: len(vertices)] = PartitionedArray(holders, n, problem.target_weights).take(
                vertices
            )
        lengths = [] if self.block.length is None else [self.block.length]
        if length_bytes == 16:  # Complex lengths: the imaginary part breaks ties in the real part.
            lengths = [lengths[0].real.copy(), lengths[0].imag.copy()]
        self.lengths = lengths

    @property
    def description(self) -> str:
        threads = f"{self.threads} threads" if self.threads > 1 else f"{self.threads} thread"
        return f"grid, {self.plan.shape} ranks of {threads}, {self.plan.batch_size} sources a batch"

    def worker(self, stop: Flags) -> Worker:
        groups = [
            LaneGroup(self.partition, self.block, self.plan.width, self.targets, self.endpoints, self.edges)
            for _ in range(self.plan.groups)
        ]
        return partial(self._task, groups, stop)

    def _task(self, groups: list[LaneGroup], stop: Flags, task: Ids) -> Floats:
        """Sum the dependencies of a task's sources, of which each layer takes an equal part."""
        partition, plan = self.partition, self.plan
        own = np.zeros(len(self.block.head) if self.edges else partition.chunk)
        sources = np.array_split(task, partition.replicas.size)[partition.replicas.rank]
        weights, pending = self.source_weights.take(sources), np.arange(len(sources), dtype=np.int32)
        with ThreadPoolExecutor(self.threads) as pool, self.ranks.phase("batches"):
            new_sweeps = partial(Sweeps, pool=pool if self.threads > 1 else None, stop=stop)
            try:
                # Count paths in doubles first, and redo in wide numbers the groups that overflow.
                for kind, width in ("float64", plan.width), (WIDE, plan.width // 2):
                    overflowed = [
                        batch[
                            self._sweep(groups, new_sweeps, sources[batch], weights[batch], kind, width, own)
                        ]
                        for batch in Batches(pending, plan.groups * width)
                    ]
                    pending = np.concatenate([pending[:0], *overflowed])
            except SweepStopped:
                return np.zeros(self.size)
        with self.ranks.phase("sums"):
            sums = PartitionedArray.zeros(self.ranks, self.num_sums, np.float64)
            sums.put(self.sum_ids, own[: len(self.sum_ids)], np.add)
            return sums.own[: self.size] if self.share else sums.gathered()

    def _sweep(
        self,
        groups: list[LaneGroup],
        new_sweeps: partial[Sweeps],
        batch: Ids,
        weights: Floats,
        kind: str,
        width: int,
        own: Floats,
    ) -> Flags:
        """Add a batch's dependencies to `own`, and flag the sources of groups whose counts overflowed."""
        groups = groups[: -(-len(batch) // width)]
        for first, group in zip(range(0, len(batch), width), groups, strict=True):
            group.assign(batch[first : first + width], weights[first : first + width], width)
        sweeps = new_sweeps(groups)
        if self.lengths:
            sweeps.find_tight_arcs(self.lengths[0], self._distance_limit())
            self._check_none_is_lost(groups)
        if len(self.lengths) == 2:
            sweeps.find_tight_arcs(self.lengths[1], math.inf, refine=True)
        sweeps.count_paths(kind, self.cutoff)
        sweeps.sum_dependencies()
        overflowed = np.array([kind != WIDE and bool(group.counters[OVERFLOWED_LANES]) for group in groups])
        overflowed = self.partition.layer.allreduce(overflowed, np.logical_or)
        for group in compress(groups, ~overflowed):
            if self.edges and group.path_arcs.filtered:
                tight = group.path_arcs.start.array[-1]
                own[group.path_arcs.origin.array[:tight]] += group.accumulators.sums.array[:tight]
            else:
                own += group.accumulators.sums.array
        return overflowed.repeat(width)[: len(batch)]

    def _distance_limit(self) -> float:
        """Return the least distance that is out of range: infinity, or the first value beyond the cutoff."""
        dtype = self.lengths[0].dtype
        if self.cutoff is None:
            return infinity(dtype)
        beyond = int(self.cutoff) + 1 if dtype.kind == "i" else math.nextafter(self.cutoff, math.inf)
        return min(beyond, infinity(dtype))

    def _check_none_is_lost(self, groups: list[LaneGroup]) -> None:
        """Refuse a weight of a partitioned graph that vanishes beside the distance of its arc's tail."""
        weights = self.lengths[0]
        if self.share is None or weights.dtype.kind == "i":
            return
        lightest = weights.min(initial=math.inf, where=weights > 0)
        for group in groups:
            distances = group.values(group.row_bytes, self.partition.num_rows)
            farthest = distances.max(1, initial=0, where=distances < self._distance_limit())
            if lightest > farthest.max() * MIN_RELATIVE_WEIGHT:
                continue
            tails = self.block.tails()
            for arc in np.flatnonzero((weights > 0) & (weights <= farthest[tails] * MIN_RELATIVE_WEIGHT))[:1]:
                edge = self.share.name_pair(*self.partition.ends_of(tails[arc], self.block.head[arc]))
                raise lost_weight(edge, weights[arc], farthest[tails[arc]])
