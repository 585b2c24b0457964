import math
import tracemalloc
from dataclasses import replace
from functools import partial
from unittest import mock

import igraph
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc.algebra import MIN, Matrix
from mfbc.distributed.layout_cache import LayoutCache
from mfbc.distributed.spread_reading import read_spread
from mfbc.distributed.world import World
from mfbc.engines.algebra import AlgebraEngine
from mfbc.engines.algebra_memory import Footprint
from mfbc.errors import MemoryBudgetError
from mfbc.graph.arcs import Arcs
from mfbc.graph.generators import rmat
from mfbc.graph.problem import Share
from mfbc.mpi import communicator
from mfbc.mpi.partitioned_array import own_range
from tests import definition
from tests.algebra.examples import generators
from tests.algebra.problems import check_with_random_options, diamonds, problem_of, sums
from tests.mpi.launch import cases, check, scratch


@pytest.mark.parametrize("palette", definition.PALETTES)
@settings(max_examples=40)
@given(rng=generators, data=st.data())
def test_options_in_combination_give_the_definition(palette, rng, data):
    check_with_random_options(data.draw(definition.cases(palette)), rng)


@pytest.mark.parametrize(("weighted", "edges"), [(False, False), (True, True)])
def test_a_larger_graph_agrees_with_igraph_and_has_the_same_bits_on_any_threads(weighted, edges):
    graph = rmat(9, 16, seed=3, weighted=weighted, directed=weighted)
    problem = problem_of(graph, edges=edges)
    arcs = problem.arcs
    peer = igraph.Graph(graph.num_vertices, np.c_[arcs.tails(), arcs.head], directed=True)
    found = sums(problem)
    assert found == pytest.approx((peer.edge_betweenness if edges else peer.betweenness)(weights=arcs.length))
    assert (sums(problem, threads=3) == found).all()


def test_the_arcs_of_a_row_may_come_in_any_order():
    problem = problem_of(rmat(5, 4, seed=1, weighted=True), edges=True)
    start, head, length = problem.arcs
    order = np.lexsort((-head, problem.arcs.tails()))
    assert sums(replace(problem, arcs=Arcs(start, head[order], length[order]))) == pytest.approx(
        sums(problem)[order]
    )


@pytest.mark.parametrize(("count", "weight"), [(400, 1.0), (100, 1e-250)])
def test_counts_or_factors_beyond_doubles_are_redone_in_a_wider_range(count, weight):
    graph = diamonds(count, 8)
    options = {"sources": {0: 1.0}, "targets": {count: weight}}
    expected = np.r_[0, np.ones(count - 1), 0, np.full(8 * count, 1 / 8)]
    assert sums(problem_of(graph, **options)) / weight == pytest.approx(expected, rel=1e-12)
    assert sums(problem_of(graph, **options, edges=True)) / weight == pytest.approx(1 / 8, rel=1e-12)


