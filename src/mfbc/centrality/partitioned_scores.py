"""The results of a run on a partitioned graph, of which each rank has computed its own share.

The scores end up where the labels are. If every rank has all labels, as in the library, every rank gets all
scores. If the labels are partitioned, as in the command, the scores stay so, and go to the writers in pages.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mfbc.centrality.scores import EdgeScores, Scores
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.scored import Ranked
from mfbc.mpi.partitioned_array import PartitionedArray, own_range, sorted_positions
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.mpi.partitioned_labels import PartitionedLabels
from mfbc.runtime.arrays import Array, Floats, Ids, Offsets


def keyed_scores(graph: Graph, edges: bool, make: Callable[..., Scores], *values: Floats) -> Scores:
    """Return `make(graph, *values)`, the result of a run, for a graph that is whole or partitioned.

    The values are by vertex, or with `edges` by arc. Of a partitioned graph they are this rank's share.
    """
    if not isinstance(graph, PartitionedGraph):
        return make(graph, *values)
    ranks, labels = graph.ranks, graph.labels
    if isinstance(labels, PartitionedLabels):
        own = own_range(ranks, len(labels))
        part = graph.part if edges else without_edges(np.arange(own.start, own.stop, dtype=np.int32))
        return PartitionedScores(graph, make(part, *values))
    values = tuple(ranks.allgather(own_values)[0] for own_values in values)
    if not edges:
        return make(graph, *values)
    order = np.argsort(ranks.allgather(graph.arc_keys())[0])
    return make(graph.gathered(), *(by_arc[order] for by_arc in values))


@dataclass(frozen=True, eq=False)
class Page:
    """Consecutive rows of a ranking, with a graph that has only the labels that they name."""

    graph: Graph
    keys: dict[str, Ids]
    values: dict[str, Floats]

    def ranking(self, k: int | None = None) -> Offsets:
        return np.arange(len(next(iter(self.values.values()))))[:k]

    def key_columns(self) -> dict[str, Ids]:
        return self.keys

    def value_columns(self) -> dict[str, Floats]:
        return self.values


class PartitionedScores(Scores):
    """Scores of which each rank has its `own`, keyed by vertex numbers. Only `pages` can read them."""

    graph: PartitionedGraph

    def __init__(self, graph: PartitionedGraph, own: Scores) -> None:
        self.graph, self.own, self.report, self.name = graph, own, own.report, own.name

    def pages(self, rows_wanted: int | None) -> Iterator[Ranked]:
        """Yield as many of the highest scores as this rank wants, or all, in order.

        Every rank must take every page, empty though it may be. There is at least one.
        """
        own, ranks, labels = self.own, self.graph.ranks, self.graph.labels
        assert isinstance(labels, PartitionedLabels)
        tops = ranks.allgather_object(rows_wanted)
        top = None if None in tops else max(each or 0 for each in tops)
        rows = slice(None) if top is None else own.ranking(top)
        keys = {name: own.graph.labels.values[ends[rows]] for name, ends in own.key_columns().items()}
        values = {name: column[rows] for name, column in own.value_columns().items()}
        positions = sorted_positions(ranks, [-values[own.name], self._input_order(keys, rows)])
        count = sum(ranks.allgather_object(len(positions)))
        if top is not None:
            kept, count = positions < top, min(count, top)
            positions = positions[kept]
            keys, values = ({name: column[kept] for name, column in each.items()} for each in (keys, values))
        columns = keys | values
        records = np.rec.fromarrays(columns.values(), [(name, each.dtype) for name, each in columns.items()])
        ranked = PartitionedArray.placed(ranks, count, positions, records.view(np.ndarray))
        remaining = count if rows_wanted is None else rows_wanted
        for page in ranked.pages(remaining > 0) if count else [ranked.own]:
            page, remaining = page[:remaining], max(remaining - len(page), 0)
            vertices, ends = np.unique(np.concatenate([page[name] for name in keys]), return_inverse=True)
            yield Page(
                without_edges(labels.array.take(vertices)),
                dict(zip(keys, ends.astype(np.int32).reshape(len(keys), len(page)), strict=True)),
                {name: page[name] for name in values},
            )

    def _input_order(self, keys: dict[str, Array], rows: Array | slice) -> Array:
        """Return numbers that order these of the own rows as the input does. They break ties."""
        if not isinstance(self.own, EdgeScores):
            return keys["vertex"]
        assert self.graph.order is not None
        return self.graph.order[self.own._first[rows]]


def without_edges(labels: Array) -> Graph:
    """Return a graph that has only these labels."""
    return Graph(Labels(labels), *np.empty((2, 0), np.int32), directed=False)
