"""The sizes of MFBC's frontiers and products, step by step, from the searches of a few sources.

The words that a distributed product sends follow from how full its operands and its result are. That turns on
more than a graph's size: on its hubs, its weights, and how much of it a source reaches. So it is sampled.
A graph that is known only by its size is taken to be uniformly random, and a smaller one is sampled instead.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mfbc.engines.grid.cost_model import Workload
from mfbc.graph.arcs import Arcs
from mfbc.runtime.arrays import Array

# Sampling ends after this many sources, or with the source at which this many arcs have been scanned.
MAX_SOURCES, MAX_SCANNED_ARCS = 64, 1 << 26
# The most arcs, and the greatest degree, of the random graph that stands in for one of a given size.
STAND_IN_ARCS, STAND_IN_DEGREE = 1 << 22, 1 << 10
# The weights of a weighted stand-in are whole numbers from 1 to this, as in the paper's R-MAT graphs.
STAND_IN_MAX_WEIGHT = 100


class Fill(NamedTuple):
    """How full a matrix with a row for each source is."""

    density: float
    dispersion: float = 0.0  # The variance of the entries in a row over their squared mean.


class Step(NamedTuple):
    """One product of a frontier and the graph."""

    frontier: Fill
    result: Fill
    terms: Array  # terms[d] is the fraction of the result's slots that are a sum of d terms. terms[0] is 0.
    searching: float = 1.0  # The fraction of the sources whose search has not ended.

    def partial_result(self, share: float) -> Fill:
        """Return the fill of the result if only this share of the frontier's columns is summed over."""
        # P(a slot with d terms has one in the share) = 1 − (1 − share)^d
        density = self.terms @ (1 - (1 - min(share, 1.0)) ** np.arange(len(self.terms)))
        return self.result._replace(density=float(density))


class SearchProfile(NamedTuple):
    """What the traffic of CTF-MFBC depends on, for one graph."""

    vertices: int
    arcs: int
    lengths: np.dtype[Any]
    weighted: bool
    dispersion: tuple[
        float, float
    ]  # The variance of the out-degree over its squared mean, and of the in-degree.
    forward: list[Step]  # The products of MFBF.
    backward: list[Step]  # The products of MFBr. The first counts successors, and its frontier is all of T.
    passed: list[float]  # passed[k] is the fraction of the vertices that have a dependency on k + 1 sources.
    partitioned: bool  # Whether the graph is read in parts. If not, the engine drops isolated vertices.


class _Product(NamedTuple):
    """One product, for one source."""

    frontier: int
    terms: Array  # terms[d] is the number of vertices that get d terms.
    scanned: int


def sampled_profile(arcs: Arcs, sources: Array, *, partitioned: bool) -> SearchProfile:
    """Run the searches of some of `sources`, in one process."""
    lengths = np.ones(len(arcs.head), np.int32) if arcs.length is None else arcs.length
    A = csr_array((lengths.real, arcs.head, arcs.start), shape=(arcs.num_vertices,) * 2)
    AT = A.T.tocsr()
    degrees = np.array([np.diff(A.indptr), np.diff(AT.indptr)])
    kept = (degrees.sum(axis=0) > 0) | partitioned
    n, (out_degrees, in_degrees) = int(kept.sum()), degrees[:, kept]
    forward, backward, passed, scanned, is_passed = [], [], [], 0, np.zeros(arcs.num_vertices, bool)
    for source in np.random.default_rng(0).permutation(sources[kept[sources]])[:MAX_SOURCES]:
        distance = np.full(arcs.num_vertices, np.inf)
        forward.append(list(_forward(A, source, distance)))
        backward.append(list(_backward(AT, distance, is_passed, only_tight=lengths.dtype.kind != "i")))
        passed.append(float(is_passed.sum()) / n)
        scanned += sum(product.scanned for product in forward[-1] + backward[-1])
        if scanned > MAX_SCANNED_ARCS:
            break
    return SearchProfile(
        n,
        len(lengths),
        lengths.dtype,
        arcs.length is not None,
        (_dispersion(out_degrees), _dispersion(in_degrees)),
        _steps(forward, n),
        _steps(backward, n),
        passed,
        partitioned,
    )


