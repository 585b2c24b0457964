"""Brief runs, in which the calling thread takes tasks too."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

import mfbc
from mfbc.centrality.run.scheduler import _run_single_rank
from mfbc.centrality.run.thread_pool import PartialSums
from mfbc.engines.lanes.engine import LanesEngine
from mfbc.graph.generators import uniform


@pytest.fixture
def sweeping_threads(monkeypatch):
    """The threads that have made a workspace."""
    threads, worker = [], LanesEngine.worker

    def recorded(engine, stop):
        threads.append(threading.current_thread())
        return worker(engine, stop)

    monkeypatch.setattr(LanesEngine, "worker", recorded)
    return threads


@pytest.mark.parametrize(("vertices", "threads"), [(100, 4), (500, 1)])
def test_a_brief_run_of_one_task_or_thread_stays_in_the_calling_thread(vertices, threads, sweeping_threads):
    updates = []
    mfbc.betweenness(uniform(vertices, 4, seed=1), threads=threads, progress=lambda *x: updates.append(x))
    assert sweeping_threads == [threading.current_thread()]
    assert updates[0][0] == 0
    assert updates[-1][0] == updates[-1][1] > 0


def test_a_longer_run_leaves_the_calling_thread_free_for_interrupts(sweeping_threads):
    mfbc.betweenness(uniform(2000, 4, seed=1), threads=1)
    assert len(sweeping_threads) == 1
    assert sweeping_threads != [threading.current_thread()]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_bits_do_not_depend_on_which_threads_work(weighted, tmp_path):
    graph = uniform(500, 4, seed=1, weighted=weighted)
    pooled = mfbc.betweenness(graph, threads=2, checkpoint=tmp_path / "run").to_numpy()
    for threads in 1, 2, 5:
        assert mfbc.betweenness(graph, threads=threads).to_numpy().tobytes() == pooled.tobytes()


@pytest.mark.parametrize("in_caller", [False, True])
def test_an_error_in_either_kind_of_thread_ends_the_run(in_caller):
    caller, failed = threading.current_thread(), threading.Event()

    def run_task(task):
        if (threading.current_thread() is caller) == in_caller:
            failed.set()
            raise ArithmeticError
        failed.wait(10)
        return np.zeros(1)

    plan = SimpleNamespace(engine=SimpleNamespace(workers=2, worker=lambda stop: run_task), is_brief=True)
    tasks, sums = [np.zeros(1, np.int32)] * 20, PartialSums(np.zeros(1, np.bool_), np.zeros(1))
    with pytest.raises(ArithmeticError):
        _run_single_rank(plan, tasks, sums, lambda finished: None, None)
