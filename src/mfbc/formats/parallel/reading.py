"""Reading a file in parallel, so that no MPI rank holds all the edges or all the labels.

Each rank runs the ordinary reader on its part: a byte range of a plain file, every p-th chunk of a compressed
one, or a range of a Parquet table's rows. `RankPart` supplies the few steps that need all parts.
"""

import os
from dataclasses import replace
from typing import Any

from mfbc.errors import InputError
from mfbc.formats.contents import Counts, Request
from mfbc.formats.parallel.rank_part import NotDivisibleError, RankPart
from mfbc.formats.reading import read, read_part
from mfbc.formats.registry import format_named, recognise
from mfbc.formats.stream.source import open_source
from mfbc.graph.graph import Graph
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.files import AnyPath, is_stream

COUNTING_OPTIONS = {"source", "target", "header", "directed"}


def read_spread(path: AnyPath, comm: Any, **options: Any) -> Graph:
    """Read a graph in parts, one on each MPI rank, so that no rank holds all the edges.

    Every rank of `comm` must call this with the same arguments and see the same file. Pass the result to
    `mfbc.betweenness` or `mfbc.edge_betweenness` with the same `comm`. The grid engine or the algebra then
    computes the scores. Demand is not available, as it needs the whole graph.

    Parameters
    ----------
    path : str or path-like
        An edge list, as text or Parquet, or a sparse Matrix Market file, compressed or not. On several
        ranks it cannot be a pipe or standard input.
    comm : mpi4py.MPI.Comm or None
        The ranks that read the file. With `None` or a single rank, this is the same as `mfbc.read`.
    **options
        The keyword arguments of `mfbc.read`, such as `directed` and `weight`.

    Returns
    -------
    Graph
        On each rank, a graph with all the labels and that rank's part of the edges. A file in another
        format, one with a quoted cell that runs from one part into the next, and any file with
        `attributes=True`, is read whole on every rank. `graph.origin.summary` says which happened.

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
    """Read as `read_spread` does.

    Without `whole_labels` the labels stay partitioned too. Edge scores need `keep_order`.
    """
    if ranks.size == 1:
        return read(path, **options)
    with ranks.together(), ranks.phase("reading"):
        _check_same_file(path, ranks)
        try:
            graph = read_part(RankPart(ranks, whole_labels, keep_order), path, **options)
            return _with_note(graph, f"read in {ranks.size} parts")
        except NotDivisibleError as error:
            reason = str(error)
        return read_whole(path, reason, **options)


def read_whole(path: AnyPath, reason: str, **options: Any) -> Graph:
    """Read the whole file on this rank, and note in the summary the `reason` for not reading in parts."""
    return _with_note(read(path, **options), f"read whole on every rank, as {reason}")


def count_edge_list(path: AnyPath, **options: Any) -> Counts | None:
    """Return the size of the graph in a text or Parquet edge list, or in a Matrix Market file.

    This takes at most one pass and keeps only the labels. Return None for any other file.
    """
    request = Request(**{name: options[name] for name in options.keys() & COUNTING_OPTIONS})
    if not isinstance(weight := options.get("weight"), bool):
        request = replace(request, weight=weight)  # A column of weights is not one of the ends.
    with open_source(path) as source:
        format = format_named(options["format"]) if options.get("format") else recognise(source, request)[0]
        counts = format.count(source, request)
    return counts._replace(directed=request.directed) if counts and request.directed is not None else counts


def _with_note(graph: Graph, note: str) -> Graph:
    assert graph.origin is not None
    graph.origin = replace(graph.origin, notes=(*graph.origin.notes, note))
    return graph


def _check_same_file(path: AnyPath, ranks: Communicator) -> None:
    """Refuse a pipe, and files that differ in size. Collective."""
    if is_stream(path) or path == "-":
        raise InputError(f"{path}: a pipe reaches only one rank; give the graph as a file")
    with open_source(path):
        if len(set(ranks.allgather_object(os.path.getsize(path)))) > 1:
            raise InputError(f"{path}: the ranks see files of different sizes; each needs the same")
