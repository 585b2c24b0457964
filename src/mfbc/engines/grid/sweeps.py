"""The forward phase (MFBF) and the backward phase (MFBr) on one layer of the grid.

A step is the product of a sparse frontier with the stationary adjacency matrix. A forward step allgathers the
frontier along each grid row, runs a kernel on the block, and reduces what it reached along each grid column,
to the owners. A backward step allgathers along the columns and reduces along the rows. All groups of lanes
take each step at the same time and share one message, so the latency is paid once for the whole batch.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from mfbc.engines.grid import counts, distances, messages
from mfbc.engines.grid.workspace import LaneGroup
from mfbc.errors import InputError
from mfbc.graph.lengths import TOLERANCE
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.arrays import Array, Flags
from mfbc.simd.buffers import ScalarBuffer

# Waking threads costs about 100 µs, which a step must outweigh: this many arcs for each group.
MIN_THREADED_ARCS = 4000
# It replaces an inbox that has been read before the next one arrives, so that a rank never holds two.
EMPTY_INBOX = ScalarBuffer(np.empty(0, np.int64))


class SweepStopped(Exception):
    """The caller has set the stop flag."""


class Sweeps:
    """Runs the phases of one batch of sources. All ranks of a layer make the same calls in order."""

    def __init__(self, groups: Sequence[LaneGroup], pool: Executor | None, stop: Flags) -> None:
        self.groups, self.pool, self.stop = groups, pool if len(groups) > 1 else None, stop
        partition = groups[0].partition
        self.row_comm, self.column_comm = partition.row_comm, partition.column_comm
        # The work for one row of a frontier, in arcs.
        self.degree = 1 + len(groups[0].all_arcs.head.array) / partition.num_rows
        self.large_block = partition.num_rows * self.degree > MIN_THREADED_ARCS
        self.threaded = self.large_block  # Whether the next step runs on the thread pool.
        self.inbox = EMPTY_INBOX

    def find_tight_arcs(self, length: Array, limit: float, refine: bool = False) -> None:
        """Find the distances below `limit`, and put the arcs on shortest paths in each group's `path_arcs`.

        With `refine` only the arcs kept by the previous call are searched, so `length` breaks its ties.
        """
        lengths, slack = ScalarBuffer(length), 1.0 if length.dtype.kind == "i" else 1 + TOLERANCE

        def block(group: LaneGroup) -> messages.ArcBlock:
            return group.path_arcs if refine else group.all_arcs

        def relax(group: LaneGroup) -> None:
            group.run(distances.relax_block_arcs, block(group), lengths)

        def tighten(group: LaneGroup) -> None:
            if self.column_comm.size > 1:
                group.run(messages.read_columns, self.inbox)
            group.run(distances.keep_tight_arcs, block(group), lengths, limit, slack, group.path_arcs)

        self._start(length.dtype.name, limit, 0)
        self._forward(relax, lambda group: group.run(distances.read_distances, self.inbox))
        self.threaded = self.large_block
        if self.column_comm.size > 1:
            self._for_each_group(lambda group: group.run(distances.post_distances, limit))
            self._allgather(self.column_comm)
        self._for_each_group(tighten)

    def count_paths(self, kind: str, levels: float | None) -> None:
        """Count the shortest paths in numbers of type `kind`. `levels` is an unweighted graph's cutoff."""
        filtered = self.groups[0].path_arcs.filtered

        def count_predecessors(group: LaneGroup) -> None:
            group.accumulators.pending.array.fill(0)
            group.run(counts.count_predecessors, group.path_arcs, group.accumulators)

        self._start(kind, 0, 1)
        if filtered:
            self._for_each_group(count_predecessors)
            if self.column_comm.size > 1:
                self._send_to_owners(self.column_comm)
                self._for_each_group(
                    lambda group: group.run(counts.read_predecessors, group.accumulators, self.inbox)
                )
        self._forward(
            lambda group: group.run(
                counts.push_paths, group.path_arcs, group.accumulators, group.frontiers[-1][0]
            ),
            lambda group: group.run(counts.read_paths, group.path_arcs, group.accumulators, self.inbox),
            None if filtered else levels,
        )
        if filtered and any(group.accumulators.pending.array.any() for group in self.groups):
            raise InputError("some weights are so small that sums tie around a cycle; round the weights")

    def sum_dependencies(self) -> None:
        """Run the backward phase, which leaves the dependencies in each group's `accumulators.sums`."""
        for group in self.groups:
            group.frontier.settled.array.fill(0)
            group.accumulators.sums.array.fill(0)
        last = len(self.groups[0].frontiers) - 1

        def pull(group: LaneGroup) -> None:
            if step < last and self.column_comm.size > 1:
                group.run(messages.read_columns, self.inbox)
            begin, _, end = group.frontiers[step]
            group.run(counts.pull_contributions, group.path_arcs, group.accumulators, begin, end)

        def finish(group: LaneGroup) -> None:
            if self.row_comm.size > 1:
                group.run(counts.read_partial_sums, self.inbox)
            begin, own_end, _ = group.frontiers[step]
            group.run(counts.post_contributions, group.accumulators, begin, own_end, step == 0)

        for step in range(last, -1, -1):
            self._choose_threading(
                sum(group.frontiers[step][2] - group.frontiers[step][0] for group in self.groups)
            )
            self._for_each_group(pull)
            self._send_to_owners(self.row_comm)
            self._for_each_group(finish)
            if step:
                self._allgather(self.column_comm)

    def _start(self, kind: str, initial: float, at_source: int) -> None:
        """Begin a sweep in which each source has the value `at_source`, and all other vertices `initial`."""

        def start(group: LaneGroup) -> None:
            group.clear(kind, initial)
            group.run(messages.place_sources, group.sources, len(group.sources.array), at_source)

        self.threaded = self.large_block
        self._for_each_group(start)

    def _forward(
        self,
        push: Callable[[LaneGroup], None],
        merge: Callable[[LaneGroup], None],
        levels: float | None = None,
    ) -> None:
        """Take forward steps until the frontier is empty on the whole layer, or `levels` steps are done.

        `push` runs the block's kernel on the frontier, and `merge` reduces received values at their owner.
        """

        def post(group: LaneGroup) -> None:
            begin = group.log_length()
            if group.frontiers and self.column_comm.size > 1:
                merge(group)
            group.run(messages.post_frontier)
            group.frontiers.append((begin, group.log_length(), group.log_length()))

        def expand(group: LaneGroup) -> None:
            if self.row_comm.size > 1:
                group.run(messages.read_frontier, self.inbox)
                group.frontiers[-1] = (*group.frontiers[-1][:2], group.log_length())
            push(group)
            if self.column_comm.size > 1:
                group.run(messages.post_arrivals)

        def frontier_size() -> int:
            return sum(group.frontiers[-1][2] - group.frontiers[-1][0] for group in self.groups)

        while True:
            self._for_each_group(post)
            if levels is not None and len(self.groups[0].frontiers) > levels:
                for group in self.groups:
                    group.drain_outbox(1)
                return
            self._choose_threading(frontier_size() * self.row_comm.size)
            self._allgather(self.row_comm)
            self._for_each_group(expand)
            if not self._send_to_owners(self.column_comm, frontier_size()):
                for group in self.groups:
                    group.frontiers.pop()
                return

    def _choose_threading(self, entries: int) -> None:
        """Use the thread pool for the next step only if this many frontier entries pay for waking it."""
        self.threaded = entries * self.degree > MIN_THREADED_ARCS * len(self.groups)

    def _for_each_group(self, step: Callable[[LaneGroup], None]) -> None:
        """Run `step` on every group, and raise `SweepStopped` once the stop flag is set."""

        def unless_stopped(group: LaneGroup) -> None:
            if self.stop[0]:
                raise SweepStopped
            step(group)

        each: Any = self.pool.map if self.pool and self.threaded else map
        list(each(unless_stopped, self.groups))

    def _allgather(self, ranks: Communicator) -> None:
        """Put the message that each rank has packed into the inbox of all the others."""
        if ranks.size > 1:
            self.inbox = EMPTY_INBOX
            self._index_inbox(
                ranks, *ranks.allgather(_bundle([g.drain_outbox(1)[0] for g in self.groups], 0))
            )

    def _send_to_owners(self, ranks: Communicator, count: int = 0) -> int:
        """Deliver each packed message by an all-to-all. Return the sum of `count`, which is sent along."""
        if ranks.size == 1:
            return count
        self.inbox = EMPTY_INBOX
        by_receiver = zip(*(group.drain_outbox(ranks.size) for group in self.groups), strict=True)
        return self._index_inbox(ranks, *ranks.alltoall([_bundle(parts, count) for parts in by_receiver]))

    def _index_inbox(self, ranks: Communicator, received: Array, lengths: Array) -> int:
        """Make the received bundles the inbox, and set each group's bounds. Return their summed count."""
        header_length = (len(self.groups) + 1) * 8 // received.itemsize
        starts = (np.cumsum(lengths) - lengths)[:, None]
        headers = received[starts + np.arange(header_length)].view(np.int64)
        total = int(headers[:, 0].sum())
        # The cumulative sums of a header become the borders of its parts. A rank's own parts count as empty.
        headers[:, 0], headers[ranks.rank] = header_length, 0
        borders = starts + headers.cumsum(1)
        for i, group in enumerate(self.groups):
            group.frontier.inbox_bounds.array[: 2 * ranks.size] = borders[:, i : i + 2].ravel()
        self.inbox = ScalarBuffer(received)
        return total


def _bundle(parts: Sequence[Array], count: int) -> Array:
    """Join the groups' messages for one receiver, after a header with `count` and the length of each."""
    return np.concatenate([np.array([count, *map(len, parts)], np.int64).view(parts[0].dtype), *parts])
