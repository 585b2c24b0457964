"""The layer behind a graph: its rows, and which edges each of them became."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfbc.runtime.arrays import Array, Floats, Offsets


@dataclass(frozen=True, eq=False)
class Layer:
    """This is `Origin.layer`. The junctions are `Origin.coordinates`, in the frame's coordinate system."""

    frame: Any  # A copy of the GeoDataFrame, with every row, column and geometry as given.
    row: Offsets  # For each of the input's own edges: the position of its row.
    share: Floats  # For each of those edges: its share of its row's length.
    name: str | None = None  # The layer's name in its file.
    joined: bool = False  # The geometry made the vertices, so their labels are only numbers.
    lengths_unused: bool = False  # The graph is unweighted, though nobody asked for that.

    def by_row(self, values: Floats) -> Floats:
        """Turn a value for each of the input's own edges into one for each row.

        A row that became several edges has their mean, weighted by length. A row without a line has 0.
        """
        return np.bincount(self.row, values * self.share, len(self.frame)).astype(np.float64, copy=False)


def field_names(frame: Any) -> list[Any]:
    """Return the names of a frame's columns, without that of its geometry."""
    return [name for name in frame.columns if name != frame.active_geometry_name]


def cells_at(column: Any, row: Offsets) -> tuple[Array, Callable[[int], str]]:
    """Return a column's values in these rows, and a function that names the place of one for an error."""
    values = column.to_numpy(object if column.hasnans else None)[row]
    return values, lambda index: f"row {row[index] + 1:,}, in column {column.name!r},"
