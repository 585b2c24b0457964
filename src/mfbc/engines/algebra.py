"""`engine="algebra"`: the paper's Algorithms 1 to 3 on sparse matrices, in one process or on many ranks.

This module adapts `mfbc.algebra.mfbc` to the `Engine` contract. It reorders the vertices for locality, and
fits the batch size and the number of workers to the memory budget. `algebra_parts` runs a partitioned graph.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

import numpy as np

from mfbc.algebra.algorithms.batches import Pairs, adjacency_entries, length_type
from mfbc.algebra.algorithms.maximal_frontier import mfbc
from mfbc.algebra.compiled.threads import AlgebraCancelled, cancelled_by, use_threads
from mfbc.algebra.matrix import Matrix
from mfbc.algebra.monoids import MIN
from mfbc.distributed.matrix import DistributedMatrix
from mfbc.distributed.search_plan import Searches, lay_out_graph
from mfbc.distributed.world import World
from mfbc.engines.algebra_memory import Footprint
from mfbc.engines.algebra_parts import PartitionedRun
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Batches, Problem, Worker
from mfbc.runtime.arrays import Array, Flags, Floats, Ids


class AlgebraEngine:
    """Runs MFBC with one batch of sources as a task.

    Batches run concurrently as far as memory allows, and spare threads split the rows of each product.

    With `ranks` this is the paper's CTF-MFBC: every rank runs every task, on distributed matrices, and gets
    the complete sums, or those of its share. `threads` and `memory` are then those of each rank.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        threads: int,
        memory: int,
        batch_size: int | None,
        ranks: World | None = None,
    ) -> None:
        share, sources = problem.share, problem.all_sources()
        order = np.empty(0) if share else _order_by_degree(problem.arcs)
        footprint = Footprint.of(
            share.num_vertices if share else len(order),
            problem.num_arcs,
            len(sources),
            length_type(problem.arcs),
            ranks=1 if ranks is None else ranks.size,
            memory=memory,
            batch_size=batch_size,
            partitioned=share is not None,
        )
        max_batches = footprint.batches_within(memory)
        self.batch_size, self._size = footprint.batch_size, problem.size
        self.tasks = Batches(sources, self.batch_size)
        self.workers = max(1, min(threads, len(self.tasks), max_batches)) if ranks is None else 1
        self._threads = threads // self.workers
        if ranks is not None:
            where = str(ranks)
        else:
            where = f"{threads} threads" if threads > 1 else f"{threads} thread"
        self.description = f"algebra, batches of {self.batch_size} on {where}"
        self._run = (
            PartitionedRun(problem, share, ranks or World(None))
            if share
            else _WholeRun(problem, order, ranks)
        )
        if isinstance(A := self._run.A, DistributedMatrix):
            weighted = problem.arcs.length is not None
            lay_out_graph(
                A, Searches(len(sources), self.batch_size, A.monoid.dtype, weighted, footprint.max_copies)
            )

    def worker(self, stop: Flags) -> Worker:
        """Return a function that sums the dependencies of one task. It ends early once `stop[0]` is set."""

        def work(task: Ids) -> Floats:
            try:
                with use_threads(self._threads), cancelled_by(stop):
                    return self._run.sums(task)
            except AlgebraCancelled:
                if not stop[0]:  # Only another rank was stopped; zeros must not pass for sums here.
                    raise
            return np.zeros(self._size)

        return work


class _WholeRun:
    """The adjacency matrix of a problem that this process has whole, on the vertices in `order`."""

    def __init__(self, problem: Problem, order: Array, ranks: World | None) -> None:
        tails, heads, lengths = adjacency_entries(problem.arcs)
        n, monoid = len(order), MIN[lengths.dtype]
        # Each vertex's row and column in A, or -1 for an isolated vertex, which is left out.
        self._new_id = np.full(problem.arcs.num_vertices, -1, np.int32)
        self._new_id[order] = np.arange(n)
        tails, heads = self._new_id[tails], self._new_id[heads]
        weights = (problem.source_weights[order], problem.target_weights[order])
        self._pairs = Pairs(problem.sources(), *weights, problem.cutoff, problem.edges, problem.endpoints)
        # The problem's vertex or arc for each score of `mfbc`, which orders arcs by tail and then by head.
        self._output_index = np.lexsort((heads, tails)) if problem.edges else order
        self._size = problem.size
        prototype = Matrix((0, 0)) if ranks is None else ranks.matrix((0, 0), monoid)
        self.A = prototype.alike(tails, heads, lengths, (n, n), monoid)

    def sums(self, task: Ids) -> Floats:
        """Sum the dependencies of these sources, as one batch."""
        sums, sources = np.zeros(self._size), self._new_id[task]
        pairs = self._pairs._replace(sources=sources[sources >= 0])
        sums[self._output_index] = mfbc(self.A, max(len(task), 1), pairs=pairs)
        return sums


def _order_by_degree(arcs: Arcs) -> Array:
    """Return the vertices that have an arc, by decreasing degree.

    Hubs with adjacent numbers stay in the cache, which is 1.8× as fast on R-MAT of scale 17.
    """
    degree = arcs.degrees() + np.bincount(arcs.head, minlength=arcs.num_vertices)
    # Degrees within a factor of two keep their order, and with it the locality of a mesh or a road map.
    return np.argsort(-np.frexp(degree)[1], kind="stable")[: np.count_nonzero(degree)]
