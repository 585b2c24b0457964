"""Reading an edge list in parallel, so that no MPI rank holds all the edges.

Each rank parses a byte range of a plain file, or every p-th chunk of a compressed one, with the ordinary
edge list reader. `_RankPart` supplies the few steps of that reader that need all parts. The edges are then
redistributed by a hash of their two ends, so that repeated and reverse edges meet on one rank.
"""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.formats.contents import Contents, FilePart, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.parallel.labels import PartitionedLabelEncoder
from mfbc.formats.readers.edge_list.dialect import Dialect, detect
from mfbc.formats.readers.edge_list.rows import parse
from mfbc.formats.reading import read, read_part
from mfbc.formats.registry import FALLBACK, format_named, recognise
from mfbc.formats.stream.source import Source, open_source
from mfbc.formats.text.labels import LabelEncoder
from mfbc.formats.text.tokenizer import Syntax, split
from mfbc.graph.graph import Graph
from mfbc.graph.weights import edge_weights
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph, partition_edges
from mfbc.runtime.arrays import Array, Ids
from mfbc.runtime.files import AnyPath, is_stream


def read_spread(path: AnyPath, comm: Any, **options: Any) -> Graph:
    """Read an edge list in parts, one on each MPI rank, so that no rank holds all the edges.

    Every rank of `comm` must call this with the same arguments and see the same file. Pass the result to
    `mfbc.betweenness` with the same `comm`. The grid engine then computes the scores; edge scores and
    demand are not available, as they need the whole graph.

    Parameters
    ----------
    path : str or path-like
        The file, compressed or not. On several ranks it cannot be a pipe or standard input.
    comm : mpi4py.MPI.Comm or None
        The ranks that read the file. With `None` or a single rank, this is the same as `mfbc.read`.
    **options
        The keyword arguments of `mfbc.read`, such as `directed` and `weight`.

    Returns
    -------
    Graph
        On each rank, a graph with all the labels and that rank's part of the edges. A file in another
        format, or one with a quoted cell that runs from one part into the next, is read whole on every
        rank. `graph.origin.summary` says which happened.

    Raises
    ------
    InputError
        On every rank, if any part of the file is malformed, if `path` is a pipe, or if the ranks see
        files of different sizes.

    See Also
    --------
    mfbc.read : Read a whole graph in one process.

    Examples
    --------
    Under `mpiexec`, pass `MPI.COMM_WORLD` in place of `None`.

    >>> from mfbc.distributed.spread_reading import read_spread
    >>> with open("follows.txt", "w") as file:
    ...     print("ann bob", "bob eve", "eve joe", sep="\\n", file=file)
    >>> graph = read_spread("follows.txt", None, directed=True)
    >>> graph.num_vertices, graph.num_edges
    (4, 3)
    """
    return read_in_parts(path, Communicator.of(comm), whole_labels=True, keep_order=True, **options)


def read_in_parts(
    path: AnyPath, ranks: Communicator, *, whole_labels: bool, keep_order: bool, **options: Any
) -> Graph:
    """Read as `read_spread` does. The labels may be partitioned too. Only edge scores need the order."""
    if ranks.size == 1:
        return read(path, **options)
    with ranks.together(), ranks.phase("reading"):
        if reason := _reason_to_read_whole(path, ranks, options):
            return read_whole(path, reason, **options)
        return _with_note(read_part(_RankPart(ranks), path, **options), f"read in {ranks.size} parts")


def read_whole(path: AnyPath, reason: str, **options: Any) -> Graph:
    """Read the whole file on this rank, and note in the summary the `reason` for not reading in parts."""
    return _with_note(read(path, **options), f"read whole on every rank, as {reason}")


def count_edge_list(path: AnyPath, **options: Any) -> tuple[int, int, bool] | None:
    """Return an edge list's number of vertices, number of rows, and whether it is directed.

    This takes one pass and keeps only the labels. Return None for a file in another format.
    """
    with open_source(path) as source:
        if (dialect := _edge_list_dialect(source, options)) is None:
            return None
        encoder, vertices, rows = LabelEncoder(), 1, 0
        for part in parse(source.chunks(), dialect):
            vertices = max(vertices, int(encoder.number(part.ends).max(initial=0)) + 1)
            rows += len(part.lines)
    return vertices, rows, bool(dialect.one_way if options.get("directed") is None else options["directed"])


