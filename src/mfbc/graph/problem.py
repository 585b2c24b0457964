"""The contract of an engine: the `Problem` that it is given, and the `Engine` interface that it offers.

The reductions turn one `Problem` into another, so an engine need not know which of them were applied.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from mfbc.graph.arcs import Arcs
from mfbc.graph.lengths import NamePair
from mfbc.runtime.arrays import Array, Flags, Floats, Ids


class WeightOverrides(NamedTuple):
    """The pair (root[v], v) uses weight[v] in place of the source's weight; -1 means no override."""

    root: Ids
    weight: Floats


# The sums over distances that an engine can make. `Measures` defines them.
DISTANCE_SUMS = ("reach", "farness", "harmonic", "eccentricity", "gravity")


class Measures(NamedTuple):
    """What a problem asks for beyond betweenness at one cutoff: distance sums, several radii, or decay.

    A source's distance sums run over the other vertices t within the radius whose weight w as a target is
    positive. They are Σ w, Σ w·d, Σ w/d over d > 0, max d and Σ w·exp(-gravity decay · d), in the order of
    `DISTANCE_SUMS`. Here d is the length of a shortest path, divided by `resolution` and rounded down if that
    is above 1, and without any imaginary part. Every source then has the weight 1.

    The problem's sums are a block of dependencies for each radius, if those are asked for, and then for each
    radius a block by vertex for each name.
    """

    radii: tuple[int | float | None, ...]  # Cutoffs, the largest first. That is the problem's `cutoff`.
    names: tuple[str, ...] = ()  # Some of `DISTANCE_SUMS`.
    dependencies: bool = False
    decay: float = 0.0  # In the dependencies, a pair also weighs exp(-decay · d).
    gravity_decays: tuple[float, ...] = ()  # By radius, if gravity is asked for.
    resolution: int = 1  # As `Metric` has it.
    unit: Fraction = Fraction(1)  # The user's distance for d = 1. No engine needs it.

    @property
    def only_decay(self) -> bool:
        """Whether the sums are one block of dependencies, as they are without `Measures`."""
        return len(self.radii) == 1 and not self.names


class Share(NamedTuple):
    """One rank's share of a problem whose graph is partitioned over MPI ranks.

    The problem's arcs are then this rank's alone, with their ends renumbered from 0. Its source and target
    weights are those of the `own` vertices. So are its sums, which with `edges` are those of its own arcs.
    """

    num_vertices: int  # Of the whole graph.
    num_arcs: int  # Of the whole graph.
    vertices: Ids  # For each vertex of the problem's arcs, its number in the whole graph.
    own: range  # This rank's `own_range` of the whole graph's vertices.
    sources: Ids | range  # Those of the whole problem, in increasing order.
    name_pair: NamePair  # Names an edge for an error, by its ends' numbers in the whole graph.