@pytest.mark.parametrize("edges", [False, True])
def test_batches_narrow_to_stay_within_the_budget(edges):
    problem, budget = problem_of(rmat(9, 8, seed=1, weighted=True), edges=edges), 3 << 20
    expected = sums(problem)
    tracemalloc.start()
    found = sums(problem, memory=budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(expected)
    assert peak < budget


def test_threads_change_the_workers_but_not_the_tasks():
    problem = problem_of(rmat(9, 8, seed=1))
    one, four = (AlgebraEngine(problem, threads=t, memory=5 << 20, batch_size=32) for t in (1, 4))
    assert [task.tolist() for task in one.tasks] == [task.tolist() for task in four.tasks]
    assert 1 == one.workers < four.workers


def test_the_memory_for_a_partitioned_graph_falls_with_the_ranks():
    size = 10**6, 10**8, 8, np.dtype(np.int32)
    options = {"memory": 1 << 32, "batch_size": None}
    four, sixteen = (Footprint.of(*size, ranks=p, partitioned=True, **options) for p in (4, 16))
    assert four.needed == 4 * sixteen.needed <= options["memory"]
    with pytest.raises(MemoryBudgetError):
        Footprint.of(*size, ranks=16, partitioned=False, **options).batches_within(options["memory"])


@pytest.mark.parametrize(("memory", "batch_size"), [(1000, None), (1 << 20, 500)])
def test_a_budget_too_small_is_an_error(memory, batch_size):
    with pytest.raises(MemoryBudgetError, match=f"batch size of {batch_size or 1}, but the memory budget is"):
        sums(problem_of(rmat(9, 8, seed=1)), memory=memory, batch_size=batch_size)


def test_a_worker_returns_within_a_step_of_being_told_to_stop(monkeypatch):
    engine = AlgebraEngine(problem_of(diamonds(50, 2)), threads=1, memory=1 << 30, batch_size=None)
    stop, steps, merge = np.zeros(1, bool), [], Matrix.merge

    def counted(*matrices):
        steps.append(1)
        stop[0] = len(steps) >= 5
        merge(*matrices)

    monkeypatch.setattr(Matrix, "merge", counted)
    engine.worker(stop)(engine.tasks[0])
    assert len(steps) == 5


def share_of(problem, ranks, rng):
    """Deal the arcs at random, the last of many ranks getting none. Return a share, and its sums' places."""
    arcs, n = problem.arcs, problem.num_vertices
    mine = np.flatnonzero(rng.integers(max(ranks.size - 1, 2), size=len(arcs.head)) == ranks.rank)
    vertices, ends = np.unique(np.r_[arcs.tails()[mine], arcs.head[mine]], return_inverse=True)
    tails, heads = np.split(ends.astype(np.int32), 2)
    start = np.searchsorted(tails, np.arange(len(vertices) + 1))
    own = own_range(ranks, n)
    part = replace(
        problem,
        arcs=Arcs(start, heads, None if arcs.length is None else arcs.length[mine]),
        source_weights=problem.source_weights[own],
        target_weights=problem.target_weights[own],
        share=Share(n, len(arcs.head), vertices, own, problem.sources(), "the edge {} {}".format),
    )
    return part, mine if problem.edges else np.array(own, int)


def sums_in_parts(problem, ranks, **settings):
    part, places = share_of(problem, ranks, np.random.default_rng(0))
    found = np.zeros(problem.size)
    found[places] = sums(part, ranks=World(ranks), **settings)
    return ranks.allreduce(found)


def case_options_in_combination_give_the_definition_in_parts(ranks):
    rng = np.random.default_rng(ranks.size)
    # Unweighted, whole numbers with zeros, doubles, and doubles with cycles of zeros.
    for weights in [None], [0, 1, 2], [1 / 3, 2**0.5, np.pi], [0, 2**0.5, np.pi]:
        for n in (2, 6, 9) if ranks.size > 2 else (3, 6, 7, 9, 10, 12):
            ends = rng.integers(max(n - 1, 2), size=(2 * n, 2)).tolist()  # The last vertex is isolated.
            edges = [(u, v, weights[rng.integers(len(weights))]) for u, v in ends]
            case = definition.Case(n, edges, bool(rng.integers(2)))
            check_with_random_options(case, rng, (None, 4), sums=partial(sums_in_parts, ranks=ranks))


def case_parts_that_take_many_rounds_agree_with_one_process(ranks):
    with mock.patch.object(communicator, "ROUND_RECORDS", 100):
        for edges in False, True:
            targets = {v: 1.0 + v % 3 for v in range(100)}
            problem = problem_of(rmat(7, 8, seed=2, weighted=True), targets=targets, edges=edges)
            assert sums_in_parts(problem, ranks, batch_size=50) == pytest.approx(sums(problem), rel=1e-12)


def case_a_weight_that_is_lost_in_a_sum_is_refused(ranks):
    graph = mfbc.Graph.from_edges([0, 1, 2], [1, 2, 3], [1.0, 2.0, 3.0])
    for dtype in float, complex:
        problem = problem_of(graph)
        lengths = np.array([1e6 * np.pi, 1e-9, np.pi], dtype).repeat(2)
        problem = replace(problem, arcs=problem.arcs._replace(length=lengths))
        with pytest.raises(mfbc.InputError, match=r"edge 1 2 has the weight 1e-09, .* distance of 3.14159e"):
            sums_in_parts(problem, ranks)
        # Within the cutoff no distance is long enough.
        assert sums_in_parts(replace(problem, cutoff=4.0), ranks).tolist() == [0, 0, 2, 0]


def case_a_light_weight_that_no_long_path_leads_to_is_kept(ranks):
    graph = mfbc.Graph.from_edges([0, 1], [1, 2], [np.pi * 1e-9, np.pi * 1e6], directed=True)
    assert sums_in_parts(problem_of(graph), ranks).tolist() == [0, 1, 0]


def case_no_rank_gets_the_whole_matrix_however_large_the_budget(ranks):
    block_in, parts = LayoutCache.block_in, set()

    def recorded(cache, layout):
        if cache.monoid == MIN[np.int32]:
            parts.add(layout.parts)
        return block_in(cache, layout)

    # A sparse graph and a wide batch, for which replication is cheapest.
    problem = problem_of(rmat(7, 1, seed=2), edges=True)
    with mock.patch.object(LayoutCache, "block_in", recorded):
        assert sums_in_parts(problem, ranks) == pytest.approx(sums(problem), rel=1e-12)
    assert min(map(math.prod, parts)) > 1


def case_a_file_read_in_parts_has_the_scores_and_the_error_of_one_process(ranks):
    path = scratch() / "graph.csv"
    if ranks.rank == 0:
        path.write_text(f"from,to,weight\na,b,{np.pi}\nb,c,1\nc,d,2\nb,d,3\nd,e,1\n")
        path.with_name("lost.csv").write_text(f"from,to,weight\na,b,{1e6 * np.pi}\nb,c,1e-9\n")
    ranks.barrier()
    for score in mfbc.betweenness, mfbc.edge_betweenness:
        found = score(read_spread(path, ranks, weight="weight"), engine="algebra", comm=ranks, progress=False)
        expected = score(mfbc.read(path, weight="weight"), engine="algebra", progress=False)
        assert dict(found) == pytest.approx(dict(expected))
    graph = read_spread(path.with_name("lost.csv"), ranks, weight="weight")
    with pytest.raises(mfbc.InputError, match=r"b.*c.* has the weight 1e-09, so small that it is lost"):
        mfbc.betweenness(graph, engine="algebra", comm=ranks, progress=False)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case, size):
    check(__file__, case, size)
