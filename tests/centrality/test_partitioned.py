"""The library and the command on real ranks: partitioned reading, `auto`, checkpoints, failures."""

import csv
import io
import os
import random
import signal
import warnings
from contextlib import redirect_stderr
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest

import mfbc
from mfbc.centrality.run import checkpoint
from mfbc.cli.app import run
from mfbc.engines.lanes import engine as lanes_engine
from mfbc.formats.parallel.reading import read_spread
from mfbc.graph.generators import Edges, uniform_edges
from mfbc.mpi import partitioned_array
from mfbc.mpi.partitioned_graph import PartitionedGraph
from tests.checkpoints import saved_sources
from tests.mpi.launch import cases, check, mpiexec, scratch

EDGES = uniform_edges(200, 3, seed=1, weighted=True)
DENSE = uniform_edges(200, 60, seed=2)


def text_of(edges):
    columns = [column.tolist() for column in edges[1:] if column is not None]
    return "".join(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def file_of(ranks, edges):
    path = scratch() / f"{len(edges.tails)}.txt"
    if ranks.rank == 0:
        path.write_text(text_of(edges))
    ranks.barrier()
    return path


def command(ranks, line):
    """Run the command on these ranks; all get the scores that it wrote and what the first rank said."""
    with redirect_stderr(io.StringIO()) as said:
        status = run(f"betweenness {line} -o {scratch() / 'out.csv'}".split())
    said = ranks.allgather_object(said.getvalue())
    assert (status, said[1:]) == (0, [""] * (ranks.size - 1)), said
    _, *rows = csv.reader((scratch() / "out.csv").read_text().splitlines())
    ranks.barrier()
    return {
        int(row[0]) if len(row) == 2 else (int(row[0]), int(row[1])): float(row[-1]) for row in rows
    }, said[0]


def single_rank_scores(path, function=mfbc.betweenness, *, weight=None, **options):
    return pytest.approx(dict(function(mfbc.read(path, weight=weight), engine="grid", **options)), rel=1e-9)


def case_the_grid_engine_reads_in_parts_and_counts_its_traffic(ranks):
    path = file_of(ranks, EDGES)
    scores, said = command(ranks, f"{path} --weighted --replication 2 --cutoff 150 --normalized --stats")
    assert scores == single_rank_scores(path, weight=True, cutoff=150, normalized=True)
    assert f"read in {ranks.size} parts" in said
    assert all(word in said for word in ("critical path", "replication", "words", "messages"))


def case_edge_scores_are_read_and_written_in_parts(ranks):
    path = file_of(ranks, EDGES)
    scores, said = command(ranks, f"{path} --engine grid --edges")
    assert scores == single_rank_scores(path, mfbc.edge_betweenness)
    assert f"read in {ranks.size} parts" in said


def case_auto_takes_lanes_if_the_graph_fits_and_else_the_grid(ranks):
    path = file_of(ranks, DENSE)
    for memory, engine in ("8M", "lanes"), ("400K", "grid"):
        scores, said = command(ranks, f"{path} --memory {memory}")
        assert scores == single_rank_scores(path)
        assert f"engine: {engine}" in said
        assert ("parts" in said) == (engine == "grid")


def case_a_weight_that_sums_would_lose_is_named_on_every_rank(ranks):
    own = slice(ranks.rank, None, ranks.size)
    ends, weights = np.array([[0, 1, 2], [1, 2, 3]], np.int32), np.array([1 / 3, 1e-17, 1])
    graph = PartitionedGraph.generated(ranks, Edges(4, *ends[:, own], weights[own]), directed=True)
    with pytest.raises(mfbc.InputError, match="the edge 1-2 has the weight 1e-17, so small"):
        mfbc.betweenness(graph, comm=ranks, replication=1)


def case_ranks_with_different_graphs_are_refused(ranks):
    sizes = uniform_edges(20 + ranks.rank, 2, seed=1).graph()
    weights = mfbc.Graph.from_edges([0, 1, 2], [1, 2, 0], [1, 2, 2 + ranks.rank])
    for graph, engine in product((sizes, weights), ("lanes", "grid")):
        with pytest.raises(mfbc.InputError, match="different graphs"):
            mfbc.betweenness(graph, engine=engine, comm=ranks)


def case_a_checkpoint_resumes_on_another_number_of_ranks(ranks):
    path, signalled = file_of(ranks, EDGES), []

    def interrupt(done, total):
        if 0 < done < total and ranks.rank == ranks.size - 1 and not signalled:
            signalled.append(os.kill(os.getpid(), signal.SIGINT))

    runs = {"grid": (read_spread(path, ranks), 40), "lanes": (mfbc.read(path), 2)}
    with mock.patch.multiple(lanes_engine, MIN_TASK_WORK=1):
        for engine, (graph, batch_size) in runs.items():
            options = {"engine": engine, "checkpoint": scratch() / engine, "batch_size": batch_size}
            signalled.clear()
            with pytest.raises(KeyboardInterrupt):
                mfbc.betweenness(graph, comm=ranks, progress=interrupt, **options)
            if ranks.rank == 0:
                steps = []
                resumed = mfbc.betweenness(
                    mfbc.read(path), progress=lambda *s, to=steps: to.append(s), **options
                )
                assert dict(resumed) == single_rank_scores(path)
                assert steps[0][0] > 0, engine


def case_the_command_writes_the_bytes_of_one_process(ranks):
    """A tree's scores are exact and have many ties, whose order must be that of the input."""
    draw = random.Random(3)
    edges = [draw.sample([v, draw.randrange(v)], 2) for v in range(1, 90)]
    edges = draw.sample(edges + [edge[::-1] for edge in edges[:9]] + [[5, 5]], 99)
    for prefix, flags, suffix in [
        ("", "", "csv"),
        ("v", "--edges", "json"),
        ("v", "--top 40 --names", "parquet"),
        ("", "--edges --directed --top 7", "tsv.gz"),
        ("", "--samples 9 --seed 1", "csv"),
    ]:
        path, outputs = (
            scratch() / "tree.txt",
            [scratch() / f"{name}.{suffix}" for name in ("parts", "whole")],
        )
        if ranks.rank == 0:
            path.write_text("".join(f"{prefix}{u} {prefix}{v}\n" for u, v in edges))
        ranks.barrier()
        line = f"betweenness {path} --engine grid {flags} -o".split()
        with mock.patch.object(partitioned_array, "PAGE", 16), redirect_stderr(io.StringIO()):
            assert run([*line, str(outputs[0])]) == 0
            if ranks.rank == 0:
                assert run([*line, str(outputs[1]), "--no-mpi"]) == 0
                read = pl.read_parquet if suffix == "parquet" else Path.read_bytes
                assert np.array_equal(*map(read, outputs)), flags
        ranks.barrier()


def case_every_rank_gets_the_edge_scores_of_a_graph_read_in_parts(ranks):
    path = file_of(ranks, EDGES)
    for engine, directed in ("grid", False), ("algebra", True):
        options = {"weight": True, "directed": directed}
        scores = mfbc.edge_betweenness(read_spread(path, ranks, **options), comm=ranks, engine=engine)
        expected = mfbc.edge_betweenness(mfbc.read(path, **options))
        assert list(scores) == list(expected)
        np.testing.assert_allclose(scores.per_edge(), expected.per_edge(), rtol=1e-9)


def case_a_checkpoint_is_the_same_for_a_whole_and_a_partitioned_graph(ranks):
    path = file_of(ranks, EDGES)
    parts, whole = read_spread(path, ranks), mfbc.read(path)

    def stop(done, total):
        if done == 2 and ranks.rank == 1:
            raise KeyboardInterrupt

    sampled = partial(mfbc.estimate_betweenness, samples=120, seed=1, edges=True, targets={3: 5, 150: 0.5})
    for name, function in {
        "vertices": mfbc.betweenness,
        "edges": mfbc.edge_betweenness,
        "sample": sampled,
    }.items():
        function = partial(function, engine="grid", batch_size=30, comm=ranks)
        expected = function(whole)
        for order, (first, second) in enumerate([(parts, whole), (whole, parts)]):
            with mock.patch.object(partitioned_array, "PAGE", 64), mock.patch.object(checkpoint, "PAGE", 64):
                with pytest.raises(KeyboardInterrupt):
                    function(first, checkpoint=scratch() / f"{name}{order}", progress=stop)
                assert saved_sources(scratch() / f"{name}{order}") in (30, 60)
                resumed = function(second, checkpoint=scratch() / f"{name}{order}")
            assert "resumed" in resumed.report.notes[0]
            for heading, column in expected.value_columns().items():
                np.testing.assert_allclose(resumed.value_columns()[heading], column, rtol=1e-9, atol=1e-5)


def case_messages_name_labels_that_other_ranks_hold(ranks):
    path = scratch() / "named.txt"
    for weight, status, message in (
        (1e-17, 2, "the edge bo-cy has the weight 1e-17"),
        (0, 0, "edge bo-cy for one"),
    ):
        if ranks.rank == 0:
            path.write_text(f"ada bo {1 / 3}\nbo cy {weight}\ncy dee 1\n")
        ranks.barrier()
        with redirect_stderr(io.StringIO()) as said, warnings.catch_warnings(action="always"):
            assert (
                run(f"betweenness {path} --weighted --engine grid -o {scratch() / 'out.csv'}".split())
                == status
            )
        assert message in ranks.allgather_object(said.getvalue())[0].replace("cy-bo", "bo-cy")


@pytest.mark.parametrize("size", [4])
@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case, size):
    check(__file__, case, size)


def test_a_bad_line_in_the_last_part_ends_all_ranks_with_one_message(tmp_path):
    (tmp_path / "bad.txt").write_text(text_of(EDGES) + "1 2 heavy\n")
    line = "betweenness bad.txt --weighted --engine grid -o out.csv"
    job = mpiexec(3, "-c", "from mfbc.cli import main; main()", *line.split(), cwd=tmp_path, timeout=60)
    assert (job.returncode, job.stdout) == (2, "")
    assert job.stderr.startswith("Error: bad.txt, line 601: ")
    assert job.stderr.count("\n") == 1
    assert not (tmp_path / "out.csv").exists()