def _with_note(graph: Graph, note: str) -> Graph:
    assert graph.origin is not None
    graph.origin = replace(graph.origin, notes=(*graph.origin.notes, note))
    return graph


def _reason_to_read_whole(path: AnyPath, ranks: Communicator, options: dict[str, Any]) -> str | None:
    """Return why the file cannot be read in parts, or None if it can. Collective."""
    if is_stream(path) or path == "-":
        raise InputError(f"{path}: a pipe reaches only one rank; give the graph as a file")
    with open_source(path) as source:
        if len(set(ranks.allgather_object(os.path.getsize(path)))) > 1:
            raise InputError(f"{path}: the ranks see files of different sizes; each needs the same")
        if (dialect := _edge_list_dialect(source, options)) is None:
            return "only an edge list can be read in parts"
        syntax = dialect.syntax
        if syntax.quotes and any(ranks.allgather_object(_splits_quoted_cell(source, syntax, ranks))):
            return "a quoted cell runs over lines"
    return None


def _edge_list_dialect(source: Source, options: dict[str, Any]) -> Dialect | None:
    """Return the file's dialect, or None if it is not an edge list."""
    request = Request(
        source=options.get("source"), target=options.get("target"), header=options.get("header")
    )
    if not isinstance(weight := options.get("weight"), bool):
        request = replace(request, weight=weight)  # A column of weights is not one of the ends.
    format = format_named(options["format"]) if options.get("format") else recognise(source, request)[0]
    return detect(source, request) if format.name == FALLBACK else None


def _splits_quoted_cell(source: Source, syntax: Syntax, ranks: Communicator) -> bool:
    """Test whether a chunk of this rank ends inside a quoted cell, so the next cannot be parsed alone."""
    try:
        for chunk in source.chunks(ranks.rank, ranks.size):
            if b'"' in chunk.data:
                list(split([chunk], syntax))
    except FormatError:
        return True
    return False


class _RankPart(FilePart):
    """One rank's part of an edge list. The methods that span all parts are collective."""

    def __init__(self, ranks: Communicator) -> None:
        self.ranks, self.part, self.parts = ranks, ranks.rank, ranks.size

    def total(self, count: int) -> int:
        return int(self.ranks.allreduce(np.array(int(count))))

    def is_symmetric(self, tails: Ids, heads: Ids, values: Array | None = None) -> bool:
        """Send each arc to the same rank as its reverse, and test the symmetry there."""
        own = partition_edges(self.ranks, tails, heads, values)
        return not self.total(not super().is_symmetric(own.tails, own.heads, own.weights))

    def label_encoder(self) -> LabelEncoder:
        return PartitionedLabelEncoder()

    def to_global(self, contents: Contents, encoder: LabelEncoder) -> Contents:
        assert isinstance(encoder, PartitionedLabelEncoder)
        contents.labels, vertices = encoder.merge(self.ranks, contents.labels)
        contents.tails = vertices[contents.tails]
        contents.heads = vertices[contents.heads]
        if contents.weights is not None:  # One part may have only integers, and another fractions.
            dtype = np.result_type(*self.ranks.allgather_object(contents.weights.dtype))
            contents.weights = contents.weights.astype(dtype, copy=False)
        return contents

    def build_graph(self, contents: Contents, weights: Array | None, directed: bool, strength: bool) -> Graph:
        """Redistribute the edges by their ends, and build the graph of those that this rank receives.

        The weights are checked first, because only the rank that parsed an edge knows its line.
        """

        def name_edge(edge: int) -> str:
            return f"the edge {contents.labels[contents.tails[edge]]}-{contents.labels[contents.heads[edge]]}"

        if weights is not None:
            weights = edge_weights(weights, contents.tails, contents.heads, strength, name_edge)
        edges = partition_edges(self.ranks, contents.tails, contents.heads, weights)
        contents.tails = contents.heads = np.empty(0, np.int32)
        contents.weights = contents.lines = weights = None
        return PartitionedGraph(self.ranks, contents.labels, edges, directed=directed, strength=strength)

    def dropped_edge_notes(self, graph: Graph) -> list[str]:
        assert isinstance(graph, PartitionedGraph)
        return graph.dropped_edge_notes