def random_graph_profile(work: Workload, *, partitioned: bool) -> SearchProfile:
    """Return the profile of a uniformly random graph, with thin levels added up to the diameter, if known."""
    degree = min(work.degree, work.vertices, STAND_IN_DEGREE)
    # A frontier grows by the degree in each step. So the graph with n / degree^j vertices has levels of the
    # same densities, but for the first j, which are next to empty.
    growth = max(degree, 2)
    dropped = max(math.ceil(math.log(max(work.vertices * degree / STAND_IN_ARCS, 1), growth)), 0)
    n = min(work.vertices, math.ceil(max(work.vertices / growth**dropped, 4 * degree)))
    rng = np.random.default_rng(0)
    tails, heads = np.divmod(np.sort(rng.choice(n * n, math.ceil(n * degree), replace=False)), n)
    weights = rng.integers(STAND_IN_MAX_WEIGHT, size=len(heads), dtype=np.int32) + 1
    arcs = Arcs(np.searchsorted(tails, np.arange(n + 1)), heads, weights if work.length_bytes else None)
    sample = sampled_profile(arcs, np.unique(tails), partitioned=partitioned)
    levels = len(sample.forward) + dropped if work.diameter is None else round(work.levels)
    reached = degree / work.vertices
    thin = [Step(Fill(1 / work.vertices), Fill(reached), np.array([0, reached]))] * (
        levels - len(sample.forward)
    )
    return sample._replace(
        vertices=work.vertices, arcs=work.arcs, forward=thin + sample.forward, backward=sample.backward + thin
    )


def _forward(A: csr_array, source: int, distance: Array) -> Iterator[_Product]:
    """Follow MFBF from one source, and fill in `distance`."""
    frontier, distance[source] = np.array([source]), 0
    while len(frontier):
        rows = A[frontier]
        heads, offers = rows.indices, np.repeat(distance[frontier], np.diff(rows.indptr)) + rows.data
        yield _Product(len(frontier), _terms(heads), len(heads))
        np.minimum.at(distance, heads, offers)
        frontier = np.unique(heads[offers == distance[heads]])  # A tie brings new paths, so it goes on too.


def _backward(AT: csr_array, distance: Array, is_passed: Array, only_tight: bool) -> Iterator[_Product]:
    """Follow MFBr for one source, and mark the vertices that have a successor in `is_passed`.

    With `only_tight`, only the arcs on shortest paths give terms.
    """

    def product(frontier: Array) -> tuple[_Product, Array]:
        rows = AT[frontier]
        tails = rows.indices
        predecessors = tails[
            distance[tails] + rows.data == np.repeat(distance[frontier], np.diff(rows.indptr))
        ]
        return _Product(
            len(frontier), _terms(predecessors if only_tight else tails), len(tails)
        ), predecessors

    reached = np.flatnonzero(np.isfinite(distance))
    counting, predecessors = product(reached)
    yield counting
    is_passed[predecessors] = True
    successors = np.bincount(predecessors, minlength=len(distance))
    frontier = reached[successors[reached] == 0]
    while len(frontier):
        reports, predecessors = product(frontier)
        yield reports
        np.subtract.at(successors, predecessors, 1)
        frontier = np.unique(predecessors[successors[predecessors] == 0])


def _terms(targets: Array) -> Array:
    """Count the vertices that occur once, twice and so on among `targets`."""
    return np.bincount(np.unique(targets, return_counts=True)[1], minlength=1)


def _steps(searches: list[list[_Product]], n: int) -> list[Step]:
    """Combine the sources' products step by step. A search that has ended has empty rows."""
    steps = []
    for products in zip_longest(*searches, fillvalue=_Product(0, np.zeros(1), 0)):
        terms = np.zeros(max(len(product.terms) for product in products))
        for product in products:
            terms[: len(product.terms)] += product.terms
        frontier = _fill((product.frontier for product in products), n)
        result = _fill((product.terms.sum() for product in products), n)
        searching = sum(product.frontier > 0 for product in products) / len(products)
        steps.append(Step(frontier, result, terms / (n * len(products)), searching))
    return steps


def _fill(row_counts: Iterable[float], n: int) -> Fill:
    counts = np.fromiter(row_counts, np.float64)
    return Fill(float(counts.mean()) / n, _dispersion(counts))


def _dispersion(counts: Array) -> float:
    return float(counts.var() / counts.mean() ** 2) if counts.any() else 0.0
