"""Reading in parts, and lengths of parts, against one process doing the whole."""

import re
import warnings
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
import pytest

import mfbc
from mfbc.errors import InputError, ZeroCycleWarning
from mfbc.formats.parallel.reading import count_edge_list, read_in_parts, read_spread
from mfbc.formats.readers import _sheets, parquet
from mfbc.formats.stream import source
from mfbc.formats.vertex_lists import read_vertices
from mfbc.graph.generators import Edges, rmat, rmat_edges
from mfbc.graph.lengths import to_metric
from mfbc.mpi import communicator
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph
from tests.formats.parallel import files
from tests.formats.parallel.files import PATH, each_file, lines, written
from tests.mpi.launch import cases, check, scratch


@contextmanager
def in_small_pieces():
    """Make small files span many chunks, batches and rounds."""
    sizes = [(source, "BLOCK_BYTES", 700), (communicator, "ROUND_RECORDS", 70), (parquet, "BATCH_BYTES", 500)]
    sizes += [
        (parquet, "MAX_UNSTREAMED_BYTES", 900),
        *((one, "SAMPLE_BYTES", 600) for one in (source, _sheets)),
    ]
    with ExitStack() as stack:
        for size in sizes:
            stack.enter_context(mock.patch.object(*size))
        yield


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as warned:
        return function(*arguments, **options), [str(warning.message) for warning in warned]


def listed(arcs, vertices=None):
    lengths = [None] * len(arcs.head) if arcs.length is None else arcs.length.tolist()
    ends = (end.tolist() if vertices is None else vertices[end].tolist() for end in (arcs.tails(), arcs.head))
    return list(zip(*ends, lengths, strict=True))


def all_arcs(graph, arcs=None):
    """List the arcs of all parts of a graph, or these arcs on the parts' vertices."""
    parts = graph.ranks.allgather_object(listed(arcs or graph.part.arcs, graph.vertices))
    return sorted((arc for part in parts for arc in part), key=lambda arc: arc[:2])


