"""Ranks whose command lines differ. Each case runs the command in every process of one launch."""

import io
import os
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from mfbc.cli.app import run
from tests.mpi.launch import cases, check, scratch

PATH = "0 1\n1 2\n2 3\n"
PATH_SCORES = "vertex,betweenness\n1,2.0\n2,2.0\n0,0.0\n3,0.0\n"
STAR = "0 1\n0 2\n0 3\n"  # As long as PATH, with as many vertices and edges.


def command(ranks, *lines, folder=".", graphs=(PATH,)):
    """Run a line on each rank, the last on all further ranks, with {} for the rank and g.txt as its graph.

    Return the status, the output and the messages.
    """
    where = scratch() / folder.format(ranks.rank)
    where.mkdir(parents=True, exist_ok=True)
    (where / f"{ranks.rank}.tmp").write_text(graphs[min(ranks.rank, len(graphs) - 1)])
    os.replace(where / f"{ranks.rank}.tmp", where / "g.txt")
    ranks.barrier()
    line = lines[min(ranks.rank, len(lines) - 1)].format(ranks.rank)
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with chdir(where), redirect_stdout(out), redirect_stderr(err):
        status = run(line.split())
    ranks.barrier()
    out.seek(0)
    return status, out.read(), err.getvalue()


def text(name):
    return Path(scratch() / name).read_text()


def refusal(ranks, *lines, **options):
    status, out, err = command(ranks, *lines, **options)
    assert (status, out) == (2, "")
    return ranks.allgather_object(err)[0]


def case_every_output_path_is_written(ranks):
    for engine in ("lanes", "grid"):
        assert command(ranks, f"betweenness g.txt --engine {engine} -o {engine}{{}}.csv")[:2] == (0, "")
        assert [text(f"{engine}{rank}.csv") for rank in range(3)] == [PATH_SCORES] * 3


def case_one_relative_path_is_written_in_each_working_directory(ranks):
    status, _, err = command(ranks, "betweenness g.txt -o s.csv --checkpoint state", folder="own{}")
    assert status == 0
    assert [text(f"own{rank}/s.csv") for rank in range(3)] == [PATH_SCORES] * 3
    assert ("own1/state is not used" in err) == (ranks.rank == 0)


def case_a_later_rank_may_ask_for_what_needs_every_edge(ranks):
    line = "betweenness g.txt --engine grid -o "
    assert command(ranks, line + "a.csv", line + "a.csv", line + "a.graphml")[0] == 0
    assert text("a.csv") == PATH_SCORES
    assert text("a.graphml").count("<edge ") == 3


def case_standard_output_is_written_once(ranks):
    out = command(ranks, "betweenness g.txt -o b.csv", "betweenness g.txt -o -")[1]
    assert ranks.allgather_object(out) == ["", PATH_SCORES, ""]
    assert ranks.allgather_object(command(ranks, "betweenness g.txt")[1]) == [PATH_SCORES, "", ""]


def case_a_bad_path_on_a_later_rank_is_refused_before_the_run(ranks):
    assert "no folder" in refusal(ranks, "betweenness g.txt -o c.csv", "betweenness g.txt -o absent/c.csv")
    assert not (scratch() / "c.csv").exists()


def case_paths_may_not_clash_between_ranks(ranks):
    lines = "betweenness g.txt -o d.csv", "betweenness g.txt -o d.csv --top 1"
    assert "ranks 0 and 1 would write it with different flags" in refusal(ranks, *lines)
    lines = "betweenness g.txt --checkpoint e.csv", "betweenness g.txt --checkpoint other -o e.csv"
    assert "-o would overwrite the file given for --checkpoint" in refusal(ranks, *lines)


def case_different_jobs_are_refused_and_told_of_no_mpi(ranks):
    message = refusal(ranks, "betweenness g.txt", folder="job{}", graphs=(PATH, PATH, STAR))
    assert "ranks 0 and 2 were given different files for the graph" in message
    assert "--no-mpi" in message
    assert "different values of --seed" in refusal(ranks, "betweenness g.txt --samples 2 --seed {}")
    assert "values of --edges" in refusal(ranks, "betweenness g.txt", "betweenness g.txt --edges")


def case_ranks_share_several_measures_and_must_agree_on_them(ranks):
    line = "centrality g.txt --measures betweenness,farness --cutoff 1,inf --top 1"
    table = "vertex,betweenness_1,betweenness,farness_1,farness\n0,0.0,0.0,1.0,6.0\n"
    assert ranks.allgather_object(command(ranks, line)[1]) == [table, "", ""]
    assert "values of --measures" in refusal(ranks, line, line + " --measures reach")
    assert "needs the lanes engine" in refusal(ranks, "betweenness g.txt --decay 1 --replication 3")


def case_each_rank_reads_a_whole_layer(ranks):
    from tests.formats.layers.samples import homes, save, streets

    if ranks.rank == 0:
        scratch().mkdir(parents=True, exist_ok=True)
        save(homes(), save(streets(), scratch() / "town.gpkg"), layer="homes")
    for engine in ("lanes", "grid"):
        line = f"betweenness town.gpkg --sources town.gpkg --top 1 --engine {engine}"
        status, out, err = command(ranks, line)
        assert status == 0, err
        assert ranks.rank or out.splitlines()[1].startswith("0,1.5")
    assert "values of --source-weight" in refusal(ranks, line, line + " --source-weight none")


@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case):
    check(__file__, case, 3)