@dataclass(frozen=True, eq=False)
class Problem:
    """A betweenness computation on numbered vertices, with every option resolved.

    Its answer, the *sums*, has an entry for each vertex x, or with `edges` for each arc x:

        sums[x] = Σ weight(s, t) · σ(s, t | x) / σ(s, t)    over the ordered pairs s ≠ t

    Here σ(s, t) counts the shortest paths from s to t, and σ(s, t | x) those that pass x. A pair weighs
    `source_weights[s] * target_weights[t]`, times `demand[s, t]` if there is a demand. The sums are neither
    halved nor normalised. `mfbc.graph.lengths` says how lengths compare.
    """

    arcs: Arcs
    symmetric: bool  # Each arc has a reverse of the same length.
    source_weights: Floats
    target_weights: Floats
    demand: Any = None  # A SciPy CSR array with a row for each source.
    cutoff: int | float | None = None  # Pairs at a greater distance do not count. In the unit of the lengths.
    edges: bool = False  # The sums are by arc, not by vertex.
    endpoints: bool = False  # A path passes its two ends as well.
    share: Share | None = None  # Only the grid engine and the algebra engine support it.
    measures: Measures | None = None  # The lanes engine supports all of them, and the hierarchy some.
    # Only reductions and zones set the fields below, and only the lanes engine supports them.
    copies: Floats | None = None  # How many twins each vertex stands for; its weights are their total.
    # The sums have 2n more entries: the weight of the pairs from each vertex, then of those to each vertex.
    with_sent_received: bool = False
    overrides: WeightOverrides | None = None
    # If the graph is a disjoint union of stages, the vertex at which each stage after the first begins.
    stages: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """The number of sums."""
        blocks_by_vertex = 2 * self.with_sent_received
        if self.measures:
            blocks_by_vertex = len(self.measures.radii) * len(self.measures.names)
        return self.dependency_blocks * self.num_scored + blocks_by_vertex * len(self.source_weights)

    @property
    def num_scored(self) -> int:
        """The size of a block of dependencies: the number of vertices, or with `edges` of arcs."""
        return len(self.arcs.head) if self.edges else len(self.source_weights)

    @property
    def dependency_blocks(self) -> int:
        """The number of blocks of dependencies, with which the sums begin."""
        return len(self.measures.radii) * self.measures.dependencies if self.measures else 1

    def distance_sums(self, name: str, radius: int) -> slice:
        """Return the block of a distance sum, at the radius with this index."""
        assert self.measures
        names, n = self.measures.names, len(self.source_weights)
        first = self.dependency_blocks * self.num_scored + (radius * len(names) + names.index(name)) * n
        return slice(first, first + n)

    @property
    def num_vertices(self) -> int:
        """The number of vertices, those of other ranks' shares included."""
        return self.share.num_vertices if self.share else self.arcs.num_vertices

    @property
    def num_arcs(self) -> int:
        """The number of arcs, those of other ranks' shares included."""
        return self.share.num_arcs if self.share else len(self.arcs.head)

    @property
    def decay(self) -> float:
        """The decay of a pair's weight with its distance, or 0."""
        return self.measures.decay if self.measures else 0.0

    def decayed(self, lengths: Array) -> Floats:
        """Return the factor by which the decay weighs pairs whose shortest paths have these real lengths."""
        resolution = self.measures.resolution if self.measures else 1
        with np.errstate(over="ignore"):
            return np.exp(-self.decay * (lengths // resolution if resolution > 1 else lengths))

    def all_sources(self) -> Ids | range:
        """Return the sources, those of other ranks' shares included."""
        return self.share.sources if self.share else self.sources()

    def sources(self) -> Ids:
        """Return the vertices to search from: those whose source weight is not 0."""
        return self.source_weights.nonzero()[0].astype(np.int32)

    def with_sources(self, sources: Ids) -> "Problem":
        """Return the problem with only these of its sources."""
        own, weights = self.own(sources), np.zeros(len(self.source_weights))
        weights[own] = self.source_weights[own]
        share = self.share and self.share._replace(sources=np.sort(sources))
        return replace(self, source_weights=weights, share=share)

    def own(self, vertices: Ids) -> Ids:
        """Return the indices in the weights of those of the vertices that are in this rank's share."""
        if self.share is None:
            return vertices
        first, end = self.share.own.start, self.share.own.stop
        return vertices[(vertices >= first) & (vertices < end)] - first

    def split(self) -> list["Problem"]:
        """Return a problem for each stage. Their sums, concatenated, are this problem's."""
        if not self.stages:
            return [self]
        return [
            replace(
                self,
                arcs=self.arcs.vertex_range(first, end),
                source_weights=self.source_weights[first:end],
                target_weights=self.target_weights[first:end],
                copies=None if self.copies is None else self.copies[first:end],
                stages=(),
            )
            for first, end in pairwise((0, *self.stages, self.arcs.num_vertices))
        ]


class Posed(NamedTuple):
    """The problem that answers a query on a graph. Its vertices are the graph's, unless that has zones."""

    problem: Problem
    # Turns the problem's sums into sums by the graph's own vertices or arcs.
    lift: Callable[[Floats], Floats] = lambda sums: sums


class Batches(Sequence[Ids]):
    """Sources in consecutive runs of `size`, of which the last may be shorter. Each is made on demand."""

    def __init__(self, sources: Ids | range, size: int) -> None:
        self._sources, self._firsts = sources, range(0, len(sources), size)

    def __len__(self) -> int:
        return len(self._firsts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        first = self._firsts[index]
        return np.asarray(self._sources[first : first + self._firsts.step], np.int32)


# A function from the sources of one task to a new array of their sums.
Worker = Callable[[Ids], Floats]


class Engine(Protocol):
    """An engine sums the dependencies of sources. Progress, checkpoints and scaling are the driver's job."""

    @property
    def tasks(self) -> Sequence[Ids]:
        """The sources in groups, whose sums are added in this order, whatever the number of threads."""

    @property
    def workers(self) -> int:
        """How many tasks may run at once. An engine with threads or ranks inside each task says 1."""

    @property
    def description(self) -> str:
        """The chosen configuration, for people, such as "lanes, 32 wide on 2 threads"."""

    def worker(self, stop: Flags) -> Worker:
        """Allocate one thread's buffers, and return the function from a task to a new array of its sums.

        Once `stop[0]` is set the function should return soon; its result is then ignored.
        """
