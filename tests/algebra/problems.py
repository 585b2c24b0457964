"""Problems for an engine, in one process and on ranks, with the sums that they should have."""

import warnings

import numpy as np

import mfbc
from mfbc.engines.algebra import AlgebraEngine
from mfbc.graph.lengths import to_metric
from mfbc.graph.problem import Problem
from tests import definition


def problem_of(graph, sources=None, targets=None, cutoff=None, **options):
    """`sources` and `targets` map vertices to weights."""
    with warnings.catch_warnings(action="ignore", category=mfbc.ZeroCycleWarning):
        metric, n = to_metric(graph.arcs, False, graph.name_pair), graph.num_vertices
    weights = [
        np.array([1.0 if ends is None else ends.get(v, 0.0) for v in range(n)]) for ends in (sources, targets)
    ]
    limit = None if cutoff is None else metric.limit(cutoff)
    return Problem(metric.arcs, not graph.directed, *weights, cutoff=limit, **options)


def expected_sums(case, arcs, options):
    """The definition's sums: an undirected graph is taken as its arcs, so that nothing is halved."""
    reverses = [] if case.directed else [(v, u, weight) for u, v, weight in case.edges]
    scores = definition.by_definition(definition.Case(case.n, case.edges + reverses, True), **options)
    keys = zip(arcs.tails().tolist(), arcs.head.tolist(), strict=True) if options["edges"] else range(case.n)
    return np.array([scores[key] for key in keys])


def sums_of(engine, size):
    return sum(map(engine.worker(np.zeros(1, bool)), engine.tasks), np.zeros(size))


def sums(problem, threads=1, memory=1 << 32, batch_size=None, ranks=None):
    engine = AlgebraEngine(problem, threads=threads, memory=memory, batch_size=batch_size, ranks=ranks)
    return sums_of(engine, problem.size)


def check_with_random_options(case, rng, batch_sizes=(None, 1, 3), sums=sums, **settings):
    def weights():
        return {v: float(rng.integers(4)) / 2 for v in range(case.n)} if rng.random() < 0.5 else None

    edges = rng.random() < 0.4
    options = {"sources": weights(), "targets": weights(), "cutoff": [None, None, 0.5, 1, 2][rng.integers(5)]}
    options |= {"edges": edges, "endpoints": not edges and rng.random() < 0.4}
    problem = problem_of(case.graph(), **options)
    found = sums(problem, batch_size=rng.choice(batch_sizes), **settings)
    np.testing.assert_allclose(found, expected_sums(case, problem.arcs, options), rtol=1e-12)


def diamonds(count, width):
    """Vertices 0..count in a row, with `width` ways of two arcs from each to the next."""
    middles = count + 1 + np.arange(count * width)
    before = np.arange(count).repeat(width)
    ends = np.append(before, middles), np.append(middles, before + 1)
    return mfbc.Graph.from_edges(*ends, directed=True, vertices=range(middles[-1] + 1))
