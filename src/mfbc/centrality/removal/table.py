"""A result as a table, in the form that the writers take: see `mfbc.graph.scored`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mfbc.graph.graph import Graph
from mfbc.graph.pairs import count_own_edges
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.extras import require


@dataclass(frozen=True)
class Table:
    """Rows of vertices or edges with their values, and the attributes that a graph file gets instead."""

    graph: Graph
    noun: str  # "vertices" or "edges".
    keys: dict[str, Ids]
    values: dict[str, Array]
    attribute_columns: Callable[[], dict[str, Array]]
    order: Offsets  # The rows in the order in which they are written.

    def ranking(self, k: int | None = None) -> Offsets:
        return self.order[:k]

    def key_columns(self) -> dict[str, Ids]:
        return self.keys

    def value_columns(self) -> dict[str, Array]:
        return self.values

    def row_columns(self) -> dict[str, Array]:
        """Return the columns of a layer. A row of several edges has the first step that removed one."""
        if self.noun == "vertices":
            return self.attribute_columns()
        own, origin = count_own_edges(self.graph), self.graph.origin
        layer, mirrored = (origin.layer, origin.mirrored) if origin else (None, None)
        row = layer.row if layer else np.arange(own)
        row = row if mirrored is None else np.append(row, row[mirrored])
        ((name, steps),) = self.attribute_columns().items()
        never = len(self.order) + 1
        first = np.full(len(layer.frame) if layer else own, never)
        np.minimum.at(first, row[steps > 0], steps[steps > 0])
        return {name: first % never}

    def listing(self) -> Self:
        return self

    def to_pandas(self) -> Any:
        """Return a frame with the keys' labels and the values as its columns."""
        require("pandas", "to_pandas")
        import pandas as pd

        labels = {name: self.graph.labels.values[vertices] for name, vertices in self.keys.items()}
        return pd.DataFrame(labels | self.values).infer_objects()


def labelled_pairs(graph: Graph, tails: Ids, heads: Ids) -> list[tuple[Any, Any]]:
    """Return the (tail, head) of each of these edges, as labels."""
    return list(zip(graph.labels.values[tails].tolist(), graph.labels.values[heads].tolist(), strict=True))
