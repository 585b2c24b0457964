"""The workspace of one group of lanes on one rank: its buffers, and the calls of kernels on them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mfbc.engines.grid.counts import Accumulators
from mfbc.engines.grid.messages import LOG_LENGTH, ArcBlock, FrontierState, Panels
from mfbc.engines.grid.partition import GridPartition
from mfbc.graph.arcs import Arcs
from mfbc.runtime.arrays import Array, Floats, Ids, Offsets
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, aligned_zeros, lane_bytes
from mfbc.simd.kinds import WIDE

# Up to this path count, 1 / σ is far from the denormal doubles. Beyond it a group is redone in wide
# numbers, which have an exponent of their own.
MAX_NARROW_COUNT = 2.0**900


def _zeros(count: int, dtype: type) -> ScalarBuffer:
    return ScalarBuffer(np.zeros(count, dtype))


class LaneGroup:
    """The workspace for up to `width` sources, one in each vector lane.

    Distances, path counts and wide path counts use the same memory in turn.
    """

    def __init__(
        self, partition: GridPartition, arcs: Arcs, width: int, targets: Floats, endpoints: bool, edges: bool
    ) -> None:
        self.partition, self.max_width = partition, width
        rows, columns, chunk = partition.num_rows, partition.num_columns, partition.chunk
        longer_side = max(partition.shape.rows, partition.shape.columns)
        # The memory of the two panels, with 8 bytes for each lane.
        self.row_bytes = aligned_zeros(8 * width * rows)
        self.column_bytes = aligned_zeros(8 * width * columns)
        # For each receiver, room for a header and a full vector for every vertex of a chunk.
        self.outbox = aligned_zeros(8 * (width + 1) * chunk * longer_side if longer_side > 1 else 0)
        self.frontier = FrontierState(
            chunk=chunk,
            row_size=partition.row_comm.size,
            row_rank=partition.row_comm.rank,
            column_size=partition.column_comm.size,
            column_rank=partition.column_comm.rank,
            settled=_zeros(columns, np.uint32),
            arriving=_zeros(columns, np.uint32),
            touched=_zeros(columns + 1, np.int32),
            log_rows=_zeros(width * rows + 1, np.int32),
            log_lanes=_zeros(width * rows, np.uint32),
            counters=_zeros(3, np.int64),
            outbox_ends=_zeros(longer_side, np.int64),
            inbox_bounds=_zeros(2 * longer_side, np.int64),
        )
        self.counters = self.frontier.counters.array
        unused = _zeros(0, np.uint32), _zeros(0, np.int64)
        # `path_arcs` are those that paths are counted along: with lengths, only the arcs on shortest paths.
        self.all_arcs = self.path_arcs = ArcBlock(
            ScalarBuffer(arcs.start), ScalarBuffer(arcs.head), False, *unused
        )
        if arcs.length is not None:
            head, lanes, origin = (
                _zeros(len(arcs.head) + 1, kind) for kind in (np.int32, np.uint32, np.int64)
            )
            self.path_arcs = ArcBlock(_zeros(rows + 1, np.int64), head, True, lanes, origin)
        degree = int(arcs.degrees().max(initial=0))
        self.accumulators = Accumulators(
            pending=VectorBuffer.zeros(columns if self.path_arcs.filtered else 0, "int32", width),
            active_arcs=_zeros(degree + 1, np.int64),
            active_lanes=_zeros(degree + 1, np.uint32),
            source_weights=VectorBuffer.zeros(1, "float64", width),
            target_weights=ScalarBuffer(targets),
            max_paths=MAX_NARROW_COUNT * float(targets.min(initial=1, where=targets > 0)),
            endpoints=endpoints,
            edges=edges,
            sums=_zeros(len(arcs.head) if edges else chunk, np.float64),
        )
        # For each frontier, three offsets in the log: its begin, the end of its own vertices, and its end.
        self.frontiers: list[tuple[int, int, int]] = []

    def assign(self, sources: Ids, weights: Floats, width: int) -> None:
        """Set the group's sources and their weights, and the number of lanes in a vector."""
        self.sources, self.width = ScalarBuffer(self.partition.own_columns(sources)), width
        pending, source_weights = self.accumulators.pending.array, np.zeros(width)
        source_weights[: len(weights)] = weights
        self.accumulators = self.accumulators._replace(
            pending=VectorBuffer(pending, "int32", width),
            source_weights=VectorBuffer(source_weights, "float64", width),
        )

    def clear(self, kind: str, initial: float) -> None:
        """Reset the buffers for a sweep whose values have the lane type `kind` and start as `initial`."""
        size = lane_bytes(kind)
        scalar = np.dtype(np.int32 if size == 4 else np.int64)
        scratch = VectorBuffer.zeros(1, kind, self.width)
        rows, columns = (
            VectorBuffer(array, kind, self.width) for array in (self.row_bytes, self.column_bytes)
        )
        self.panels = Panels(
            rows=rows,
            columns=columns,
            scratch=scratch,
            scratch_scalars=ScalarBuffer(scratch.array.view(scalar)),
            outbox=ScalarBuffer(self.outbox.view(scalar)),
            header_size=8 // scalar.itemsize,
            value_size=2 if kind == WIDE else 1,
        )
        self.values(self.column_bytes, self.partition.num_columns).fill(initial)
        if self.path_arcs.filtered:  # Else the rows hold earlier counts, which are masked and harmless.
            self.values(self.row_bytes, self.partition.num_rows).fill(initial)
        for buffer in self.frontier.settled, self.frontier.arriving, self.frontier.counters:
            buffer.array.fill(0)
        self.outbox_starts: Offsets = np.arange(len(self.frontier.outbox_ends.array)) * (
            8 * (self.max_width + 1) * self.partition.chunk // scalar.itemsize
        )
        self.frontier.outbox_ends.array[:] = self.outbox_starts
        self.frontiers.clear()

    def values(self, panel: Array, count: int) -> Array:
        """View a panel's memory as an array of `count` vectors of the present lane type."""
        kind = self.panels.rows.kind
        return panel.view(np.complex128 if kind == WIDE else kind)[: count * self.width].reshape(count, -1)

    def log_length(self) -> int:
        """Return the number of entries in the frontier log."""
        return int(self.counters[LOG_LENGTH])

    def drain_outbox(self, receivers: int) -> list[Array]:
        """Empty the outbox, and return a view of each receiver's message, valid until the next is packed."""
        outbox_ends, outbox = self.frontier.outbox_ends.array, self.panels.outbox.array
        ends = outbox_ends[:receivers].tolist()
        outbox_ends[:] = self.outbox_starts
        return [outbox[begin:end] for begin, end in zip(self.outbox_starts.tolist(), ends, strict=False)]

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Call a kernel on this group's frontier and panels."""
        kernel(self.frontier, self.panels, *arguments)
