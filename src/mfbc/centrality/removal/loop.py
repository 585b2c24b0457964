"""The loop: remove the element with the highest betweenness, and rescore what that can have changed.

A small region goes to `sweeps`, where a step costs microseconds beyond its sweeps. A large one is scored as a
graph of its own, just as `mfbc.betweenness` would, with all reductions and the choice of the engine.

Skipping the sources whose shortest-path DAG lacks the removed edge would not pay. The edge with the highest
score lies in the DAGs of most sources of its block, and so in nearly every batch.
"""

import warnings
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mfbc.centrality.driver import explain_memory_errors, score
from mfbc.centrality.query import Query
from mfbc.centrality.removal.region import COLUMNS, TOO_LARGE, Region
from mfbc.centrality.removal.remaining import NEVER, Remaining
from mfbc.centrality.removal.step import START, State, advance
from mfbc.centrality.removal.sweeps import RegionSweeps, padded_size, sweep_work
from mfbc.centrality.removal.tournament import new_tournament
from mfbc.centrality.run.progress import Update, show_progress
from mfbc.centrality.run.settings import Settings
from mfbc.errors import ZeroCycleWarning
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.lengths import MIN_RELATIVE_WEIGHT, ArcQueries, Metric, to_metric
from mfbc.graph.pairs import values_by_pair
from mfbc.graph.zones import split_zones
from mfbc.runtime.arrays import Floats, Ids, Offsets

# A region with more work than this, some 20 ms, is worth the set-up of a whole run and its reductions.
MAX_REGION_WORK = 300_000
MAX_REGION_VERTICES, MAX_REGION_ARCS = 4096, 1 << 18  # The capacity of the region's buffers.


class Removals(NamedTuple):
    """The log of a loop. Its edges are the graph's distinct pairs, without loops and closed edges."""

    tails: Ids  # By edge, in the order and the direction in which each was first given.
    heads: Ids
    removed_at: Offsets  # By edge: the step that removed it or one of its ends, from 0; or NEVER.
    elements: Offsets  # By step: the vertex or the edge that it removed.
    scores: Floats  # By step: the betweenness of that element.
    components: int  # The number of connected components before the first step.


def remove_repeatedly(
    graph: Graph,
    settings: Settings,
    *,
    edges: bool,
    count: int | None = None,
    components: int | None = None,
) -> Removals:
    """Remove edges or vertices until none is left, `count` are gone, or there are that many `components`.

    `components` goes only with `edges`.
    """
    with explain_memory_errors(), ExitStack() as cleanup:
        update = cleanup.enter_context(show_progress(settings.progress, "Removals"))
        loop = _Loop(graph, settings, edges, cleanup)
        state, size = loop.state, len(loop.state.removed)
        count = size if count is None else min(count, size)
        step = 0
        found = initial = loop.advance(START)
        while step < count and found < (components or NEVER):
            done, total = (found - initial, components - initial) if components else (step, count)
            update(done, total)
            loop.rescore(_within_step(update, done, total, share=0 if components else 1))
            found += loop.advance(step) - 1
            step += 1
        if step:
            update(total, total)
    scores = state.sums[:step] / Query().divisor(graph.num_vertices, graph.directed)
    return Removals(*state.graph[:3], state.removed[:step], scores, initial)


def _within_step(update: Update, done: int, total: int, share: int) -> Update:
    """Return the function that reports a long step's own progress, within `share` units of the total."""
    return lambda part, whole: update(done + share * part / max(whole, 1), total)


