"""`RankPart`: the steps of a reader that span the parts of all ranks, as collectives."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mfbc.errors import EdgeError
from mfbc.formats.contents import Contents, FilePart
from mfbc.formats.errors import FormatError
from mfbc.formats.parallel.labels import LabelsPart, gathered_labels
from mfbc.formats.parts import Value
from mfbc.formats.stream.source import Source
from mfbc.formats.text.tokenizer import Syntax, split
from mfbc.graph.graph import Graph
from mfbc.graph.weights import edge_weights
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_array import sorted_positions
from mfbc.mpi.partitioned_graph import OwnEdges, PartitionedGraph, partition_edges
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.heap import return_freed_memory

# An edge's order is its line. An added reverse arc has this much more, which puts it after all lines.
REVERSE_ORDER = 1 << 62


class NotDivisibleError(Exception):
    """The file must be read whole. All ranks raise this together, with the reason as its message."""


class RankPart(LabelsPart, FilePart):
    """One rank's part of a file. With `whole_labels`, the graph that it builds has all the labels."""

    def __init__(self, ranks: Communicator, whole_labels: bool, keeps_order: bool) -> None:
        super().__init__(ranks)
        self.whole_labels, self.keeps_order = whole_labels, keeps_order

    def gather(self, value: Value) -> list[Value]:
        return self.ranks.allgather_object(value)

    def require_whole(self, reason: str) -> None:
        raise NotDivisibleError(reason)

    def require_whole_rows(self, source: Source, syntax: Syntax) -> None:
        if syntax.quotes and self.total(self._splits_quoted_cell(source, syntax)):
            self.require_whole("a quoted cell runs over lines")

    def _splits_quoted_cell(self, source: Source, syntax: Syntax) -> bool:
        """Test whether a chunk of this rank ends inside a quoted cell, so the next cannot be parsed alone."""
        for chunk in source.chunks(self.part, self.parts):
            try:
                if b'"' in chunk.data:
                    list(split([chunk], syntax))
            except FormatError:
                return True
        return False

    @contextmanager
    def earliest_error(self) -> Iterator[None]:
        own = None
        try:
            yield
        except FormatError as error:
            own = error.cause, error.line, error.unit
        if errors := [error for error in self.gather(own) if error]:
            raise FormatError(*min(errors, key=lambda error: math.inf if error[1] is None else error[1]))

    def is_symmetric(self, tails: Ids, heads: Ids, values: Array | None = None) -> bool:
        """Send each arc to the same rank as its reverse, and test the symmetry there."""
        own = partition_edges(self.ranks, tails, heads, values)
        return not self.total(not super().is_symmetric(own.tails, own.heads, own.weights))

    def build_graph(self, contents: Contents, directed: bool, strength: bool) -> Graph:
        """Redistribute the edges by their ends, and build the graph of those that this rank receives.

        `contents` gives up its edges, so that they are not held twice.
        """
        self._check_weights(contents, strength)
        order = self._order(contents) if self.keeps_order else None
        contents.mirrored = self._all_mirrored(contents.mirrored, order)
        contents.lines = None
        return_freed_memory()
        edges = partition_edges(self.ranks, contents.tails, contents.heads, contents.weights, order)
        contents.tails = contents.heads = np.empty(0, np.int32)
        contents.weights = order = None
        _sort(edges)
        return_freed_memory()
        labels = gathered_labels(contents.labels) if self.whole_labels else contents.labels
        return PartitionedGraph(self.ranks, labels, edges, directed=directed, strength=strength)

    def dropped_edge_notes(self, graph: Graph) -> list[str]:
        assert isinstance(graph, PartitionedGraph)
        return graph.dropped_edge_notes

    def _check_weights(self, contents: Contents, strength: bool) -> None:
        """Give the weights of all parts one type, and check them while their lines are known."""
        if contents.weights is None:
            return
        labels, tails, heads = contents.labels, contents.tails, contents.heads
        # One part may have only integers, and another fractions.
        weights = contents.weights.astype(np.result_type(*self.gather(contents.weights.dtype)), copy=False)

        def name_edge(edge: int) -> str:
            return f"the edge {labels[tails[edge]]}-{labels[heads[edge]]}"

        try:
            with self.earliest_error():
                try:
                    contents.weights = edge_weights(weights, tails, heads, strength, name_edge)
                except EdgeError as error:
                    raise contents.fault(error) from None
        except FormatError as error:
            raise FormatError(labels.resolved(error.cause), error.line, error.unit) from None

    @staticmethod
    def _order(contents: Contents) -> Offsets:
        """Return a number for each edge, by which the edges of all ranks sort as one process lists them."""
        assert contents.lines is not None
        order = contents.lines.astype(np.int64)
        if contents.mirrored is not None:
            order[len(order) - len(contents.mirrored) :] += REVERSE_ORDER
        return order

    def _all_mirrored(self, mirrored: Offsets | None, order: Offsets | None) -> Offsets | None:
        """Return the whole graph's `Origin.mirrored`, if the graph may later be gathered on every rank."""
        if mirrored is None or order is None or not self.whole_labels:
            return None
        return np.sort(self.ranks.allgather(sorted_positions(self.ranks, [order])[mirrored])[0])


def _sort(edges: OwnEdges) -> None:
    """Sort a rank's edges by their order, if they have one, so that a pair's first edge is the file's."""
    if edges.order is not None:
        permutation = np.argsort(edges.order, kind="stable")
        for column in edges.tails, edges.heads, edges.weights, edges.order:
            if column is not None:
                column[:] = column[permutation]
