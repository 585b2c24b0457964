"""Reading, posing and fingerprinting for a graph that is partitioned over MPI ranks."""

import hashlib
import os
from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.centrality.query import Query
from mfbc.centrality.run.plan import Placement
from mfbc.centrality.run.settings import Settings
from mfbc.engines.lanes.engine import min_bytes
from mfbc.errors import InputError
from mfbc.graph.arcs import pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.labels import GOLDEN
from mfbc.graph.problem import Problem, Share
from mfbc.mpi.communicator import ROUND_RECORDS, Communicator
from mfbc.mpi.partitioned_array import own_range, sorted_positions
from mfbc.mpi.partitioned_graph import PartitionedGraph, own_part
from mfbc.runtime.arrays import Array

# A file this many times smaller than the memory budget is sure to fit, even if it is compressed 10 to 1
# and every 8 bytes of its text bring two new vertices.
MAX_BYTES_PER_FILE_BYTE = 1000


PARTITIONED_ENGINES = ("auto", "grid", "algebra")


def read_for_run(
    path: str, settings: Settings, edges: bool, whole_reason: str | None, **options: Any
) -> Graph:
    """Read a graph file on several ranks, either partitioned or whole on each rank.

    It is partitioned, labels included, for the algebra engine and for the grid engine, which "auto" takes if
    the lanes engine would not fit in memory. `edges` tells whether its edges will be scored.
    `whole_reason` says why the run needs the whole graph on every rank, or is None if it does not.
    `options` are those of `mfbc.read`.
    """
    from mfbc.engines.grid.cost_model import GridShape
    from mfbc.formats.parallel.reading import read_in_parts, read_whole
    from mfbc.formats.reading import read

    if settings.replication:
        GridShape.of(settings.ranks.size, settings.replication)  # Refuse a bad one before a long read.
    is_small = all(
        settings.ranks.allgather_object(_file_size(path) * MAX_BYTES_PER_FILE_BYTE < settings.memory)
    )
    if settings.engine not in PARTITIONED_ENGINES or (settings.engine == "auto" and is_small):
        return read(path, **options)
    if whole_reason:
        if settings.engine != "auto":
            return read_whole(path, whole_reason, **options)
        return read(path, **options)
    graph = read_in_parts(path, settings.ranks, whole_labels=False, keep_order=edges, **options)
    if settings.engine != "auto" or not isinstance(graph, PartitionedGraph):
        return graph
    length_bytes = 8 if graph.weighted else 0
    if min_bytes(graph.num_vertices, graph.num_arcs, length_bytes) > settings.memory:
        return graph
    # The counts show that the lanes engine fits after all. Free the parts before reading the whole.
    del graph
    return read(path, **options)


def partitioned_problem(graph: PartitionedGraph, query: Query, settings: Settings) -> Problem:
    """Build this rank's share of the problem, or refuse options that need the whole graph."""
    ranks, n = graph.ranks, graph.num_vertices
    if settings.ranks is not ranks:
        raise InputError("the graph was read in parts; pass the comm that it was read with")
    if settings.engine not in PARTITIONED_ENGINES:
        raise InputError(
            f"the graph was read in parts, which suits the grid and algebra engines but not {settings.engine}"
        )
    if query.demand is not None:
        raise InputError("demand needs the whole graph, and this one was read in parts")
    if query.edges and graph.order is None:
        raise InputError("edge scores need the order of the edges, which these parts did not keep")
    own = own_range(ranks, n)
    problem = query.problem_on(graph.metric(), graph.labels, graph.directed, own)
    sources = range(n) if query.sources is None else ranks.allgather(problem.sources() + own.start)[0]
    return replace(problem, share=Share(n, graph.num_arcs, graph.vertices, own, sources, graph.name_pair))


def placement(graph: PartitionedGraph, edges: bool) -> Placement:
    """Find where this rank's sums lie among those by the whole graph's vertices, or by its sorted arcs."""
    if edges:
        return Placement(graph.num_arcs, sorted_positions(graph.ranks, [graph.arc_keys()]))
    own = own_range(graph.ranks, graph.num_vertices)
    return Placement(graph.num_vertices, np.arange(own.start, own.stop))


def graph_fingerprint(graph: Graph) -> str:
    """Return a hash that identifies the graph in a checkpoint.

    The arcs' hashes are added modulo 2⁶⁴. Their order does not matter, so the result is the same for the
    whole graph and for any partition of it. Checkpoints store it, so it must not change.
    """
    arcs = own_part(graph).arcs
    if isinstance(graph, PartitionedGraph):
        keys, ranks = graph.arc_keys(), graph.ranks
    else:
        keys, ranks = pair_keys(arcs.tails(), arcs.head), Communicator()
    total = 0
    for first in range(0, len(keys), ROUND_RECORDS):
        chunk = slice(first, first + ROUND_RECORDS)
        hashes = _mix_bits(keys[chunk].view(np.uint64))
        if arcs.length is not None:
            # Hash each length as a double, and then the low 11 bits, which a double may drop of an int64.
            hashes = _mix_bits(hashes + arcs.length[chunk].astype(np.float64).view(np.uint64))
            hashes = _mix_bits(hashes + (arcs.length[chunk] % 2048).astype(np.uint64))
        total += int(hashes.sum())
    identity = graph.num_vertices, graph.directed, graph.strength, sum(ranks.allgather_object(total)) % 2**64
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def _mix_bits(words: Array) -> Array:
    """Hash 64-bit words by three rounds of xor-shift and multiplication."""
    for _ in range(3):
        words = (words ^ words >> 32) * GOLDEN
    return words


def _file_size(path: str) -> int:
    """Return the size in bytes, or 0 if the path is no regular file; the reader reports a bad path."""
    return os.path.getsize(path) if os.path.isfile(path) else 0