def case_parts_make_the_graph_that_one_process_reads(ranks):
    with in_small_pieces():
        for path, options in each_file(ranks, files.TEXTS, files.TABLES):
            whole, expected = with_warnings(mfbc.read, path, **options)
            graph, warned = with_warnings(
                read_in_parts, path, ranks, whole_labels=False, keep_order=False, **options
            )
            assert graph.origin.summary == f"{whole.origin.summary}; read in {ranks.size} parts"
            assert warned == expected, path
            assert len(graph.labels.array.own) <= -(-whole.num_vertices // ranks.size)
            assert list(map(str, graph.labels.array.gathered())) == list(map(str, whole.labels)), path
            assert all_arcs(graph) == listed(whole.arcs), path


def case_the_library_keeps_all_labels_and_the_order_of_the_edges(ranks):
    with in_small_pieces(), warnings.catch_warnings(action="ignore"):
        for path, options in each_file(ranks, files.TEXTS, files.TABLES):
            whole, graph = mfbc.read(path, **options), read_spread(path, ranks, **options)
            assert list(graph.labels) == list(whole.labels), path
            assert (np.diff(graph.order) > 0).all(), path
            joined = graph.gathered()
            for name in "tails", "heads", "weights":
                np.testing.assert_equal(getattr(joined, name), getattr(whole, name), str(path))
            np.testing.assert_equal(joined.origin.mirrored, whole.origin.mirrored, str(path))


def case_every_rank_gets_the_error_that_one_process_gives(ranks):
    with in_small_pieces():
        for path, message in each_file(ranks, files.BAD_TEXTS, files.BAD_TABLES):
            with pytest.raises(InputError, match=f"{path.name}, {message}") as alone:
                mfbc.read(path, weight=True)
            with pytest.raises(InputError, match=f"^{re.escape(str(alone.value))}$"):
                read_spread(path, ranks, weight=True)
    with pytest.raises(InputError, match="no such file"):
        read_spread(scratch() / "missing.txt", ranks)


def case_a_list_of_vertices_is_matched_with_partitioned_labels(ranks):
    listing = written(ranks, "sources.csv", "vertex,weight\n14.0,2\n7,1\n")
    for name, key in ("numbers.txt", int), ("late-name.txt", str):
        path = written(ranks, name, files.TEXTS[name][0])
        labels = read_in_parts(path, ranks, whole_labels=False, keep_order=False).labels
        assert read_vertices(listing, labels) == {key(14): 2, key(7): 1}
        with pytest.raises(InputError, match="line 2: '8' is not a vertex"):
            read_vertices(written(ranks, "strange.txt", "7\n8\n"), labels)


def case_ranks_that_see_different_files_are_refused(ranks):
    paths = [written(ranks, f"copy{rows}.txt", lines("{} {}", PATH[:rows])) for rows in (99, 150)]
    with pytest.raises(InputError, match="files of different sizes"):
        read_spread(paths[ranks.rank == 1], ranks)


def case_what_cannot_be_cut_is_read_whole_and_says_so(ranks):
    texts = {
        "graph.net": ("*Vertices 3\n*Edges\n1 2\n2 3\n", "the format pajek"),
        "dense.mtx": ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n", "the matrix is dense"),
        "notes.csv": ('from,to,note\na,c,\na,b,"' + "x,y\n" * 999 + '"\nb,c,\n', "a quoted cell"),
    }
    tables = {"matrix": ({"": ["a", "b"], "a": [0, 1], "b": [1, 0]}, "its table is not an edge list")}
    with in_small_pieces():
        for path, reason in each_file(ranks, texts, tables):
            graph = read_spread(path, ranks)
            assert f"read whole on every rank, as {reason}" in graph.origin.summary
            assert graph.tails.tolist() == mfbc.read(path).tails.tolist()


def case_generators_make_even_parts_in_place(ranks):
    part = rmat_edges(9, 8, seed=4, weighted=True, part=ranks.rank, parts=ranks.size)
    partitioned, whole = PartitionedGraph.generated(ranks, part), rmat(9, 8, seed=4, weighted=True)
    assert all_arcs(partitioned) == listed(whole.arcs)
    assert partitioned.num_edges == whole.num_edges
    with pytest.raises(InputError, match="needs the whole graph"):
        mfbc.shortest_paths(partitioned, [0])
    assert len(partitioned.part.arcs.head) < 1.2 * len(whole.arcs.head) / ranks.size


WEIGHTS = [
    [3, 3, 3, 3],
    [6, 10, 15, 30],
    [0.5, 0.125, 2, 1e-3],
    [0, 0, 0, 0],
    [0, 0, 0, 4],
    [0, 0, 1 / 3, 1],
    [1e-3, 1e9, 2, 2],
    [3e18, 1e15 + 1, 2e18, 1e18],
    [2**40, 1, 2, 2],
]


def case_parts_get_the_lengths_of_the_whole(ranks):
    ends = np.array([[0, 1, 2, 3], [1, 0, 3, 4]], np.int32)
    for weights in map(np.array, WEIGHTS):
        for directed, strength in (False, False), (True, False), (True, bool(weights.all())):
            own = slice(ranks.rank, None, ranks.size)
            partitioned = PartitionedGraph.generated(ranks, Edges(5, *ends[:, own], weights[own]), directed)
            partitioned.strength = strength
            whole = Edges(5, *ends, weights).graph(directed)
            with warnings.catch_warnings(record=True, action="always") as warned:
                expected = to_metric(whole.arcs, strength, whole.name_pair)
                metric = partitioned.metric()
            assert metric[1:] == expected[1:], weights
            assert getattr(metric.arcs.length, "dtype", 0) == getattr(expected.arcs.length, "dtype", 0)
            assert all_arcs(partitioned, metric.arcs) == listed(expected.arcs), weights
            messages = [str(w.message) for w in warned if w.category is ZeroCycleWarning]
            assert len(messages) in (0, 2)


@pytest.mark.parametrize("size", [3])
@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case, size):
    pytest.importorskip("pyarrow")
    check(__file__, case, size)


def test_a_file_is_counted_without_being_loaded(tmp_path):
    pytest.importorskip("pyarrow")
    texts = {name: files.TEXTS[name] for name in ("late-name.txt", "general.mtx", "two-mode.mtx")}
    with mock.patch.object(files, "scratch", return_value=tmp_path):
        for path, options in each_file(Communicator(), texts, files.TABLES):
            graph = mfbc.read(path, **options)
            assert count_edge_list(path, **options) == (graph.num_vertices, len(graph.tails), graph.directed)
        assert count_edge_list(written(Communicator(), "graph.net", "*Vertices 2\n*Edges\n1 2\n")) is None
