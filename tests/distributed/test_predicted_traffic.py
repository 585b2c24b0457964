"""The words that CTF-MFBC sends on real ranks, beside those of its dry run."""

import numpy as np
import pytest

import mfbc
from mfbc.algebra import Matrix
from mfbc.distributed.world import Layout, World, forcing
from mfbc.engines.grid.cost_model import Workload
from mfbc.graph.generators import rmat_edges, uniform_edges
from mfbc.graph.lengths import to_metric
from mfbc.mpi.machine import Machine
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.prediction.algebra import DryRun
from mfbc.prediction.frontiers import random_graph_profile, sampled_profile
from tests.mpi.launch import cases, check

FACTOR, MEMORY, SOURCES, BATCH_SIZE = 1.25, 1 << 28, 24, 16


def counted(ranks, graph, sources):
    ranks.traffic()
    options = {"engine": "algebra", "batch_size": BATCH_SIZE, "memory": MEMORY, "progress": False}
    return mfbc.betweenness(graph, comm=ranks, sources=sources, **options).report.traffic


def check_prediction(ranks, profile, traffic):
    predicted = DryRun(profile, ranks.size, SOURCES, BATCH_SIZE, MEMORY, Machine()).total
    assert 1 / FACTOR < predicted.words / sum(cost.words for cost in traffic.values()) < FACTOR


def case_the_words_are_predicted_from_a_sample_of_the_searches(ranks):
    for weighted, partitioned in (False, False), (True, True):
        whole = rmat_edges(9, 16, seed=1, weighted=weighted).graph(False)
        part = rmat_edges(9, 16, seed=1, weighted=weighted, part=ranks.rank, parts=ranks.size)
        sources = np.flatnonzero(whole.arcs.degrees())[:SOURCES]
        graph = PartitionedGraph.generated(ranks, part, False) if partitioned else whole
        arcs = to_metric(whole.arcs, False, whole.name_pair).arcs
        profile = sampled_profile(arcs, sources, partitioned=partitioned)
        check_prediction(ranks, profile, counted(ranks, graph, whole.labels.values[sources]))


def case_the_words_of_a_uniform_graph_are_predicted_from_its_size(ranks):
    part = uniform_edges(600, 8, seed=1, part=ranks.rank, parts=ranks.size)
    graph = PartitionedGraph.generated(ranks, part, True)
    profile = random_graph_profile(Workload(600, graph.num_edges, SOURCES), partitioned=True)
    check_prediction(ranks, profile, counted(ranks, graph, range(SOURCES)))


def case_a_small_graph_is_replicated_once_and_no_frontier_moves(ranks):
    graph = uniform_edges(600, 8, seed=1).graph(False)
    traffic = counted(ranks, graph, range(SOURCES))
    assert traffic["layout"].words < 1.1 * len(graph.arcs.head)  # An arc is one word.
    assert traffic["redistribution"].words + traffic["products"].words < graph.num_vertices


def case_a_transpose_inherits_layouts_but_not_later_merges(ranks):
    full = np.arange(1.0, 65).reshape(8, 8)
    A, B = map(World(ranks).spread, [Matrix.from_numpy(full)] * 2)
    by_columns = Layout.on_grid((1, ranks.size))
    A.redistribute(by_columns.T)
    B.redistribute(by_columns)
    with forcing("A"):
        B @ A  # This caches A by columns, beside its own layout.
    AT = A.T
    A.merge(B)
    ranks.traffic()
    AT.redistribute(by_columns.T)
    assert not ranks.traffic()
    assert (AT.to_numpy() == full.T).all()


@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case):
    check(__file__, case, 4)