class _Loop:
    """The state of the loop. Calls of `advance` and `rescore` alternate."""

    def __init__(self, graph: Graph, settings: Settings, edges: bool, cleanup: ExitStack) -> None:
        self.graph, self.settings = graph, settings
        first, numbers = values_by_pair(graph, np.arange(1.0, len(graph.arcs.head) + 1))
        first, self.arc_of_edge = first[numbers > 0], numbers[numbers > 0].astype(np.int64) - 1
        n, m = graph.num_vertices, len(first)
        size = m if edges else n
        self.state = State(
            graph=Remaining.of(n, graph.tails[first], graph.heads[first], graph.directed),
            region=Region.empty(
                *padded_size(min(2 * n + 2, MAX_REGION_VERTICES), min(2 * m, MAX_REGION_ARCS))
            ),
            tree=new_tournament(size),
            table=np.zeros((n, COLUMNS), np.int64),
            seeds=np.arange(2 * n, dtype=np.int32),
            order=np.zeros(n, np.int32),
            removed=np.zeros(size, np.int64),
            sums=np.zeros(size),
            edges=edges,
        )
        self.sweeps: RegionSweeps | None = None
        if metric := _lasting_metric(graph):
            self.sweeps = RegionSweeps(
                self.state.region,
                None if metric.arcs.length is None else metric.arcs.length[self.arc_of_edge],
                num_vertices=n,
                directed=graph.directed,
                edges=edges,
                threads=settings.threads,
                cleanup=cleanup,
            )
        self.epoch = self.reached = self.n = self.m = 0
        self.pending = self.nothing = np.zeros(0, np.int64), np.zeros(0)

    def advance(self, step: int) -> int:
        """Make a removal, and return the number of components that lie beside it."""
        components, self.reached, self.n, self.m = advance(self.state, step, self.epoch, *self.pending)
        self.epoch += self.reached
        return components

    def rescore(self, update: Update) -> None:
        """Compute the sums that the last removal has made stale, for the next `advance` to record."""
        state, n, m = self.state, self.n, self.m
        if self.sweeps is None or m == TOO_LARGE or sweep_work(n, m) > MAX_REGION_WORK:
            self.pending = self._score_components(update)
        elif m:
            self.pending = (
                state.region.edge[:m] if state.edges else state.region.vertex[:n],
                self.sweeps(n, m),
            )
        else:
            self.pending = self.nothing

    def _score_components(self, update: Update) -> tuple[Offsets, Floats]:
        """Score the components beside the last removal as a graph. Return their elements and sums."""
        graph, state, remaining = self.graph, self.state, self.state.graph
        vertices = np.sort(state.order[: self.reached]).astype(np.int64)
        number = np.full(graph.num_vertices, -1, np.int32)
        number[vertices] = np.arange(len(vertices))
        kept = np.flatnonzero((remaining.removed_at == NEVER) & (number[remaining.tail] >= 0))
        if not len(kept):
            return self.nothing
        part = Graph(
            Labels(graph.labels.values[vertices]),
            number[remaining.tail[kept]],
            number[remaining.head[kept]],
            None if graph.arcs.length is None else graph.arcs.length[self.arc_of_edge[kept]],
            directed=graph.directed,
            strength=graph.strength,
        )
        if graph.zones is not None and graph.zones[vertices].any():
            part.zones = graph.zones[vertices]
        with warnings.catch_warnings(action="ignore", category=ZeroCycleWarning):  # It was issued once.
            scores = score(
                part, Query(edges=state.edges, halve=False), replace(self.settings, progress=update)
            )
        elements = kept if state.edges else vertices
        state.tree[len(state.tree) // 2 + elements] = 0
        return elements, scores.to_numpy()


def _lasting_metric(graph: Graph) -> Metric | None:
    """Check the weights, and return their lengths if those hold for every subgraph and suit `sweeps`.

    They do not with zones, which need a problem of another shape; with a directed cycle of zero weights,
    which a removal may open; or with doubles so small that a longer distance might lose them.
    """
    if graph.zones is not None:
        split_zones(graph, for_bypasses=True)
        return None
    metric = to_metric(graph.arcs, graph.strength, graph.name_pair)
    length = metric.arcs.length
    if length is None:
        return metric
    if length.dtype.kind == "i":
        return None if graph.directed and metric.resolution > 1 else metric
    if length.dtype.kind == "c":
        return None
    least = ArcQueries().heaviest(metric.arcs)[0] * MIN_RELATIVE_WEIGHT
    return None if ((length > 0) & (length <= least)).any() else metric
