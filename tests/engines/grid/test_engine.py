import tracemalloc

import igraph
import numpy as np
import pytest

import mfbc
from mfbc.engines.grid.engine import GridEngine
from mfbc.errors import InputError, MemoryBudgetError
from mfbc.graph.generators import rmat, uniform
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.process_grid import divisors
from tests.algebra.problems import expected_sums, problem_of, sums_of
from tests.definition import PALETTES
from tests.engines.grid.problems import random_case, random_options, share_of
from tests.mpi.launch import cases, check


def engine_of(problem, ranks, **options):
    options = {"threads": 1, "memory": 1 << 30, "batch_size": None, "replication": 1, **options}
    return GridEngine(problem, ranks=ranks, **options)


def sums_in_parts(problem, ranks, **options):
    share = share_of(problem, ranks)
    return ranks.allgather(sums_of(engine_of(share, ranks, **options), share.size))[0]


def check_definition(ranks, palette, seed):
    case = random_case(seed, palette)
    options = random_options(seed * 8 + list(PALETTES).index(palette), case)
    problem, choices = problem_of(case.graph(), **options), [1, *divisors(ranks.size)]
    settings = {"replication": choices[seed % len(choices)], "batch_size": [None, None, 5][seed % 3]}
    if seed % 4 > 1:
        sums = sums_in_parts(problem, ranks, **settings)
    else:
        sums = sums_of(engine_of(problem, ranks, **settings), problem.size)
    expected = expected_sums(case, problem.arcs, options)
    np.testing.assert_allclose(sums, expected, rtol=1e-12, atol=1e-12, err_msg=f"{case} {options} {settings}")


def igraph_sums(graph):
    arcs = graph.arcs
    peer = igraph.Graph(graph.num_vertices, np.c_[arcs.tails(), arcs.head].tolist(), directed=True)
    return peer.betweenness(weights=None if arcs.length is None else arcs.length.tolist())


def case_sums_are_those_of_the_definition(ranks):
    for palette in PALETTES:
        for seed in range(ranks.size, ranks.size + (5 if ranks.size < 6 else 2)):
            check_definition(ranks, palette, seed)


def case_many_groups_and_every_replication_agree_with_igraph(ranks):
    for graph in rmat(8, 4, seed=1), uniform(150, 3, seed=2, weighted=True, directed=True):
        problem, expected = problem_of(graph), igraph_sums(graph)
        for c in divisors(ranks.size):
            sums = sums_in_parts(problem, ranks, replication=c)
            np.testing.assert_allclose(sums, expected, rtol=1e-10)


def case_every_engine_gives_the_scores_of_one_process(ranks):
    for graph in uniform(40, 2, seed=5), uniform(40, 3, seed=6, weighted=True, directed=True):
        expected = np.array(igraph_sums(graph)) / (1 if graph.directed else 2)
        for engine in "lanes", "grid", "algebra":
            scores = mfbc.betweenness(graph, engine=engine, comm=ranks)
            np.testing.assert_allclose(scores.to_numpy(), expected, rtol=1e-10, err_msg=engine)
            assert len(set(ranks.allgather_object(scores.to_numpy().tobytes()))) == 1


def case_overflowing_path_counts_are_redone_wider(ranks):
    """A source and 260 layers of 16 vertices, each joined to all of the next: 2**1036 paths to the last."""
    if ranks.size not in (1, 4):
        return
    depth, width = 260, 16
    vertex = 1 + np.arange(depth * width).reshape(depth, width)
    tails = np.r_[np.zeros(width, int), np.repeat(vertex[:-1].ravel(), width)]
    heads = np.r_[vertex[0], np.tile(vertex[1:], width).ravel()]
    graph = mfbc.Graph.from_edges(tails, heads, directed=True, vertices=range(1 + depth * width))
    sums = sums_of(engine_of(problem_of(graph, sources={0: 1}), ranks), graph.num_vertices)
    np.testing.assert_allclose(sums, np.r_[0, np.repeat(np.arange(depth)[::-1], width)], rtol=1e-11)


def case_a_distant_cutoff_is_not_taken_for_a_distance_that_loses_weights(ranks):
    graph = mfbc.Graph.from_edges([0, 1, 3], [1, 2, 4], [1 / 3, 5 / 7, 1])
    sums = sums_in_parts(problem_of(graph, cutoff=1e15), ranks)
    assert sums.tolist() == [0, 2, 0, 0, 0]


def case_the_graph_never_moves_and_only_present_entries_do(ranks):
    def words(graph):
        engine = engine_of(problem_of(graph, sources=dict.fromkeys(range(32), 1)), ranks)
        ranks.traffic()
        sums_of(engine, graph.num_vertices)
        return sum(cost.words for name, cost in ranks.traffic().items() if name == "batches")

    n = 1024
    assert words(uniform(n, 100, seed=1)) <= 4 * 1.2 * 32 * n
    assert words(mfbc.Graph.from_edges([0, 1], [1, 2], vertices=range(n))) < 500


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 8])
@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case, size):
    check(__file__, case, size)


@pytest.mark.parametrize("palette", PALETTES)
def test_one_process_needs_no_mpi_and_meets_the_definition(palette):
    for seed in range(40):
        check_definition(Communicator(), palette, seed)


@pytest.mark.parametrize("weighted", [False, True])
def test_bits_do_not_depend_on_the_threads(weighted):
    problem = problem_of(rmat(10, 8, seed=3, weighted=weighted))
    one, three = (sums_of(engine_of(problem, Communicator(), threads=t), problem.size) for t in (1, 3))
    assert one.tobytes() == three.tobytes()


@pytest.mark.parametrize("memory", [200_000, 2_000_000])
def test_batches_narrow_to_stay_within_the_memory(memory):
    graph = uniform(600, 3, seed=1)
    problem = problem_of(graph)
    sums_of(engine_of(problem, Communicator(), memory=memory), problem.size)  # Compiles.
    tracemalloc.start()
    sums = sums_of(engine_of(problem, Communicator(), memory=memory), problem.size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < memory + 50_000  # Python's own objects are not counted.
    np.testing.assert_allclose(sums, igraph_sums(graph), rtol=1e-10)


def test_impossible_settings_are_refused():
    problem = problem_of(uniform(600, 3, seed=1))
    with pytest.raises(MemoryBudgetError, match=r"needs .* on each rank"):
        engine_of(problem, Communicator(), memory=1000)
    with pytest.raises(InputError, match="replication must divide"):
        engine_of(problem, Communicator(), replication=2)
