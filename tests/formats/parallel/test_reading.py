"""Reading in parts, and lengths of parts, against one process doing the whole."""

import gzip
import random
import warnings
from unittest import mock

import numpy as np
import pytest

import mfbc
from mfbc.errors import InputError, ZeroCycleWarning
from mfbc.formats.parallel.reading import read_spread
from mfbc.formats.stream import source
from mfbc.graph.generators import Edges, rmat, rmat_edges
from mfbc.graph.lengths import to_metric
from mfbc.mpi import communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph
from tests.mpi.launch import cases, check, scratch

DRAW = random.Random(1)
PAIRS = [(DRAW.randrange(60) * 7, DRAW.randrange(60) * 7) for _ in range(300)]
PATH = [(v, v + 1) for v in range(150)]


def lines(template, pairs=PAIRS):
    return "".join(template.format(u, v, w=1 + (u + v) % 5) + "\n" for u, v in pairs)


FILES = {
    "numbers.txt": (lines("{} {}"), {}),
    "one-line.txt": ("a b\n", {}),
    "late-name.txt": (lines("{}\t{}") + "7\t007\n", {"directed": True}),
    "huge-numbers.txt": (lines("{} {}") + f"7 {10**30}\n", {}),
    "names.csv": ("from,to,km\r\n" + lines('"é, {}",' + "long" * 20 + "{},{w}\r"), {"weight": "km"}),
    "late-decimal.txt": (lines("{} {} {w}") + "7 14 0.25\n", {"strength": True}),
    "both-ways.txt": ("# Directed graph\n" + lines("{} {}") + lines("{1} {0}"), {}),
    "one-way.txt": ("# Directed graph\n" + lines("{} {}") + lines("{1} {0}") + "1 2\n", {}),
    "counts.txt": ("160 150\n" + lines("{} {}", PATH), {}),
    "no-counts.txt": ("900 800\n" + lines("{} {}"), {}),
    "mixed.csv": ("Source,Target,Type\n" + lines("{},{},Directed") + lines("{},{},Undirected", PATH), {}),
    "out.konect": ("% bip unweighted\n" + lines("{} {}"), {}),
}


def written(ranks, name, text):
    path = scratch() / name
    if ranks.rank == 0:
        path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    ranks.barrier()
    return path


def listed(arcs):
    lengths = [None] * len(arcs.head) if arcs.length is None else arcs.length.tolist()
    return list(zip(arcs.tails().tolist(), arcs.head.tolist(), lengths, strict=True))


def all_arcs(graph, arcs=None):
    """List the arcs of all parts of a graph, or these arcs on the parts' vertices."""
    own = [(*graph.vertices[list(arc[:2])].tolist(), *arc[2:]) for arc in listed(arcs or graph.part.arcs)]
    return sorted(
        (arc for part in graph.ranks.allgather_object(own) for arc in part), key=lambda arc: arc[:2]
    )


def case_parts_make_the_graph_that_one_process_reads(ranks):
    with mock.patch.object(source, "BLOCK_BYTES", 700), mock.patch.object(communicator, "ROUND_RECORDS", 70):
        for name, (text, options) in FILES.items():
            for suffix in "", ".gz":
                path = written(ranks, name + suffix, text)
                whole, partitioned = mfbc.read(path, **options), read_spread(path, ranks, **options)
                assert partitioned.origin.summary == f"{whole.origin.summary}; read in {ranks.size} parts"
                assert list(partitioned.labels) == list(whole.labels), path
                assert all_arcs(partitioned) == listed(whole.arcs), path


def case_an_error_in_any_part_names_its_line_on_every_rank(ranks):
    bad_rows = {
        "7 14 heavy": "line 301: .*heavy",
        "7 14 -2": "line 301: the edge 7-14 has the negative",
        "7": "line 301",
    }
    with mock.patch.object(source, "BLOCK_BYTES", 700):
        for suffix in "", ".gz":
            for row, message in bad_rows.items():
                path = written(ranks, f"bad.txt{suffix}", lines("{} {} {w}") + row + "\n")
                with pytest.raises(InputError, match=f"bad.txt{suffix}, {message}"):
                    read_spread(path, ranks, weight=True)
    with pytest.raises(InputError, match="no such file"):
        read_spread(scratch() / "missing.txt", ranks)


def case_ranks_that_see_different_files_are_refused(ranks):
    paths = [written(ranks, f"copy{rows}.txt", lines("{} {}", PATH[:rows])) for rows in (99, 150)]
    with pytest.raises(InputError, match="files of different sizes"):
        read_spread(paths[ranks.rank == 1], ranks)


def case_what_cannot_be_cut_is_read_whole_and_says_so(ranks):
    files = {
        "graph.mtx": (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n",
            "only an edge list",
        ),
        "notes.csv": ('from,to,note\na,b,"' + "x,y\n" * 99 + '"\nb,c,\n', "a quoted cell"),
    }
    for name, (text, reason) in files.items():
        graph = read_spread(written(ranks, name, text), ranks)
        assert f"read whole on every rank, as {reason}" in graph.origin.summary
        assert len(graph.tails) == 2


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
    check(__file__, case, size)
