"""Calls that between them need the kernels of ordinary runs. `mfbc compile` makes them.

They are real calls on generated graphs, so they keep in step with the choices that the engines make.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mfbc.centrality.betweenness import betweenness, edge_betweenness
from mfbc.centrality.estimates.estimate import estimate_betweenness
from mfbc.centrality.many.betweenness import betweenness_many
from mfbc.centrality.measures.functions import centralities
from mfbc.centrality.removal.communities import girvan_newman
from mfbc.centrality.removal.dismantling import dismantle
from mfbc.centrality.shortest_paths import shortest_paths
from mfbc.graph.generators import Edges, lattice_edges, rmat, rmat_edges, uniform_edges
from mfbc.graph.graph import Graph

Call = Callable[[], object]

# The side of a lattice, and the scale of an R-MAT graph: just small enough for the general kernels, and just
# large enough for the specialised ones.
SMALL_SIZES, LARGE_SIZES = (56, 11), (96, 13)
TINY_SIZES = 6, 5
# Numbers of sources for which the lanes engine takes fewer lanes.
FEW_SOURCES = 1, 40


def exercises(only_small: bool) -> list[Call]:
    """Return the calls. With `only_small`, leave out those that compile specialised kernels."""
    calls: list[Call] = []
    for sizes in [SMALL_SIZES] if only_small else [SMALL_SIZES, LARGE_SIZES]:
        for graph in _graphs(*sizes):
            calls.append(partial(betweenness, graph, progress=False))
            if sizes == LARGE_SIZES and not graph.directed:
                calls += _options(graph)
            if not only_small:
                calls += _measures(graph)
    # A graph with hubs, small enough to have no other reduction, loses its dominated arcs.
    calls.append(partial(betweenness, rmat(9, 10, seed=1, weighted=True), progress=False))
    if not only_small:
        for graph in _graphs(*TINY_SIZES):
            calls += _other_functions(graph)
    return calls


def _graphs(side: int, scale: int) -> Iterator[Graph]:
    """Yield each kind of graph, with no weights and with lengths of each type: int32, int64 and float64."""
    social, streets = rmat_edges(scale, 8, seed=1), lattice_edges(side, 2 / 3, seed=1)
    sparse, mesh = uniform_edges(1 << scale, 3, seed=1), lattice_edges(side, 1, seed=1)
    ends = np.sort([social.tails, social.heads], axis=0)
    acyclic = Edges(social.num_vertices, ends[1], ends[0], None)
    kinds = [*product([social, sparse, streets, mesh], [False]), *product([social, acyclic, streets], [True])]
    random = np.random.default_rng(1)
    for edges, directed in kinds:
        if edges is streets and directed:  # Most streets go both ways.
            back = random.random(len(edges.tails)) < 0.9
            tails, heads = (
                np.append(edges.tails, edges.heads[back]),
                np.append(edges.heads, edges.tails[back]),
            )
            edges = edges._replace(tails=tails, heads=heads)
        lengths = random.uniform(1, 10, len(edges.tails))
        for weights in None, lengths.round(1), lengths.round(9), lengths:
            yield edges._replace(weights=weights).graph(directed)


def _options(graph: Graph) -> list[Call]:
    """Return a call for each option that changes the kernels of a large graph."""
    few = [range(0, 10 * count, 10) for count in FEW_SOURCES]
    return [
        partial(edge_betweenness, graph, cutoff=15, progress=False),
        *(partial(betweenness, graph, sources=sources, progress=False) for sources in few),
        partial(betweenness, graph, sources=few[-1], engine="grid", progress=False),
        partial(estimate_betweenness, graph, epsilon=0.2, seed=1, progress=False),
    ]


def _measures(graph: Graph) -> list[Call]:
    """Return a call for each way in which distance measures, radii and decay change the kernels."""
    run = partial(centralities, graph, progress=False)
    radii = [2, 3] if graph.weights is None else [8, 15]
    return [
        partial(run, "closeness"),  # On streets this takes the hierarchy engine, which harmonic cannot.
        partial(run, "harmonic"),
        partial(run, "closeness", cutoff=radii),
        *(partial(run, ["betweenness", "closeness"], cutoff=radii, edges=edges) for edges in (False, True)),
        partial(run, "betweenness", decay=0.1, cutoff=radii[-1]),
    ]


def _other_functions(graph: Graph) -> list[Call]:
    """Return a call for each function or option whose kernels do not depend on the graph's size."""
    matrix = np.zeros((graph.num_vertices,) * 2)
    matrix[graph.tails, graph.heads] = 1 if graph.weights is None else graph.weights
    return [
        partial(betweenness, graph, demand={(0, 1): 1}, halve=False, progress=False),
        partial(betweenness_many, (matrix + matrix.T)[None], weight=graph.weighted, progress=False),
        partial(girvan_newman, graph, progress=False),
        partial(dismantle, graph, progress=False),
        partial(shortest_paths, graph, [0]),
    ]
