"""The 2D partition of the graph for CA-MFBC, and the building of a rank's block.

The ranks form c layers. Each layer is a grid that holds the whole adjacency matrix, one block on each rank.
The vertices are dealt in equal *chunks* to the ranks of a layer, which *own* them. The rank in
row i and column j holds the arcs whose tail is owned in grid row i and whose head is owned in grid column j.
So a step of a search communicates only within rows and columns of the grid.

Each run of consecutive vertices gives one to every rank, rotated by a hash of the run's number. That balances
the blocks whatever pattern the hubs' numbers have, keeps a chunk in the vertices' order, and needs no table.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mfbc.engines.grid.cost_model import GridShape
from mfbc.graph.arcs import Arcs
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import hash_to_ranks
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.heap import return_freed_memory
from mfbc.runtime.jit import kernel


class OwnBlock(NamedTuple):
    """The arcs that one rank holds."""

    arcs: Arcs  # From the rows of the block to its columns.
    arc_ids: Offsets | None  # Where the sum of each arc belongs, if that was asked for.


class GridPartition:
    """The partition of n vertices over a grid, as one rank sees it."""

    def __init__(self, ranks: Communicator, shape: GridShape, n: int) -> None:
        self.ranks, self.shape, self.chunk = ranks, shape, shape.chunk(n)
        # The ranks with the same block, one in each layer; and the ranks of this rank's layer.
        self.replicas, self.layer = ranks.along(shape, 0), ranks.along(shape, 1, 2)
        # The ranks of this rank's grid column, and those of its grid row.
        self.column_comm, self.row_comm = ranks.along(shape, 1), ranks.along(shape, 2)
        # The shape of a block.
        self.num_rows, self.num_columns = shape.columns * self.chunk, shape.rows * self.chunk
        self.num_vertices = n

    def positions(self, vertices: Ids) -> Ids:
        """Return owner · chunk + the index in that chunk, for each vertex."""
        index, place = np.divmod(vertices, self.layer.size)
        return ((place + self._rotations(index)) % self.layer.size * self.chunk + index).astype(np.int32)

    def vertices_at(self, positions: Array) -> Offsets:
        """Invert `positions`. The last place of a chunk may be empty, and then gives n or more."""
        owner, index = np.divmod(positions, self.chunk)
        return index * self.layer.size + (owner - self._rotations(index)) % self.layer.size

    def _rotations(self, indices: Array) -> Offsets:
        return hash_to_ranks(indices.astype(np.int64), self.layer.size)

    def rows_at(self, positions: Ids) -> tuple[Ids, Ids]:
        """Return, for each position as a tail, the grid row that holds its arcs and its block row."""
        return np.divmod(positions, self.num_rows)

    def columns_at(self, positions: Ids) -> tuple[Ids, Ids]:
        """Return, for each position as a head, the grid column that holds its arcs and its block column."""
        owner, offset = np.divmod(positions, self.chunk)
        row, column = np.divmod(owner, self.shape.columns)
        return column, row * self.chunk + offset

    def own_columns(self, vertices: Ids) -> Ids:
        """Return the block's column for each of these vertices that this rank owns, and -1 for the others."""
        positions = self.positions(vertices)
        return np.where(positions // self.chunk == self.layer.rank, self.columns_at(positions)[1], -1)

    def own_vertices(self) -> Ids:
        """Return the vertices of this rank's chunk, in order."""
        vertices = self.vertices_at(self.layer.rank * self.chunk + np.arange(self.chunk))
        return vertices[vertices < self.num_vertices].astype(np.int32)

    def ends_of(self, row: int, column: int) -> tuple[int, int]:
        """Return the vertices that a row and a column of this rank's block stand for."""
        owner = column // self.chunk * self.shape.columns + self.row_comm.rank
        wanted = self.column_comm.rank * self.num_rows + row, owner * self.chunk + column % self.chunk
        tail, head = self.vertices_at(np.array(wanted)).tolist()
        return tail, head

    def cut_block(self, whole: Arcs, with_ids: bool) -> OwnBlock:
        """Cut this rank's block out of a graph that every rank has whole, without communication."""
        if self.layer.size == 1:
            return OwnBlock(whole, np.arange(len(whole.head)) if with_ids else None)
        vertices = np.arange(whole.num_vertices, dtype=np.int32)
        positions = self.positions(vertices)
        (grid_row, row), (grid_column, column) = self.rows_at(positions), self.columns_at(positions)
        column[grid_column != self.row_comm.rank] = -1
        tails = vertices[grid_row == self.column_comm.rank]
        tails = tails[np.argsort(row[tails])]
        ends, chosen = np.empty(len(tails), np.int64), np.empty(whole.degrees()[tails].sum(), np.int64)
        select_arcs(whole.start, whole.head, tails, column, ends, chosen)
        start = np.zeros(self.num_rows + 1, np.int64)
        start[row[tails] + 1] = ends
        chosen = chosen[: np.maximum.accumulate(start, out=start)[-1]]
        length = None if whole.length is None else whole.length[chosen]
        return OwnBlock(Arcs(start, column[whole.head[chosen]], length), chosen if with_ids else None)

    def collect_block(self, part: Arcs, vertices: Ids, first_id: int | None) -> OwnBlock:
        """Build this rank's block of a graph of which each rank has a part. This is a collective.

        `vertices` has the whole graph's number for each vertex of the part. If arc ids are wanted, those of
        this part count up from `first_id`.
        """
        fields: list[tuple[str, np.dtype]] = [("row", np.dtype(np.int32)), ("column", np.dtype(np.int32))]
        if part.length is not None:
            fields.append(("length", part.length.dtype))
        if first_id is not None:
            fields.append(("arc_id", np.dtype(np.int64)))
        record, start = np.dtype(fields), np.zeros(self.num_rows + 1, np.int64)
        rounds = partial(self._records, part, self.positions(vertices), record, first_id)
        with self.ranks.phase("layout"):
            # A counting sort in two passes: the first sends only the rows, to count each row's arcs, so
            # that the second can store every arc in its final place as it arrives.
            for records, receivers in rounds():
                np.add.at(start[1:], self.layer.deliver(records["row"], receivers), 1)
            with self.ranks.phase("replication"):
                start = np.cumsum(self.replicas.allreduce(start))
            return_freed_memory()
            cursors, arrays = start.copy(), {name: np.empty(start[-1], dtype) for name, dtype in fields[1:]}
            for records, receivers in rounds():
                records = self.layer.deliver(records, receivers)
                with self.ranks.phase("replication"):
                    records = self.replicas.allgather(records)[0]
                next_slots(records["row"].copy(), cursors, slots := np.empty(len(records), np.int64))
                for name, array in arrays.items():
                    array[slots] = records[name]
        return_freed_memory()
        return OwnBlock(Arcs(start, arrays["column"], arrays.get("length")), arrays.get("arc_id"))

    def _records(
        self, part: Arcs, positions: Ids, record: np.dtype, first_id: int | None
    ) -> Iterator[tuple[Array, Ids]]:
        """Yield the part's arcs in block coordinates, a round at a time, with the receiver of each."""
        for arcs in self.ranks.rounds(len(part.head)):
            low, high = np.searchsorted(part.start, [arcs.start + 1, arcs.stop])
            degrees: Array = np.diff(np.clip(part.start[low - 1 : high + 1], arcs.start, arcs.stop))
            tails = np.repeat(np.arange(low - 1, low - 1 + len(degrees), dtype=np.int32), degrees)
            records = np.empty(len(tails), record)
            grid_row, records["row"] = self.rows_at(positions[tails])
            grid_column, records["column"] = self.columns_at(positions[part.head[arcs]])
            if part.length is not None:
                records["length"] = part.length[arcs]
            if first_id is not None:
                records["arc_id"] = first_id + arcs.start + np.arange(len(tails))
            yield records, grid_row * self.shape.columns + grid_column


@kernel
def select_arcs(
    start: Offsets, head: Ids, tails: Ids, column_of: Ids, ends: Offsets, chosen: Offsets
) -> None:
    """List the arcs out of `tails` whose head has a column. `ends` gets their count after each tail."""
    count = 0
    for i, tail in enumerate(tails):
        for arc in range(start[tail], start[tail + 1]):  # Branch-free on purpose.
            chosen[count] = arc
            count += column_of[head[arc]] >= 0
        ends[i] = count


@kernel
def next_slots(rows: Ids, cursors: Offsets, slots: Offsets) -> None:
    """Give each arc the next free slot of its row: the placement step of a counting sort."""
    for arc, row in enumerate(rows):
        slots[arc] = cursors[row]
        cursors[row] += 1
