"""CTF-MFBC on a graph that is partitioned over ranks, with O((m + n · batch size) / p) memory on each.

The ranks write their own arcs into the distributed adjacency matrix. The weights of the vertices stay with
the ranks that own them, and each batch's sums go straight to those ranks.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from mfbc.algebra.algorithms.batches import MAX_DOUBLE_PATHS, Batch, length_type, lightest
from mfbc.algebra.algorithms.maximal_frontier import dependencies
from mfbc.algebra.algorithms.searches import bellman_ford, less
from mfbc.algebra.base import Entries
from mfbc.algebra.monoids import MAX, MIN
from mfbc.distributed.context import MatrixContext
from mfbc.distributed.in_parts import column_sums, matrix_from_rounds
from mfbc.distributed.partitioned_row import PartitionedRow
from mfbc.graph.lengths import MIN_RELATIVE_WEIGHT, lost_weight
from mfbc.graph.problem import Problem, Share
from mfbc.mpi.partitioned_array import PartitionedArray
from mfbc.runtime.arrays import Floats, Ids


class PartitionedRun:
    """The adjacency matrix of a partitioned problem, and this rank's sums for any batch of sources.

    The constructor and `sums` are collectives.
    """

    def __init__(self, problem: Problem, share: Share, world: MatrixContext) -> None:
        self._problem, self._share, self._world = problem, share, world
        ranks, n = world.ranks, share.num_vertices
        with world.together(), ranks.phase("layout"):
            self.A = matrix_from_rounds(world, (n, n), MIN[length_type(problem.arcs)], self._own_arcs())
            sources, targets = problem.source_weights, problem.target_weights
            least = [lightest(sources), lightest(targets), targets.min(initial=1), -targets.max(initial=1)]
            of_source, of_target, low, minus_high = ranks.allreduce(np.array(least), np.minimum).tolist()
            self._suspect_below = self._weight_that_may_be_lost()
        self._max_paths = MAX_DOUBLE_PATHS * of_source * of_target
        self._source_weights = PartitionedArray(ranks, n, sources)
        all_ones = low == -minus_high
        self._of_target = 1.0 if all_ones else PartitionedRow(PartitionedArray(ranks, n, targets).take)
        self._vertices = PartitionedRow(np.array)

    def sums(self, sources: Ids) -> Floats:
        """Sum the dependencies of these sources on this rank's own vertices, or on its own arcs."""
        problem = self._problem
        with self._world.together():
            if self._suspect_below:
                self._check_none_is_lost(sources)
            operands = self._source_weights.take(sources)[:, None], self._of_target, self._vertices
            options = problem.cutoff, problem.edges, problem.endpoints
            D = dependencies(self.A, Batch(sources, *operands, self._max_paths, *options))
            if not problem.edges:
                return column_sums(D, np.add).own
            return np.concatenate([np.empty(0), *(D.read(*arcs[:2]) for arcs in self._own_arcs())])

    def _own_arcs(self) -> Iterator[Entries]:
        """Yield this rank's arcs in the whole graph's numbers, in as many rounds as every other rank does."""
        (start, head, length), vertices = self._problem.arcs, self._share.vertices
        for batch in self._world.ranks.rounds(len(head)):
            heads = vertices[head[batch]]
            tails = vertices[start.searchsorted(batch.start + np.arange(len(heads)), "right") - 1]
            yield Entries(tails, heads, np.ones(len(heads), np.int32) if length is None else length[batch])

    def _weight_that_may_be_lost(self) -> float:
        """Return the greatest weight that could vanish in some distance, or 0 if no arc is that light."""
        lengths = self._problem.arcs.length
        if lengths is None or lengths.dtype.kind == "i":
            return 0
        weights = lengths.real
        extremes = np.array([weights.min(initial=math.inf, where=weights > 0), -weights.max(initial=0)])
        least, minus_greatest = self._world.ranks.allreduce(extremes, np.minimum).tolist()
        limit = MIN_RELATIVE_WEIGHT * min(self._share.num_vertices * -minus_greatest, self._cutoff)
        return limit if least <= limit else 0

    @property
    def _cutoff(self) -> float:
        return math.inf if self._problem.cutoff is None else self._problem.cutoff

    def _check_none_is_lost(self, sources: Ids) -> None:
        """Refuse a weight that vanishes beside the distance from one of these sources to its arc's tail.

        MFBF cannot supply the distances: such an arc may tie all the way round a cycle, so it would not end.
        """
        distances = bellman_ford(self.A, sources, 0, MIN, plus_real_part, less)
        farthest = column_sums(distances.transform(zero_beyond, self._cutoff, monoid=MAX), np.maximum)
        found = []
        for tails, heads, lengths in self._own_arcs():
            weights = lengths.real
            suspects = np.flatnonzero((weights > 0) & (weights <= self._suspect_below))
            reach = farthest.take(tails[suspects])
            for at in np.flatnonzero(weights[suspects] <= reach * MIN_RELATIVE_WEIGHT)[:1]:
                arc = suspects[at]
                found.append((float(weights[arc]), int(tails[arc]), int(heads[arc]), float(reach[at])))
        # All ranks name the same arc.
        for weight, tail, head, distance in sorted(chain(*self._world.ranks.allgather_object(found[:1]))):
            raise lost_weight(self._share.name_pair(tail, head), weight, distance)


def plus_real_part(distance: float, length: Any) -> float:
    """Return the distance after one more arc. An infinitesimal arc adds nothing."""
    return distance + length.real


def zero_beyond(distance: float, cutoff: float) -> float:
    """Return the distance, or 0 if it is beyond the cutoff."""
    return distance if distance <= cutoff else 0.0
