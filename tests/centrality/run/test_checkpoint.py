import errno
import json
import multiprocessing
import os
import random
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import mfbc
from mfbc.centrality.driver import score
from mfbc.centrality.query import Query
from mfbc.centrality.run import checkpoint, scheduler
from mfbc.centrality.run.settings import Settings
from mfbc.engines.lanes.workspace import Workspace
from mfbc.graph.generators import rmat, uniform
from mfbc.reductions.pipeline import REDUCTIONS
from tests.checkpoints import saved_reductions, saved_sources
from tests.shapes import igraph_scores

SAMPLES = Path(__file__).parent / "samples"
PATH = mfbc.Graph.from_edges(list("abc"), list("bcd"))

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(scope="module")
def graph():
    return rmat(11, 8, seed=1)


@pytest.fixture(scope="module")
def expected(graph):
    return mfbc.betweenness(graph).to_numpy().tobytes()


@pytest.fixture
def task_sizes(monkeypatch):
    """Slow each task and save at every tick. The list gets the number of sources of each task run here."""
    counts, sweep = [], Workspace.__call__

    def slowly(self, sources):
        counts.append(len(sources))
        time.sleep(0.02)
        return sweep(self, sources)

    monkeypatch.setattr(Workspace, "__call__", slowly)
    monkeypatch.setattr(scheduler, "TICK_SECONDS", 0.002)
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "MAX_SAVE_FRACTION", 1)
    return counts


def signalled(graph, path, number, delay=0.0):
    """Run in another process, send the signal once it has made progress, and return its exit code."""
    context = multiprocessing.get_context("fork")
    moving, before = context.Event(), []

    def progress(done, total):
        before.append(done)
        if done > before[0]:
            moving.set()

    options = {"checkpoint": path, "threads": 1, "progress": progress}
    process = context.Process(target=mfbc.betweenness, args=(graph,), kwargs=options)
    process.start()
    assert moving.wait(60)
    time.sleep(delay)
    os.kill(process.pid, number)
    process.join(60)
    return process.exitcode


def test_runs_killed_at_random_resume_to_the_same_bits_and_redo_nothing_saved(
    graph, expected, task_sizes, tmp_path
):
    path, moments = tmp_path / "run", random.Random(0)
    for _ in range(3):
        assert signalled(graph, path, signal.SIGKILL, moments.uniform(0.005, 0.05)) == -signal.SIGKILL
    saved = saved_sources(path)
    assert mfbc.betweenness(graph, checkpoint=path, threads=3).to_numpy().tobytes() == expected
    assert saved > 0
    assert saved + sum(task_sizes) == saved_sources(path)


def test_sigterm_saves_before_it_ends_the_process(graph, expected, task_sizes, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 1000)
    assert signalled(graph, tmp_path / "run", signal.SIGTERM) == -signal.SIGTERM
    assert saved_sources(tmp_path / "run") > 0
    assert mfbc.betweenness(graph, checkpoint=tmp_path / "run").to_numpy().tobytes() == expected


def stop_halfway(done, total):
    if 2 * done >= total:
        raise KeyboardInterrupt


def test_a_run_resumes_with_other_lanes_than_it_began_with(graph, expected, task_sizes, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        mfbc.betweenness(graph, checkpoint=tmp_path / "run", progress=stop_halfway)
    scores = mfbc.betweenness(graph, checkpoint=tmp_path / "run", batch_size=16)
    np.testing.assert_allclose(scores.to_numpy(), np.frombuffer(expected), rtol=1e-12)
    assert any("resumed" in note for note in scores.report.notes)


def test_a_full_disk_leaves_the_last_checkpoint_and_the_run_goes_on(
    graph, expected, task_sizes, tmp_path, monkeypatch
):
    path = tmp_path / "run"
    with pytest.raises(KeyboardInterrupt):
        mfbc.betweenness(graph, checkpoint=path, progress=stop_halfway)
    before = path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="no space left"):
        assert mfbc.betweenness(graph, checkpoint=path).to_numpy().tobytes() == expected
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize(
    ("graph", "options", "change", "cause"),
    [
        (mfbc.Graph.from_edges(list("abc"), list("bca")), {}, bytes, "another graph"),
        (mfbc.Graph.from_edges(list("abc"), list("bcd"), [1, 2, 3]), {}, bytes, "another graph"),
        (PATH, {"endpoints": True, "sources": ["a"]}, bytes, "other options: endpoints, sources"),
        (PATH, {"cutoff": 2}, bytes, "other options: cutoff"),
        (PATH, {}, lambda data: data[:-1], "damaged"),
        (PATH, {}, lambda data: data[:-40] + b"\x01" + data[-39:], "damaged"),
        (PATH, {}, lambda data: b"", "empty"),
        (PATH, {}, lambda data: b"a,b\n", "not a checkpoint"),
        (PATH, {}, lambda data: data.replace(b'"version": 1', b'"version": 2'), "format version 2"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_left_as_it_is(graph, options, change, cause, tmp_path):
    path = tmp_path / "run"
    mfbc.betweenness(PATH, checkpoint=path)
    path.write_bytes(content := change(path.read_bytes()))
    with pytest.raises(mfbc.InputError, match=f"run: cannot resume .*{cause}"):
        mfbc.betweenness(graph, checkpoint=path, **options)
    assert path.read_bytes() == content


def test_a_path_that_cannot_be_written_is_refused_before_the_run(task_sizes, tmp_path):
    with pytest.raises(mfbc.InputError, match="cannot be written"):
        mfbc.betweenness(PATH, checkpoint=tmp_path / "missing" / "run")
    assert not task_sizes


def sample_graph(name):
    sample = json.loads((SAMPLES / "graphs.json").read_text())[name]
    return mfbc.Graph.from_edges(*sample["edges"], directed=sample["directed"], vertices=range(sample["n"]))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.checkpoint")), ids=lambda path: path.stem)
def test_a_half_done_checkpoint_of_each_format_version_still_resumes(path, task_sizes, tmp_path):
    """Never rewrite these files. If one fails, a reduction has changed under its name."""
    _, name, kind = path.stem.split("-")
    graph, copy = sample_graph(name), Path(shutil.copy(path, tmp_path))
    searched_at_update = []  # A reduction may sweep too, before the first report.
    settings = Settings.checked(
        checkpoint=copy, progress=lambda *_: searched_at_update.append(sum(task_sizes))
    )
    scores = score(graph, Query(edges=kind == "edges"), settings)
    reference = igraph_scores(graph, kind == "edges")
    assert [scores[key] for key in reference] == pytest.approx(list(reference.values()), rel=1e-9)
    assert (
        0
        < sum(task_sizes) - searched_at_update[0]
        == saved_sources(copy) - saved_sources(path)
        < saved_sources(copy)
    )


def test_the_samples_cover_every_reduction():
    used = {name for path in SAMPLES.glob("*.checkpoint") for name in saved_reductions(path)}
    assert used == set(REDUCTIONS)


def test_a_run_resumes_where_a_few_components_were_too_few_to_drop(tmp_path):
    core = uniform(3000, 2, seed=1)
    graph = mfbc.Graph.from_edges(np.r_[core.tails, 3000], np.r_[core.heads, 3001])
    first, again = (mfbc.betweenness(graph, checkpoint=tmp_path / "run") for _ in range(2))
    assert "components" in saved_reductions(tmp_path / "run")
    assert again.to_numpy().tobytes() == first.to_numpy().tobytes()
